"""Rebuilds a run from its bag: the result, the traffic on each link, and who was waited for.

The bag is read several times over rather than held. Memory grows with the network, and by one line
of history for each iteration.
"""

from dataclasses import dataclass
from pathlib import Path

from wsn_admm.bags.analysis.critical_path import CriticalPath, Waits
from wsn_admm.bags.analysis.link_statistics import Links, LinkStats
from wsn_admm.bags.analysis.partial_result import ResultFromIncompleteBag
from wsn_admm.bags.analysis.reported_results import Plan, Reports
from wsn_admm.bags.analysis.sweeps import Flows, SweepContents, Sweeps
from wsn_admm.bags.edge_messages import Link
from wsn_admm.bags.recorded_run import Recording, open_recording
from wsn_admm.base.errors import InputError, RunError
from wsn_admm.protocol.wire.codec import head_of
from wsn_admm.results.result import Result

_CANDIDATES = 4
"""How many of the last best routings are tried, in case the bag lacks a part of one."""
_NO_TOUR = "the routes of a moving sink are known only from the whole end of a plan"


@dataclass(frozen=True)
class Frame:
    """The routes that were being checked at one iteration."""

    iteration: int
    rates_bps: dict[tuple[str, str], float]
    """By sender and next hop."""


@dataclass(frozen=True)
class Findings:
    """All that a bag tells besides the result."""

    notes: tuple[str, ...]
    """What the bag lacks, and what was done about it."""
    waits: Waits
    frames: tuple[Frame, ...]
    plans: tuple[Plan, ...]
    links: dict[Link, LinkStats]


@dataclass(frozen=True)
class Replay(Findings):
    """A run, rebuilt."""

    result: Result


def replay(
    path: str | Path,
    plan: int | None = None,
    namespace: str | None = None,
    frames: int = 0,
    run: int | None = None,
) -> Replay:
    """Rebuild `plan`, by default the last complete one, with at most `frames` frames.

    Raises InputError if the bag is not from wsn_admm, and RunError if it lacks routes or the
    network.
    """
    with open_recording(path, namespace, run) as recording:
        result, findings = analyse(recording, Reports(recording, plan), plan, frames)
    if result is None or not result.network:
        lack = "no routes" if result is None else "routes, but not the network that they are for"
        raise RunError("; ".join((f"{path} holds {lack}", *findings.notes)))
    return Replay(**vars(findings), result=result)


def analyse(
    recording: Recording, reports: Reports, plan: int | None, frames: int = 0
) -> tuple[Result | None, Findings]:
    """Like `replay`, but return whatever the bag holds. Read `reports` for the same `plan`."""
    result = reports.result if reports.is_final else None
    sweeps = Sweeps(result.plan if result else plan)
    timed_plan = (sweeps.plan or None) if recording.run.persistent else plan
    links, waits = _read_edges(recording, sweeps, timed_plan)
    plans = _plans(recording, reports, sweeps, plan)
    notes = [*recording.notes, *_gap_notes(links)]
    framed = _spread(sweeps.measured(), frames)
    flows: dict[int, Flows] = {}
    if any(view.tour for view in recording.views.values()):
        framed = []  # a moving sink's sweeps belong to many layers, and none holds all the routes
        notes += _result_notes(recording, reports, result, links) if result else [_NO_TOUR]
    elif result is None:
        tried = [*sweeps.improved()[-_CANDIDATES:], *sweeps.measured()[-1:]]
        contents = SweepContents(recording, sweeps, {*framed, *tried})
        recovered = ResultFromIncompleteBag(recording, reports, sweeps, contents, links)
        result, flows = recovered.result or reports.result, contents.flows
        notes += recovered.notes
    else:
        flows = SweepContents(recording, sweeps, framed).flows if framed else {}
        notes += _result_notes(recording, reports, result, links)
    if result and result.history and result.history[0].iteration:
        notes.append(f"the convergence is known from iteration {result.history[0].iteration} on")
    offset = _earlier_iterations(result, reports, sweeps.plan)
    by_iteration = {offset + sweeps.commands[sweep].iteration: flows[sweep] for sweep in framed}
    return result, Findings(tuple(notes), waits, _frames(by_iteration), plans, dict(links))


def _read_edges(
    recording: Recording, sweeps: Sweeps, timed_plan: int | None
) -> tuple[Links, Waits]:
    """Read the messages between neighbours once: fill in `sweeps`, count links and time waits."""
    links = Links(recording.infos)
    path = CriticalPath(recording, links, timed_plan)
    for time_ns, link, data in recording.edges():
        head = head_of(data)
        fresh = links.take(time_ns, link, head, len(data))
        path.take(time_ns, link, head, fresh=fresh)
        if fresh:
            sweeps.take(link, head)
    return links, path.waits()


def _plans(
    recording: Recording, reports: Reports, sweeps: Sweeps, wanted: int | None
) -> tuple[Plan, ...]:
    """List the bag's plans in order. Raises InputError if `wanted` is not among them."""
    plans = {number: Plan(number) for number in sweeps.plans} | reports.plans
    if wanted is not None and wanted not in plans:
        held = ", ".join(map(str, sorted(plans))) or "none"
        raise InputError(f"--plan {wanted}: {recording.path} has no such plan; it has {held}")
    return tuple(plans[number] for number in sorted(plans))


def _earlier_iterations(result: Result | None, reports: Reports, plan: int) -> int:
    """The iterations of abandoned plans, which a one-shot run includes in its count."""
    last = reports.last_progress.get(plan)
    return max(result.iterations - last.iteration, 0) if result and reports.is_final and last else 0


def _frames(by_iteration: dict[int, Flows]) -> tuple[Frame, ...]:
    return tuple(
        Frame(iteration, {link: rate for link, rate in rates.items() if rate > 0})
        for iteration, rates in by_iteration.items()
    )


def _spread(sweeps: list[int], most: int) -> list[int]:
    """Pick at most `most` evenly spaced sweeps, ending with the last."""
    if len(sweeps) <= most:
        return sweeps
    step = (len(sweeps) - 1) / max(most - 1, 1)
    return [sweeps[-1 - round(i * step)] for i in reversed(range(most))]


def _gap_notes(links: Links) -> list[str]:
    notes = []
    if late := [stats.before for stats in links.values() if stats.before]:
        notes.append(
            f"the recording began late: it lacks the first messages of {len(late):,} of "
            f"{len(links):,} links, {sum(late):,} in all"
        )
    if holes := [stats.missing for stats in links.values() if stats.missing]:
        notes.append(
            f"there are gaps in the sequence of {len(holes):,} of {len(links):,} links, "
            f"with {sum(holes):,} missing in all"
        )
    if repeated := sum(stats.repeated for stats in links.values()):
        notes.append(f"messages that the bag holds twice or out of order: {repeated:,}")
    return notes


def _result_notes(
    recording: Recording, reports: Reports, result: Result, links: Links
) -> list[str]:
    notes = []
    held = sum(stats.messages for stats in links.values())
    if 0 < held < result.messages:
        notes.append(f"the run counted {result.messages:,} messages, and the bag holds {held:,}")
    if not recording.run.persistent and not reports.result_message:
        notes.append("the Result message is missing, so the run may have gone on")
    if reports.first_mismatch:
        differing, (name, published, rebuilt) = reports.first_mismatch
        notes.append(
            f"the Result message of plan {differing.plan} has {name} = {published}, "
            f"and the reports in the bag give {rebuilt}"
        )
    return notes
