"""Puts a Result together from the nodes' own topics. It only watches: no agent hears from it.

Both engines and a replay use it, so all three give the same result. A sink that stays up cannot
count on seeing those topics, and has an `ResultFromReports` instead.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial

from wsn_admm.algorithms.routing import Solution, evaluate
from wsn_admm.algorithms.tour_solution import TourSolution, evaluate_tour
from wsn_admm.network.stop_networks import tour_of
from wsn_admm.network.view import NodeView, Views, survivors, with_radio
from wsn_admm.protocol.events import Levels, Published, Status, StopRoutes, SweepProgress, Table
from wsn_admm.results.history import History
from wsn_admm.results.result import Progress, Result, result_of
from wsn_admm.results.tour_result import tour_result, tour_solution, without_closed

RECORDING_VERSION = 1
_OPEN_PLANS = 8


@dataclass(frozen=True)
class Run:
    """msg/RunInfo.msg."""

    engine: str
    algorithm: str
    roster: tuple[str, ...]
    persistent: bool = False
    dropped: tuple[str, ...] = ()
    doomed: tuple[str, ...] = ()
    version: int = RECORDING_VERSION

    def in_order(self, names: Collection[str]) -> list[str]:
        """As in the network file, and then those that have joined since."""
        return [name for name in self.roster if name in names] + sorted({*names} - {*self.roster})


@dataclass(frozen=True)
class _Routing:
    """A whole set of tables that belong together."""

    standing: SweepProgress
    tables: dict[str, Table]
    views: Views
    final: bool
    tour: TourSolution | None = None


class ResultFromTopics:
    """Feed it views, tables and standings in any order."""

    def __init__(self, run: Run, foreknown: Views | None = None) -> None:
        """`foreknown` are views that will be added, but perhaps only after their tables."""
        self.run, self._radios = run, dict(foreknown or {})
        self.views: dict[str, NodeView] = {}
        """Each node as it started."""
        self.tables: dict[str, Table] = {}
        """Each node's latest."""
        self._sets: dict[tuple[int, bool], dict[str, Table]] = {}
        self._standings: dict[int, SweepProgress] = {}
        self._levels: dict[int, Levels] = {}
        self._stop_routes: dict[str, StopRoutes] = {}
        self._routing: _Routing | None = None
        self._history, self._reports = History(persistent=run.persistent), 0

    def add_view(self, view: NodeView) -> bool:
        """Note a node that has started. Return whether a plan was waiting for just that."""
        self.views[view.id] = self._radios[view.id] = view
        ended = [plan for plan, final in sorted(self._sets) if final]
        return sum(self._complete(plan, final=True) for plan in ended) > 0

    def add(self, item: Published) -> bool:
        """Take a report. Return whether it completes a plan, so that `result` has news."""
        if isinstance(item, StopRoutes):
            self._stop_routes[item.id] = item
            return self._complete(item.plan, final=True)
        if isinstance(item, Levels):  # in a bag they may come after the rest
            self._levels[item.plan] = item
            held = self._routing
            return bool(held and held.final and held.standing.plan == item.plan)
        if isinstance(item, SweepProgress):
            self._note_progress(item)
            self._standings[item.plan] = item
            final = bool(item.status)
        else:
            self._reports += 1
            self.tables[item.node.id] = item
            final = item.final
            self._sets.setdefault((item.plan, final), {}).setdefault(item.node.id, item)
        completed = self._complete(item.plan, final=final)
        if len(self._standings) + len(self._sets) > 3 * _OPEN_PLANS:
            self._forget(before=max(self._standings, default=item.plan) - _OPEN_PLANS)
        return completed and final

    def progress(self) -> Progress | None:
        """The latest line of the history."""
        return self._history.lines[-1] if self._history.lines else None

    def result(self, status: str = "broken") -> Result | None:
        """The last whole routing, if any. It gets `status` unless its plan came to an end."""
        routing = self._routing
        if routing is None:
            return None
        standing, views = routing.standing, routing.views
        if not routing.final:
            standing = self._standings.get(standing.plan, standing)
        levels = self._levels.get(standing.plan)
        total = math.fsum(table.price for table in routing.tables.values())
        solution = Solution(
            {name: table.next_hops for name, table in routing.tables.items()},
            standing.upper_bound_s,
            {name: t.price / total for name, t in routing.tables.items()} if total else None,
            last.iteration if (last := self.progress()) else 0,
            levels.levels if routing.final and levels else (),
        )
        counted, network = (
            (routing.tables, views) if self.run.persistent else (self.tables, self.views or views)
        )
        messages = sum(table.messages for table in counted.values())
        failed, unreachable = self._missing(views)
        measure = partial(result_of, views, solution)
        if routing.tour and (tour := tour_of(views)):
            measure = partial(tour_result, views, tour, replace(routing.tour, proof=solution))
        return measure(
            status=str(standing.status if routing.final else status),
            algorithm=self.run.algorithm,
            engine=self.run.engine,
            messages=messages,
            bytes=sum(table.bytes for table in counted.values()),
            rounds=messages / max(1, sum(len(view.neighbours) for view in network.values())),
            reports=self._reports,
            plan=standing.plan,
            unreachable=(*self.run.dropped, *unreachable),
            failed=failed,
            history=tuple(self._history.lines),
        )

    def _note_progress(self, standing: SweepProgress) -> None:
        if self._history.is_renumbered(standing):
            self._routing, self._sets, self._standings, self._levels = None, {}, {}, {}
            for name, table in self.tables.items():  # they may come before its only standing
                # While that plan runs, a final table is of the old plan with the same number.
                if table.plan == standing.plan and (standing.status or not table.final):
                    self._sets.setdefault((table.plan, table.final), {})[name] = table
        if self._history.add(standing):
            self._reports = 0

    def _complete(self, plan: int, *, final: bool) -> bool:
        standing, tables = self._standings.get(plan), self._sets.get((plan, final))
        if standing is None or tables is None or len(tables) < standing.nodes:
            return False
        held = self._routing
        if (final and not standing.status) or (
            held and (held.standing.plan, held.final) >= (plan, final)
        ):
            return False
        if not any(table.node.role == "sink" for table in tables.values()):
            return False
        members = survivors({name: table.node for name, table in tables.items()})
        tables = {name: tables[name] for name in members}  # a stray may bear the same number
        if len(tables) != standing.nodes:
            return False
        if any(t.cut_off or not t.next_hops.keys() <= tables.keys() for t in tables.values()):
            return False
        views = self._network(tables)
        if not tables.keys() <= self._radios.keys() and any(v.radio for v in views.values()):
            return False  # some node's radio is still to come
        touring = None
        if tour := tour_of(views):
            parts = [self._stop_routes.get(name) for name in views]
            if not all(part and part.plan == plan for part in parts):
                return False
            touring = tour_solution(tour, filter(None, parts))
            views, touring = without_closed(views, tour, touring)
        if final and not self._is_as_planned(standing, tables, views, touring):
            return False
        self._routing = _Routing(standing, tables, views, final, touring)
        self._forget(before=plan)
        return True

    def _network(self, tables: dict[str, Table]) -> Views:
        return {
            name: replace(
                node := with_radio(tables[name].node, self._radios),
                neighbours=tuple(n for n in node.neighbours if n.id in tables),
            )
            for name in self.run.in_order(tables)
        }

    def _is_as_planned(
        self,
        standing: SweepProgress,
        tables: dict[str, Table],
        views: Views,
        touring: TourSolution | None,
    ) -> bool:
        """False if a link dropped out on the way, in which case another plan follows."""
        planned = views
        if self.run.algorithm != "admm":  # the baselines plan as if nothing were overheard
            planned = {name: replace(view, radio=None) for name, view in views.items()}
        if touring and (tour := tour_of(views)):
            achieved = evaluate_tour(views, tour, touring)[1]
        else:
            achieved = evaluate(planned, {name: each.next_hops for name, each in tables.items()})
        if not math.isclose(achieved.lifetime_s, standing.lifetime_s, rel_tol=1e-6):
            return False
        if self.run.persistent or standing.status is not Status.CONVERGED:
            return True
        if not self.views.keys() >= set(self.run.roster):
            return True
        # A simulation waits out a link that was given up by mistake, under heavy loss or load.
        expected = survivors(self.views, set(self.run.doomed) - views.keys())
        return _links(expected) == _links(views)

    def _missing(self, views: Views) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Split the nodes that took no part into the failed and the unreachable."""
        absent = [n for n in dict.fromkeys((*self.run.roster, *self.views)) if n not in views]
        if self.run.persistent:
            # One that has a live neighbour and does not report being cut off has fallen silent.
            near = {
                n.id for name in views if name in self.views for n in self.views[name].neighbours
            }
            near |= {
                name
                for name in absent
                if name in self.views and any(n.id in views for n in self.views[name].neighbours)
            }
            failed = {n for n in near if not (n in self.tables and self.tables[n].cut_off)}
        else:
            failed = set(self.run.doomed)
        return (
            tuple(name for name in absent if name in failed),
            tuple(name for name in absent if name not in failed),
        )

    def _forget(self, before: int) -> None:
        self._sets = {key: tables for key, tables in self._sets.items() if key[0] >= before}
        self._standings = {plan: s for plan, s in self._standings.items() if plan >= before}
        self._levels = {plan: s for plan, s in self._levels.items() if plan >= before}


def _links(views: Views) -> set[tuple[str, str]]:
    return {(name, n.id) for name, view in views.items() for n in view.neighbours}
