"""Run every algorithm on one network, and show what each achieves and what it costs."""

import argparse
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from wsn_admm.base.declare import Declared, choice, number, setting, suggestion
from wsn_admm.base.errors import InputError
from wsn_admm.base.files import write_atomically
from wsn_admm.base.interrupts import on_interrupt
from wsn_admm.base.settings import (
    ALGORITHMS,
    CENTRALISED,
    OWNERS,
    EngineSettings,
    OutputSettings,
    PlanSettings,
)
from wsn_admm.cli.arguments import add_network, add_settings, read_network
from wsn_admm.cli.help import USUAL_NETWORK
from wsn_admm.runs.job import Job, Watch

USUAL_OPTIONS = (*USUAL_NETWORK, "--algorithms", "--gap", "--engine", "--json", "--plot")

if TYPE_CHECKING:
    from wsn_admm.studies.compare_table import Comparison


def _algorithms(text: str) -> str:
    names = [name.strip() for name in text.split(",")]
    for name in names:
        if name not in ALGORITHMS:
            hint = suggestion(name, ALGORITHMS)
            raise ValueError(f"must be some of {', '.join(ALGORITHMS)}{hint}")
    return ",".join(dict.fromkeys(names))


def _table(text: str) -> str:
    if not text.lower().endswith((".csv", ".json")):
        raise ValueError("must end in .csv or .json")
    return text


@dataclass(frozen=True)
class CompareSettings(Declared):
    """The settings that `run` lacks, or gives another meaning or default."""

    algorithms: str = setting(
        ",".join(name for name in ALGORITHMS if name != "min-etx"),
        _algorithms,
        "which to run, with commas between; min-etx runs only if named",
        "A,B",
    )
    engine: str = setting(
        "sim", choice("ros", "sim"), "sim: one process, no ROS; ros: rclpy nodes over DDS", "NAME"
    )
    timeout: float = setting(30.0, number(above=True), "seconds that each algorithm may take", "S")
    output: str | None = setting(None, _table, "write the table to a .csv or .json file", "FILE")
    plot: str | None = setting(None, str, "draw the table: .png, .svg or .pdf", "FILE")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_network(parser)
    parser.add_argument("--json", action="store_true", help="print JSON, and nothing else")
    add_settings(parser, CompareSettings)
    add_settings(parser, EngineSettings, skip=("engine", "timeout", "record"))
    add_settings(parser, PlanSettings, "planning", skip=("algorithm",))


def main(arguments: argparse.Namespace) -> int:
    """An algorithm that hits a limit or diverges is a finding. Only one that breaks gives 1."""
    from wsn_admm.studies.compare_table import to_json, to_text

    settings = CompareSettings.pick(vars(arguments))
    outputs = OutputSettings(settings.output, settings.plot)
    engine = EngineSettings(settings.engine, settings.timeout, arguments.processes)
    plans = _plans(settings.algorithms.split(","), vars(arguments))
    if engine.engine == "ros":
        from wsn_admm.ros.availability import require_ros

        require_ros()
    network = read_network(arguments, fixed=True)
    views, watch = network.views(), Watch()
    comparison = _run([Job(views, p, engine, dropped=network.unreachable) for p in plans], watch)
    try:
        if comparison.rows:
            _write(comparison, outputs)
    finally:
        sys.stdout.write(to_json(comparison) if arguments.json else to_text(comparison))
    if watch.interrupted:
        return 130
    return int(any(row.status in ("failed", "broken") for row in comparison.rows))


def _plans(algorithms: list[str], values: dict[str, Any]) -> list[PlanSettings]:
    """Each algorithm gets the shared settings, and its own."""
    for name, owner in OWNERS.items():
        if values[name] and owner not in algorithms:
            raise InputError(f"--{name} belongs to {owner}, which --algorithms leaves out")
    return [
        PlanSettings.pick(
            {name: v for name, v in values.items() if OWNERS.get(name, algorithm) == algorithm}
            | {"algorithm": algorithm}
        )
        for algorithm in algorithms
    ]


def _run(jobs: list[Job], watch: Watch) -> "Comparison":
    """Ctrl-C asks the nodes for their best routes. A second one, or a solver's, stops at once."""
    from wsn_admm.studies.compare import compare

    running = "central"

    def start(algorithm: str) -> None:
        nonlocal running
        running = algorithm
        print(f"running {algorithm}", file=sys.stderr)

    def stop(signal: int) -> None:
        if running in CENTRALISED:
            raise KeyboardInterrupt
        watch.interrupt(signal)

    with on_interrupt(stop):
        return compare(jobs, watch, start)


def _write(comparison: "Comparison", outputs: OutputSettings) -> None:
    from wsn_admm.studies.compare_table import to_csv, to_json

    if outputs.output:
        render = to_csv if outputs.output.lower().endswith(".csv") else to_json
        write_atomically(outputs.output, render(comparison))
    if outputs.plot:
        from wsn_admm.studies.compare_plot import save_comparison

        save_comparison(comparison, outputs.plot)
