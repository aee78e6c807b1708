"""The timers of links that can lose messages, and how they back off."""

from dataclasses import dataclass, replace
from functools import cached_property

from wsn_admm.base.settings import LONGEST_HEARTBEAT_S, ServiceSettings

_BEATS_TO_TIMEOUT = 3.5
_RESENDS_IN_A_BEAT = 20
_DEAD_BEATS = 8
_LONGEST_DEAD_S = 3600.0
"""A link that is down may cut sensors off, so it is tried more often than one that is idle."""


def backed_off(age_s: float, shortest_s: float, longest_s: float) -> float:
    """The interval that follows `age_s` without a change.

    Waiting for as long again doubles the interval each time, as Trickle does (RFC 6206).
    """
    return max(shortest_s, min(age_s, longest_s))


@dataclass(frozen=True)
class Timing:
    """A link's timers. Both ends should have the same, though nothing breaks if they differ."""

    resend_s: float
    heartbeat_s: float
    """Between heartbeats on an idle link, just after a change."""
    timeout_s: float
    """The longest silence from a neighbour that a running plan waits for."""
    longest_s: float = 0.0
    """Heartbeats back off to this, if it is longer."""
    mesh: bool = False
    """Messages cost battery. They are charged, and a link that carries no data has no heartbeat."""
    forwards: bool = False
    """The kernel carries the data, and its checks of each next hop are charged too."""

    @classmethod
    def with_heartbeat(
        cls, resend_s: float, heartbeat_s: float, longest_s: float = 0.0, *, mesh: bool = False
    ) -> "Timing":
        """Derive the timeout from the heartbeat, but cap it at a fixed number of resends."""
        timeout_s = _BEATS_TO_TIMEOUT * min(heartbeat_s, _RESENDS_IN_A_BEAT * resend_s)
        return cls(resend_s, heartbeat_s, timeout_s, longest_s, mesh)

    @classmethod
    def of(cls, service: ServiceSettings, *, mesh: bool, forwards: bool = False) -> "Timing":
        """The timers of persistent nodes."""
        longest_s = service.longest_heartbeat or mesh * LONGEST_HEARTBEAT_S
        timing = cls.with_heartbeat(service.resend, service.heartbeat, longest_s, mesh=mesh)
        return replace(timing, forwards=forwards)

    @cached_property
    def quick_s(self) -> float:
        """Between heartbeats while a plan waits."""
        return self.timeout_s / _BEATS_TO_TIMEOUT

    @cached_property
    def patience_s(self) -> float:
        """From the first message that goes unanswered to giving the link up."""
        return self.timeout_s - self.quick_s

    @cached_property
    def idle_s(self) -> float:
        """Between heartbeats once they have backed off."""
        return max(self.heartbeat_s, self.longest_s)

    @cached_property
    def dead_s(self) -> float:
        """Between probes of a link that is down, once they have backed off."""
        return max(min(self.idle_s, _LONGEST_DEAD_S), self.heartbeat_s, _DEAD_BEATS * self.quick_s)
