"""Builds a result from a recording that lacks the end of its plan, or some of the reports.

The routes are the best complete set in the bag: from the forwarding tables, from the Result message
or from a sweep. They are measured again on the network, so the lifetime is what they achieve.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from wsn_admm.algorithms.route_evaluation import Shares, Solution, evaluate, lifetime_of
from wsn_admm.bags.analysis.link_statistics import Links
from wsn_admm.bags.analysis.reported_results import BAD_ROUTES, TRUNCATED, Reports
from wsn_admm.bags.analysis.sweeps import Flows, SweepContents, Sweeps
from wsn_admm.bags.recorded_run import Recording
from wsn_admm.network.view import Views, with_radio
from wsn_admm.protocol.methods import METHODS
from wsn_admm.results.builder import RunFacts, result_with_network, result_without_network
from wsn_admm.results.history import history_line
from wsn_admm.results.result import Progress, Result, Route, SensorResult, finite

_SAME_LIFETIME = 1e-6
"""Two lifetimes that differ by less than this fraction count as equal."""


class _Candidate(NamedTuple):
    """A complete set of routes that was found in the bag."""

    source: str
    shares: Shares
    lifetime_s: float


class ResultFromIncompleteBag:
    """`result` is None if the bag holds no routes, and has no network if the bag lacks that.

    `notes` tell the user what was missing and where the routes came from.
    """

    def __init__(
        self,
        recording: Recording,
        reports: Reports,
        sweeps: Sweeps,
        contents: SweepContents,
        links: Links,
    ) -> None:
        self.notes: list[str] = []
        self._recording, self._links = recording, links
        self._sweeps, self._contents = sweeps, contents
        plan = self._plan = sweeps.plan or max(reports.plans, default=0)
        self._tables = {name: t for name, t in reports.tables.items() if t.plan == plan}
        self._superseded = plan < max((*sweeps.plans, *reports.plans), default=0)
        self._progress = reports.last_progress.get(plan)
        message = reports.result_message
        self._result_message = message if message and message.plan == plan else None
        self._history = self._merge_history(reports)
        views = self._network()
        self.result = (self._measured(views) if views else None) or self._unmeasured()
        if self.result:
            self.notes.append("`messages`, `bytes` and `rounds` count what is in the bag")
        if self.result and self.result.status == TRUNCATED:
            self.notes.insert(0, f"the bag does not hold the whole end of plan {plan}")

    def _merge_history(self, reports: Reports) -> tuple[Progress, ...]:
        """The sink's progress messages, with their gaps filled in from its sweeps."""
        lines = self._contents.history()
        if any(m.edge_type == self._recording.edge_type and m.stop_residual for m in METHODS):
            lines = {at: replace(line, upper_bound_s=None) for at, line in lines.items()}
        reported = {at: p for at, p in reports.history.items() if p.plan == self._plan}
        if unreported := lines.keys() - reported.keys():
            self.notes.append(
                f"iterations worked out from the sink's sweeps, for want of `progress`: "
                f"{len(unreported):,}"
            )
        lines |= {at: history_line(progress, at) for at, progress in reported.items()}
        return tuple(lines[at] for at in sorted(lines))

    def _network(self) -> Views:
        """The nodes of this plan and their two-way links, or none if the bag lacks a node."""
        started = self._recording.views
        views = started | {name: with_radio(t.node, started) for name, t in self._tables.items()}
        members = self._members()
        if not self._describes(views, members):
            return {}
        listed = {(name, n.id) for name in members for n in views[name].neighbours}
        return {
            name: replace(
                views[name],
                neighbours=tuple(n for n in views[name].neighbours if (n.id, name) in listed),
            )
            for name in self._recording.run.in_order(members)
        }

    def _members(self) -> set[str]:
        """The ids of the nodes that the bag shows to be in this plan."""
        members = self._sweeps.nodes | self._tables.keys()
        if self._result_message and not self._sweeps.nodes:
            members |= {end for r in self._result_message.routes for end in (r.sensor, r.next_hop)}
        return members

    def _describes(self, views: Views, members: set[str]) -> bool:
        """Whether `members` are the whole plan, and `views` hold all that is needed of them."""
        overhears = any(m.edge_type == self._recording.edge_type and m.overhears for m in METHODS)
        if not members <= views.keys() or (overhears and not all(v.radio for v in views.values())):
            return False
        if self._progress:
            has_all = len(members) == self._progress.nodes
        else:  # without the sink's count, an unknown neighbour may have been in the plan
            has_all = all(n.id in views for name in members for n in views[name].neighbours)
        return has_all and [views[name].role for name in members].count("sink") == 1

    def _candidates(self) -> Iterator[tuple[str, Shares]]:
        """Each set of routes in the bag, complete or not, with the name of its source."""
        if len({table.check for table in self._tables.values()}) == 1:
            yield "the forwarding tables", {n: t.next_hops for n, t in self._tables.items()}
        if self._result_message:
            routes = {(r.sensor, r.next_hop): r.share for r in self._result_message.routes}
            yield "the Result message", _shares(routes)
        for sweep, flows in sorted(self._contents.flows.items(), reverse=True):
            # A sweep that the bag holds in part may show only some of a sensor's next hops.
            if sweep + 1 in self._sweeps.commands or sweep in self._contents.measures:
                iteration = self._sweeps.commands[sweep].iteration
                yield f"the messages of iteration {iteration}", _shares(flows)

    def _best_routes(self, views: Views) -> _Candidate | None:
        """The longest-lived routes that cover every sensor. The first source wins a tie."""
        best: _Candidate | None = None
        sensors = [name for name, view in views.items() if not view.is_exit]
        for source, given in self._candidates():
            shares = {name: given.get(name, {}) for name in sensors}
            with suppress(*BAD_ROUTES):
                if all(math.isclose(sum(hops.values()), 1) for hops in shares.values()):
                    lifetime_s = evaluate(views, shares).lifetime_s
                    if best is None or lifetime_s > best.lifetime_s * (1 + _SAME_LIFETIME):
                        best = _Candidate(source, shares, lifetime_s)
        return best

    def _measured(self, views: Views) -> Result | None:
        """The best routes in the bag, measured on the network."""
        best = self._best_routes(views)
        if best is None:
            return None
        self.notes.append(f"the routes are the best that the bag holds whole, from {best.source}")
        run, message = self._recording.run, self._result_message
        absent = run.split_absent(
            [name for name in run.roster if name not in views],
            message.failed if message else run.doomed,
        )
        facts = replace(
            self._facts(best.lifetime_s), failed=absent.failed, unreachable=absent.unreachable
        )
        return result_with_network(facts, views, Solution(best.shares, self._upper_bound_s()))

    def _unmeasured(self) -> Result | None:
        """Routes and a lifetime as the sink saw them, for when they cannot be measured again."""
        sensors: tuple[SensorResult, ...] = ()
        measures, flows = self._contents.measures, self._contents.flows
        if message := self._result_message:
            source, lifetime_s = "the Result message", message.lifetime_s
            routes = tuple(Route(r.sensor, r.next_hop, r.rate_bps, r.share) for r in message.routes)
            sensors = tuple(
                SensorResult(s.id, s.power_w, finite(s.lifetime_s)) for s in message.sensors
            )
        elif seen := [s for s in self._sweeps.measured() if s in measures and s in flows]:
            sweep = min(seen, key=lambda s: measures[s].load)
            source = f"the messages of iteration {self._sweeps.commands[sweep].iteration}"
            lifetime_s, routes = lifetime_of(measures[sweep].load), _routes(flows[sweep])
        else:
            return None
        self.notes.append(
            f"the bag does not describe every node (`info` or `routes`), so the routes, from "
            f"{source}, come with the lifetime that the sink measured and with no network"
        )
        facts = self._facts(lifetime_s)
        return result_without_network(facts, routes, lifetime_s, self._upper_bound_s(), sensors)

    def _facts(self, lifetime_s: float) -> RunFacts:
        """The counts are of what the bag holds, which may be less than the run sent."""
        recording, links = self._recording, self._links
        return RunFacts(
            status=self._status(lifetime_s),
            algorithm=recording.run.algorithm,
            engine=recording.run.engine,
            plan=self._plan,
            messages=sum(stats.messages for stats in links.values()),
            bytes=sum(stats.bytes for stats in links.values()),
            directed_links=len(links),
            reports=sum(n for t, n in recording.topics.items() if t.type == "ForwardingTable"),
            history=self._history,
        )

    def _upper_bound_s(self) -> float | None:
        if self._result_message:
            return finite(self._result_message.upper_bound_s)
        return self._history[-1].upper_bound_s if self._history else None

    def _status(self, lifetime_s: float) -> str:
        """How the plan ended, if the bag tells and these are the routes that it ended with."""
        for end in filter(None, (self._result_message, self._progress)):
            if end.status and math.isclose(end.lifetime_s, lifetime_s, rel_tol=_SAME_LIFETIME):
                return str(end.status)
        ended = self._sweeps.installed is not None or (self._progress and self._progress.status)
        return "abandoned" if self._superseded and not ended else TRUNCATED


def _routes(flows: Flows) -> tuple[Route, ...]:
    shares = _shares(flows)
    return tuple(Route(a, b, rate, shares[a][b]) for (a, b), rate in sorted(flows.items()))


def _shares(flows: Flows) -> dict[str, dict[str, float]]:
    """Convert flows to shares. A relay that carries nothing gives its next hops equal shares."""
    hops: dict[str, dict[str, float]] = defaultdict(dict)
    for (sensor, hop), rate in flows.items():
        hops[sensor][hop] = rate
    totals = {name: math.fsum(rates.values()) for name, rates in hops.items()}
    return {
        name: {n: r / totals[name] if totals[name] else 1 / len(rates) for n, r in rates.items()}
        for name, rates in hops.items()
    }
