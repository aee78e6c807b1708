"""Write a new, connected network as YAML."""

import argparse

from wsn_admm.base.files import check_writable
from wsn_admm.cli.arguments import add_destination, add_settings, print_notes, write_network
from wsn_admm.cli.help import USUAL_NETWORK
from wsn_admm.network.options import KINDS, READING_OPTIONS, GenerateOptions, NetworkOptions

USUAL_OPTIONS = (*USUAL_NETWORK, "--sensors", "--seed", "--output")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("kind", choices=KINDS, metavar="KIND", help=" | ".join(KINDS))
    add_settings(parser, GenerateOptions)
    add_destination(parser)
    add_settings(parser, NetworkOptions, "network", (*READING_OPTIONS, "min_pdr"))


def main(arguments: argparse.Namespace) -> int:
    """Generate the network and write it."""
    from wsn_admm.network.generators import generate_with

    if arguments.output not in (None, "-"):
        check_writable(arguments.output)
    values = vars(arguments)
    network = generate_with(
        arguments.kind, GenerateOptions.pick(values), NetworkOptions.pick(values)
    )
    print_notes(*network.notes)
    write_network(network, arguments)
    return 0
