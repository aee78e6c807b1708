"""Leaves out the tests whose libraries an install lacks: a stock ROS has no rosbags, say.

In CI none is left out, except where WSN_ADMM_ROS=none says that there is to be no ROS.
"""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
import tools

# For `benchmarks`. It comes last, so that an installed wsn_admm is the one that is tested.
sys.path.append(str(Path(__file__).parents[1]))

NEEDS = {
    "rclpy": [
        "host",
        "host/*",
        "ros",
        "ros/*",
        "release/test_surface.py",
        "release/test_running.py",
        "bags/test_with_ros.py",
    ],
    "rosbags": ["bags", "bags/*"],
    "mcap_ros2": ["bags", "bags/*"],
    "hypothesis": ["*/test_nonsense*.py"],
    "playwright": ["report/html/test_page.py"],
}
may_lack = not os.environ.get("CI") or os.environ.get("WSN_ADMM_ROS") == "none"
lacking = [name for name in NEEDS if may_lack and find_spec(name) is None]
collect_ignore_glob = [pattern for name in lacking for pattern in NEEDS[name]]


def pytest_report_header():
    return [
        f"{name} is not installed, so {', '.join(NEEDS[name])} are left out" for name in lacking
    ]


def pytest_runtest_setup(item):
    for name in (name for mark in item.iter_markers("needs") for name in mark.args):
        if may_lack and find_spec(name) is None:
            pytest.skip(f"{name} is not installed")
    tools.require(*(name for mark in item.iter_markers("tools") for name in mark.args))
