"""What an agent tells whoever drives it. None of this goes to neighbours."""

from dataclasses import dataclass

from wsn_admm.network.view import NodeView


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
    messages: int
    bytes: int


@dataclass(frozen=True)
class Standing:
    """What the sink knows after a sweep: msg/Progress.msg."""

    plan: int
    iteration: int
    status: str
    check: int
    nodes: int
    lifetime_s: float
    upper_bound_s: float
    primal_residual: float
    dual_residual: float


Event = Installed | Table | Standing
