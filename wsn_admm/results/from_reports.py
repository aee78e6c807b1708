"""Builds the Result at a persistent sink, using only the reports that reach it hop by hop."""

from dataclasses import replace

from wsn_admm.algorithms.route_evaluation import Solution, link_rates
from wsn_admm.protocol.events import Event, Levels, Outdated, Reported, SweepProgress
from wsn_admm.protocol.link.reliable_link import Change
from wsn_admm.results.builder import RunFacts, result_with_network, result_without_network
from wsn_admm.results.from_topics import Run
from wsn_admm.results.history import History
from wsn_admm.results.result import Result, bound_for, finite, routes_of, with_tiers


class ResultFromReports:
    """Takes the events of the sink's agent in order. Make a new one whenever the agent restarts."""

    def __init__(self, run: Run, earlier: Result | None = None) -> None:
        """`earlier` remains the result until a plan gives a new one."""
        self.result = earlier
        self._run, self._history = run, History(persistent=True)
        self._levels: Levels | None = None
        self._reported_by = dict.fromkeys(run.roster, "")
        """Every expected node, with the neighbour that last reported it as a child or as lost."""

    def take(self, event: Event) -> bool:
        """Take one event, and return whether `result` has changed."""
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
        progress, entries = self._history.last, reported.entries
        assert progress
        self._note_reporters(reported)
        facts, names = self._facts(reported, progress), self._run.in_order(entries)
        levels = self._levels.levels if self._levels and self._levels.plan == reported.plan else ()
        solution = Solution(
            {name: entries[name].shares for name in names},
            progress.upper_bound_s,
            {name: entry.price for name, entry in entries.items()},
            levels=levels,
        )
        if reported.network is None:
            return _from_routes_alone(facts, reported, solution, progress.lifetime_s)
        views = {name: reported.network[name] for name in names}
        return result_with_network(facts, views, solution)

    def _facts(self, reported: Reported, progress: SweepProgress) -> RunFacts:
        causes = self._failure_causes(reported)
        self._forget_removed(reported, causes)
        missing = self._run.in_order(self._reported_by.keys() - reported.entries.keys())
        absent = self._run.split_absent(missing, causes)
        return RunFacts(
            status=str(progress.status),
            algorithm=self._run.algorithm,
            engine=self._run.engine,
            plan=reported.plan,
            messages=reported.messages,
            bytes=reported.bytes,
            directed_links=reported.link_ends,
            reports=reported.news,
            history=tuple(self._history.lines),
            failed=absent.failed,
            unreachable=absent.unreachable,
            causes=causes,
            net_lifetime_s=reported.net_lifetime_s,
        )

    def _note_reporters(self, reported: Reported) -> None:
        for reporter, entry in reported.entries.items():
            self._reported_by |= dict.fromkeys((*entry.children, *entry.lost), reporter)

    def _failure_causes(self, reported: Reported) -> dict[str, str]:
        """Why each failed node was lost: a node that a neighbour has lost, and is not in the plan.

        Where neighbours disagree, any cause beats "no answer", and a specific explanation beats
        the link's generic causes.
        """
        causes: dict[str, str] = {}
        generic = [change.value for change in Change]
        for entry in reported.entries.values():
            for name, cause in zip(entry.lost, entry.causes, strict=True):
                known = causes.get(name, Change.SILENT.value)
                if known == Change.SILENT.value or (known in generic and cause not in generic):
                    causes[name] = cause
        absent = causes.keys() - reported.entries.keys()
        return {name: causes[name] for name in self._run.in_order(absent)}

    def _forget_removed(self, reported: Reported, failed: dict[str, str]) -> None:
        """Stop expecting the nodes that were taken out of the network on purpose.

        The nodes of the network file are always expected. A node that joined later counts as
        removed if it is absent, and the neighbour that last reported it is in the plan but does not
        list it as lost. So does an absent later node that was last reported by a removed one.
        """
        candidates = self._reported_by.keys() - {*reported.entries, *failed, *self._run.roster}
        reporters = set(reported.entries)
        while removed := {name for name in candidates if self._reported_by[name] in reporters}:
            for name in removed:
                del self._reported_by[name]
            candidates, reporters = candidates - removed, removed


def _from_routes_alone(
    facts: RunFacts, reported: Reported, solution: Solution, lifetime_s: float
) -> Result:
    """Build the result of a sink that was told the routes at most, and not the network."""
    entries, shares, levels = reported.entries, solution.shares, solution.levels
    rates = link_rates({name: entry.rate_bps for name, entry in entries.items()}, shares)
    bound_s = bound_for(finite(lifetime_s), solution.upper_bound_s)
    result = result_without_network(facts, routes_of(shares, shares, rates), lifetime_s, bound_s)
    if not levels:
        return result
    lifetimes_s = {name: entry.pinned_s for name, entry in entries.items() if entry.pinned_s}
    if rest_s := finite(levels[-1].least_s):
        lifetimes_s[""] = rest_s  # the first unpinned sensor to die, whose id the sink is not told
    return with_tiers(result, levels, lifetimes_s)
