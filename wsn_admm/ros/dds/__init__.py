"""Settings of Fast DDS, and the parts of its discovery that this package takes over."""
