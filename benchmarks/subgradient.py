"""The default ADMM against the tuned subgradient method, both to routes within 1% of the optimum.

A run has got there when the sink has measured such routes. Every message sent by then counts:
set-up, iterations, and the sweeps that check routes and bound.
"""

import statistics
from typing import NamedTuple

from benchmarks.common import MANY_SEEDS
from wsn_admm.algorithms.central.optimum import solve_central
from wsn_admm.base.settings import PlanSettings
from wsn_admm.network.generators import generate
from wsn_admm.network.view import Views
from wsn_admm.protocol.events import Event, SweepProgress
from wsn_admm.sim.event_simulator import Simulation
from wsn_admm.studies.paper_measures import NEAR

SENSORS = 15
LIMIT = 5000
"""A run that is not there by then counts with what it has spent, which flatters it."""


class Cost(NamedTuple):
    """What a run had spent when it got there."""

    iterations: int
    rounds: float
    reached: bool


def cost_to_near(views: Views, algorithm: str, optimum_s: float) -> Cost:
    """Run with the default settings, and look at each of the sink's lines of history."""
    simulation = Simulation(views, PlanSettings(algorithm, max_iterations=LIMIT))
    links = sum(len(view.neighbours) for view in views.values())
    costs = [Cost(0, 0.0, False)]

    def note(_: str, event: Event) -> None:
        if isinstance(event, SweepProgress) and not costs[-1].reached:
            reached = event.lifetime_s * (1 + NEAR) >= optimum_s
            costs.append(Cost(event.iteration, simulation.sent / links, reached))

    simulation.on_event = note
    while not (costs[-1].reached or simulation.idle):
        simulation.advance(most=500)
    return costs[-1]


def measure() -> list[tuple[str, ...]]:
    """Return a label and a measured value for each row."""
    pairs = []
    for seed in MANY_SEEDS:
        views = generate("disk", SENSORS, seed, radio="paper").views()
        optimum_s = solve_central(views).upper_bound_s
        assert optimum_s is not None
        pairs.append([cost_to_near(views, name, optimum_s) for name in ("admm", "subgradient")])
    median, size = statistics.median, f"{SENSORS} sensors"
    ratio = median(theirs.rounds / ours.rounds for ours, theirs in pairs)
    # The subgradient sends one STEP on each directed link to start, and one in each iteration.
    steps_ratio = median((theirs.iterations + 1) / ours.rounds for ours, theirs in pairs)
    short = sum(not cost.reached for pair in pairs for cost in pair)
    cut = f" ({short} of {2 * len(pairs)} runs cut off at {LIMIT:,} iterations)" if short else ""
    return [
        (
            f"Iterations until the routes are within 1%, {size}",
            f"{median(ours.iterations for ours, _ in pairs):g}",
        ),
        (
            f"Rounds of the tuned subgradient over ours, both to routes within 1%, {size}",
            f"{ratio:.1f}x{cut}",
        ),
        ("The same, counting only the subgradient's STEP messages", f"{steps_ratio:.1f}x"),
        (
            "Iterations of the subgradient until its routes are within 1%",
            f"{median(theirs.iterations for _, theirs in pairs):g}",
        ),
    ]
