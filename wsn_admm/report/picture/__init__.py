"""A result as a picture, with matplotlib."""
