"""A result in words, for a terminal or a log."""

from collections.abc import Sequence
from itertools import groupby

from wsn_admm.base.settings import DISTRIBUTED
from wsn_admm.network.model import listing
from wsn_admm.report.text.baseline_comparison import outlook
from wsn_admm.report.text.tour_comparison import TourComparison, tour_outlook
from wsn_admm.report.text.wording import SHORTFALLS, beyond_help, duration, percent, rest
from wsn_admm.results.energy import NAMES, Budget
from wsn_admm.results.result import Progress, Result, Route

_FIRST_TO_DIE = 5
_MOST_ROUTES = 300


def progress_text(progress: Progress) -> str:
    """The live line."""
    gap = "not yet proven" if progress.gap is None else percent(max(progress.gap, 0))
    return f"iteration {progress.iteration}  lifetime {duration(progress.lifetime_s)}  gap {gap}"


def summary(result: Result) -> str:
    """The lifetime, how good it is, what it cost, who dies first, and the routes."""
    touring = tour_outlook(result) if result.stops else None
    seen = outlook(result)
    gain = _gain(result, seen.min_energy_s, "minimum-energy routing")
    facts = [("Lifetime", duration(result.lifetime_s) + gain)]
    if len(result.network) == 1:
        facts = [("Lifetime", "none: no sensor reaches the sink")]
    if result.net_lifetime_s is not None:
        net = f"{duration(result.net_lifetime_s)}, with the network's own traffic"
        facts = [("Lifetime", net), ("Data alone", facts[0][1])]
    if result.stale:
        facts.insert(0, ("May be stale", result.stale))
    if gain := _gain(result, seen.min_etx_s, "the min-etx tree"):
        facts.append(("Against RPL", gain.removeprefix(", ")))
    facts += touring.facts if touring else []
    if result.gap is not None:
        bound = duration(result.upper_bound_s)
        gap = percent(result.gap) if result.gap >= 1e-6 else "under 0.0001%"
        facts.append(("Proof", f"no routing lasts beyond {bound}: a gap of {gap}"))
    if result.beyond_help:
        facts += [("Beyond help", beyond_help(result)), ("The rest", rest(result))]
    facts.append(("Run", _run(result)))
    mortal = sorted((s.lifetime_s, s.id) for s in result.sensors if s.lifetime_s is not None)
    if mortal:
        first = [f"{name} ({duration(seconds)})" for seconds, name in mortal[:_FIRST_TO_DIE]]
        facts.append(("First to die", ", ".join(first)))
    if seen.budget:
        facts.append(("Energy", _budget(seen.budget)))
    facts += [("Note", remark) for remark in seen.remarks]
    for label, names in (("Failed", result.failed), ("Unreachable", result.unreachable)):
        if names:
            causes = (f"{n} ({result.causes[n]})" if n in result.causes else n for n in names)
            facts.append((label, ", ".join(causes)))
    lines = [f"{label:<13} {text}" for label, text in facts]
    routes = ["", *_routes(result.routes)] if result.routes or result.network else []
    routes = _stops(result, touring) if touring else routes
    return "\n".join([*lines, *routes, ""])


def _gain(result: Result, other_s: float | None, what: str) -> str:
    if not (result.lifetime_s and other_s):
        return ""
    return f", {result.lifetime_s / other_s:.2f} times that of {what} ({duration(other_s)})"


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
