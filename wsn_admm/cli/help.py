"""`--help` shows a command's usual options, and `--help-all` every one."""

import argparse
import sys
from collections.abc import Collection
from typing import Any

USUAL_NETWORK = ("--sink", "--range", "--radio", "--energy", "--rate")
"""The options for a network file that `--help` shows."""


class CommandParser(argparse.ArgumentParser):
    """The parser of one command."""

    _usual: Collection[str] | None = None

    def shorten_help(self, usual: Collection[str] | None) -> None:
        """Add `--help-all`, and limit `--help` to the `usual` options and the required arguments.

        If `usual` is None, `--help` shows every option too.
        """
        self.add_argument("--help-all", action=_HelpAll, nargs=0, help="show every option and exit")
        if usual is None:
            return
        self._usual = {*usual, "--help", "--help-all"}
        required = (a for a in self._actions if a.required)
        words = (w for a in required for w in (*a.option_strings[-1:], str(a.metavar or a.dest)))
        self.usage = " ".join(("%(prog)s", *words, "[options]"))

    def format_help(self) -> str:
        """The text of `--help`."""
        if self._usual is None:
            return super().format_help()
        shown = [a for a in self._actions if a.required or {*a.option_strings} & {*self._usual}]
        formatter = self.formatter_class(prog=self.prog)
        formatter.add_usage(self.usage, [], [])
        formatter.add_text(self.description)
        formatter.start_section("usual options")
        formatter.add_arguments(shown)
        formatter.end_section()
        formatter.add_text(f"--help-all shows {len(self._actions) - len(shown)} more.")
        return formatter.format_help()


class _HelpAll(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        sys.stdout.write(argparse.ArgumentParser.format_help(parser))
        parser.exit()
