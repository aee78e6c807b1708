"""A result for people to read: the text summary, the picture, the HTML page and its advice."""
