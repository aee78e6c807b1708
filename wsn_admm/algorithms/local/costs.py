"""A node's costs as shares of its own battery. A load is the inverse of a lifetime."""

from dataclasses import dataclass, field

from wsn_admm.network.view import NodeView


@dataclass(frozen=True, slots=True)
class Costs:
    """What sending, receiving and idling take from one node. On mains power they are all zero."""

    has_battery: bool
    rate_bps: float
    idle: float
    """The load with no traffic, in 1/s."""
    send: dict[str, float]
    """The share of the battery that one bit to each neighbour takes."""
    receive: dict[str, float]
    overhear: float = 0.0
    """The share that overhearing one bit takes."""
    on_air: dict[str, tuple[float, float]] = field(default_factory=dict)
    """`Radio.on_air` for each neighbour, if anything is overheard."""

    @classmethod
    def of(cls, view: NodeView) -> "Costs":
        """Divide the view's costs by its energy."""
        radio = view.radio if view.overhears else None
        return cls(
            view.has_battery,
            view.rate_bps,
            view.idle_w / view.energy_j,
            {n.id: n.send_j_per_bit / view.energy_j for n in view.neighbours},
            {n.id: n.receive_j_per_bit / view.energy_j for n in view.neighbours},
            radio.overhear_j_per_bit / view.energy_j if radio else 0.0,
            {n.id: radio.on_air(n.pdr, n.reverse_pdr) for n in view.neighbours} if radio else {},
        )
