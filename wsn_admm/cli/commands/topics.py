"""Write the topic list and the QoS overrides that `ros2 bag record` needs."""

import argparse
import shlex
import sys
from dataclasses import dataclass

from wsn_admm.base import topics
from wsn_admm.base.declare import Declared, setting
from wsn_admm.base.files import make_folder, write_atomically
from wsn_admm.base.settings import ros_namespace
from wsn_admm.cli.arguments import add_network, add_settings, read_network
from wsn_admm.cli.help import USUAL_NETWORK

USUAL_OPTIONS = (*USUAL_NETWORK, "--namespace", "--output")


@dataclass(frozen=True)
class TopicSettings(Declared):
    """Where the network runs. Topic names are the same for every algorithm."""

    namespace: str = setting(topics.NAMESPACE, ros_namespace, "the network's ROS namespace", "NS")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_network(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        required=True,
        help="the folder for topics.txt and qos.yaml",
    )
    add_settings(parser, TopicSettings)


def main(arguments: argparse.Namespace) -> int:
    """Write the files, and print the command alone on standard output."""
    from wsn_admm.bags.topics_to_record import qos_overrides, topic_names, topic_pattern

    namespace = TopicSettings.pick(vars(arguments)).namespace
    names = topic_names(read_network(arguments).views(), namespace)
    folder = make_folder(arguments.output)
    listed, overrides = folder / "topics.txt", folder / "qos.yaml"
    write_atomically(listed, "".join(f"{name}\n" for name in names))
    write_atomically(overrides, qos_overrides(names))
    print(
        f"wrote {listed} and {overrides}: {len(names):,} topics. Start this before the nodes:",
        file=sys.stderr,
    )
    # A pattern, since a list may outgrow a command line and is spelt differently in each release.
    options = ("--qos-profile-overrides-path", str(overrides.absolute()))
    print(shlex.join(("ros2", "bag", "record", *options, "--regex", topic_pattern(namespace))))
    return 0
