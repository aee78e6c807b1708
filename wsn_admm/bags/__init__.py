"""Recording a run as a rosbag2, and rebuilding and checking the run from one. No ROS is needed."""

from importlib.util import find_spec

from wsn_admm.base.errors import InputError

if find_spec("rosbags") is None:  # rosdep does not bring it, and nothing but bags needs it
    raise InputError("bags need the Python library rosbags; docs/install.md says how to add it")
