"""What one node knows of itself. Every algorithm works from these views alone."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from wsn_admm.network.radio.costs import Radio
from wsn_admm.network.tour import Tour

Role = Literal["sensor", "gateway", "sink"]


@dataclass(frozen=True, slots=True)
class Neighbour:
    """This node's end of a link, with retries already counted in both costs."""

    id: str
    send_j_per_bit: float
    """What this node pays to send a bit to the neighbour."""
    receive_j_per_bit: float
    """What this node pays to receive a bit from the neighbour."""
    pdr: float = 1.0
    """The share of this node's attempts that reach the neighbour."""
    reverse_pdr: float = 1.0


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
    """The power that does not depend on the routes: sleep, listening and self-discharge."""
    neighbours: tuple[Neighbour, ...]
    position_m: tuple[float, float, float] | None = None
    radio: Radio | None = None
    """None if only the costs are known. The delivery ratios then mean nothing."""
    leak_w: float = 0.0
    """The part of `idle_w` that is the battery's self-discharge."""
    tour: Tour | None = None
    """Set if the sink moves. `neighbours` then assumes that the sink is at the first stop."""
    stop_links: tuple[Neighbour, ...] = ()
    """This node's links to the stops in range. Each `id` is that of a stop."""

    @property
    def overhears(self) -> bool:
        """Whether nodes of its network pay for frames that are meant for others."""
        return bool(self.radio and self.radio.overhear_j_per_bit)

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


def with_radio(view: NodeView, known: Views) -> NodeView:
    """Restore the radio, delivery ratios, leak and tour, which msg/NodeData.msg leaves out.

    They are taken from `known`, the views with which the nodes started.
    """
    first = known.get(view.id)
    if view.radio or first is None or first.radio is None:
        return view
    ratios = {n.id: (n.pdr, n.reverse_pdr) for n in first.neighbours}
    for newcomer in ({n.id for n in view.neighbours} - ratios.keys()) & known.keys():
        for far in known[newcomer].neighbours:
            if far.id == view.id:
                ratios[newcomer] = (far.reverse_pdr, far.pdr)
    ends = with_ratios(view.neighbours, ratios)
    rest = {name: getattr(first, name) for name in ("radio", "leak_w", "tour", "stop_links")}
    return replace(view, neighbours=ends, **rest)


def with_ratios(
    ends: Iterable[Neighbour], ratios: Mapping[str, tuple[float, float]]
) -> tuple[Neighbour, ...]:
    """Set `pdr` and `reverse_pdr` of each link. A link that is not in `ratios` is perfect."""
    return tuple(
        Neighbour(n.id, n.send_j_per_bit, n.receive_j_per_bit, *ratios.get(n.id, ())) for n in ends
    )


def with_quality(view: NodeView, name: str, pdr: float, reverse_pdr: float) -> NodeView:
    """Recompute the costs of the link to `name` for new delivery ratios.

    The energy of a single attempt stays the same; only the number of attempts changes.
    """
    radio = view.radio

    def priced(end: Neighbour) -> Neighbour:
        if radio is None:
            send = end.send_j_per_bit * end.pdr / pdr
            receive = end.receive_j_per_bit * end.reverse_pdr / reverse_pdr
        else:
            # The cost is linear in the energy of one attempt, so two points recover that energy.
            at_zero, at_one = (radio.link_costs(j, end.pdr, end.reverse_pdr)[0] for j in (0.0, 1.0))
            attempt = max(end.send_j_per_bit - at_zero, 0.0) / (at_one - at_zero)
            send = radio.link_costs(attempt, pdr, reverse_pdr)[0]
            receive = radio.link_costs(attempt, reverse_pdr, pdr)[1]
        return Neighbour(name, send, receive, pdr, reverse_pdr)

    return replace(
        view, neighbours=tuple(priced(n) if n.id == name else n for n in view.neighbours)
    )


def radio_links(views: Views) -> Iterator[tuple[str, str]]:
    """Yield each link once, leaving out those between two exits."""
    for name, view in views.items():
        for end in view.neighbours:
            if name < end.id and not (view.is_exit and views[end.id].is_exit):
                yield name, end.id


def breadth_first(starts: Iterable[str], onward: Callable[[str], Iterable[str]]) -> Iterator[str]:
    """Yield `starts` and every node that `onward` leads to from them, the nearest first."""
    order = list(starts)
    seen = set(order)
    for name in order:  # the list is its own queue
        yield name
        fresh = [other for other in onward(name) if other not in seen]
        seen.update(fresh)
        order.extend(fresh)


def survivors(views: Views, lost: Iterable[str] = ()) -> dict[str, NodeView]:
    """Return the part of the network that still reaches the sink without the `lost` nodes."""
    alive = views.keys() - set(lost)
    sink = {sink_of(views).id} & alive
    reached = set(breadth_first(sink, lambda at: {n.id for n in views[at].neighbours} & alive))
    return {
        name: replace(view, neighbours=tuple(n for n in view.neighbours if n.id in reached))
        for name, view in views.items()
        if name in reached
    }
