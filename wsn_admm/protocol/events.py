"""What an agent tells whoever drives it. None of this goes to neighbours."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from wsn_admm.algorithms.routing import Level
from wsn_admm.network.view import NodeView
from wsn_admm.protocol.messages import Detail
from wsn_admm.protocol.reporting import Entry


class Status(str, Enum):
    """How a plan ended. The first three are the sink's verdicts; its driver gives the others."""

    CONVERGED = "converged"
    ITERATION_LIMIT = "iteration_limit"
    DIVERGED = "diverged"
    TIMEOUT = "timeout"
    INTERRUPTED = "interrupted"
    BROKEN = "broken"

    __str__ = str.__str__


@dataclass(frozen=True)
class Installed:
    """Routes that a node has switched to. This is what it saves."""

    plan: int
    check: int
    shares: dict[str, float]


@dataclass(frozen=True)
class Table:
    """The routes in force at one node: msg/ForwardingTable.msg."""

    node: NodeView
    plan: int
    check: int
    final: bool
    cut_off: bool
    next_hops: dict[str, float]
    price: float
    messages: int = 0
    bytes: int = 0


@dataclass(frozen=True)
class Standing:
    """What the sink knows after a sweep: msg/Progress.msg."""

    plan: int
    iteration: int
    status: Status | None
    """None while the plan runs."""
    check: int
    nodes: int
    lifetime_s: float
    upper_bound_s: float
    primal_residual: float
    dual_residual: float


@dataclass(frozen=True)
class Levels:
    """What each search of a plan with tiers has secured and proven: msg/Levels.msg."""

    plan: int
    levels: tuple[Level, ...]


class Leg(NamedTuple):
    """msg/Leg.msg."""

    stop: str
    next_hop: str
    share: float


@dataclass(frozen=True)
class StopRoutes:
    """One node's routes for every stop of a moving sink: msg/StopRoutes.msg."""

    id: str
    plan: int
    legs: tuple[Leg, ...]
    shares: tuple[float, ...]

    @classmethod
    def of(cls, name: str, plan: int, legs: Iterable[Leg], shares: Iterable[float]) -> "StopRoutes":
        """A stop that is closed has no share."""
        return cls(name, plan, tuple(legs), tuple(max(float(share), 0.0) for share in shares))


@dataclass(frozen=True)
class Reported:
    """At the sink: a plan is in force everywhere. It follows that plan's last Standing."""

    plan: int
    detail: Detail
    entries: Mapping[str, Entry]
    """Of every node in the plan."""
    news: int
    """How many of the others' entries had changed, and so were sent."""
    messages: int
    bytes: int
    link_ends: int
    net_lifetime_s: float | None


@dataclass(frozen=True)
class Outdated:
    """At the sink: the last result may no longer hold."""

    why: str


@dataclass(frozen=True)
class Note:
    """A line for the log."""

    text: str
    is_warning: bool = False


Published = Table | Standing | Levels | StopRoutes
"""Those that have a topic, and so are in bags."""
Event = Installed | Published | Reported | Outdated | Note
