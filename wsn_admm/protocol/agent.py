"""The agent: one node's whole behaviour, as bytes in and bytes out.

It does no I/O and reads no clock. Its driver hands it an input, then acts on `events` and sends
`outbox`, in that order. The same inputs in the same order give the same bytes, which is what a
replay checks.

An agent with a `Timing` needs a `Tick` before each input, and again when `due_s` has come.

Whatever a neighbour sends, `handle` raises nothing. An error that does come out of it is a bug, and
the agent must not be used again.
"""

import math
from dataclasses import dataclass, replace

from wsn_admm.algorithms.route_evaluation import lifetime_of
from wsn_admm.base.settings import PlanSettings
from wsn_admm.network.view import Neighbour, NodeView
from wsn_admm.protocol import inputs
from wsn_admm.protocol.events import Abandoned, Event, Installed, Note, Refused, Table
from wsn_admm.protocol.journal import Journal, Received
from wsn_admm.protocol.link.all_links import AllLinks
from wsn_admm.protocol.link.reliable_link import Change, Link
from wsn_admm.protocol.link.timing import Timing
from wsn_admm.protocol.methods import method_for
from wsn_admm.protocol.mobile.planners import TouringPlanner, TouringSinkPlanner
from wsn_admm.protocol.peer_error import PeerError
from wsn_admm.protocol.plan.planner import Phase, Planner
from wsn_admm.protocol.plan.replan_trigger import Expectation
from wsn_admm.protocol.sink.planner import SinkPlanner
from wsn_admm.protocol.wire.constants import PROTOCOL
from wsn_admm.protocol.wire.messages import Quality, Unusable

REVISION = 4
"""Raise this with any change to the bytes that an agent makes of the same inputs, so that a replay
does not take the change for a fault in an older bag."""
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
    """The number of this start of the node: above 0, and higher after each restart."""
    timing: Timing | None = None
    """None if no message is ever lost and no node fails. The agent then needs no ticks."""
    debounce_s: float = 0.0
    threshold: float = 0.05
    restored: Installed | None = None
    revision: int = REVISION
    protocol: int = PROTOCOL
    """The protocol version, for neighbours that read this setup from the node's `info` topic."""


