"""One agent on one rclpy node: its edge topics, its latched table, and its clock."""

import heapq
import time
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from wsn_admm import msg
from wsn_admm.base import topics
from wsn_admm.base.settings import FaultSettings
from wsn_admm.network.view import NodeView
from wsn_admm.protocol import inputs
from wsn_admm.protocol.agent import Agent
from wsn_admm.protocol.events import Abandoned, Event, Reported, StopRoutes, Table, TreeOpened
from wsn_admm.protocol.methods import method_for
from wsn_admm.protocol.plan.planner import LATE
from wsn_admm.protocol.wire.codec import KIND_AT
from wsn_admm.protocol.wire.constants import OPEN
from wsn_admm.results import ros_messages
from wsn_admm.results.ros_messages import Info, Record
from wsn_admm.ros.runtime import Alarm, best_effort, build, latched, publisher, subscribe, timer
from wsn_admm.runs.faults import LinkFaults

_EDGE_DEPTH = 32
_UNGATED_DEPTH = 512
"""Asynchronous nodes can run far ahead of a recorder in another process."""
_JOURNAL_DEPTH = 256
_LOG_EVERY_S = 10.0


def boot_number() -> int:
    """The time in hundredths of a second, which grows faster than a link opens new sessions."""
    return time.time_ns() // 10_000_000 % 2**32 or 1


