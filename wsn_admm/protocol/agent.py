"""The agent: one node's whole behaviour, as bytes in and bytes out.

It does no I/O and reads no clock. Its driver calls it, then acts on `events` and sends `outbox`,
in that order. The same calls in the same order give the same bytes, which is what a replay checks.

An agent with a `Timing` must be told the time before each call, and again when `due_s` has come.
"""

import math
import traceback
from dataclasses import dataclass, replace

from wsn_admm.algorithms.routing import lifetime_of
from wsn_admm.base.settings import PlanSettings
from wsn_admm.network.view import Neighbour, NodeView
from wsn_admm.protocol.events import Event, Installed, Note, Status, Table
from wsn_admm.protocol.link import Change, Link
from wsn_admm.protocol.messages import Quality
from wsn_admm.protocol.methods import method_for
from wsn_admm.protocol.mobile.planners import TouringPlanner, TouringSinkPlanner
from wsn_admm.protocol.mobile.tagging import TaggingCodec
from wsn_admm.protocol.neighbourhood import Neighbourhood
from wsn_admm.protocol.plan_numbers import LAST_PLAN
from wsn_admm.protocol.planner import Phase, Planner
from wsn_admm.protocol.sink.sink_planner import SinkPlanner
from wsn_admm.protocol.timing import Timing
from wsn_admm.protocol.wire import PROTOCOL, Codec, Head, MalformedMessageError
from wsn_admm.protocol.worth import Expectation

REVISION = 3
"""Raise this with any change to the bytes that an agent makes of the same calls, so that a replay
does not take the change for a fault in an older bag."""
UNUSABLE = "no use in this plan"
_PLANNERS = ((Planner, SinkPlanner), (TouringPlanner, TouringSinkPlanner))
_STUCK_TIMEOUTS = 6
"""A plan in which nothing has come back for so many link timeouts is started again."""


@dataclass(frozen=True)
class AgentSetup:
    """All that an agent is built from."""

    view: NodeView
    settings: PlanSettings
    network: int = 0
    boot: int = 1
    """Above 0, and higher after each restart."""
    timing: Timing | None = None
    """None if no message is ever lost and no node fails. The agent then needs no ticks."""
    debounce_s: float = 0.0
    threshold: float = 0.05
    restored: Installed | None = None
    revision: int = REVISION
    protocol: int = PROTOCOL
    """For its neighbours, which read the setup in its `info`."""


