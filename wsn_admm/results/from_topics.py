"""Builds a Result from what the nodes publish on their own topics. It sends nothing to the agents.

Both engines and a replay use it, so all three give the same result. A persistent sink cannot count
on receiving those topics, and uses `ResultFromReports` instead.
"""

import math
from collections.abc import Collection, Container, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from wsn_admm.algorithms.route_evaluation import Shares, Solution, evaluate
from wsn_admm.algorithms.tour_evaluation import TourSolution, evaluate_tour
from wsn_admm.network.stop_networks import tour_of
from wsn_admm.network.view import NodeView, Views, survivors, with_radio
from wsn_admm.protocol.events import Levels, Published, Status, StopRoutes, SweepProgress, Table
from wsn_admm.results.builder import RunFacts, result_with_network
from wsn_admm.results.history import History
from wsn_admm.results.result import Progress, Result
from wsn_admm.results.tour_result import tour_solution, without_closed

RECORDING_VERSION = 1
_OPEN_PLANS = 8
"""When incomplete plans pile up, the reports of those more than this far back are dropped."""


class AbsentNodes(NamedTuple):
    """The nodes that took no part in a plan."""

    failed: tuple[str, ...]
    unreachable: tuple[str, ...]


@dataclass(frozen=True)
class Run:
    """What the sink was told about the run. msg/RunInfo.msg describes the fields."""

    engine: str
    algorithm: str
    roster: tuple[str, ...]
    persistent: bool = False
    dropped: tuple[str, ...] = ()
    doomed: tuple[str, ...] = ()
    version: int = RECORDING_VERSION

    def in_order(self, names: Collection[str]) -> list[str]:
        """Order `names` as in the network file, followed by the nodes that have joined since."""
        return [name for name in self.roster if name in names] + sorted({*names} - {*self.roster})

    def split_absent(self, absent: Sequence[str], failed: Container[str]) -> AbsentNodes:
        """Absent nodes that have not failed are unreachable, as are those dropped at the start."""
        return AbsentNodes(
            tuple(name for name in absent if name in failed),
            (*self.dropped, *(name for name in absent if name not in failed)),
        )


@dataclass(frozen=True)
class _Routing:
    """One forwarding table from every node of a plan, and the network that the tables are for."""

    progress: SweepProgress
    tables: dict[str, Table]
    views: Views
    final: bool
    """False for the provisional routes that the nodes use while the plan runs."""
    tour_routes: TourSolution | None = None

    @property
    def shares(self) -> Shares:
        return {name: table.next_hops for name, table in self.tables.items()}