class Agent:
    """A sensor, a gateway or the sink."""

    def __init__(self, setup: AgentSetup, *, journal: bool = False) -> None:
        self.setup = setup
        self.journal = Journal(setup.view.id, setup.boot) if journal else None
        """If kept, a record of every input that could change the agent."""
        self.codec = method_for(setup.settings, setup.view).codec()
        self._links = AllLinks(setup.view, self.codec, setup.network, setup.boot, setup.timing)
        self.outbox = self._links.sent.outbox
        """Messages for neighbours. The driver empties it."""
        self.events: list[Event] = []
        """Events for the driver, which empties this list too."""
        kind = _PLANNERS[bool(setup.view.tour)][setup.view.role == "sink"]
        self._planner = planner = kind(setup.view, setup.settings, setup.restored, self._links)
        self._sink = planner if isinstance(planner, SinkPlanner) else None
        self.dropped = planner.dropped
        """Messages that were refused, by reason."""
        self._planned_at = self._plan_cost_j = 0.0
        self._followed = (planner.plan.number, planner.orderings, True)
        self._abandoned: int | None = None
        """The last plan that was given up. Only the first cause in a plan makes an event."""
        stuck_s = _STUCK_TIMEOUTS * setup.timing.timeout_s if setup.timing else math.inf
        self._sink_timers = (setup.debounce_s, stuck_s)

    @property
    def view(self) -> NodeView:
        """The node's data as they are now."""
        return self._planner.view

    @property
    def iterations(self) -> int:
        """How many iterations the node has taken part in, over all plans."""
        return self._planner.iterations

    @property
    def plan(self) -> int:
        """The number of the latest plan that the node has entered."""
        return self._planner.plan.number

    @property
    def busy(self) -> bool:
        """Whether the node has yet to finish its part in that plan."""
        return self._planner.plan.phase is not Phase.FINISHED

    @property
    def power_w(self) -> float:
        """The node's modelled power under the routes in force."""
        return self._planner.power_w

    @property
    def due_s(self) -> float:
        """When the agent next needs a tick."""
        if self._sink and self.setup.timing:
            return min(self._links.due_s, self._sink.due(*self._sink_timers))
        return self._links.due_s

    def links_up(self) -> dict[str, bool]:
        """For each neighbour, whether the link is up."""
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

    def worth_a_plan(self, reading: inputs.Update) -> str | None:
        """Which of "battery" and "rate" has changed enough for a new plan, if either has."""
        plan, threshold = self._planner.plan, self.setup.threshold
        expected = Expectation(plan.view, self._links.now - self._planned_at)
        if plan.install:
            found = (self.power_w, lifetime_of(plan.install.load), self._plan_cost_j)
            expected = Expectation(*expected[:2], *found)
        if expected.battery_matters(reading.energy_j, threshold):
            return "battery"
        return "rate" if expected.rate_matters(reading.rate_bps, threshold) else None

    def handle(self, event: inputs.Input) -> None:
        """Take one input."""
        if isinstance(event, inputs.Receive):
            self._receive(event.neighbour, event.data)
        else:
            if self.journal:
                self.journal.note(event)
            self._act_on(event)
        if self._links.queued or self._planner.events or self._links.timed:
            self._flush()

    def _act_on(self, event: inputs.Input) -> None:
        planner = self._planner
        match event:
            case inputs.Tick(now_s):
                self._tick(now_s)
            case inputs.Start():
                planner.start()
            case inputs.Update():
                self._update(event)
            case inputs.Trigger():
                planner.request("a user has asked")
            case inputs.Stop(status) if self._sink:
                self._sink.stop(status)
            case inputs.Arrive(stop, visit) if isinstance(planner, TouringPlanner):
                planner.arrive(stop, visit)
            case inputs.Leave():
                for link in self._links.timed.values():
                    link.say_goodbye(returning=bool(self._sink))
            case inputs.SetQuality(name, pdr, reverse_pdr):
                planner.set_quality(name, Quality(pdr, reverse_pdr))
            case inputs.Explain(name, cause):
                known, planner.reporter.explained[name] = self.cause(name), cause
                if known != self.cause(name) and not self._links.all[name].up:
                    planner.request(f"there is news of {name}")
            case inputs.AddNeighbour(name, send, receive, pdr, reverse_pdr):
                self._add(Neighbour(name, send, receive, pdr, reverse_pdr))
            case inputs.Lose() | inputs.Shut() | inputs.Regain() | inputs.Doubt():
                self._steer_link(event)

    def _receive(self, sender: str, data: bytes) -> None:
        try:
            header, message = self.codec.unpack(data)
            if header.protocol != PROTOCOL:
                raise PeerError("another protocol version")
            if header.network != self.setup.network:
                raise PeerError("another network")
            if not header.sequence and isinstance(message, Unusable):
                raise PeerError(message.fault)
        except PeerError as error:
            self.dropped[str(error)] += 1
            self.events.append(Refused(sender))
            return
        if self.journal:
            self.journal.note(Received(sender, header.session, header.serial))
        link = self._links.all[sender]
        payloads = link.receive(header, message, len(data), self._links.now)
        if self.setup.timing:
            self._follow(link)
        for payload in payloads:
            try:
                self._planner.receive(sender, payload)
            except (PeerError, ArithmeticError) as error:
                self._abandon(sender, error)

    def _abandon(self, sender: str, error: Exception) -> None:
        """Count a message that could not be used, leave the plan, and ask for another."""
        self.dropped[str(error) if isinstance(error, PeerError) else "impossible values"] += 1
        if self._abandoned != self.plan:
            self._abandoned = self.plan
            self._planner.events.append(Abandoned(self.plan, sender, error))
        self._planner.give_up()

    def _tick(self, now_s: float) -> None:
        self._links.now = now_s
        if now_s < self.due_s:
            return
        for link in self._links.due_by(now_s):
            link.tick(now_s)
            self._follow(link)
        if self._sink:
            self._sink.tick(*self._sink_timers)

    def _update(self, reading: inputs.Update) -> None:
        planner = self._planner
        if reading.energy_j != planner.view.energy_j:
            self._links.forget_costs()
        planner.view = replace(planner.view, energy_j=reading.energy_j, rate_bps=reading.rate_bps)
        if changed := self.worth_a_plan(reading):
            planner.request(f"the {changed} has changed")

    def _add(self, neighbour: Neighbour) -> None:
        """Add a neighbour. Its link starts as down, and comes up when a probe is answered."""
        planner = self._planner
        planner.view = replace(planner.view, neighbours=(*planner.view.neighbours, neighbour))
        planner.forwarding.down.add(neighbour.id)
        self._links.add(neighbour.id)
        self._links.timed[neighbour.id].give_up(None, self._links.now)
        self._links.review(neighbour.id)

    def _steer_link(self, event: inputs.Lose | inputs.Shut | inputs.Regain | inputs.Doubt) -> None:
        link, now = self._links.timed[event.neighbour], self._links.now
        match event:
            case inputs.Lose():
                link.give_up(Change.REPORTED, now)
            case inputs.Shut():
                link.say_goodbye(returning=False)
                link.held_down = True
                link.give_up(Change.REPORTED, now)
            case inputs.Regain():
                link.held_down = False
                if not link.up:
                    link.clear_flaps()
                    link.probe_now(now)
            case inputs.Doubt():
                link.probe_now(now)
        self._follow(link)

    def _follow(self, link: Link) -> None:
        """Act on what an input has done to a link that has timers."""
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
        self._links.follow_plan({*self._links.timed}, busy=self.busy, reordered_at=self._links.now)

    def _counted(self, table: Table) -> Table:
        """The table, with the counts of the messages and bytes that have been sent."""
        sent = self._links.sent
        return replace(table, messages=sent.messages, bytes=sent.bytes)

    def _flush(self) -> None:
        """Send the planner's messages, and pass its events on."""
        planner, links = self._planner, self._links
        if links.queued:
            links.flush()
        if links.timed and (state := (self.plan, planner.orderings, self.busy)) != self._followed:
            reordered_at = links.now if state[1] != self._followed[1] else None
            links.follow_plan(planner.in_use(), busy=self.busy, reordered_at=reordered_at)
            if state[0] != self._followed[0]:
                self._planned_at = links.now
            self._followed, self._plan_cost_j = state, links.plan_cost_j(self.view)
        if planner.events:
            self.events.extend(
                self._counted(event) if isinstance(event, Table) else event
                for event in planner.events
            )
            planner.events.clear()
