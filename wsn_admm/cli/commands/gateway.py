"""Run the nodes of one folder written by `deploy`, until Ctrl-C or SIGTERM."""

import argparse
import shlex
from dataclasses import dataclass, replace
from pathlib import Path

from wsn_admm.base.declare import Declared, flag, setting
from wsn_admm.base.settings import ros_namespace
from wsn_admm.cli.arguments import add_ros_arguments, add_settings, print_notes


@dataclass(frozen=True)
class GatewaySettings(Declared):
    """What a start may change of its folder."""

    under: str = setting(
        "/",
        lambda text: text if text == "/" else ros_namespace(text),
        "put the folder's namespace under this one, as every host then must",
        "NS",
    )
    trust_shell: bool = setting(
        False, flag, "let the environment's DDS settings reach further than the folder's"
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("bundle", metavar="DIR", type=Path, help="one host's folder")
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
    add_settings(parser, GatewaySettings)
    add_ros_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    """Host the bundle. A simulation's processes come through here too."""
    from wsn_admm.ros.availability import middleware, require_ros
    from wsn_admm.ros.bundle import load_bundle
    from wsn_admm.ros.dds import host_dds_env

    bundle, settings = load_bundle(arguments.bundle), GatewaySettings.pick(vars(arguments))
    bundle = replace(bundle, namespace=settings.under.rstrip("/") + bundle.namespace)
    wanted = host_dds_env.folder_environment(arguments.bundle)
    if arguments.print_env:
        for name, value in wanted.items():
            print(f"unset {name}" if value is None else f"export {name}={shlex.quote(value)}")
        return 0
    require_ros()
    if not bundle.one_shot:
        print_notes(*host_dds_env.adopt(wanted, trusts_shell=settings.trust_shell))
        host_dds_env.check_middleware(middleware(), wanted, is_mesh=bool(bundle.mesh))

    # Whoever starts this process keeps its output. ROS's own log files would grow without limit.
    ros_arguments = ["--ros-args", "--disable-external-lib-logs", *arguments.ros_args]
    if bundle.one_shot:
        from wsn_admm.ros.run.one_shot_run import run_once

        return run_once(bundle, bundle.one_shot, arguments.bundle, ros_arguments)
    from wsn_admm.host.run_nodes import serve_bundle

    return serve_bundle(bundle, arguments.state or arguments.bundle / "state", ros_arguments)
