"""ROS 2 nodes, topic names and the process plan. Only this package imports rclpy."""
