"""One node's part in one plan after another: set-up, sweeps, install, report, and the next.

The planner relies on links that deliver in order or report a change. Plans are numbered by the
sink, and a node abandons its plan for any later one. Whatever goes wrong, the remedy is a new plan.
A new reading asks for one through the node's parent. A link that has changed may be on the path
through the parent, so that request is flooded, and reaches the sink if any path does. The text that
explains a request goes up the tree.
"""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from enum import Enum, auto

from wsn_admm.algorithms.local.costs import Costs
from wsn_admm.base.settings import PlanSettings
from wsn_admm.network.limits import LEAST_PDR
from wsn_admm.network.view import NodeView
from wsn_admm.protocol.bfs_setup import Ordering, Place
from wsn_admm.protocol.checks.routes_and_bound import Checks
from wsn_admm.protocol.checks.with_overhearing import AirChecks
from wsn_admm.protocol.events import Event, Installed, Note, TreeOpened
from wsn_admm.protocol.link.all_links import AllLinks
from wsn_admm.protocol.link.delivery_ratios import Qualities
from wsn_admm.protocol.methods import method_for
from wsn_admm.protocol.peer_error import PeerError, require
from wsn_admm.protocol.plan.convergecast import Convergecast
from wsn_admm.protocol.plan.forwarding import Forwarding
from wsn_admm.protocol.plan.own_report import Reporter
from wsn_admm.protocol.plan.sweep import Sweeper
from wsn_admm.protocol.plan_numbers import lead
from wsn_admm.protocol.wire import messages as m
from wsn_admm.protocol.wire.constants import Reason
from wsn_admm.protocol.wire.field_annotations import as_text
from wsn_admm.protocol.wire.tree_messages import (
    Explanation,
    NodeReport,
    Report,
    Totals,
    TourFigures,
)

LATE = "an old plan"
AnyRequest = m.Request | Explanation


class Phase(Enum):
    """How far a plan has come at this node."""

    RUNNING = auto()
    INSTALLED = auto()
    """The node has its final routes, and waits for its children's reports."""
    REPORTING = auto()
    FINISHED = auto()


_RUNNING, _ITERATING = Phase.RUNNING, (m.Outward, m.Return, m.Step)  # looked up for each message


@dataclass
class Plan:
    """What a node keeps for as long as one plan is its latest."""

    number: int
    view: NodeView
    """The data and the links that the plan works from."""
    convergecast: Convergecast
    phase: Phase = Phase.RUNNING
    sweeper: Sweeper | None = None
    """None during set-up."""
    install: m.Install | None = None
    """The Install that ended the plan, once it has come."""
    asked: dict[tuple[Reason, type], int] = field(default_factory=dict)
    """For each kind of request that was passed on: by how many plans it was ahead of this plan."""

    def is_first(self, request: AnyRequest) -> bool:
        """Note a request. True if it is the first of its kind, or names a later plan than those."""
        kind, ahead = (request.reason, type(request)), lead(request.plan, self.number)
        if kind in self.asked and ahead <= self.asked[kind]:
            return False
        self.asked[kind] = ahead
        return True


