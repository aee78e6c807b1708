"""All of one node's links: what they have carried, and when their next timer is due."""

import math

from wsn_admm.network.view import NodeView
from wsn_admm.protocol.link import control_overhead
from wsn_admm.protocol.link.reliable_link import Carried, Link, Outgoing, TimedLink
from wsn_admm.protocol.link.timing import Timing
from wsn_admm.protocol.wire.codec import Codec
from wsn_admm.protocol.wire.messages import Outbox
from wsn_admm.protocol.wire.tree_messages import Totals


class AllLinks:
    """The agent drives the links. The planner only queues messages, and reads their cost."""

    def __init__(
        self, view: NodeView, codec: Codec, network: int, boot: int, timing: Timing | None
    ) -> None:
        self.queued: Outbox = []
        """The planner's messages, until `flush`."""
        self.sent = Outgoing()
        self.now = 0.0
        """Seconds since the agent started. The agent keeps it up to date."""
        self.all: dict[str, Link] = {}
        self.timed: dict[str, TimedLink] = {}
        """The same links if they have timers, and otherwise empty."""
        self.due_s = math.inf
        """When the first link needs a tick."""
        self._dues_s: dict[str, float] = {}
        self.boot = boot
        self._id, self._codec, self._network, self._timing = view.id, codec, network, timing
        for neighbour in view.neighbours:
            self.add(neighbour.id)

    def add(self, name: str) -> None:
        """Make a link to that neighbour."""
        given = (name, self._codec, self.sent, (self._network, self.boot))
        if self._timing is None:
            self.all[name] = Link(*given)
        else:
            link = TimedLink(*given, self._timing, leads=self._id < name)
            self.all[name] = self.timed[name] = link
            self.review(name)

    def flush(self) -> None:
        """Hand the planner's messages to the links."""
        links, now = self.all, self.now
        for neighbour, message in self.queued:
            links[neighbour].send(message, now)
        if self.timed:
            self.review(*{neighbour for neighbour, _ in self.queued})
        self.queued.clear()

    def review(self, *names: str) -> None:
        """Note that these links' timers may have moved."""
        for name in names:
            self._dues_s[name] = self.timed[name].due()
        self.due_s = min(self._dues_s.values(), default=math.inf)

    def due_by(self, now: float) -> list[TimedLink]:
        """The links that need a tick."""
        return [self.timed[name] for name, due_s in self._dues_s.items() if due_s <= now]

    def follow_plan(self, in_use: set[str], *, busy: bool, reordered_at: float | None) -> None:
        """Set the heartbeats for a plan that has begun or ended."""
        for name, link in self.timed.items():
            link.busy = busy
            link.watched = name in in_use or not (self._timing and self._timing.mesh)
            if link.up and reordered_at is not None:
                link.changed_at = reordered_at
        self.review(*self.timed)

    def forget_costs(self) -> None:
        """Reset the counts of traffic, since a new battery reading already includes their cost."""
        for link in self.timed.values():
            link.carried = Carried()

    def totals(self, link_ends: int) -> Totals:
        """This node's counts for its report. What is queued is sent first, so as to count it."""
        self.flush()
        return Totals(self.sent.messages, self.sent.bytes, link_ends)

    def messages(self) -> int:
        """How many messages have been sent for this plan, or are about to be."""
        return self.sent.messages + len(self.queued)

    def plan_cost_j(self, view: NodeView) -> float:
        """About what the latest plan took from the battery, if it received as much as it sent."""
        if not (self._timing and self._timing.mesh and view.neighbours):
            return 0.0
        j_per_bit = sum(n.send_j_per_bit + n.receive_j_per_bit for n in view.neighbours)
        bits = 8 * (self.sent.bytes + control_overhead.FRAMING_BYTES * self.sent.messages)
        return bits * j_per_bit / len(view.neighbours)

    def net_load(self, view: NodeView, load: float, in_use: set[str]) -> float:
        """See `control_overhead.net_load`; 0 where messages cost no battery."""
        if not (self._timing and self._timing.mesh):
            return 0.0
        overheads = control_overhead.overhead_by_link(
            self.timed.values(), in_use, self._timing, self._codec.size
        )
        return control_overhead.net_load(view, load, overheads)
