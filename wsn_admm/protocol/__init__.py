"""The agent: messages in, messages out. No rclpy, no clock, no I/O."""
