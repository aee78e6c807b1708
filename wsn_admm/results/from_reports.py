"""The result at a sink that stays up, from what has reached it hop by hop and nothing else."""

import math
from dataclasses import replace
from typing import Any

from wsn_admm.algorithms.routing import Level, Solution, link_rates
from wsn_admm.protocol.events import Event, Levels, Outdated, Reported, SweepProgress
from wsn_admm.protocol.link.reliable_link import Change
from wsn_admm.results.from_topics import Run
from wsn_admm.results.history import History
from wsn_admm.results.result import Result, bound_for, finite, result_of, routes_of, with_tiers


class ResultFromReports:
    """Feed it the events of one start of the sink's agent, in order."""

    def __init__(self, run: Run, earlier: Result | None = None) -> None:
        """An `earlier` result stands until there is a new one."""
        self.result = earlier
        self._run, self._history = run, History(persistent=True)
        self._levels: Levels | None = None
        self._witnesses = dict.fromkeys(run.roster, "")
        """Every node that is expected, each with the neighbour that last spoke of it."""

    def take(self, event: Event) -> bool:
        """Return whether `result` has changed."""
        if isinstance(event, SweepProgress):
            self._history.add(event)
        elif isinstance(event, Levels):
            self._levels = event
        elif isinstance(event, Reported):
            self.result = self._result(event)
            return True
        elif isinstance(event, Outdated) and self.result and self.result.stale != event.why:
            self.result = replace(self.result, stale=event.why)
            return True
        return False

    def _result(self, reported: Reported) -> Result:
        standing, entries, lines = self._history.last, reported.entries, self._history.lines
        assert standing
        levels = self._levels.levels if self._levels and self._levels.plan == reported.plan else ()
        causes, names = self._causes(reported), self._run.in_order(entries)
        facts: dict[str, Any] = {
            "status": str(standing.status),
            "algorithm": self._run.algorithm,
            "engine": self._run.engine,
            "messages": reported.messages,
            "bytes": reported.bytes,
            "rounds": reported.messages / max(1, reported.link_ends),
            "reports": reported.news,
            "plan": reported.plan,
            "unreachable": (*self._run.dropped, *self._unreachable(reported, causes)),
            "failed": tuple(causes),
            "history": tuple(lines),
            "net_lifetime_s": reported.net_lifetime_s,
            "causes": causes,
        }
        shares = {name: entries[name].shares for name in names}
        if reported.network is None:
            return _without_network(reported, standing, shares, levels, facts)
        total = math.fsum(entry.price for entry in entries.values())
        prices = {name: entry.price / total for name, entry in entries.items()} if total else None
        solution = Solution(shares, standing.upper_bound_s, prices, standing.iteration, levels)
        return result_of({name: reported.network[name] for name in names}, solution, **facts)

    def _causes(self, reported: Reported) -> dict[str, str]:
        """The failed nodes: those that a neighbour has lost, and that took no part."""
        causes: dict[str, str] = {}
        vague = [change.value for change in Change]
        for witness, entry in reported.entries.items():
            self._witnesses |= dict.fromkeys((*entry.children, *entry.lost), witness)
            for name, cause in zip(entry.lost, entry.causes, strict=True):
                known = causes.get(name, Change.SILENT.value)
                if known == Change.SILENT.value or (known in vague and cause not in vague):
                    causes[name] = cause
        absent = causes.keys() - reported.entries.keys()
        return {name: causes[name] for name in self._run.in_order(absent)}

    def _unreachable(self, reported: Reported, failed: dict[str, str]) -> list[str]:
        """One that is off the roster, and that its witness did not miss, has been removed."""
        absent = self._witnesses.keys() - reported.entries.keys() - failed.keys()
        guests = absent - {*self._run.roster}
        removed = {name for name in guests if self._witnesses[name] in reported.entries}
        while removed:
            self._witnesses = {n: w for n, w in self._witnesses.items() if n not in removed}
            absent, guests = absent - removed, guests - removed
            removed = {name for name in guests if self._witnesses[name] in removed}
        return self._run.in_order(absent)


def _without_network(
    reported: Reported,
    standing: SweepProgress,
    shares: dict[str, Any],
    levels: tuple[Level, ...],
    facts: dict[str, Any],
) -> Result:
    """The lifetime is then the one that the nodes measured for themselves."""
    entries, lifetime_s = reported.entries, finite(standing.lifetime_s)
    rates = link_rates({name: entry.rate_bps for name, entry in entries.items()}, shares)
    result = Result(
        lifetime_s=lifetime_s,
        upper_bound_s=bound_for(lifetime_s, standing.upper_bound_s),
        routes=routes_of(shares, shares, rates),
        sensors=(),
        iterations=standing.iteration,
        **facts,
    )
    if not levels:
        return result
    lifetimes_s = {name: entry.pinned_s for name, entry in entries.items() if entry.pinned_s}
    if rest_s := finite(levels[-1].least_s):
        lifetimes_s[""] = rest_s  # the first of the rest, whoever that is
    return with_tiers(result, levels, lifetimes_s)
