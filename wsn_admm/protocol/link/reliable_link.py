"""One link: each payload is delivered once and in order, or the link is reported as changed.

`Link` trusts the channel to lose nothing, and adds no message of its own. On a `TimedLink`:
- Payloads flow only between two sessions that know each other, so nothing from before a restart
  can be taken for something after it.
- A payload is sent again until it is acknowledged. Acknowledgements ride on other messages when
  there are any.
- A heartbeat is a probe and its answer. Any message from the peer counts as a heartbeat.
- A payload or a probe that stays unanswered ends the session, and the link is down. It is probed
  ever more rarely, and is up again once the two ends know each other's sessions.
- The session also ends if the peer answers but never acknowledges, or if its sequence numbers
  cannot be true.
- Every change costs the network a plan, so a link that keeps failing is suppressed for ever longer
  periods (flap damping).
"""

import math
from collections import deque
from dataclasses import dataclass, field
from enum import Enum

from wsn_admm.protocol.link.timing import Timing, backed_off
from wsn_admm.protocol.wire.codec import Codec, Head
from wsn_admm.protocol.wire.constants import HELLO, PROTOCOL
from wsn_admm.protocol.wire.messages import Goodbye, Hello, Message, Open, Probe
from wsn_admm.protocol.wire.tree_messages import TREE_KINDS

_WRAP = 2**32
_ON_TREE = frozenset(TREE_KINDS.values())
_NEED_TREE = _ON_TREE | {Open}
_MOST_UNACKNOWLEDGED = 4096
_STALLED_TIMEOUTS = 4
"""A peer that answers has this many timeouts to acknowledge. DDS may yet have to match its
topic."""
_REMEMBERED = 8
"""So many of the latest payloads are kept, to tell a resend from another payload of that number."""
_RETRY_GROWTH = 0.2
"""A retry waits this share of the silence so far, which leaves about 18 tries before a timeout."""
_GOODBYES = 3
_FREE_FLAPS = 3
"""A link may fail this often before it is suppressed."""
_NEAR_SESSIONS = 64
"""A peer whose session number has moved further than this has restarted."""


class Change(Enum):
    """What has happened to a link, or why it is lost, in the words of the log."""

    BACK = "is back"
    RESTARTED = "has started afresh"
    SILENT = "no answer"
    STOPPED = "stopped"
    REPORTED = "reported dead by the radio or the kernel"
    OUT_OF_STEP = "its sequence numbers do not fit"


@dataclass(slots=True)
class Outgoing:
    """What all the links of one node have sent."""

    outbox: list[tuple[str, bytes]] = field(default_factory=list)
    messages: int = 0
    bytes: int = 0
    """Both counts restart when a plan begins, unless the plan before it was still running."""


@dataclass(slots=True)
class Carried:
    """What one link has cost."""

    messages_out: int = 0
    messages_in: int = 0
    bytes_out: int = 0
    bytes_in: int = 0
    sessions: int = 0
    """How many sessions it has had."""
    trees_out: int = 0
    trees_in: int = 0
    """How often each end has announced its tree topic."""


class Link:
    """This node's end of the link to one neighbour."""

    _window = 1024
    """How far ahead of the next payload one may be and still be held. Nothing is sent twice here,
    and the link's two topics may overtake each other."""

    def __init__(
        self, neighbour: str, codec: Codec, outgoing: Outgoing, header: tuple[int, int]
    ) -> None:
        """`header` is the network's number and the first session number."""
        self.neighbour = neighbour
        self.up = True
        """Presumed at first, so that a plan can start before every neighbour has."""
        self.change: Change | None = None
        """What has happened to the link since the agent last cleared this."""
        self.has_tree = False
        """Whether this end has announced its tree topic in this session."""
        self._codec, self._outgoing, self._previous = codec, outgoing, codec.blank
        (self._network, self._session), self._peer = header, 0
        self._serial = self._sent = self._received = 0
        self._early: dict[int, Message] = {}

    def send(self, message: Message, now: float) -> None:
        """Queue a payload. `now` counts seconds from the agent's start.

        One `Open` goes before the first message on the tree topic, whether or not it is asked for.
        """
        if type(message) in _NEED_TREE:
            if self.up and not self.has_tree:
                self.has_tree = True
                self._queue(Open(), now)
            if type(message) is Open:
                return
        self._queue(message, now)

    def receive(self, header: Head, message: Message, size: int, now: float) -> list[Message]:
        """Take a message of `size` bytes, and return the payloads that are now in order."""
        sequence = header.sequence
        if sequence != self._received + 1:
            if self._received < sequence <= self._received + self._window:
                self._early[sequence] = message
            return []
        self._received = sequence
        ready = [message]
        while self._received + 1 in self._early:
            self._received += 1
            ready.append(self._early.pop(self._received))
        return ready

    def _queue(self, message: Message, now: float) -> None:
        self._sent += 1
        self._transmit(self._sent, message)

    def _transmit(self, sequence: int, message: Message) -> int:
        """Pack a message into the outbox, and return its size."""
        self._serial = (self._serial + 1) % _WRAP
        serial, ack = self._serial, self._received
        header = (PROTOCOL, self._network, self._session, self._peer, serial, sequence, ack)
        data, outgoing = self._codec.pack(header, message, self._previous), self._outgoing
        if type(message) not in _ON_TREE:
            self._previous = data
        outgoing.outbox.append((self.neighbour, data))
        outgoing.messages += 1
        outgoing.bytes += (size := len(data))
        return size


