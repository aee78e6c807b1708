"""The entry point: picks the command, and turns its outcome into an exit status."""

import argparse
import importlib
from collections.abc import Sequence
from xml.etree import ElementTree

from wsn_admm.base.exit_status import exit_status
from wsn_admm.cli.help import CommandParser
from wsn_admm.resources import share_path

COMMANDS = (
    "run",
    "compare",
    "simulate",
    "experiments",
    "generate",
    "convert",
    "deploy",
    "gateway",
    "replay",
    "report",
    "ns3",
    "topics",
)
"""Each has a module of that name in `commands`. One with many options lists its `USUAL_OPTIONS`."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command."""
    return exit_status(lambda: _dispatch(argv))


def _version() -> str | None:
    """From package.xml, which every kind of install has."""
    return ElementTree.parse(share_path("package.xml")).findtext("version")


def _dispatch(argv: Sequence[str] | None) -> int:
    parser = argparse.ArgumentParser(
        prog="wsn-admm",
        description="Maximum-lifetime routes for battery-powered sensor networks.",
        epilog="Try: wsn-admm run example:demo",
    )
    parser.add_argument("--version", action="version", version=f"wsn-admm {_version()}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True, parser_class=CommandParser)
    for name in COMMANDS:
        module = importlib.import_module(f"wsn_admm.cli.commands.{name}")
        # Abbreviated options would stop working whenever a release added a similar one.
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.shorten_help(getattr(module, "USUAL_OPTIONS", None))
        command.set_defaults(main=module.main)
    arguments = parser.parse_args(argv)
    status: int = arguments.main(arguments)
    return status
