"""Write any readable network as YAML."""

import argparse

from wsn_admm.base.files import check_writable
from wsn_admm.cli.arguments import add_destination, add_network, read_network, write_network
from wsn_admm.cli.help import USUAL_NETWORK

USUAL_OPTIONS = (*USUAL_NETWORK, "--links", "--columns", "--output")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_destination(parser)
    add_network(parser)


def main(arguments: argparse.Namespace) -> int:
    """Convert the file, with the options written into it."""
    if (output := arguments.output) not in (None, "-"):
        check_writable(output)
    write_network(read_network(arguments), arguments)
    return 0
