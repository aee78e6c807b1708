"""The entry point: picks the command, and turns its outcome into an exit status."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Callable, Sequence

from wsn_admm.errors import InputError, RunError

COMMANDS = (
    "run",
    "compare",
    "experiments",
    "generate",
    "convert",
    "gateway",
    "replay",
    "report",
    "topics",
)
"""Each is a module here with `add_arguments` and `main`; its docstring is its help."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command."""
    return exit_status(lambda: _dispatch(argv))


def exit_status(job: Callable[[], int]) -> int:
    """0: done. 1: it ran and fell short. 2: bad input. 130: Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # an id must not break a plain terminal
    try:
        status = job()
        sys.stdout.flush()
    except (InputError, RunError) as error:
        print(f"wsn-admm: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would flush again
        return 1
    return status


def _dispatch(argv: Sequence[str] | None) -> int:
    parser = argparse.ArgumentParser(
        prog="wsn-admm",
        description="Maximum-lifetime routes for battery-powered sensor networks.",
        epilog="Try: wsn-admm run example:demo",
    )
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"wsn_admm.cli.{name}")
        # Abbreviated options would stop working whenever a release added a similar one.
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(main=module.main)
    arguments = parser.parse_args(argv)
    status: int = arguments.main(arguments)
    return status
