"""What the commands share: options made from declared settings, and the input and output."""

import argparse
import dataclasses
import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from wsn_admm.base.declare import Declared, flag
from wsn_admm.base.errors import InputError
from wsn_admm.base.files import check_apart, write_atomically
from wsn_admm.base.settings import OutputSettings
from wsn_admm.network.options import NetworkOptions

if TYPE_CHECKING:
    from wsn_admm.network.model import Network
    from wsn_admm.results.result import Result

_LOG_EVERY_S = 5.0


def add_settings(
    parser: argparse.ArgumentParser,
    cls: type[Declared],
    title: str | None = None,
    skip: Collection[str] = (),
) -> None:
    """Add an option for each field, so that `cls.pick(vars(arguments))` builds the group."""
    group = parser.add_argument_group(title) if title else parser
    for field in dataclasses.fields(cls):
        if field.name in skip:
            continue
        meaning = field.metadata["meaning"]
        details: dict[str, Any] = {"action": "store_true"}
        if field.metadata["parse"] is not flag:
            details = {
                "action": "append" if isinstance(field.default, tuple) else "store",
                "metavar": field.metadata["metavar"] or field.name.upper(),
            }
            if field.default not in (None, (), ""):
                shown = f"{field.default:g}" if isinstance(field.default, float) else field.default
                meaning += f" (default: {shown})"
        option = f"--{field.name.replace('_', '-')}"
        group.add_argument(option, default=None, help=meaning.replace("%", "%%"), **details)


def add_network(parser: argparse.ArgumentParser) -> None:
    """Add the network file and the options that complete it."""
    parser.add_argument(
        "network",
        metavar="NETWORK",
        help="a network file (YAML, a table, GeoJSON, KML, NetJSON, Cooja and more; "
        "see docs/formats.md), or example:demo",
    )
    add_settings(parser, NetworkOptions, "network")


def read_network(arguments: argparse.Namespace, *, fixed: bool = False) -> "Network":
    """Load the network that `add_network` asked for, and say what was assumed or left out."""
    from wsn_admm.network.loading import load_with

    outputs = [getattr(arguments, name, None) for name in ("output", "plot")]
    check_apart(outputs, (arguments.network, arguments.links, arguments.stops))
    network = load_with(arguments.network, NetworkOptions.pick(vars(arguments)))
    print_notes(*network.notes)
    if fixed and network.tour:
        raise InputError("this command is for a fixed sink, and the network has stops")
    return network


def add_ros_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --ros-args."""
    parser.add_argument(
        "--ros-args", nargs=argparse.REMAINDER, default=[], help="the rest goes to ROS"
    )


def print_notes(*notes: str) -> None:
    """Print each note on standard error."""
    for note in notes:
        print(f"note: {note}", file=sys.stderr)


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """One line that rewrites itself on a terminal, and a line every few seconds in a log."""
    from tqdm import tqdm

    logged_at = time.monotonic()

    def show(text: str) -> None:
        nonlocal logged_at
        if not line.disable:
            line.set_description_str(text, refresh=False)
            line.update()
        elif time.monotonic() - logged_at >= _LOG_EVERY_S:
            logged_at = time.monotonic()
            print(text, file=sys.stderr)

    with tqdm(bar_format="{desc}", desc="starting", leave=False, miniters=0, disable=None) as line:
        yield show


def add_destination(parser: argparse.ArgumentParser) -> None:
    """Add the option that `write_network` reads."""
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="the YAML file to write (default: standard output)"
    )


def write_network(network: "Network", arguments: argparse.Namespace) -> None:
    """Write the network as YAML, in UTF-8 whatever the terminal's encoding."""
    from wsn_admm.network.writing import to_yaml

    if arguments.output in (None, "-"):
        sys.stdout.buffer.write(to_yaml(network).encode())
        sys.stdout.buffer.flush()
        return
    write_atomically(arguments.output, to_yaml(network))
    print(
        f"wrote {arguments.output}: {len(network.nodes):,} nodes, {len(network.links):,} links",
        file=sys.stderr,
    )


def add_outputs(parser: argparse.ArgumentParser) -> None:
    """Add --json, --output and --plot."""
    parser.add_argument(
        "--json", action="store_true", help="print the result as JSON, and nothing else"
    )
    add_settings(parser, OutputSettings, "files")


def deliver(result: "Result", outputs: OutputSettings, *, as_json: bool) -> None:
    """Write the files, and print the result even if one of them cannot be written."""
    from wsn_admm.report.picture.plot import write_outputs
    from wsn_admm.report.text.summary import summary
    from wsn_admm.results.result_file import to_json

    try:
        write_outputs(result, outputs)
    finally:
        sys.stdout.write(to_json(result) if as_json else summary(result))
