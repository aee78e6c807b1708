"""The result of a run: its classes, the code that builds it, its file and its ROS messages."""
