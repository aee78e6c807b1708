"""The tests' fault schedules, on many more seeds than CI has time for."""

from schedules import run_schedule

from benchmarks.robustness import passes

SEEDS = range(5000)


def measure():
    yield "Fault schedules that end proven, with no loop at any moment", passes(run_schedule, SEEDS)
