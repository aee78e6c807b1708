"""The planners for a moving sink: cycles in place of sweeps, and routes for every stop.

When the sink arrives, the sensors in range hear its beacon. Each sensor switches to that stop's
routes once all its next hops there have, so routes lead only to routes that are as new or newer.
That is the rule by which plans are installed, and it rules out a loop in the same way.
"""

from collections.abc import Collection

from wsn_admm.base.settings import PlanSettings
from wsn_admm.network.tour import stop_of
from wsn_admm.network.view import NodeView
from wsn_admm.protocol.events import Installed, Leg, StopRoutes
from wsn_admm.protocol.link.all_links import AllLinks
from wsn_admm.protocol.mobile.sweep_all_stops import SensorCycle, SinkCycle
from wsn_admm.protocol.mobile.tree import OUT_OF_TURN, Tree
from wsn_admm.protocol.peer_error import PeerError, require
from wsn_admm.protocol.plan.planner import LATE, Phase, Planner
from wsn_admm.protocol.sink.planner import SinkPlanner
from wsn_admm.protocol.wire import messages as m
from wsn_admm.protocol.wire.constants import Detail
from wsn_admm.protocol.wire.tree_messages import NodeReport, Totals, TourFigures


class _Touring(Planner):
    """What the planners of a sensor and of the sink share. Their reports hold only the counts."""

    _tree: Tree | None = None

    def receive(self, sender: str, message: m.Message) -> None:
        """See Planner."""
        require(not isinstance(message, m.Outward | m.Return | m.Step | m.Install), "no such layer")
        if isinstance(message, m.Tagged):
            if self._is_current(message.message.plan) and not self.plan.install:
                self._take(sender, message)
        elif not isinstance(message, TourFigures):
            super().receive(sender, message)
        elif self._is_current(message.plan) and not self.plan.install:
            if not self._tree:
                raise PeerError(OUT_OF_TURN)
            self._tree.receive(sender, message)

    def _take(self, sender: str, tagged: m.Tagged) -> None:
        """Take a message of the tree or of a layer, while the plan runs."""
        raise NotImplementedError

    def _is_current(self, plan: int) -> bool:
        is_current = plan == self.plan.number and self._order_holds()
        self.dropped[LATE] += not is_current
        return is_current

    def _begin_plan(self, number: int) -> None:
        super()._begin_plan(number)
        self._tree = None

    def _new_tree(self) -> Tree:
        self._tree = Tree(self._open_tree(), self.plan.number, self.outbox)
        return self._tree

    def _children(self) -> Collection[str]:
        return self._tree.children if self._tree else ()

    def _own_report(self) -> tuple[list[NodeReport], Totals]:
        return [], self._links.totals(len(self.plan.view.neighbours))


