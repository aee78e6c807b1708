"""The runs behind the paper's Figures 2 to 6: real agents, on random disks, with its radio."""

import math
import statistics
from collections.abc import Callable, Sequence
from typing import Any

from wsn_admm.algorithms.central.optimum import solve_central
from wsn_admm.base.settings import PlanSettings
from wsn_admm.network.generators import generate
from wsn_admm.runs.job import Job, Watch
from wsn_admm.sim.single_run import run_sim
from wsn_admm.studies.iterates import Iterates
from wsn_admm.studies.paper_measures import CLAIMED_ITERATIONS, MeasuredRun, Point, routes_near_at

SIZES = (10, 15, 20, 40)
RHOS = (0.5, 1.0, 2.0, 4.0, 7.0, 12.0, 20.0, 50.0, 100.0)
OBJECTIVES = ("linear", "squared")
SWEEP_ITERATIONS = 200
SENSORS = 15


def measured_run(sensors: int, seed: int, settings: PlanSettings) -> MeasuredRun:
    """Run one algorithm on one disk, and keep what its nodes sent."""
    views = generate("disk", sensors, seed, radio="paper").views()
    optimum_s = solve_central(views).upper_bound_s
    assert optimum_s is not None
    seen = Iterates(views, settings)
    result = run_sim(Job(views, settings), Watch(), seen)
    return MeasuredRun(
        result,
        optimum_s,
        [[load * optimum_s for load in seen.loads(k).values()] for k in seen.iterations],
        [seen.violations(k) for k in seen.iterations if settings.algorithm == "paper"],
    )


def sweep_rho(seed: int, announce: Callable[[str], None]) -> list[Point]:
    """Figure 2: one network of each size, for each objective and penalty."""
    points = []
    for objective in OBJECTIVES:
        for sensors in SIZES:
            announce(f"sweeping rho: {objective} objective, {sensors} sensors")
            for rho in RHOS:
                settings = PlanSettings(
                    "paper", max_iterations=SWEEP_ITERATIONS, rho=rho, objective=objective
                )
                run = measured_run(sensors, seed, settings)
                last = run.result.history[-1]
                residuals = (last.primal_residual, last.dual_residual)
                points.append(Point(objective, sensors, rho, run.errors[-1], *residuals))
    return points


def best_rhos(points: Sequence[Point]) -> list[Point]:
    """For each objective and size, the penalty that left q nearest the optimum."""
    best: dict[tuple[str, int], Point] = {}
    for point in points:
        key = (point.objective, point.sensors)
        best[key] = min(best.get(key, point), point, key=lambda p: p.error)
    return list(best.values())


def findings(paper: MeasuredRun, subgradient: MeasuredRun) -> dict[str, float | None]:
    """The numbers that the paper states about Figures 3 to 6. None: not within the run."""
    early = min(CLAIMED_ITERATIONS, len(paper.loads)) - 1
    stopped = paper.result.converged
    return {
        "paper_stop_iteration": paper.result.iterations if stopped else None,
        "paper_q_within_1_percent_from": paper.loads_near_at,
        "paper_routes_within_1_percent_at": routes_near_at(paper.result, paper.optimum_s),
        "paper_final_share_of_optimum": (paper.result.lifetime_s or 0) / paper.optimum_s,
        "paper_q_error_at_14": paper.errors[early],
        "paper_total_violation_at_14": paper.violations[early].total,
        "paper_largest_violation_at_14": max(paper.violations[early]),
        "subgradient_q_within_1_percent_from": subgradient.loads_near_at,
        "subgradient_routes_within_1_percent_at": routes_near_at(
            subgradient.result, subgradient.optimum_s
        ),
        "subgradient_proof_iteration": (
            subgradient.result.iterations if subgradient.result.converged else None
        ),
    }


def medians(rows: Sequence[dict[str, Any]]) -> dict[str, float | None]:
    """The median of each figure over the networks' `findings`.

    None means that a run never reached the target, and counts as later than every run that did.
    """
    middle = {
        key: statistics.median(math.inf if row[key] is None else row[key] for row in rows)
        for key in rows[0]
    }
    return {key: value if math.isfinite(value) else None for key, value in middle.items()}
