"""Makes a whole network from what a file says and from the options."""
