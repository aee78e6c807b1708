"""A result from a recording that lacks the end of its plan, or some of the reports.

The routes are the best that the bag holds whole: in the tables, in the Result message or in a
sweep. They are measured afresh on the network, so their lifetime is what they really achieve.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from wsn_admm.algorithms.routing import Shares, Solution, evaluate
from wsn_admm.bags.analysis.link_statistics import Links
from wsn_admm.bags.analysis.reported_results import BAD_ROUTES, TRUNCATED, Reports
from wsn_admm.bags.analysis.sweeps import Contents, Flows, Sweeps
from wsn_admm.bags.recording import Recording
from wsn_admm.network.view import Views, with_radio
from wsn_admm.protocol.methods import METHODS
from wsn_admm.results.result import Progress, Result, Route, SensorResult, finite, result_of

_SAME = 1e-6


class Salvage:
    """`result` is None if the bag holds no routes. Its network is empty if that is unknown."""

    def __init__(
        self,
        recording: Recording,
        reports: Reports,
        sweeps: Sweeps,
        contents: Contents,
        links: Links,
    ) -> None:
        self.notes: list[str] = []
        self._recording, self._sweeps, self._contents = recording, sweeps, contents
        plan = self._plan = sweeps.plan or max(reports.plans, default=0)
        self._tables = {name: t for name, t in reports.tables.items() if t.plan == plan}
        self._superseded = plan < max((*sweeps.plans, *reports.plans), default=0)
        self._standing = reports.standings.get(plan)
        announced = reports.announced
        self._announced = announced if announced and announced.plan == plan else None
        self._history = self._merge_history(reports)
        messages = sum(stats.messages for stats in links.values())
        self._facts: dict[str, Any] = {
            "algorithm": recording.run.algorithm,
            "engine": recording.run.engine,
            "plan": plan,
            "messages": messages,
            "bytes": sum(stats.bytes for stats in links.values()),
            "rounds": messages / max(1, len(links)),
            "reports": sum(n for t, n in recording.topics.items() if t.type == "ForwardingTable"),
            "history": self._history,
        }
        self._nodes = sweeps.nodes | self._tables.keys()
        views = self._network()
        self.result = self._measured(views) if views else None
        self.result = self.result or self._unmeasured()
        if self.result:
            self.notes.append("`messages`, `bytes` and `rounds` count what is in the bag")
        if self.result and self.result.status == TRUNCATED:
            self.notes.insert(0, f"the bag does not hold the whole end of plan {plan}")

    def _merge_history(self, reports: Reports) -> tuple[Progress, ...]:
        lines = self._contents.history()
        if any(m.edge_type == self._recording.edge_type and m.stop_residual for m in METHODS):
            lines = {at: replace(line, upper_bound_s=None) for at, line in lines.items()}
        reported = {at: s for at, s in reports.history.items() if s.plan == self._plan}
        if lines.keys() - reported.keys():
            self.notes.append(
                f"iterations worked out from the sink's sweeps, for want of `progress`: "
                f"{len(lines.keys() - reported.keys()):,}"
            )
        for at, s in reported.items():
            lifetimes = finite(s.lifetime_s), finite(s.upper_bound_s)
            lines[at] = Progress(at, *lifetimes, s.primal_residual, s.dual_residual)
        return tuple(lines[at] for at in sorted(lines))

    def _network(self) -> Views:
        """The nodes of this plan, or none if the bag does not describe them all."""
        recording = self._recording
        started = recording.views
        views = started | {name: with_radio(t.node, started) for name, t in self._tables.items()}
        overheard = any(m.edge_type == recording.edge_type and m.overhears for m in METHODS)
        if overheard and not all(view.radio for view in views.values()):
            return {}
        known = {name: views[name] for name in self._nodes if name in views}
        if self._announced and not self._sweeps.nodes:
            ends = {end for r in self._announced.routes for end in (r.sensor, r.next_hop)}
            self._nodes |= ends
            known |= {name: views[name] for name in ends if name in views}
        expected = self._standing.nodes if self._standing else len(self._nodes)
        if self._nodes - known.keys() or len(known) != expected:
            return {}
        if not self._standing and any(
            n.id not in views for view in known.values() for n in view.neighbours
        ):
            return {}
        if [view.role for view in known.values()].count("sink") != 1:
            return {}
        listed = {(name, n.id) for name, view in known.items() for n in view.neighbours}
        return {
            name: replace(
                known[name],
                neighbours=tuple(n for n in known[name].neighbours if (n.id, name) in listed),
            )
            for name in dict.fromkeys((*recording.run.roster, *sorted(known)))
            if name in known
        }

    def _candidates(self) -> Iterator[tuple[str, Shares]]:
        if len({table.check for table in self._tables.values()}) == 1:
            yield "the forwarding tables", {n: t.next_hops for n, t in self._tables.items()}
        if self._announced:
            routes = {(r.sensor, r.next_hop): r.share for r in self._announced.routes}
            yield "the Result message", _shares(routes)
        for sweep, flows in sorted(self._contents.flows.items(), reverse=True):
            # A sweep that is not all there may show only some of a sensor's next hops.
            if sweep + 1 in self._sweeps.commands or sweep in self._contents.measures:
                iteration = self._sweeps.commands[sweep].iteration
                yield f"the messages of iteration {iteration}", _shares(flows)

    def _measured(self, views: Views) -> Result | None:
        best: tuple[float, str, Shares] | None = None
        sensors = [name for name, view in views.items() if not view.is_exit]
        for source, given in self._candidates():
            shares = {name: given.get(name, {}) for name in sensors}
            with suppress(*BAD_ROUTES):
                if all(math.isclose(sum(hops.values()), 1) for hops in shares.values()):
                    lifetime_s = evaluate(views, shares).lifetime_s
                    if best is None or lifetime_s > best[0] * (1 + _SAME):
                        best = (lifetime_s, source, shares)
        if best is None:
            return None
        lifetime_s, source, routing = best
        self.notes.append(f"the routes are the best that the bag holds whole, from {source}")
        last = self._history[-1] if self._history else Progress(0, None, None, 0, 0)
        run = self._recording.run
        absent = [name for name in run.roster if name not in views]
        failed = self._announced.failed if self._announced else run.doomed
        bound_s = finite(self._announced.upper_bound_s) if self._announced else last.upper_bound_s
        return result_of(
            views,
            Solution(routing, bound_s, None, last.iteration),
            status=self._status(lifetime_s),
            failed=tuple(name for name in absent if name in failed),
            unreachable=(*run.dropped, *(name for name in absent if name not in failed)),
            **self._facts,
        )

    def _unmeasured(self) -> Result | None:
        """Routes and a lifetime as the sink saw them, for want of the network."""
        last = self._history[-1] if self._history else Progress(0, None, None, 0, 0)
        sensors: tuple[SensorResult, ...] = ()
        measures, bound_s = self._contents.measures, last.upper_bound_s
        seen = [s for s in self._sweeps.measured() if s in measures and s in self._contents.flows]
        if message := self._announced:
            source, lifetime_s = "the Result message", message.lifetime_s
            bound_s = finite(message.upper_bound_s)
            routes = [Route(r.sensor, r.next_hop, r.rate_bps, r.share) for r in message.routes]
            sensors = tuple(
                SensorResult(s.id, s.power_w, finite(s.lifetime_s)) for s in message.sensors
            )
        elif seen:
            sweep = min(seen, key=lambda s: measures[s].load)
            source = f"the messages of iteration {self._sweeps.commands[sweep].iteration}"
            lifetime_s = 1 / measures[sweep].load if measures[sweep].load > 0 else math.inf
            flows = self._contents.flows[sweep]
            shares = _shares(flows)
            routes = [Route(a, b, rate, shares[a][b]) for (a, b), rate in sorted(flows.items())]
        else:
            return None
        self.notes.append(
            f"the bag does not describe every node (`info` or `routes`), so the routes, from "
            f"{source}, come with the lifetime that the sink measured and with no network"
        )
        return Result(
            status=self._status(lifetime_s),
            lifetime_s=finite(lifetime_s),
            upper_bound_s=bound_s,
            routes=tuple(routes),
            sensors=sensors,
            iterations=last.iteration,
            **self._facts,
        )

    def _status(self, lifetime_s: float) -> str:
        """How the plan ended, if the bag tells and these are the routes that it ended with."""
        for end in (self._announced, self._standing):
            if end and end.status and math.isclose(end.lifetime_s, lifetime_s, rel_tol=_SAME):
                return str(end.status)
        ended = self._sweeps.installed is not None or (self._standing and self._standing.status)
        return "abandoned" if self._superseded and not ended else TRUNCATED


def _shares(flows: Flows) -> dict[str, dict[str, float]]:
    """A relay that carries nothing has its next hops in equal parts."""
    hops: dict[str, dict[str, float]] = defaultdict(dict)
    for (sensor, hop), rate in flows.items():
        hops[sensor][hop] = rate
    totals = {name: math.fsum(rates.values()) for name, rates in hops.items()}
    return {
        name: {n: r / totals[name] if totals[name] else 1 / len(rates) for n, r in rates.items()}
        for name, rates in hops.items()
    }
