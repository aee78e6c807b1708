"""Redraw Figures 2 to 6 of the paper from real runs."""

import argparse
import json
import sys
from dataclasses import asdict, dataclass, replace

from wsn_admm.base.declare import Declared, integer, setting
from wsn_admm.base.files import check_writable, make_folder, write_atomically
from wsn_admm.base.settings import PlanSettings
from wsn_admm.cli.arguments import add_settings

_NUMBERS = "paper-numbers.json"


@dataclass(frozen=True)
class ExperimentSettings(Declared):
    """Which networks to run on, and for how long."""

    seed: int = setting(1, integer(0, 10**9), "the seed of the networks that are drawn", "S")
    networks: int = setting(
        1, integer(1, 1000), "give the medians over so many networks, from that seed on", "N"
    )
    max_iterations: int = setting(
        5000, integer(1, 50_000), "the limit of each run of Figures 3 to 6", "N"
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument(
        "-o", "--output", metavar="DIR", required=True, help="the folder to write the figures to"
    )
    add_settings(parser, ExperimentSettings)
    others = set(PlanSettings.names()) - {"rho", "objective"}
    add_settings(parser, PlanSettings, "Figures 3 to 5", skip=others)


def main(arguments: argparse.Namespace) -> int:
    """Write the five figures and their numbers, and print the numbers."""
    from wsn_admm.protocol.methods.paper import DEFAULT_OBJECTIVE, DEFAULT_RHO
    from wsn_admm.studies import experiments
    from wsn_admm.studies.paper_figures import NAMES, save_figures

    settings = ExperimentSettings.pick(vars(arguments))
    baseline = PlanSettings("subgradient", max_iterations=settings.max_iterations)
    plan = replace(baseline, algorithm="paper", rho=arguments.rho, objective=arguments.objective)
    rho, objective = plan.rho or DEFAULT_RHO, plan.objective or DEFAULT_OBJECTIVE
    folder = make_folder(arguments.output)
    for name in (*NAMES, _NUMBERS):
        check_writable(folder / name)

    points = experiments.sweep_rho(settings.seed, _announce)
    networks = {}
    for seed in range(settings.seed, settings.seed + settings.networks):
        _announce(f"running both algorithms: {experiments.SENSORS} sensors, seed {seed}")
        paper, subgradient = (
            experiments.measured_run(experiments.SENSORS, seed, p) for p in (plan, baseline)
        )
        networks[seed] = experiments.findings(paper, subgradient)
        if seed == settings.seed:
            caption = f"{experiments.SENSORS} sensors, {objective} objective, rho = {rho:g}"
            save_figures(folder, points, paper, subgradient, caption)
    medians = experiments.medians(list(networks.values()))
    numbers = {
        "settings": asdict(settings) | {"rho": rho, "objective": objective},
        "medians": medians,
        "by_seed": networks,
        "rho_sweep": [asdict(point) for point in points],
    }
    write_atomically(folder / _NUMBERS, json.dumps(numbers, indent=1, allow_nan=False) + "\n")

    for best in experiments.best_rhos(points):
        label = f"best rho, {best.objective} objective, {best.sensors} sensors"
        print(f"{label:<44}{best.rho:g} (q is off by up to {best.error:.1%})")
    for key, value in medians.items():
        print(f"{key.replace('_', ' '):<44}{'not reached' if value is None else f'{value:,.5g}'}")
    _announce(f"wrote {len(NAMES)} figures and {_NUMBERS} to {folder}")
    return 0


def _announce(text: str) -> None:
    print(text, file=sys.stderr)