class Planner:
    """A sensor's or a gateway's planner. `SinkPlanner` extends it."""

    def __init__(
        self,
        view: NodeView,
        settings: PlanSettings,
        restored: Installed | None,
        links: AllLinks,
    ) -> None:
        self.view = view
        """The node's latest data."""
        self.outbox, self._links = links.queued, links
        self.events: list[Event] = []
        self.dropped: Counter[str] = Counter()
        self.forwarding = Forwarding(view, restored)
        self.reporter = Reporter(links)
        self.plan = self._new_plan(restored.plan if restored else 0, view)
        self.iterations = self.orderings = 0
        """How many iterations and set-ups the node has taken part in since it started."""
        self._method = method_for(settings, view)(settings, self.outbox)
        self._ordering: Ordering | None = None
        self._messages_shown = 0
        self._qualities = Qualities()
        self.power_w = view.idle_w
        """The node's modelled power under the routes in force."""

    def in_use(self) -> set[str]:
        """The neighbours that the node sends data to, or takes data from, in its latest plan."""
        plan = self.plan
        if not (plan.sweeper and plan.install):
            return {n.id for n in self.view.neighbours}
        return plan.sweeper.checks.routings[plan.install.check].links()

    def start(self) -> None:
        """Publish the restored routes, if any."""
        if self.forwarding.installed:
            self._show()

    def receive(self, sender: str, message: m.Message) -> None:
        """Take a payload. Raises PeerError."""
        plan = self.plan
        if isinstance(message, _ITERATING) and message.plan == plan.number:
            if plan.phase is _RUNNING and self._ordering and not self._ordering.broken:
                self._sweep(sender, message)
            return
        match message:
            case m.Unusable(fault):
                raise PeerError(fault)
            case m.Open():
                self.events.append(TreeOpened(sender))
            case m.Hello() | m.Probe() | m.Goodbye() | m.Switch() | TourFigures():
                raise PeerError(f"{type(message).__name__} is out of place")
            case m.Request() | Explanation():
                self._hear_request(message, sender)
            case m.Quality():
                require(min(ratio or 1 for ratio in message) >= LEAST_PDR, "a ratio is too low")
                self._qualities.heard[sender] = message
                self._reprice(sender)
            case m.Withdraw():
                self.forwarding.withdrawn.add(sender)
                self._show_if_changed()
            case m.Join() if message.plan != self.plan.number or not self._order_holds():
                self._hear_join(sender, message)
            case m.Join() | m.Accept() | m.Expand() | m.Echo() if message.plan == self.plan.number:
                self._order(sender, message)
            case m.Install() if message.plan == self.plan.number:
                self._hear_install(sender, message)
            case Report() | m.More() if message.plan == self.plan.number:
                self._hear_report(sender, message)
            case m.Outward() if lead(message.plan, plan.number) > 0 and not message.command.sweep:
                self._hear_survey(sender, message)
            case _:
                self.dropped[LATE] += 1

    def link_changed(self, neighbour: str, why: str, *, up: bool) -> None:
        """A link went down, came up, or lost what was on it."""
        self.forwarding.link_changed(neighbour, up=up)
        self._show_if_changed()
        if up and self.forwarding.cut_off():
            self.outbox.append((neighbour, m.Withdraw(self.plan.number)))
        self._break_order(why)
        if self._qualities.heard.pop(neighbour, None):
            self.view = self._qualities.applied(self.view, neighbour)
        if up and neighbour in self._qualities.own:
            self.outbox.append((neighbour, self._qualities.own[neighbour]))

    def set_quality(self, neighbour: str, measured: m.Quality) -> None:
        """Take what this node's driver has measured of a link."""
        self._qualities.own[neighbour] = measured
        self.outbox.append((neighbour, measured))
        self._reprice(neighbour)

    def give_up(self) -> None:
        """Forget this plan and every variable, and ask for another."""
        self._method = type(self._method)(self._method.settings, self.outbox)
        self._break_order("a message was of no use", Reason.FAULT)

    def request(self, why: str, reason: Reason = Reason.READING) -> None:
        """Ask for a plan that knows of a change here."""
        self._hear_request(Explanation(self.plan.number, reason, self.view.id, as_text(why)), None)

    def _reprice(self, neighbour: str) -> None:
        was, self.view = self.view, self._qualities.applied(self.view, neighbour)
        if self.view is not was:
            self.request(f"the link to {neighbour} has another delivery ratio")

    def _order_holds(self) -> bool:
        return self._ordering is not None and not self._ordering.broken

    def _break_order(self, why: str, reason: Reason = Reason.TOPOLOGY) -> None:
        if self._ordering:
            self._ordering.broken = True
        self.request(why, reason)

    def _hear_request(self, request: AnyRequest, sender: str | None) -> None:
        """Pass one request of each kind per plan towards the sink."""
        ordering = self._ordering
        if ordering is None or self._is_answered(request):
            return
        if request.reason is Reason.FAULT:
            self.forwarding.price = 0.0  # the fault may have corrupted the price
        parent = ordering.place.parent if ordering.place else ordering.caller
        self._pass_on(request, sender, parent)

    def _pass_on(self, request: AnyRequest, sender: str | None, parent: str | None) -> None:
        """Send a request about a reading to the parent, and flood any other.

        The parent gets the `Explanation` in place of the bare request, if its tree topic is open.
        """
        bare = m.Request(request.plan, request.reason)
        is_flooded, is_first = request.reason is not Reason.READING, self.plan.is_first(bare)
        onward = [n.id for n in self.view.neighbours if n.id != sender] if is_flooded else [parent]
        can_explain = isinstance(request, Explanation) and (is_first or is_flooded)
        can_explain &= bool(parent and self._links.all[parent].has_tree)
        if parent and can_explain and self.plan.is_first(request):
            self.outbox.append((parent, request))
            onward = [name for name in onward if name != parent]
        if is_first:
            self.outbox.extend((name, bare) for name in onward if name)

    def _is_answered(self, request: AnyRequest) -> bool:
        """Whether a plan that began after the request's is already under way."""
        if request.reason is Reason.BEHIND:
            return lead(request.plan, self.plan.number) <= 0
        if request.reason is not Reason.READING and self._ordering:
            return lead(request.plan, self._ordering.plan) < 0
        return lead(request.plan, self.plan.number) < 0

    def _hear_join(self, sender: str, join: m.Join) -> None:
        """Take a Join of another plan, or of a plan whose set-up is broken at this node."""
        number = self.plan.number
        if lead(join.plan, number) > 0:
            self._begin_ordering(join.plan).receive(sender, join)
        else:
            # The sink may have restarted without its state, and must hear how far plans had got.
            self.dropped[LATE] += 1
            reason = Reason.BEHIND if join.plan != number else Reason.TOPOLOGY
            self.outbox.append((sender, m.Request(number, reason)))

    def _hear_survey(self, sender: str, survey: m.Outward) -> None:
        """A later plan that keeps the order begins with its survey."""
        if not self._order_holds() or self.view.role == "sink":
            self.dropped[LATE] += 1
        else:
            self._begin_plan(survey.plan)
            self._sweep(sender, survey)

    def _new_plan(self, number: int, view: NodeView) -> Plan:
        return Plan(number, view, Convergecast(number, self.outbox))

    def _begin_plan(self, number: int) -> None:
        links = tuple(n for n in self.view.neighbours if n.id not in self.forwarding.down)
        if self.plan.phase is not Phase.RUNNING:
            self._links.sent.messages = self._links.sent.bytes = 0
        self.plan = self._new_plan(number, replace(self.view, neighbours=links))

    def _begin_ordering(self, number: int) -> Ordering:
        self._begin_plan(number)
        self.orderings += 1
        self._ordering = Ordering(self.plan.view, number, self.outbox)
        return self._ordering

    def _order(self, sender: str, message: m.SetUp) -> None:
        if self._ordering and not self._ordering.broken:
            self._ordering.receive(sender, message)

    def _sweep(self, sender: str, message: m.Outward | m.Return | m.Step) -> None:
        sweeper = self.plan.sweeper or self._begin_sweeps()
        before = sweeper.iteration
        sweeper.receive(sender, message)
        self.iterations += sweeper.iteration - before

    def _begin_sweeps(self) -> Sweeper:
        plan, place = self.plan, self._open_tree()
        if plan.view.is_exit and not place.is_exit:
            plan.view = replace(plan.view, role="sensor")
        held = self.forwarding
        known = (Costs.of(plan.view), place, held.next_hops(), held.price)
        checks = AirChecks(*known, self._method) if self._method.overhears else Checks(*known)
        plan.sweeper = Sweeper(plan.view, place, self._method, checks, self.outbox, self._swept)
        return plan.sweeper

    def _open_tree(self) -> Place:
        """End the set-up and announce the tree topic, which DDS can match while the plan runs."""
        place = self._ordering and self._ordering.place
        if not place:
            raise PeerError("a sweep before the end of the set-up")
        if place.parent:
            self.outbox.append((place.parent, m.Open()))
        return place

    def _swept(self, findings: m.Findings) -> None:
        """Take a whole sweep's findings. This is called only at the sink."""
        raise NotImplementedError

    def _hear_install(self, sender: str, install: m.Install) -> None:
        plan = self.plan
        require(self.view.role != "sink", "an INSTALL for the sink")
        self.forwarding.hear_install(sender, install)
        routes = plan.sweeper and plan.sweeper.checks.routings.get(install.check)
        due = routes and self.forwarding.may_switch(install, routes.shares)
        if due and plan.phase is Phase.RUNNING:
            self._install(install)
        else:
            self._show_if_changed()

    def _install(self, install: m.Install) -> None:
        plan = self.plan
        assert plan.sweeper
        checks = plan.sweeper.checks
        routes = checks.routings[install.check]
        require(math.isfinite(sum(routes.shares.values(), routes.load())), "non-finite routes")
        self.power_w = routes.load() * plan.view.energy_j if plan.view.has_battery else 0.0
        if install.final:
            plan.phase, plan.install = Phase.INSTALLED, install
            if install.keep_prices:
                checks.keep_prices()
            self.forwarding.price = checks.first_price
        self.events.append(self.forwarding.switch(install, routes.shares, plan.view))
        self.outbox.extend((user, install) for user in sorted(routes.users))
        self._show(switched=True)
        self._report_if_due()

    def _hear_report(self, sender: str, message: Report | m.More) -> None:
        plan = self.plan
        if isinstance(message, m.More):
            plan.convergecast.send_more()
        elif self._ordering is None:  # this node has restarted, and knows only the plan's number
            self.dropped[LATE] += 1
        else:
            require(sender in self._children(), "a report from a node that is no child")
            plan.convergecast.hear(sender, message)
        was, first = plan.phase, len(self.events)
        self._report_if_due()
        has_finished = plan.phase is Phase.FINISHED and was is not Phase.FINISHED
        if has_finished and self._links.messages() != self._messages_shown:
            self.events.insert(first, self.forwarding.table())  # for its count of messages

    def _children(self) -> Collection[str]:
        """The neighbours that report through this node."""
        return self.plan.sweeper.checks.routings[0].users if self.plan.sweeper else ()

    def _own_report(self) -> tuple[list[NodeReport], Totals]:
        plan = self.plan
        assert plan.sweeper
        assert plan.install
        return self.reporter.report(self.view, plan.view, plan.sweeper.checks, plan.install)

    def _report_if_due(self) -> None:
        plan = self.plan
        if plan.phase is Phase.INSTALLED and plan.convergecast.has_heard(self._children()):
            plan.phase = Phase.REPORTING
            self._report(*plan.convergecast.merged(*self._own_report()))
        if plan.phase is Phase.REPORTING and not plan.convergecast.unsent:
            plan.phase = Phase.FINISHED

    def _report(self, nodes: list[NodeReport], totals: Totals) -> None:
        assert self._ordering
        assert self._ordering.place
        assert self._ordering.place.parent
        self.plan.convergecast.send(self._ordering.place.parent, nodes, totals)

    def _show_if_changed(self) -> None:
        if self.forwarding.has_news():
            self._show()

    def _show(self, *, switched: bool = False) -> None:
        """Publish the table, and tell the neighbours if it has just become empty."""
        was_cut_off, is_cut_off = self.forwarding.show()
        if is_cut_off and (switched or not was_cut_off):
            withdrawal = m.Withdraw(self.plan.number)
            self.outbox.extend((n.id, withdrawal) for n in self.view.neighbours)
            self.events.append(Note("cut off from the sink", is_warning=True))
        elif was_cut_off and not is_cut_off:
            self.events.append(Note("has a way to the sink again"))
        self.events.append(self.forwarding.table())
        self._messages_shown = self._links.messages()