class ResultFromTopics:
    """Takes the nodes' views, their tables and the sink's progress, in any order."""

    def __init__(self, run: Run, known_views: Views | None = None) -> None:
        """`known_views` are views that will be added, but perhaps only after their tables."""
        self.run = run
        self.views: dict[str, NodeView] = {}
        """Each node as it started."""
        self.tables: dict[str, Table] = {}
        """Each node's latest table."""
        self._radios = dict(known_views or {})
        """The views from which to take each node's radio, which a table does not carry."""
        self._table_sets: dict[tuple[int, bool], dict[str, Table]] = {}
        """Each node's first table, by plan and by whether the table is final."""
        self._plan_progress: dict[int, SweepProgress] = {}
        self._levels: dict[int, Levels] = {}
        self._stop_routes: dict[str, StopRoutes] = {}
        self._routing: _Routing | None = None
        self._history, self._reports = History(persistent=run.persistent), 0

    def add_view(self, view: NodeView) -> bool:
        """Note a node that has started. Return whether its view completes a plan."""
        self.views[view.id] = self._radios[view.id] = view
        ended = [plan for plan, final in sorted(self._table_sets) if final]
        return sum(self._complete(plan, final=True) for plan in ended) > 0

    def add(self, item: Published) -> bool:
        """Take a message. Return whether it completes a plan, so that `result` has changed."""
        if isinstance(item, StopRoutes):
            self._stop_routes[item.id] = item
            return self._complete(item.plan, final=True)
        if isinstance(item, Levels):  # in a bag, the levels may come after the plan's tables
            self._levels[item.plan] = item
            current = self._routing
            return bool(current and current.final and current.progress.plan == item.plan)
        if isinstance(item, SweepProgress):
            self._add_progress(item)
            final = bool(item.status)
        else:
            self._add_table(item)
            final = item.final
        completed = self._complete(item.plan, final=final)
        if len(self._plan_progress) + len(self._table_sets) > 3 * _OPEN_PLANS:
            self._forget(before=max(self._plan_progress, default=item.plan) - _OPEN_PLANS)
        return completed and final

    def progress(self) -> Progress | None:
        """The latest line of the history."""
        return self._history.lines[-1] if self._history.lines else None

    def result(self, status: str = "broken") -> Result | None:
        """Measure the last complete routing, if any. `status` is used if its plan has not ended."""
        routing = self._routing
        if routing is None:
            return None
        progress = routing.progress
        if not routing.final:
            progress = self._plan_progress.get(progress.plan, progress)
        levels = self._levels.get(progress.plan)
        solution = Solution(
            routing.shares,
            progress.upper_bound_s,
            {name: table.price for name, table in routing.tables.items()},
            levels=levels.levels if routing.final and levels else (),
        )
        facts = self._facts(routing, str(progress.status if routing.final else status))
        return result_with_network(facts, routing.views, solution, routing.tour_routes)

    def _facts(self, routing: _Routing, status: str) -> RunFacts:
        if self.run.persistent:
            tables, network = routing.tables, routing.views
        else:  # a one-shot run also counts the messages of the nodes that have failed
            tables, network = self.tables, self.views or routing.views
        absent = self._absent(routing.views)
        return RunFacts(
            status=status,
            algorithm=self.run.algorithm,
            engine=self.run.engine,
            plan=routing.progress.plan,
            messages=sum(table.messages for table in tables.values()),
            bytes=sum(table.bytes for table in tables.values()),
            directed_links=sum(len(view.neighbours) for view in network.values()),
            reports=self._reports,
            history=tuple(self._history.lines),
            failed=absent.failed,
            unreachable=absent.unreachable,
        )

    def _add_table(self, table: Table) -> None:
        self._reports += 1
        self.tables[table.node.id] = table
        self._table_sets.setdefault((table.plan, table.final), {}).setdefault(table.node.id, table)

    def _add_progress(self, progress: SweepProgress) -> None:
        if self._history.is_renumbered(progress):
            self._start_again(progress)
        if self._history.add(progress):
            self._reports = 0
        self._plan_progress[progress.plan] = progress

    def _start_again(self, progress: SweepProgress) -> None:
        """Forget all plans, because the sink is using old plan numbers again."""
        self._routing, self._table_sets, self._plan_progress, self._levels = None, {}, {}, {}
        # Keep the new plan's tables, which may have come before its only progress message. While
        # that plan runs, a final table must be from the old plan with the same number.
        for name, table in self.tables.items():
            if table.plan == progress.plan and (progress.status or not table.final):
                self._table_sets.setdefault((table.plan, table.final), {})[name] = table

    def _complete(self, plan: int, *, final: bool) -> bool:
        """Adopt the plan's routing if it is new and all of it is in. Return whether it was."""
        routing = self._assemble(plan, final=final) if self._is_newer(plan, final=final) else None
        if routing is None or (final and not self._is_as_planned(routing)):
            return False
        self._routing = routing
        self._forget(before=plan)
        return True

    def _is_newer(self, plan: int, *, final: bool) -> bool:
        current = self._routing
        return current is None or (plan, final) > (current.progress.plan, current.final)

    def _assemble(self, plan: int, *, final: bool) -> _Routing | None:
        """Put the plan's routing together, or return None while a part of it is still to come."""
        progress = self._plan_progress.get(plan)
        if progress is None or (final and not progress.status):
            return None
        tables = _complete_tables(self._table_sets.get((plan, final), {}), progress.nodes)
        views = self._network(tables)
        if not views or self._lacks_a_radio(views):
            return None
        return self._with_tour_routes(_Routing(progress, tables, views, final))

    def _network(self, tables: dict[str, Table]) -> Views:
        """The nodes that sent these tables, and the links between them."""
        views = {}
        for name in self.run.in_order(tables):
            node = with_radio(tables[name].node, self._radios)
            neighbours = tuple(n for n in node.neighbours if n.id in tables)
            views[name] = replace(node, neighbours=neighbours)
        return views

    def _lacks_a_radio(self, views: Views) -> bool:
        """Whether the network has radio models, and the view with some node's is still to come."""
        return not views.keys() <= self._radios.keys() and any(v.radio for v in views.values())

    def _with_tour_routes(self, routing: _Routing) -> _Routing | None:
        """If the sink moves, add the routes for its stops. Return None until all of them are in."""
        tour = tour_of(routing.views)
        if tour is None:
            return routing
        parts = [self._stop_routes.get(name) for name in routing.views]
        if not all(part and part.plan == routing.progress.plan for part in parts):
            return None
        solution = tour_solution(tour, filter(None, parts))
        views, solution = without_closed(routing.views, tour, solution)
        return replace(routing, views=views, tour_routes=solution)

    def _is_as_planned(self, routing: _Routing) -> bool:
        """False if a link dropped out during the plan, in which case another plan follows."""
        progress = routing.progress
        if not math.isclose(self._lifetime_s(routing), progress.lifetime_s, rel_tol=1e-6):
            return False
        if self.run.persistent or progress.status is not Status.CONVERGED:
            return True
        if not self.views.keys() >= set(self.run.roster):
            return True
        # Under heavy loss or load, a node may give up a working link. A one-shot run knows which
        # nodes were made to fail, so it waits for a plan that has all the other links.
        expected = survivors(self.views, set(self.run.doomed) - routing.views.keys())
        return _links(expected) == _links(routing.views)

    def _lifetime_s(self, routing: _Routing) -> float:
        """The lifetime of the routes, in the energy model that the run's algorithm plans with."""
        views = routing.views
        if routing.tour_routes and (tour := tour_of(views)):
            return evaluate_tour(views, tour, routing.tour_routes)[1].lifetime_s
        if self.run.algorithm != "admm":  # the baselines plan as if nothing were overheard
            views = {name: replace(view, radio=None) for name, view in views.items()}
        return evaluate(views, routing.shares).lifetime_s

    def _absent(self, planned: Views) -> AbsentNodes:
        absent = [n for n in dict.fromkeys((*self.run.roster, *self.views)) if n not in planned]
        failed = self._silent(absent, planned) if self.run.persistent else self.run.doomed
        return self.run.split_absent(absent, failed)

    def _silent(self, absent: list[str], planned: Views) -> set[str]:
        """The nodes that have a neighbour in the plan, and have not reported being cut off."""
        adjacent: set[str] = set()
        for name, view in self.views.items():
            if name in planned:
                adjacent.update(n.id for n in view.neighbours)
            elif any(n.id in planned for n in view.neighbours):
                adjacent.add(name)
        cut_off = {name for name, table in self.tables.items() if table.cut_off}
        return adjacent.intersection(absent) - cut_off

    def _forget(self, before: int) -> None:
        self._table_sets = {key: s for key, s in self._table_sets.items() if key[0] >= before}
        self._plan_progress = {plan: p for plan, p in self._plan_progress.items() if plan >= before}
        self._levels = {plan: levels for plan, levels in self._levels.items() if plan >= before}


def _complete_tables(tables: dict[str, Table], nodes: int) -> dict[str, Table]:
    """Return the tables of a plan with so many nodes, or none unless they form a whole routing."""
    if len(tables) < nodes or not any(table.node.role == "sink" for table in tables.values()):
        return {}
    # A node that is not connected to the sink may hold another plan with the same number.
    connected = survivors({name: table.node for name, table in tables.items()})
    tables = {name: tables[name] for name in connected}
    routed = all(not t.cut_off and t.next_hops.keys() <= tables.keys() for t in tables.values())
    return tables if routed and len(tables) == nodes else {}


def _links(views: Views) -> set[tuple[str, str]]:
    return {(name, n.id) for name, view in views.items() for n in view.neighbours}
