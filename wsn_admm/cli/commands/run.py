"""Find routes, and print the lifetime, the gap, the bottlenecks and the routes."""

import argparse
from contextlib import nullcontext

from wsn_admm.base.interrupts import on_interrupt
from wsn_admm.base.settings import (
    CENTRALISED,
    EngineSettings,
    FaultSettings,
    OutputSettings,
    PlanSettings,
)
from wsn_admm.cli.arguments import (
    add_network,
    add_outputs,
    add_settings,
    deliver,
    print_notes,
    progress_line,
    read_network,
)
from wsn_admm.cli.help import USUAL_NETWORK
from wsn_admm.runs.job import Job, Watch

USUAL_OPTIONS = (
    *USUAL_NETWORK,
    "--algorithm",
    "--gap",
    "--engine",
    "--timeout",
    "--record",
    "--json",
    "--output",
    "--plot",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_network(parser)
    add_settings(parser, PlanSettings, "planning")
    add_settings(parser, EngineSettings, "running")
    add_outputs(parser)
    add_settings(parser, FaultSettings, "injected faults")


def main(arguments: argparse.Namespace) -> int:
    """Run, and report the best routes even if the run was cut short."""
    from wsn_admm.api import run
    from wsn_admm.report.text.summary import progress_text

    outputs = OutputSettings.pick(vars(arguments))
    network = read_network(arguments)
    job = Job.of(network.views(), network.unreachable, vars(arguments))
    central = job.plan.algorithm in CENTRALISED
    with progress_line() as line:
        watch = Watch(lambda progress: line(progress_text(progress)))
        watch.on_starting = line
        with nullcontext() if central else on_interrupt(watch.interrupt):
            result = run(job, watch)
    for name, iteration in job.faults.failures.items():
        if name in result.network:
            print_notes(f"the run ended before {name} was to fail, at {iteration}")
    deliver(result, outputs, as_json=arguments.json)
    return 130 if watch.interrupted else 0 if result.converged else 1