class AgentNode:
    """Carries the agent's bytes over DDS. It decides nothing itself."""

    def __init__(
        self, node: Any, info: Info, *, journal: bool, faults: FaultSettings | None = None
    ) -> None:
        """`faults` is None for a persistent node. A one-shot run always gives it, even empty."""
        setup = info.setup
        self.node, self.id = node, setup.view.id
        self.agent = Agent(setup, journal=journal)
        self.table: Table | None = None
        self.on_event: Callable[[Event], None] = lambda _: None
        self._alarm = Alarm(node, self.handle) if setup.timing else None
        self._faults = faults
        self._crash_at = faults.failures.get(self.id) if faults else None
        self._is_halted = False
        self._started_at: float | None = None
        self._delayed: list[tuple[float, str, bytes]] = []
        self._logged: Counter[str] = Counter()
        self._logged_at = -_LOG_EVERY_S
        self._edge_type = getattr(msg, method_for(setup.settings, setup.view).edge_type)
        self._depth = _EDGE_DEPTH + 3 * len(setup.view.tour.stops if setup.view.tour else ())
        self._edges: dict[str, Any] = {}
        self._trees: dict[str, Any] = {}
        """The `publish` methods of its edge topics and its tree topics, by neighbour."""
        self._heard_trees: set[str] = set()
        self._receivers: dict[str, Callable[[bytes], None]] = {}
        self._unmatched: list[Any] = []
        self._own: dict[str, Any] = {}
        """The publishers of its other topics, by the name of the message type."""
        self._create_topics(setup.view, journal=journal)
        self._publish(info)

    @property
    def finished(self) -> bool:
        """Whether the agent has done its part in a plan, or has halted."""
        return self._is_halted or not self.agent.busy

    def unmatched(self) -> int:
        """How many of this node's edge topics have no subscriber yet."""
        self._unmatched = [each for each in self._unmatched if not each.get_subscription_count()]
        return len(self._unmatched)

    def start(self, *, clock: bool = True) -> None:
        """Start the agent. Without `clock`, its timers wait for the first message."""
        if clock:
            self._started_at = time.monotonic()
        self.handle(inputs.Start())

    def handle(self, event: inputs.Input | None = None) -> None:
        """Give the agent the time and an input, and carry out what comes of them."""
        if isinstance(event, inputs.AddNeighbour) and event.neighbour not in self._edges:
            self._connect(event.neighbour)
        if self._is_halted:
            return
        if self._alarm and self._started_at is not None:
            self.agent.handle(inputs.Tick(time.monotonic() - self._started_at))
        if event:
            self.agent.handle(event)
        self._drain()

    def open_tree(self, sender: str, receiver: str) -> None:
        """Publish on, or subscribe to, the tree topic of one of this node's links."""
        topic = topics.tree(sender, receiver)
        if sender == self.id and receiver in self._edges.keys() - self._trees.keys():
            qos = latched(self._depth)
            self._trees[receiver] = publisher(self.node, msg.TreeEdge, topic, qos).publish
        elif receiver == self.id and sender in self._receivers.keys() - self._heard_trees:
            self._heard_trees.add(sender)
            self._subscribe(sender, msg.TreeEdge, topic)

    def log(self, text: str, *, is_warning: bool = False) -> None:
        """Write a line under the node's id."""
        logger = self.node.get_logger()
        if is_warning:  # rclpy allows one severity for each line of code
            logger.warning(f"{self.id}: {text}")
        else:
            logger.info(f"{self.id}: {text}")

    def release_delayed(self) -> None:
        """Deliver the messages whose injected delay is over."""
        while self._delayed and self._delayed[0][0] <= time.monotonic():
            self._receive(*heapq.heappop(self._delayed)[1:])

    def flush_logs(self) -> None:
        """Publish the journal so far, and log dropped messages at most every `_LOG_EVERY_S`."""
        self._publish_journal(partial=True)
        new_drops = self.agent.dropped - self._logged
        if new_drops and time.monotonic() - self._logged_at >= _LOG_EVERY_S:
            self._logged, self._logged_at = self.agent.dropped.copy(), time.monotonic()
            reasons = ", ".join(
                f"{count} ({reason})" for reason, count in sorted(new_drops.items())
            )
            is_ordinary = new_drops.keys() == {LATE}  # as whenever a plan is abandoned
            self.log(f"dropped messages: {reasons}", is_warning=not is_ordinary)

    def _create_topics(self, view: NodeView, *, journal: bool) -> None:
        self._advertise("NodeInfo", "info")
        self._advertise("ForwardingTable", "routes")
        if view.tour:
            self._advertise("StopRoutes", "stop_routes")
        for end in view.stop_links:
            subscribe(self.node, msg.Visit, topics.visit(end.id), self._hear_beacon, latched())
        if journal:
            self._advertise("Journal", "journal", _JOURNAL_DEPTH)
        for neighbour in view.neighbours:
            self._connect(neighbour.id)

    def _advertise(self, kind: str, leaf: str, depth: int = 1) -> None:
        topic = topics.own(self.id, leaf)
        self._own[kind] = publisher(self.node, getattr(msg, kind), topic, latched(depth))

    def _connect(self, neighbour: str) -> None:
        faults, kind = self._faults, self._edge_type
        callback = partial(self._receive, neighbour)
        if faults and (faults.loss or faults.delay or faults.duplicate):
            callback = partial(
                self._receive_with_faults, LinkFaults(faults, neighbour, self.id), neighbour
            )
        self._receivers[neighbour] = callback
        self._subscribe(neighbour, kind, topics.edge(neighbour, self.id))
        topic = topics.edge(self.id, neighbour)
        is_ungated = self.agent.setup.settings.asynchronous
        depth = _UNGATED_DEPTH if is_ungated else self._depth
        self._unmatched.append(publisher(self.node, kind, topic, latched(depth)))
        self._edges[neighbour] = self._unmatched[-1].publish

    def _subscribe(self, neighbour: str, kind: Any, topic: str) -> None:
        # A persistent agent does its own resending, and must not queue behind DDS's.
        qos = best_effort(_EDGE_DEPTH) if self._faults is None else latched(self._depth)
        subscribe(self.node, kind, topic, self._receivers[neighbour], qos, raw=True)

    def _send(self, neighbour: str, data: bytes) -> None:
        """Message kinds above OPEN go on the tree topic, and an OPEN always comes before them."""
        kind = data[KIND_AT]
        if kind == OPEN:
            self.open_tree(self.id, neighbour)
        (self._trees if kind > OPEN else self._edges)[neighbour](data)

    def _receive_with_faults(self, faults: LinkFaults, sender: str, data: bytes) -> None:
        for delay_s in faults.delays_s():
            heapq.heappush(self._delayed, (time.monotonic() + delay_s, sender, data))
        self.release_delayed()

    def _receive(self, sender: str, data: bytes) -> None:
        if self._started_at is None:
            self._started_at = time.monotonic()
        self.handle(inputs.Receive(sender, data))

    def _hear_beacon(self, visit: Any) -> None:
        if visit.present:
            self.handle(inputs.Arrive(visit.stop, visit.number))

    def _drain(self) -> None:
        agent = self.agent
        if agent.events:
            events, agent.events = agent.events, []
            for event in events:
                self._act_on(event)
        if agent.outbox:
            for neighbour, data in agent.outbox:
                self._send(neighbour, data)
            agent.outbox.clear()
            self._publish_journal(partial=False)
        if self._alarm and self._started_at is not None:
            self._alarm.set(self._started_at + agent.due_s)
        if self._crash_at is not None and agent.iterations >= self._crash_at:
            self._is_halted = True
            self._act_on(agent.table())  # so that the messages it has sent are counted

    def _act_on(self, event: Event) -> None:
        if isinstance(event, Table):
            self.table = event
            self._publish_journal(partial=True)
            self._publish(event)
        elif isinstance(event, StopRoutes):
            self._publish(event)
        elif isinstance(event, Reported):
            self._publish_journal(partial=True)
        elif isinstance(event, TreeOpened):
            self.open_tree(event.neighbour, self.id)
        elif isinstance(event, Abandoned):  # in a one-shot run, a bad message can only be a bug
            raise RuntimeError(
                f"{self.id} cannot use a message from {event.sender}"
            ) from event.error
        self.on_event(event)

    def _publish_journal(self, *, partial: bool) -> None:
        if self.agent.journal and (page := self.agent.journal.page(partial=partial)):
            self._publish(page)

    def _publish(self, item: Record) -> None:
        self._own[ros_messages.address(item)[1]].publish(ros_messages.to_message(item, build))


def every(
    period_s: float, agent_nodes: Sequence[AgentNode], action: Callable[[AgentNode], None]
) -> None:
    """Call `action` on each node periodically, with one timer for them all."""

    def act() -> None:
        for agent_node in agent_nodes:
            action(agent_node)

    timer(agent_nodes[0].node, period_s, act)
