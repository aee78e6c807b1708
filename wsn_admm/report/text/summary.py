"""The summary of a result, and the line that shows a run's progress."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from wsn_admm.base.settings import DISTRIBUTED
from wsn_admm.network.model import listing
from wsn_admm.report.text.baseline_comparison import BaselineComparison, compare_with_baselines
from wsn_admm.report.text.tour_comparison import TourComparison, compare_with_fixed_sink
from wsn_admm.report.text.wording import (
    SHORTFALLS,
    beyond_help,
    duration,
    percent,
    rest,
    times_that_of,
)
from wsn_admm.results.energy import NAMES, Budget
from wsn_admm.results.result import Progress, Result, Route

_FIRST_TO_DIE = 5
_MOST_ROUTES = 300

_Facts = Iterator[tuple[str, str]]
"""The lines at the top of the summary, each as a label and a text."""


def progress_text(progress: Progress) -> str:
    """The line that is updated while a run is in progress."""
    gap = "not yet proven" if progress.gap is None else percent(max(progress.gap, 0))
    return f"iteration {progress.iteration}  lifetime {duration(progress.lifetime_s)}  gap {gap}"


def summary(result: Result) -> str:
    """The lifetime, how good it is, what it cost, who dies first, and the routes."""
    touring = compare_with_fixed_sink(result) if result.stops else None
    baselines = compare_with_baselines(result)
    facts = [
        *_lifetime_facts(result, baselines),
        *(touring.facts if touring else ()),
        *_proof_facts(result),
        ("Run", _run(result)),
        *_battery_facts(result, baselines),
        *(("Note", remark) for remark in baselines.remarks),
        *_absent_nodes(result),
    ]
    lines = [f"{label:<13} {text}" for label, text in facts]
    if touring:
        lines += _stops(result, touring)
    elif result.routes or result.network:
        lines += ["", *_routes(result.routes)]
    return "\n".join([*lines, ""])


def _lifetime_facts(result: Result, baselines: BaselineComparison) -> _Facts:
    lifetime_s, text = result.lifetime_s, duration(result.lifetime_s)
    if len(result.network) == 1:
        text = "none: no sensor reaches the sink"
    elif lifetime_s and baselines.min_energy_s:
        text += ", " + times_that_of(lifetime_s, baselines.min_energy_s, "minimum-energy routing")
    if result.stale:
        yield "May be stale", result.stale
    if result.net_lifetime_s is None:
        yield "Lifetime", text
    else:
        yield "Lifetime", f"{duration(result.net_lifetime_s)}, with the network's own traffic"
        yield "Data alone", text
    if lifetime_s and baselines.min_etx_s:
        yield "Against RPL", times_that_of(lifetime_s, baselines.min_etx_s, "the min-etx tree")


def _proof_facts(result: Result) -> _Facts:
    if result.gap is not None:
        gap = percent(result.gap) if result.gap >= 1e-6 else "under 0.0001%"
        yield "Proof", f"no routing lasts beyond {duration(result.upper_bound_s)}: a gap of {gap}"
    if result.beyond_help:
        yield "Beyond help", beyond_help(result)
        yield "The rest", rest(result)


def _battery_facts(result: Result, baselines: BaselineComparison) -> _Facts:
    lifetimes = sorted((s.lifetime_s, s.id) for s in result.sensors if s.lifetime_s is not None)
    if lifetimes:
        first = [f"{name} ({duration(seconds)})" for seconds, name in lifetimes[:_FIRST_TO_DIE]]
        yield "First to die", ", ".join(first)
    if baselines.budget:
        yield "Energy", _budget(baselines.budget)


def _absent_nodes(result: Result) -> _Facts:
    for label, names in (("Failed", result.failed), ("Unreachable", result.unreachable)):
        if names:
            causes = (f"{n} ({result.causes[n]})" if n in result.causes else n for n in names)
            yield label, ", ".join(causes)


def _budget(spent: Budget) -> str:
    parts = sorted(zip(spent.shares, NAMES, strict=True), reverse=True)
    uses = ", ".join(f"{percent(share)} {name}" for share, name in parts if share >= 1e-4)
    return f"at {listing(spent.sensors, _FIRST_TO_DIE)}: {uses}"


def _run(result: Result) -> str:
    outcome = SHORTFALLS.get(result.status, result.status)
    if result.algorithm not in DISTRIBUTED:
        return f"{result.algorithm}, from the whole network at once, {outcome}"
    return (
        f"{result.algorithm} on {result.engine} {outcome} at iteration {result.iterations:,}: "
        f"{result.messages:,} messages, {result.rounds:.1f} per directed link"
    )


def _stops(result: Result, touring: TourComparison) -> list[str]:
    width = max(len(stop.id) for stop in result.stops)
    lines = ["", "Stops in order (share, wait, lifetime if the sink never left)"]
    for stop in result.stops:
        alone = duration(touring.alone_s[stop.id]) if stop.id in touring.alone_s else "-"
        visit = f"{percent(stop.share)}, {duration(stop.wait_s)}" if stop.share else "not visited"
        x, y, _ = stop.position_m
        lines.append(f"  {stop.id:>{width}} at {x:.6g}, {y:.6g}: {visit}, {alone}")
    if not touring.tour.stays:
        return [*lines, "", *_routes(result.routes)]
    visited = [stop for stop in result.stops if stop.share]
    for stop in visited:
        lines += ["", *_routes(stop.routes, f" to {stop.id}", _MOST_ROUTES // len(visited))]
    return lines


def _routes(routes: Sequence[Route], where: str = "", most: int = _MOST_ROUTES) -> list[str]:
    tables = [(name, list(hops)) for name, hops in groupby(routes, lambda r: r.sensor)]
    shown = tables[:most]
    width = max((len(name) for name, _ in shown), default=0)
    lines = [f"Routes{where} (share, bit/s)"]
    for name, hops in shown:
        parts = [f"{h.next_hop} ({percent(h.share)}, {h.rate_bps:.4g})" for h in hops]
        lines.append(f"  {name:>{width}} -> {', '.join(parts)}")
    if len(tables) > len(shown):
        lines.append(f"  and {len(tables) - len(shown):,} more sensors: see --output or --json")
    return lines
