"""The files of a rosbag2, read as one stream of messages, and our types for decoding them."""
