"""What one node knows of itself. Every algorithm works from these views alone."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

Role = Literal["sensor", "gateway", "sink"]


@dataclass(frozen=True, slots=True)
class Neighbour:
    """This node's end of a link, with retries already counted in both costs."""

    id: str
    send_j_per_bit: float
    """What this node pays to send a bit to the neighbour."""
    receive_j_per_bit: float
    """What this node pays to receive a bit from the neighbour."""


@dataclass(frozen=True, slots=True)
class NodeView:
    """One node's own data.

    Data leaves the network at the sink or at any gateway. Both have infinite energy and make no
    data. Each gateway has a link to the sink, its backhaul, which carries planning messages only.
    A mains-powered relay is a sensor with infinite energy. Every link is listed at both ends.
    """

    id: str
    role: Role
    energy_j: float
    rate_bps: float
    idle_w: float
    neighbours: tuple[Neighbour, ...]
    position_m: tuple[float, float, float] | None = None

    @property
    def is_exit(self) -> bool:
        """Whether data that arrives here has been delivered."""
        return self.role != "sensor"

    @property
    def has_battery(self) -> bool:
        """Whether this node can run out of energy."""
        return math.isfinite(self.energy_j)


Views = Mapping[str, NodeView]
"""A whole network by node id, in the order of its file."""


def sink_of(views: Views) -> NodeView:
    """Return the one sink."""
    return next(view for view in views.values() if view.role == "sink")


def survivors(views: Views, lost: Iterable[str] = ()) -> dict[str, NodeView]:
    """Return the part of the network that still reaches the sink without the `lost` nodes."""
    gone = set(lost)
    reached = {sink_of(views).id} - gone
    frontier = list(reached)
    while frontier:
        for other in views[frontier.pop()].neighbours:
            if other.id in views and other.id not in gone and other.id not in reached:
                reached.add(other.id)
                frontier.append(other.id)
    return {
        name: replace(view, neighbours=tuple(n for n in view.neighbours if n.id in reached))
        for name, view in views.items()
        if name in reached
    }
