"""Says what is missing when ROS nodes cannot run here."""

import importlib.util
import os

from wsn_admm.base.errors import InputError


def require_ros() -> None:
    """Raise InputError unless rclpy and our generated messages are installed."""
    if importlib.util.find_spec("rclpy") is None:
        raise InputError(
            "ROS nodes need rclpy, which is not installed. pip brings it on Linux x86-64 with "
            "Python 3.10 to 3.13; elsewhere, build this package with colcon on ROS 2. "
            "`--engine sim` needs no ROS"
        )
    if importlib.util.find_spec("wsn_admm.msg") is None:
        raise InputError(
            "the message types wsn_admm.msg have not been built. Install the package with pip or "
            "colcon, and run it from outside the source folder. `--engine sim` needs no ROS"
        )


def middleware() -> str:
    """The name of the RMW implementation that rclpy will use."""
    if chosen := os.environ.get("RMW_IMPLEMENTATION"):
        return chosen
    import rclpy

    return str(rclpy.get_rmw_implementation_identifier())
