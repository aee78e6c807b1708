"""An agent's ROS node: its topics and its parameters."""
