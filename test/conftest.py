"""Sorts the tests into quick, slow and long, and leaves out those whose libraries are lacking.

In CI none is left out, except where WSN_ADMM_ROS=none says that there is to be no ROS.
"""

import os
import sys
from fnmatch import fnmatch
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
    "hypothesis": [
        "*/test_nonsense*.py",
        "host/mesh/test_discovery_relay.py",
        "host/mesh/test_hello_packet.py",
    ],
    "playwright": ["report/html/test_page.py"],
}
SLOW = [
    "bags/analysis/test_replay.py",
    "bags/export/*",
    "bags/test_recorder.py",
    "bags/test_with_ros.py",
    "bags/verify/*",
    "cli/test_moving_sink.py",
    "host/node/test_radio_driver.py",
    "host/node/test_restart_on_error.py",
    "host/test_environment.py",
    "host/test_service.py",
    "protocol/link/*",
    "protocol/methods/test_baselines.py",
    "protocol/methods/test_intel_lab.py",
    "protocol/methods/test_overhearing.py",
    "protocol/methods/test_sites.py",
    "protocol/mobile/test_moving_sink.py",
    "protocol/plan/*",
    "protocol/test_nonsense.py",
    "release/*",
    "report/html/*",
    "report/picture/*",
    "ros/launch/*",
    "ros/node/*",
    "ros/run/*",
    "sim/test_ns3.py",
    "studies/*",
    "test_packaging.py",
]
"""`make quick` leaves these out: they start processes, draw, or run many seeds."""

may_lack = not os.environ.get("CI") or os.environ.get("WSN_ADMM_ROS") == "none"
lacking = [name for name in NEEDS if may_lack and find_spec(name) is None]
collect_ignore_glob = [pattern for name in lacking for pattern in NEEDS[name]]


def pytest_report_header():
    return [
        f"{name} is not installed, so {', '.join(NEEDS[name])} are left out" for name in lacking
    ]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        path = item.path.relative_to(Path(__file__).parent).as_posix()
        if any(fnmatch(path, pattern) for pattern in SLOW):
            item.add_marker("slow")
        if any("root" in mark.args for mark in item.iter_markers("tools")):
            item.add_marker("long")  # hosts in network namespaces


def pytest_runtest_setup(item):
    for name in (name for mark in item.iter_markers("needs") for name in mark.args):
        if may_lack and find_spec(name) is None:
            pytest.skip(f"{name} is not installed")
    tools.require(*(name for mark in item.iter_markers("tools") for name in mark.args))
