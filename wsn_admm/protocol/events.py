"""What an agent tells whoever drives it. None of this goes to neighbours."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from wsn_admm.algorithms.route_evaluation import Level
from wsn_admm.network.view import NodeView, Views
from wsn_admm.protocol.wire.tree_messages import NodeReport


class Status(str, Enum):
    """How a plan ended. The sink decides on the first three, and its driver on the others."""

    CONVERGED = "converged"
    ITERATION_LIMIT = "iteration_limit"
    DIVERGED = "diverged"
    TIMEOUT = "timeout"
    INTERRUPTED = "interrupted"
    BROKEN = "broken"

    __str__ = str.__str__


@dataclass(frozen=True)
class Installed:
    """Routes that a node has switched to. The driver saves them for a restart."""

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
class SweepProgress:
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
        """From any iterables."""
        return cls(name, plan, tuple(legs), tuple(map(float, shares)))


@dataclass(frozen=True)
class Reported:
    """At the sink: a plan is in force everywhere. It follows that plan's last SweepProgress."""

    plan: int
    entries: Mapping[str, NodeReport]
    """The report of every node in the plan."""
    network: Views | None
    """Only with `--reports full`."""
    news: int
    """How many of the other nodes' reports had changed, and so were sent."""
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


@dataclass(frozen=True)
class Refused:
    """A message was of another protocol or network, or was unusable and held no payload."""

    sender: str


@dataclass(frozen=True)
class Abandoned:
    """The node has left its plan over a message, and has asked for another.

    The error is a PeerError, or an ArithmeticError from values that were each within their range.
    Where all the nodes are known to be sound, as in a simulation, either one is a bug.
    """

    plan: int
    sender: str
    error: Exception


@dataclass(frozen=True)
class TreeOpened:
    """That neighbour is about to send on the link's tree topic, so the driver must subscribe."""

    neighbour: str


Published = Table | SweepProgress | Levels | StopRoutes
"""The events that have a topic, and so are in bags."""
Event = Installed | Published | Reported | Outdated | Note | Refused | Abandoned | TreeOpened
