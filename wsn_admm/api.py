"""`solve`: run any algorithm on any engine."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from wsn_admm.base.declare import check_known
from wsn_admm.base.settings import CENTRALISED
from wsn_admm.network.stop_networks import tour_of
from wsn_admm.results.result import Progress, Result, result_of
from wsn_admm.results.tour_result import tour_result
from wsn_admm.runs.job import GROUPS, Job, Watch

if TYPE_CHECKING:
    from wsn_admm.network.model import Network


def solve(
    network: "Network", *, on_progress: Callable[[Progress], None] | None = None, **settings: Any
) -> Result:
    """Find routes. `settings` are the options of `wsn-admm run`, such as `engine="sim"`.

    Raises InputError for a bad setting, and RunError if the run breaks before it has any routes.
    """
    check_known("unknown setting", settings, [name for group in GROUPS for name in group.names()])
    return run(Job.of(network.views(), network.unreachable, settings), Watch(on_progress))


def run(job: Job, watch: Watch) -> Result:
    """Run the job centrally, on ROS or in the simulator, importing only the one that is used."""
    if job.plan.algorithm in CENTRALISED:
        return _run_centrally(job)
    if job.engine.engine == "ros":
        from wsn_admm.ros.run.supervisor import run_ros

        return run_ros(job, watch)
    from wsn_admm.sim.single_run import run_sim

    if job.engine.record is None:
        return run_sim(job, watch)
    from wsn_admm.bags.recorder import Recorder

    with Recorder(job.engine.record) as recorder:
        return run_sim(job, watch, recorder)


def _run_centrally(job: Job) -> Result:
    from wsn_admm.algorithms.central import heuristics, optimum

    algorithm = job.plan.algorithm
    fields: dict[str, Any] = {"algorithm": algorithm, "engine": job.engine.engine}
    fields |= {"unreachable": job.dropped, "status": "converged"}
    if tour := tour_of(job.views):
        from wsn_admm.algorithms.central.tour_optimum import solve_tour

        found = solve_tour(job.views, tour, job.engine.timeout)
        return _with_gap_status(job, tour_result(job.views, tour, found, **fields))
    if algorithm == "central":
        solution = optimum.solve_central(job.views, timeout_s=job.engine.timeout)
    else:
        solution = {
            "min-energy": heuristics.min_energy,
            "min-hop": heuristics.min_hop,
            "min-etx": heuristics.min_etx,
            "flow-augmentation": heuristics.flow_augmentation,
        }[algorithm](job.views)
    return _with_gap_status(job, result_of(job.views, solution, **fields))


def _with_gap_status(job: Job, result: Result) -> Result:
    """Replace the status `converged` if the solver stopped short of the gap that was asked for."""
    from wsn_admm.algorithms.central import optimum

    if (result.gap or 0) > max(job.plan.gap, optimum.ACCURACY):
        return replace(result, status="timeout" if job.engine.timeout else "iteration_limit")
    return result
