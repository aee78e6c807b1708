"""Write one offline HTML page about a result or a bag."""

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path

from wsn_admm.base.declare import Declared, integer, number, setting
from wsn_admm.base.errors import InputError
from wsn_admm.base.files import BAG_ENDINGS, check_apart, check_writable, write_atomically
from wsn_admm.cli.arguments import add_settings, print_notes


@dataclass(frozen=True)
class ReportSettings(Declared):
    """What goes on the page."""

    advice_time: float = setting(
        20.0, number(), "the most seconds to spend on solving again for the advice", "S"
    )
    frames: int = setting(60, integer(0, 2000), "bag: the most steps on the slider", "N")
    plan: int | None = setting(None, integer(1), "bag: the plan to show (default: the last)", "N")
    namespace: str | None = setting(None, str, "bag: the network to show, if it has several", "NS")
    run: int | None = setting(None, integer(1), "bag: the run to show, if it has several", "N")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("source", metavar="SOURCE", help="a result file (run --output), or a bag")
    parser.add_argument(
        "-o", "--output", metavar="FILE", required=True, help="the HTML file to write"
    )
    add_settings(parser, ReportSettings)


def main(arguments: argparse.Namespace) -> int:
    """Write the page. How the run itself ended does not change the exit status."""
    from wsn_admm.report.advice import advise
    from wsn_admm.report.html.page import render
    from wsn_admm.report.html.tour_page import render_tour
    from wsn_admm.results.result_file import load_result

    settings, source = ReportSettings.pick(vars(arguments)), Path(arguments.source)
    check_writable(arguments.output)
    check_apart([arguments.output], [source])
    title = source.resolve().name
    if source.is_dir() or source.name.endswith(BAG_ENDINGS):
        from wsn_admm.bags.analysis.replay import replay

        bag = replay(source, settings.plan, settings.namespace, settings.frames, settings.run)
        print_notes(*bag.notes)
        result, frames, notes = bag.result, bag.frames, bag.notes
    else:
        for name in ("frames", "plan", "namespace", "run"):
            if getattr(arguments, name) is not None:
                raise InputError(f"--{name} is for a bag, and {source} is not one")
        try:
            result = load_result(source)
        except InputError as error:
            raise InputError(f"{error}; `wsn-admm run NETWORK --output FILE` makes one") from error
        frames, notes = (), ()
    if result.stops:
        page = render_tour(result, title=title, notes=notes)
    else:
        advice = advise(result, settings.advice_time)
        page = render(result, advice, title=title, frames=frames, notes=notes)
    write_atomically(arguments.output, page)
    print(f"wrote {arguments.output}", file=sys.stderr)
    return 0
