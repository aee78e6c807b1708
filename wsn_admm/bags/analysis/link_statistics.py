"""Counts, gaps and delays of each directed link."""

from collections import deque
from collections.abc import Container
from dataclasses import dataclass, field

from wsn_admm.bags.edge_messages import Link
from wsn_admm.protocol.wire.codec import Head

_LISTED_GAPS = 8
_UNACKNOWLEDGED = 64


@dataclass(slots=True)
class Durations:
    """A running summary of durations."""

    count: int = 0
    total_ns: int = 0
    longest_ns: int = 0

    def add(self, duration_ns: int) -> None:
        """Add one duration."""
        self.count += 1
        self.total_ns += duration_ns
        self.longest_ns = max(self.longest_ns, duration_ns)

    @property
    def mean_s(self) -> float | None:
        """The mean, or None if there are no durations."""
        return self.total_ns / self.count / 1e9 if self.count else None

    @property
    def longest_s(self) -> float | None:
        """The longest, or None if there are no durations."""
        return self.longest_ns / 1e9 if self.count else None


@dataclass(slots=True)
class LinkStats:
    """What the bag holds of one directed link."""

    messages: int = 0
    bytes: int = 0
    resent: int = 0
    """Payloads that the sender repeated for want of an acknowledgement."""
    before: int = 0
    """Messages that were sent before the first one in the bag."""
    missing: int = 0
    """Messages that are absent between two that are there."""
    gaps: list[tuple[int, int]] = field(default_factory=list)
    """The first and last serial number of each of the first few gaps."""
    repeated: int = 0
    """Messages that the bag holds twice, or out of order."""
    delay: Durations = field(default_factory=Durations)
    """From a message that the receiver was waiting for, to the receiver's next one."""
    round_trip: Durations = field(default_factory=Durations)
    """From a payload to the first message back that acknowledges it."""
    session: int = 0
    serial: int = 0
    """With `session`, this identifies the latest message."""
    _peer_session: int = 0
    _sequence: int = 0
    _unacknowledged: deque[tuple[int, int]] = field(
        default_factory=lambda: deque(maxlen=_UNACKNOWLEDGED)
    )

    def take(self, time_ns: int, head: Head, size: int, *, restarted: bool) -> bool:
        """Count a message, and say whether it is the first copy of a payload."""
        serial = head.serial
        if not self.messages:
            self.before, self.serial = max(serial - 1, 0), serial - 1
        elif head.session != self.session and (restarted or serial <= self.serial):
            self.serial = 0
        self.messages += 1
        self.bytes += size
        if serial <= self.serial:
            self.repeated += 1
            return False
        if serial > self.serial + 1:
            self.missing += serial - self.serial - 1
            if len(self.gaps) < _LISTED_GAPS:
                self.gaps.append((self.serial + 1, serial - 1))
        return self._is_new_payload(time_ns, head)

    def _is_new_payload(self, time_ns: int, head: Head) -> bool:
        """Sequence numbers count payloads, and begin again when either end has a new session."""
        if head.session != self.session or head.peer_session != self._peer_session:
            self._sequence = 0
            self._unacknowledged.clear()
        self.session, self._peer_session, self.serial = head.session, head.peer_session, head.serial
        if head.sequence <= self._sequence:
            self.resent += head.sequence > 0
            return False
        self._sequence = head.sequence
        self._unacknowledged.append((head.sequence, time_ns))
        return True

    def acknowledge(self, time_ns: int, answer: Head) -> None:
        """Take the header of a message in the other direction."""
        waiting = self._unacknowledged
        if answer.peer_session in (0, self.session):
            while waiting and waiting[0][0] <= answer.ack:
                self.round_trip.add(time_ns - waiting.popleft()[1])


def gaps_text(stats: LinkStats) -> str:
    """List the missing serial numbers, such as `1 to 40, 57`."""
    gaps = [(1, stats.before), *stats.gaps] if stats.before else stats.gaps
    parts = [f"{first} to {last}" if last > first else str(first) for first, last in gaps]
    unlisted = stats.missing > sum(last - first + 1 for first, last in stats.gaps)
    return ", ".join(parts) + (" and more" if unlisted else "")


class Links(dict[Link, LinkStats]):
    """Every link that the bag has a message of."""

    def __init__(self, boots: Container[tuple[str, int]]) -> None:
        """`boots` are the known starts of nodes, at which their serial numbers begin again."""
        super().__init__()
        self._boots = boots

    def take(self, time_ns: int, link: Link, head: Head, size: int) -> bool:
        """Count a message, and say whether it is the first copy of a payload."""
        stats = self.get(link) or self.setdefault(link, LinkStats())
        if back := self.get(link[::-1]):
            back.acknowledge(time_ns, head)
        restarted = head.session != stats.session and (link[0], head.session) in self._boots
        return stats.take(time_ns, head, size, restarted=restarted)
