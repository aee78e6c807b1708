"""Runs the algorithms one after another on one network, and measures each the same way."""

import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from wsn_admm.api import run
from wsn_admm.base.errors import InputError, RunError
from wsn_admm.base.settings import CENTRALISED, PlanSettings
from wsn_admm.results.result import Result
from wsn_admm.runs.job import Job, Watch
from wsn_admm.sim.single_run import run_sim
from wsn_admm.studies.compare_table import Comparison, Row
from wsn_admm.studies.radio_cost import Traffic, collection, worst_hit


def compare(
    jobs: Sequence[Job], watch: Watch, on_start: Callable[[str], None] = lambda _: None
) -> Comparison:
    """One row for each job. After an interrupt, the rows so far.

    The central solver goes first, whether or not it is among the jobs: it is the reference.
    """
    import_module("wsn_admm.algorithms.central.optimum")  # so that loading SciPy is not timed
    first = jobs[0]
    reference = replace(first, plan=PlanSettings("central", first.plan.gap))
    rows: dict[str, Row] = {}
    optimum_s = None
    try:
        for job in [reference, *(job for job in jobs if job.plan.algorithm != "central")]:
            on_start(job.plan.algorithm)
            row = _attempt(job, watch)
            if job is reference and row.lifetime_s:
                optimum_s = None if row.gap is None else row.lifetime_s * (1 + row.gap)
            if optimum_s and row.lifetime_s:
                row = replace(row, share_of_optimum=row.lifetime_s / optimum_s)
            rows[row.algorithm] = row
            if watch.interrupted:
                break
    except KeyboardInterrupt:
        watch.interrupted = True
    return Comparison(
        first.engine.engine,
        sum(not view.is_exit for view in first.views.values()),
        optimum_s,
        rows["central"].battery_share if "central" in rows else None,
        tuple(rows[job.plan.algorithm] for job in jobs if job.plan.algorithm in rows),
    )


def _attempt(job: Job, watch: Watch) -> Row:
    began = time.perf_counter()
    try:
        result, traffic = _run_with_traffic(job, watch)
    except Exception as error:  # noqa: BLE001 (one algorithm must not spoil the others)
        cause = str(error) if isinstance(error, InputError | RunError) else repr(error)
        return Row(job.plan.algorithm, "failed", cause, time_s=time.perf_counter() - began)
    time_s = time.perf_counter() - began
    if modelled := traffic is None:
        traffic = collection(result)
        links = sum(len(view.neighbours) for view in job.views.values())
        messages, size = traffic.messages, traffic.link_bytes.total()
        result = replace(result, messages=messages, bytes=size, rounds=messages / links)
    assert traffic is not None
    share, sensor = worst_hit(job.views, traffic)
    return Row(
        job.plan.algorithm,
        result.status,
        lifetime_s=result.lifetime_s,
        gap=result.gap,
        iterations=result.iterations,
        rounds=result.rounds,
        messages=result.messages,
        bytes=result.bytes,
        time_s=time_s,
        battery_share=share,
        worst_hit=sensor,
        traffic="modelled" if modelled else "counted",
    )


def _run_with_traffic(job: Job, watch: Watch) -> tuple[Result, Traffic | None]:
    if job.plan.algorithm in CENTRALISED:
        return run(job, watch), None
    if job.engine.engine == "sim":
        traffic = Traffic()
        return run_sim(job, watch, traffic), traffic
    # Nodes report only their totals, so the count on each link comes from a recording.
    with tempfile.TemporaryDirectory(prefix="wsn-admm-") as folder:
        bag = Path(folder, "bag")
        result = run(replace(job, engine=replace(job.engine, record=str(bag))), watch)
        return result, _recorded_traffic(bag)


def _recorded_traffic(bag: Path) -> Traffic:
    from wsn_admm.bags.recorded_run import open_recording

    traffic = Traffic()
    with open_recording(bag) as recording:
        for time_ns, link, data in recording.edges():
            traffic.edge(*link, data, time_ns)
    return traffic