class TimedLink(Link):
    """A link that can lose messages, to a neighbour that can fail."""

    _window = 64

    def __init__(
        self,
        neighbour: str,
        codec: Codec,
        outgoing: Outgoing,
        header: tuple[int, int],
        timing: Timing,
        *,
        leads: bool,
    ) -> None:
        """The end that `leads` probes first, so that the other need only answer."""
        super().__init__(neighbour, codec, outgoing, header)
        self.busy = self.watched = True
        """Whether a plan is under way at this node, and whether the link needs idle heartbeats."""
        self.changed_at = 0.0
        """Heartbeats and probes back off from here."""
        self.held_down = False
        """Whether the link stays down until the driver brings it back."""
        self.carried = Carried()
        """The traffic since the agent last reset this."""
        self._timing, self._lag_s = timing, 0.0 if leads else 2 * timing.resend_s
        self._unacknowledged: deque[tuple[int, Message]] = deque()
        self._acknowledged_at = 0.0
        """When the oldest unacknowledged payload became the oldest."""
        self._delivered: deque[Message] = deque(maxlen=_REMEMBERED)
        self.confirmed = False
        """Whether the peer has shown that it knows this session."""
        self._heard_at = self._payload_at = 0.0
        self._asked_at: float | None = timing.quick_s
        """Since when an answer has been awaited. At first a neighbour gets one more heartbeat."""
        self._tried_at = -math.inf
        self._ack_at = math.inf
        self._flaps, self._flapped_at, self._last_peer = 0.0, 0.0, 0
        self._suppressed_until = -math.inf

    def due(self) -> float:
        """When `tick` next has something to do."""
        return math.inf if self.held_down else min(self._ack_at, self._try_at(), self._give_up_at())

    def tick(self, now: float) -> None:
        """Act on the timers."""
        if self.held_down:
            return
        if now >= self._give_up_at():
            self.give_up(Change.SILENT if now >= self._silent_at() else Change.OUT_OF_STEP, now)
        if now >= self._try_at():
            self._tried_at = now
            self._await(now)
            if self._unacknowledged and self._peer:
                self._resend(now)
            else:
                self._transmit(0, Probe())
        elif now >= self._ack_at:
            self._transmit(0, Hello())

    def receive(self, header: Head, message: Message, size: int, now: float) -> list[Message]:
        """See Link."""
        self.carried.messages_in += 1
        self.carried.bytes_in += size
        if self._flaps and (header.session - self._last_peer) % _WRAP > _NEAR_SESSIONS:
            self.clear_flaps()
        if self.held_down or now < self._suppressed_until or not self._admit(header, now):
            return []
        if self._contradicts(header.sequence, message):
            self.give_up(Change.OUT_OF_STEP, now)
            return []
        if header.sequence:
            self._payload_at = now
        elif isinstance(message, Goodbye) and message.returning:
            self._asked_at = now + self._timing.quick_s
        elif isinstance(message, Goodbye):
            self.give_up(Change.STOPPED, now)
        ready = super().receive(header, message, size, now)
        self._delivered.extend(ready)
        self.carried.trees_in += any(type(payload) is Open for payload in ready)
        return ready

    def give_up(self, why: Change | None, now: float) -> None:
        """End the session. The peer learns of that from the next probe."""
        if self.up:
            self.up, self.change, self.changed_at = False, why, now
            if self.confirmed and why is not Change.STOPPED:
                self._count_flap(now)
            self._session = self._session % (_WRAP - 1) + 1
            self._tried_at, self._ack_at = now, math.inf
            self._restart(peer=0)

    def clear_flaps(self) -> None:
        """Forget how often the link has failed, and stop suppressing it."""
        self._flaps, self._suppressed_until = 0.0, -math.inf

    def probe_now(self, now: float) -> None:
        """Probe at once, and often: there is reason to think that the link has changed."""
        self.changed_at = max(now, self._suppressed_until)
        self._await(now)

    def say_goodbye(self, *, returning: bool) -> None:
        """Send a Goodbye several times, since this node will not be there to resend it."""
        for _ in range(_GOODBYES if self.up else 0):
            self._transmit(0, Goodbye(returning))

    def _queue(self, message: Message, now: float) -> None:
        """Send a payload and keep it for resending. It is dropped if the link is down."""
        if self.up:
            self._sent += 1
            self._payload_at = now
            if not self._unacknowledged:
                self._acknowledged_at = now
                self._tried_at = now if self._peer else self._tried_at
            self._await(now)
            self._unacknowledged.append((self._sent, message))
            self.carried.trees_out += type(message) is Open
            if self._peer:
                self._transmit(self._sent, message)

    def _contradicts(self, sequence: int, message: Message) -> bool:
        """Whether another payload has already come under that number."""
        first, age = self._early.get(sequence), self._received - sequence
        if sequence and 0 <= age < len(self._delivered):
            first = self._delivered[-1 - age]
        return first is not None and (type(first), first) != (type(message), message)

    def _count_flap(self, now: float) -> None:
        """Count a failure, and suppress the link if there have been too many.

        The count decays with a half-life of four times the longest suppression.
        """
        timing = self._timing
        self._flaps = 1 + self._flaps * 0.5 ** ((now - self._flapped_at) / (4 * timing.dead_s))
        self._flapped_at, self._last_peer = now, self._peer
        if self._flaps > _FREE_FLAPS:
            rest_s = min(timing.timeout_s * 4 ** (self._flaps - _FREE_FLAPS), timing.dead_s)
            self.changed_at = self._suppressed_until = now + rest_s

    def _give_up_at(self) -> float:
        if not self._unacknowledged:
            return self._silent_at()
        if len(self._unacknowledged) > _MOST_UNACKNOWLEDGED:
            return self._payload_at
        stalled_at = self._acknowledged_at + _STALLED_TIMEOUTS * self._timing.timeout_s
        return min(self._silent_at(), stalled_at)

    def _silent_at(self) -> float:
        if not self.up or self._asked_at is None:
            return math.inf
        return self._asked_at + self._timing.patience_s

    def _try_at(self) -> float:
        """When the next resend or probe is due."""
        timing = self._timing
        if not self.up:
            age_s = self._tried_at - self.changed_at
            interval_s = backed_off(age_s, timing.resend_s, timing.dead_s)
            return max(self._tried_at + interval_s, self._suppressed_until)
        if self._asked_at is not None:
            silence_s = self._tried_at - self._asked_at
            return self._tried_at + max(timing.resend_s, _RETRY_GROWTH * silence_s)
        heard_at, interval_s = self._heard_at, math.inf
        if self.watched:
            interval_s = backed_off(heard_at - self.changed_at, timing.heartbeat_s, timing.idle_s)
        if self.busy:
            waiting_s = backed_off(heard_at - self._payload_at, timing.quick_s, timing.idle_s)
            interval_s = min(interval_s, waiting_s)
        return heard_at + interval_s + self._lag_s

    def _await(self, now: float) -> None:
        if self._asked_at is None:
            self._asked_at = now

    def _admit(self, header: Head, now: float) -> bool:
        """Follow the peer's session, and say whether the message belongs to the current pair."""
        if header.session != self._peer and not self._follow(header.session, now):
            return False
        if header.kind != HELLO or header.peer_session != self._session or not self.up:
            self._ack_at = min(self._ack_at, now + self._timing.resend_s / 2)
        if header.peer_session != self._session:
            return False
        if header.ack > self._sent:
            self.give_up(Change.OUT_OF_STEP, now)
            return False
        self.carried.sessions += not self.confirmed
        self._heard_at, self.confirmed = now, True
        if not self.up:
            self.up, self.change = True, Change.BACK
        while self._unacknowledged and self._unacknowledged[0][0] <= header.ack:
            self._unacknowledged.popleft()
            self._tried_at = self._acknowledged_at = now
        self._asked_at = now if self._unacknowledged else None
        return True

    def _follow(self, session: int, now: float) -> bool:
        """Adopt a new session of the peer. Return False if it is older than the current one."""
        if self.up and self._peer and (session - self._peer) % _WRAP > _WRAP // 2:
            # The message is late, or the peer has restarted with its clock set back. If it is the
            # latter, the probes go unanswered, and a link that is down takes on any session.
            self._await(now)
            return False
        if self._peer:
            self.change = Change.RESTARTED if self.up else None
            self._restart(session)
        self._peer, self.changed_at, self._asked_at = session, now, now
        if self._unacknowledged:
            self._resend(now)
        return True

    def _restart(self, peer: int) -> None:
        self._peer, self.confirmed, self.has_tree = peer, False, False
        self._sent = self._received = 0
        self._unacknowledged.clear()
        self._early.clear()
        self._delivered.clear()

    def _resend(self, now: float) -> None:
        self._tried_at = now
        for sequence, message in self._unacknowledged:
            self._transmit(sequence, message)
        if all(type(message) in _ON_TREE for _, message in self._unacknowledged):
            self._transmit(0, Probe())  # the peer may be there, and not yet hear the tree topic

    def _transmit(self, sequence: int, message: Message) -> int:
        self._ack_at = math.inf
        size = super()._transmit(sequence, message)
        self.carried.messages_out += 1
        self.carried.bytes_out += size
        return size
