"""Which links and nodes the others waited for: the run's critical path.

A node sends because the last message that it needed has come. Following those causes back from the
end gives one chain of hops that spans the run, and only time saved on that chain shortens the run.

A bag shows when each message was sent or recorded, but not when its receiver got it. The receiver's
journal gives the order of arrival. Without one, the message that was recorded last is blamed.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from wsn_admm.bags.analysis.link_statistics import Links
from wsn_admm.bags.edge_messages import Link
from wsn_admm.bags.recorded_run import Recording
from wsn_admm.protocol.journal import Received
from wsn_admm.protocol.wire.codec import Head
from wsn_admm.protocol.wire.constants import EXPLANATION, OPEN, REQUEST, WITHDRAW

_STRETCH = 50_000
"""To bound memory, the chain is added up and freed after this many hops."""
_MOST_PENDING = 1024
_TIMEOUT_FRACTION = 0.8
"""This much of a timeout counts as all of it, since the bag's clock is not the node's."""

_Copy = tuple[str, int, int]
"""One transmission, as a journal names it: sender, session, serial."""


@dataclass(frozen=True)
class Wait:
    """Time on the critical path that is put down to one node or one link."""

    node: str
    """The node, or the sender of the link."""
    receiver: str | None
    """None for a node."""
    waited_s: float
    share: float
    """Of the whole critical path, from 0 to 1."""
    times: int


@dataclass(frozen=True)
class Waits:
    """The critical path by node and by link, each with the longest wait first."""

    nodes: tuple[Wait, ...] = ()
    links: tuple[Wait, ...] = ()
    total_s: float = 0.0
    from_journals: bool = False
    """False if the order of arrival had to be guessed at some node."""


@dataclass(slots=True, eq=False)
class _Hop:
    link: Link | None
    """None if no message caused the node to act, or the hop is outside the chosen plan."""
    delay_ns: int
    earlier: "_Hop | None"
    time_ns: int = 0
    silence: bool = False
    """No message came: the receiver waited until it gave the link up."""
    counted: bool = False


@dataclass(slots=True, eq=False)
class _Payload:
    link: Link
    time_ns: int
    plan: int
    sequence: int
    cause: _Hop
    arrived: bool = False


class _Inbox:
    """The payloads on their way to one node."""

    def __init__(self, journal: Iterator[_Copy]) -> None:
        self.pending: dict[_Copy, _Payload] = {}
        self.hop: _Hop | None = None
        """What made the node act last."""
        self.plan = 0
        self.heard_ns: dict[str, int] = {}
        """When each neighbour last sent this node anything."""
        self._journal = journal
        self._next = next(journal, None)
        self.journalled = self._next is not None

    def last_arrival(self, node: str, now_ns: int, links: Links) -> _Payload | None:
        """Mark the payloads that can have arrived by `now_ns`, and return the last to arrive."""
        pending, last = self.pending, None
        while self._next:
            copy = self._next
            stats, payload = links.get((copy[0], node)), pending.get(copy)
            unsent = stats is None or copy[1:] > (stats.session, stats.serial)
            if payload.time_ns >= now_ns if payload else unsent:
                return last
            if payload:
                del pending[copy]
                if not payload.arrived:
                    payload.arrived, last = True, payload
            self._next = next(self._journal, None)
        if last is None:
            for copy in [copy for copy, payload in pending.items() if payload.time_ns < now_ns]:
                payload = pending.pop(copy)
                if not payload.arrived:
                    payload.arrived, last = True, payload
        return last

    def expect(self, copy: _Copy, payload: _Payload) -> None:
        """Note a transmission."""
        pending = self.pending
        pending[copy] = payload
        oldest = next(iter(pending))
        if pending[oldest].arrived:  # another copy of it arrived, so this copy was lost
            del pending[oldest]
        elif len(pending) > _MOST_PENDING:
            del pending[oldest]
            if self._next:  # the journal names a message that the bag lacks
                self._next, self.journalled = None, False


class CriticalPath:
    """Takes every edge message in order, after `links` has counted that message."""

    def __init__(self, recording: Recording, links: Links, plan: int | None) -> None:
        """With `plan`, only that plan's hops are counted."""
        self._recording, self._links, self._plan = recording, links, plan
        self._inboxes: dict[str, _Inbox] = {}
        self._latest = _Hop(None, 0, None)
        self._hops: list[_Hop] = []
        self._waited_ns: Counter[Link] = Counter()
        self._times: Counter[Link] = Counter()
        self._node_ns: Counter[str] = Counter()
        self._node_times: Counter[str] = Counter()
        self._timeouts_s = {
            name: info.setup.timing.patience_s
            for (name, _), info in recording.infos.items()
            if info.setup.timing and not info.setup.timing.mesh  # on a mesh, idle links are silent
        }

    def take(self, time_ns: int, link: Link, head: Head, *, fresh: bool) -> None:
        """Take a message. `fresh` says that it is the first copy of a payload."""
        sender, receiver = link
        inbox, copy = self._inbox(receiver), (sender, head.session, head.serial)
        inbox.heard_ns[sender] = time_ns
        if not head.sequence or head.kind == OPEN:  # nobody waits for these
            return
        if fresh:
            cause = self._cause(sender, time_ns, head)
            inbox.expect(copy, _Payload(link, time_ns, head.plan, head.sequence, cause))
            return
        for payload in reversed(inbox.pending.values()):
            if payload.sequence == head.sequence and payload.link == link:
                inbox.expect(copy, payload)
                return

    def waits(self) -> Waits:
        """The outcome, once all messages have been fed."""
        self._add_up()
        total_ns = self._waited_ns.total()
        return Waits(
            tuple(
                Wait(name, None, ns / 1e9, ns / total_ns, self._node_times[name])
                for name, ns in self._node_ns.most_common()
            ),
            tuple(
                Wait(*link, ns / 1e9, ns / total_ns, self._times[link])
                for link, ns in self._waited_ns.most_common()
            ),
            total_ns / 1e9,
            all(inbox.journalled for inbox in self._inboxes.values() if inbox.hop),
        )

    def _cause(self, node: str, time_ns: int, head: Head) -> _Hop:
        """Return the hop that made `node` send this message, and add it to the chain if new."""
        inbox = self._inbox(node)
        last = inbox.last_arrival(node, time_ns, self._links)
        is_unasked = head.kind in (REQUEST, EXPLANATION, WITHDRAW)
        if is_unasked or head.plan > (last.plan if last else inbox.plan):
            self._blame_silence(node, time_ns)
            hop = _Hop(None, 0, self._latest)  # caused by a timer or a user
        elif last:
            delay_ns = time_ns - last.time_ns
            self._links[last.link].delay.add(delay_ns)
            hop = _Hop(last.link if self._plan in (None, head.plan) else None, delay_ns, last.cause)
        else:
            return inbox.hop or self._latest  # another message of the same step
        inbox.hop, inbox.plan = hop, head.plan
        self._extend(hop, time_ns)
        return hop

    def _blame_silence(self, node: str, time_ns: int) -> None:
        """If a link of `node` has just timed out, charge the idle time to the silent neighbour."""
        heard_ns, timeout_s = self._inbox(node).heard_ns, self._timeouts_s.get(node)
        if heard_ns and timeout_s and self._plan is None:
            silent = min(heard_ns, key=heard_ns.__getitem__)
            if time_ns - heard_ns[silent] >= _TIMEOUT_FRACTION * timeout_s * 1e9:
                still_ns = time_ns - max(heard_ns.pop(silent), self._latest.time_ns)
                self._extend(_Hop((silent, node), still_ns, self._latest, silence=True), time_ns)

    def _extend(self, hop: _Hop, time_ns: int) -> None:
        self._latest, hop.time_ns = hop, time_ns
        self._hops.append(hop)
        if len(self._hops) >= _STRETCH:
            self._add_up()

    def _add_up(self) -> None:
        # A simulation stamps a message as it leaves, before the sender's latency. Over DDS a hop
        # runs from the recorder's sight of one message to its sight of the receiver's next.
        simulated = self._recording.run.engine == "sim"
        hop: _Hop | None = self._latest
        while hop and not hop.counted:
            if hop.link and hop.delay_ns > 0:
                node = hop.link[0 if simulated or hop.silence else 1]
                self._node_ns[node] += hop.delay_ns
                self._node_times[node] += 1
                self._waited_ns[hop.link] += hop.delay_ns
                self._times[hop.link] += 1
            hop = hop.earlier
        for hop in self._hops:
            hop.counted, hop.earlier = True, None
        self._hops.clear()

    def _inbox(self, node: str) -> _Inbox:
        if node not in self._inboxes:
            self._inboxes[node] = _Inbox(self._journalled_arrivals(node))
        return self._inboxes[node]

    def _journalled_arrivals(self, node: str) -> Iterator[_Copy]:
        for boot in self._recording.boots(node):
            for entry in self._recording.inputs(node, boot):
                if isinstance(entry, Received):
                    yield entry.neighbour, entry.session, entry.serial
