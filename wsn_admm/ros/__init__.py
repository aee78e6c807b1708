"""The engine of real ROS 2 nodes. Only this package, `host` and `examples` import rclpy."""