class TouringPlanner(_Touring):
    """A sensor's planner for a moving sink."""

    def __init__(
        self,
        view: NodeView,
        settings: PlanSettings,
        restored: Installed | None,
        links: AllLinks,
    ) -> None:
        super().__init__(view, settings, restored, links)
        self._forget()

    def receive(self, sender: str, message: m.Message) -> None:
        """See Planner."""
        if isinstance(message, m.Switch):
            if self._is_current(message.plan):
                self._heard[sender] = message.visit
                self.forwarding.withdrawn.discard(sender)
                self._switch_when_ready(message)
        else:
            super().receive(sender, message)

    def arrive(self, stop: str, visit: int) -> None:
        """The sink's beacon says that it has come to that stop."""
        assert self.view.tour
        layers = self.view.tour.layers()
        if self.view.tour.stays and (stop,) in layers:
            self._beacon = visit
            self._switch_when_ready(m.Switch(self.plan.number, visit, layers.index((stop,))))

    def _forget(self) -> None:
        self._cycle: SensorCycle | None = None
        self._heard: dict[str, int] = {}
        """The visit that each neighbour has last switched for. 0 is the end of the plan."""
        self._beacon, self._in_force, self._wanted = 0, -1, m.Switch(0, 0, 0)

    def _begin_plan(self, number: int) -> None:
        super()._begin_plan(number)
        self._forget()

    def _take(self, sender: str, tagged: m.Tagged) -> None:
        plan, settings = self.plan, self._method.settings
        self._cycle = cycle = self._cycle or SensorCycle(
            plan.view, settings, self._new_tree(), plan.number, self.outbox
        )
        if tagged.layer == m.TREE and isinstance(tagged.message, m.Install):
            require(sender == cycle.tree.parent, OUT_OF_TURN)
            cycle.tree.call(tagged.message)
            self._take_install(cycle, tagged.message)
            return
        before = cycle.iteration
        cycle.receive(sender, tagged)
        self.iterations += cycle.iteration - before

    def _take_install(self, cycle: SensorCycle, install: m.Install) -> None:
        """Publish the routes for every stop, and switch to those of the first."""
        tour, battery, checks = self.view.tour, cycle.battery, cycle.layers[0].checks
        assert tour
        if install.keep_prices:
            (battery or checks).keep_prices()
        self.plan.install = install
        self.forwarding.withdrawn.discard(tour.sink)  # no Switch comes from the sink to do that
        self.forwarding.price = battery.kept_price if battery else checks.first_price
        legs = self._legs(cycle, install.check)
        shares = battery.shares(install.check) if battery else ()
        self.events.append(StopRoutes.of(self.view.id, install.plan, legs, shares))
        self._switch_when_ready(self._wanted._replace(plan=install.plan))

    def _legs(self, cycle: SensorCycle, check: int) -> list[Leg]:
        """The next hops of that check for every stop, with the sink in place of a virtual sink."""
        tour = self.view.tour
        assert tour
        return [
            Leg(
                tour.stops[k].id if cycle.battery else stop_of(hop) or "",
                tour.sink if stop_of(hop) else hop,
                share,
            )
            for k in cycle.layers
            for hop, share in sorted(cycle.routes(k, check).shares.items())
        ]

    def _switch_when_ready(self, switch: m.Switch) -> None:
        """Switch to the latest visit's routes, once all their next hops have switched."""
        plan, cycle, tour = self.plan, self._cycle, self.view.tour
        self._wanted = wanted = max(self._wanted, switch)
        if not (plan.install and cycle and tour) or wanted.visit <= self._in_force:
            return
        if wanted.layer not in cycle.layers:
            return
        routes = cycle.routes(wanted.layer, plan.install.check)
        visits = (self._beacon if stop_of(hop) else self._heard.get(hop) for hop in routes.shares)
        if any(visit != wanted.visit for visit in visits):
            return
        self._in_force, hops = wanted.visit, dict[str, float]()
        for hop, share in routes.shares.items():
            name = tour.sink if stop_of(hop) else hop
            hops[name] = hops.get(name, 0.0) + share
        self.events.append(self.forwarding.switch(plan.install, hops, plan.view))
        self.outbox.extend((user, wanted) for user in sorted(routes.users))
        self._show(switched=True)
        if plan.phase is Phase.RUNNING:
            plan.phase = Phase.INSTALLED
            self._report_if_due()


class TouringSinkPlanner(_Touring, SinkPlanner):
    """A moving sink's planner. Every plan starts cold, with a set-up of its own."""

    _cycle: SinkCycle | None = None

    def _take(self, sender: str, tagged: m.Tagged) -> None:
        if self._cycle:
            self._active_at = self.now
            self._cycle.receive(sender, tagged)

    def _plan_again(self, why: str) -> None:
        self._reorder, self._warm_start, self._cycle, self._detail = True, None, None, Detail.NONE
        super()._plan_again(why)

    def _survey_if_ordered(self) -> None:
        coordinator = self._coordinator
        if coordinator and self._ordering and self._ordering.done and not self._cycle:
            known = (self.view, self._new_tree(), self.plan.number)
            self._cycle = SinkCycle(
                *known, lambda: self._send_out(coordinator.command), self._swept
            )
            self._cycle.expand()

    def _send_out(self, command: m.Command) -> None:
        assert self._cycle
        self._cycle.outward(command)

    def _install(self, install: m.Install) -> None:
        """Only the last routes of a plan are installed."""
        plan, cycle = self.plan, self._cycle
        if install.final and cycle:
            plan.phase, plan.install = Phase.INSTALLED, install
            cycle.tree.call(install)
            self.events.append(
                StopRoutes.of(self.view.id, plan.number, (), cycle.shares(install.check))
            )
            self.events.append(self.forwarding.switch(install, {}, plan.view))
            self._show(switched=True)
            self._report_if_due()
