"""Run the real agents from full batteries to the first death, with every message charged."""

import argparse
import sys

from wsn_admm.base.settings import LifeSettings, OutputSettings, PlanSettings, ServiceSettings
from wsn_admm.cli.arguments import add_network, add_settings, progress_line, read_network
from wsn_admm.cli.help import USUAL_NETWORK

USUAL_OPTIONS = (*USUAL_NETWORK, "--drain-error", "--deaths", "--seed", "--json", "--plot")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_network(parser)
    add_settings(parser, LifeSettings)
    parser.add_argument("--json", action="store_true", help="print JSON, and nothing else")
    parser.add_argument("--plot", metavar="FILE", help="draw the batteries: .png, .svg or .pdf")
    add_settings(parser, PlanSettings, "planning")
    add_settings(parser, ServiceSettings, "staying up", skip=("diagnostics", "journal", "battery"))


def main(arguments: argparse.Namespace) -> int:
    """Print the figures even if the picture cannot be written."""
    from wsn_admm.protocol.methods import method_for
    from wsn_admm.report.text.wording import count, duration
    from wsn_admm.studies.life_plot import save_life
    from wsn_admm.studies.whole_life import to_json, to_text, whole_life

    values, outputs = vars(arguments), OutputSettings(plot=arguments.plot)
    settings, life = (
        (PlanSettings.pick(values), ServiceSettings.pick(values)),
        LifeSettings.pick(values),
    )
    method_for(settings[0])
    views = read_network(arguments).views()
    with progress_line() as line:

        def show(now_s: float, optimum_s: float, plans: int) -> None:
            line(
                f"{duration(now_s)}  {now_s / optimum_s:.0%} of the optimum  {count(plans, 'plan')}"
            )

        lived = whole_life(views, life, settings, show)
    try:
        if outputs.plot:
            save_life(lived, outputs.plot)
    finally:
        sys.stdout.write(to_json(lived) if arguments.json else to_text(lived))
    return 0
