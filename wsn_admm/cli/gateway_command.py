"""Run the nodes of one folder written by `deploy`, until Ctrl-C or SIGTERM."""

import argparse
import os
import shlex
from pathlib import Path

from wsn_admm.cli.arguments import print_notes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("bundle", metavar="DIR", type=Path, help="one gateway's folder")
    parser.add_argument(
        "--state",
        metavar="DIR",
        type=Path,
        help="where routes, and the sink's result.json, are saved (default: state/ in the folder)",
    )
    parser.add_argument(
        "--print-env",
        action="store_true",
        help="only print the folder's DDS settings as shell commands, for other ROS programs",
    )
    parser.add_argument(
        "--ros-args", nargs=argparse.REMAINDER, default=[], help="the rest goes to ROS"
    )


def main(arguments: argparse.Namespace) -> int:
    """Host the bundle. A simulation's processes come through here too."""
    from wsn_admm.ros.availability import require_ros
    from wsn_admm.ros.bundle import load_bundle
    from wsn_admm.ros.dds import gateway_environment

    bundle = load_bundle(arguments.bundle)
    environment = gateway_environment(arguments.bundle)
    if arguments.print_env:
        for name, value in environment.items():
            print(f"export {name}={shlex.quote(value)}")
        return 0
    require_ros()
    for name, value in environment.items():
        if os.environ.setdefault(name, value) != value:
            print_notes(f"{name}={os.environ[name]} overrides the folder's {value}")

    # Whoever starts this process keeps its output. ROS's own log files would grow without limit.
    ros_arguments = ["--ros-args", "--disable-external-lib-logs", *arguments.ros_args]
    if bundle.trial:
        from wsn_admm.ros.runtime import Runtime
        from wsn_admm.ros.trial import run_trial

        with Runtime(ros_arguments) as runtime:
            return run_trial(bundle, bundle.trial, runtime)
    from wsn_admm.gateway.service import serve_bundle

    return serve_bundle(bundle, arguments.state or arguments.bundle / "state", ros_arguments)