class Agent:
    """A sensor, a gateway or the sink."""

    def __init__(self, setup: AgentSetup) -> None:
        self.setup = setup
        variables, moves = (
            len(method_for(setup.settings, setup.view).variables),
            bool(setup.view.tour),
        )
        self.codec = (TaggingCodec if moves else Codec)(variables)
        self._links = Neighbourhood(setup.view, self.codec, setup.network, setup.boot, setup.timing)
        self.outbox = self._links.outbox
        """Messages for neighbours. The driver empties it."""
        self.events: list[Event] = []
        """The driver empties this too."""
        kind = _PLANNERS[moves][setup.view.role == "sink"]
        self._planner = planner = kind(setup.view, setup.settings, setup.restored, self._links)
        self._sink = planner if isinstance(planner, SinkPlanner) else None
        self.dropped = planner.dropped
        """Messages that were refused, by reason."""
        self._now = self._planned_at = self._plan_cost_j = 0.0
        self._followed = (planner.plan.number, planner.orderings, True)
        self._given_up: int | None = None
        """The last plan that was given up. Only the first cause in a plan is logged."""
        stuck_s = _STUCK_TIMEOUTS * setup.timing.timeout_s if setup.timing else math.inf
        self._sink_timers = (setup.debounce_s, stuck_s)

    @property
    def view(self) -> NodeView:
        """Its data as they are now."""
        return self._planner.view

    @property
    def iterations(self) -> int:
        """How many it has taken part in, over all plans."""
        return self._planner.iterations

    @property
    def plan(self) -> int:
        """The number of the latest plan that it has entered."""
        return self._planner.plan.number

    @property
    def busy(self) -> bool:
        """Whether it has yet to finish its part in that plan."""
        return self._planner.plan.phase is not Phase.FINISHED

    @property
    def power_w(self) -> float:
        """What the model says that it draws under the routes in force."""
        return self._planner.power_w

    @property
    def due_s(self) -> float:
        """When it next needs a tick."""
        if self._sink and self.setup.timing:
            return min(self._links.due_s, self._sink.due(*self._sink_timers))
        return self._links.due_s

    def links_up(self) -> dict[str, bool]:
        """Which neighbours it can hear."""
        return {name: link.up for name, link in self._links.all.items()}

    def hears(self, neighbour: str) -> bool:
        """Whether that link is known to be up, and not just presumed to be."""
        return self._links.timed[neighbour].confirmed

    def cause(self, neighbour: str) -> str:
        """Why that link is down."""
        return self._planner.reporter.cause(neighbour)

    def table(self) -> Table:
        """The routes in force."""
        return self._counted(self._planner.forwarding.table())

    def start(self) -> None:
        """Begin. The sink starts the first plan; a sensor shows the routes that it restored."""
        self._planner.start()
        self._flush(len(self.outbox))

    def receive(self, sender: str, data: bytes) -> Head | None:
        """Take a message from a neighbour. Return its header, or None if it was refused."""
        try:
            header, message = self.codec.unpack(data)
        except MalformedMessageError as error:
            self.dropped[str(error)] += 1
            return None
        if header.protocol != PROTOCOL or header.plan > LAST_PLAN:
            self.dropped["another protocol version"] += 1
            return None
        if header.network != self.setup.network:
            self.dropped["another network"] += 1
            return None
        link, planner, before = self._links.all[sender], self._planner, len(self.outbox)
        payloads = link.receive(header, message, self._now)
        if self.setup.timing:
            self._follow(link)
        for payload in payloads:
            try:
                planner.receive(sender, payload)
            except (ArithmeticError, AssertionError, LookupError, ValueError) as error:
                # A faulty peer, or variables that have blown up, must not end a gateway's process.
                self._give_up(sender, error)
        self._flush(before)
        return header

    def tick(self, now_s: float) -> None:
        """Tell the agent how long it has been running."""
        self._now, before = now_s, len(self.outbox)
        if self._sink:
            self._sink.now = now_s
        if now_s < self.due_s:
            return
        for link in self._links.due_by(now_s):
            link.tick(now_s)
            self._follow(link)
        if self._sink:
            self._sink.tick(*self._sink_timers)
        self._flush(before)

    def update(self, energy_j: float, rate_bps: float) -> bool:
        """Take a smoothed reading. If it is `worth` a new plan, ask for one and say so."""
        planner, threshold = self._planner, self.setup.threshold
        if energy_j != planner.view.energy_j:
            self._links.forget_costs()
        planner.view = replace(planner.view, energy_j=energy_j, rate_bps=rate_bps)
        plan = planner.plan
        expected = Expectation(plan.view, self._now - self._planned_at)
        if plan.install:
            found = (planner.power_w, lifetime_of(plan.install.load), self._plan_cost_j)
            expected = Expectation(*expected[:2], *found)
        battery = expected.battery_matters(energy_j, threshold)
        matters = battery or expected.rate_matters(rate_bps, threshold)
        if matters:
            planner.request(f"the {'battery' if battery else 'rate'} has changed")
            self._flush(len(self.outbox))
        return matters

    def set_quality(self, neighbour: str, pdr: float, reverse_pdr: float) -> None:
        """Take a link's smoothed delivery ratios, 0 where unmeasured, and plan with them."""
        self._planner.set_quality(neighbour, Quality(pdr, reverse_pdr))
        self._flush(len(self.outbox))

    def add_neighbour(self, neighbour: Neighbour) -> None:
        """Accept a link to a node that has joined. It is used once that node answers."""
        planner = self._planner
        planner.view = replace(planner.view, neighbours=(*planner.view.neighbours, neighbour))
        planner.forwarding.down.add(neighbour.id)
        self._links.add(neighbour.id)
        self._links.timed[neighbour.id].give_up(None, self._now)
        self._links.review(neighbour.id)

    def lose(self, neighbour: str) -> None:
        """A link is dead. It is back as soon as a probe crosses it."""
        link, before = self._links.timed[neighbour], len(self.outbox)
        link.give_up(Change.REPORTED, self._now)
        self._follow(link)
        self._flush(before)

    def shut(self, neighbour: str) -> None:
        """A link is dead, though messages may still cross by another way. `regain` undoes this."""
        link = self._links.timed[neighbour]
        link.say_goodbye(returning=False)
        link.held_down = True
        Agent.lose(self, neighbour)  # not a journal's, which would note it too

    def regain(self, neighbour: str) -> None:
        """The radio says that a link works."""
        link = self._links.timed[neighbour]
        link.held_down = False
        if not link.up:
            link.forgive()
            link.doubt(self._now)
        self._links.review(neighbour)

    def doubt(self, neighbour: str) -> None:
        """There is a sign that the link has come or gone: find out now."""
        self._links.timed[neighbour].doubt(self._now)
        self._links.review(neighbour)

    def explain(self, neighbour: str, cause: str) -> None:
        """Say why a neighbour cannot be heard, for the sink's result. No text takes that back."""
        known, self._planner.reporter.explained[neighbour] = self.cause(neighbour), cause
        if known != self.cause(neighbour) and not self._links.all[neighbour].up:
            self._planner.request(f"there is news of {neighbour}")
            self._flush(len(self.outbox))

    def arrive(self, stop: str, visit: int) -> None:
        """A moving sink's beacon has been heard. `visit` counts its arrivals from 1."""
        if isinstance(self._planner, TouringPlanner):
            self._planner.arrive(stop, visit)
            self._flush(len(self.outbox))

    def trigger(self) -> None:
        """Ask for a new plan."""
        self._planner.request("a user has asked")
        self._flush(len(self.outbox))

    def stop(self, status: Status) -> None:
        """At the sink: end the plan with the best routes so far, and start no other."""
        if self._sink:
            self._sink.stop(status)
            self._flush(len(self.outbox))

    def leave(self) -> None:
        """Tell the neighbours that this node is stopping. Routes outlast a sink's quick restart."""
        for link in self._links.timed.values():
            link.say_goodbye(returning=bool(self._sink))

    def _give_up(self, sender: str, error: Exception) -> None:
        """End this node's part in the plan, and say which error in which function caused that."""
        self.dropped[UNUSABLE] += 1
        if self._given_up != self.plan:
            self._given_up = self.plan
            where = traceback.extract_tb(error.__traceback__)[-1].name
            text = f"gave up plan {self.plan} at a message from {sender}: {error!r} in {where}"
            self._planner.events.append(Note(text, is_warning=True))
        self._planner.give_up()

    def _follow(self, link: Link) -> None:
        """Act on what a call has done to a link that has timers."""
        name, change, link.change = link.neighbour, link.change, None
        self._links.review(name)
        if change is None:
            return
        why = f"the link to {name} {change.value}"
        if not link.up:
            why = f"the link to {name} is lost: {change.value}"
            self._planner.reporter.observed[name] = change.value
        self._planner.events.append(Note(why, is_warning=not link.up))
        self._planner.link_changed(name, why, up=link.up)
        self._links.follow_plan({*self._links.timed}, busy=self.busy, reordered_at=self._now)

    def _counted(self, table: Table) -> Table:
        sent = self._links.sent
        return replace(table, messages=sent, bytes=sent * self.codec.size)

    def _flush(self, before: int) -> None:
        """Send the planner's messages, and count all that this call has sent."""
        planner, links = self._planner, self._links
        if links.queued:
            links.flush(self._now)
        links.sent += len(self.outbox) - before
        if links.timed and (state := (self.plan, planner.orderings, self.busy)) != self._followed:
            reordered_at = self._now if state[1] != self._followed[1] else None
            links.follow_plan(planner.in_use(), busy=self.busy, reordered_at=reordered_at)
            if state[0] != self._followed[0]:
                self._planned_at = self._now
            self._followed, self._plan_cost_j = state, links.plan_cost_j(self.view)
        if planner.events:
            self.events.extend(
                self._counted(event) if isinstance(event, Table) else event
                for event in planner.events
            )
            planner.events.clear()
