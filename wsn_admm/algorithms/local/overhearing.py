"""Overhearing, from one node's side. It adds three numbers to each message between neighbours.

**Air** is the bit/s that the sender transmits to nodes other than the receiver, frames and ACKs
alike. The receiver adds the cost of overhearing them to its own load. A **toll** is what
overhearing one bit costs the sender, at its battery's price. The receiver pays that toll on every
bit that it transmits to other nodes.

A toll is linear in the flow, and a step that saw only the toll would overshoot next to a weak
battery. So the sender also gives the **slope** with which its toll rises with the air, and the
receiver adds a proximal term in proportion to that slope.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

from wsn_admm.algorithms import tuning as t
from wsn_admm.algorithms.local.admm_step import Arc, LocalStep
from wsn_admm.algorithms.local.costs import Costs


class Air:
    """The bit/s that one node transmits under some flows, which are positive outward."""

    def __init__(self, costs: Costs, flows: Iterable[tuple[str, float]]) -> None:
        on_air = costs.on_air
        self._parts = {n: f * on_air[n][0] if f > 0 else -f * on_air[n][1] for n, f in flows}
        self._total = math.fsum(self._parts.values())

    def beside(self, neighbour: str) -> float:
        """The bit/s that this neighbour overhears: all that is meant for other nodes."""
        return max(self._total - self._parts.get(neighbour, 0.0), 0.0)


class Tolls:
    """What the nodes that overhear charge for a bit of data on each of one node's links."""

    def __init__(self, costs: Costs, tolls: dict[str, float]) -> None:
        self._on_air, self._tolls, self._total = costs.on_air, tolls, math.fsum(tolls.values())

    def to_send(self, neighbour: str) -> float:
        """The toll on the frames that carry one bit to that neighbour."""
        return self._on_air[neighbour][0] * self._bystanders(neighbour)

    def to_receive(self, neighbour: str) -> float:
        """The toll on the ACKs for one bit from that neighbour."""
        return self._on_air[neighbour][1] * self._bystanders(neighbour)

    def _bystanders(self, neighbour: str) -> float:
        return max(self._total - self._tolls.get(neighbour, 0.0), 0.0)


class OverheardStep(LocalStep):
    """The local step, with the neighbours' latest air as a load and their tolls as costs."""

    def begin(self, costs: Costs, overheard: float) -> None:
        """Start a search. `overheard` is the load to assume until all neighbours are heard."""
        self._costs, self.idle = costs, costs.idle + overheard
        self._heard: dict[str, Sequence[float]] = {}
        self._proximal_weights: list[tuple[Arc, float]] = []
        self._stiffness = 0.0
        self.tolls = self._slopes = Tolls(costs, {})

    def hear(self, heard: Mapping[str, Sequence[float]]) -> None:
        """Take some neighbours' air, toll and slope."""
        costs, known = self._costs, self._heard
        known |= heard
        if len(known) == len(costs.send):
            self.idle = costs.idle + costs.overhear * math.fsum(said[0] for said in known.values())
        self.tolls = Tolls(costs, {name: said[1] for name, said in known.items()})
        self._slopes = Tolls(costs, {name: said[2] for name, said in known.items()})

    def measure(self, arcs: Mapping[str, Arc]) -> None:
        """Note the air of the flows as they stand."""
        self._air = Air(self._costs, ((name, arc.flow) for name, arc in arcs.items()))

    def say(self, neighbour: str) -> tuple[float, float, float]:
        """The air, toll and slope that this node sends to that neighbour."""
        overhear = self._costs.overhear
        return self._air.beside(neighbour), overhear * self.price, overhear**2 * self._stiffness

    def charge(self, arcs: Mapping[str, Arc]) -> None:
        """Add the tolls to the arcs of the next step."""
        self._proximal_weights = []
        for name, arc in arcs.items():
            arc.out_cost += self.tolls.to_send(name)
            arc.in_cost = self.tolls.to_receive(name)
            frames, acks = self._costs.on_air[name]
            sends, slopes = arc.flow >= 0, self._slopes
            slope = frames * slopes.to_send(name) if sends else acks * slopes.to_receive(name)
            self._proximal_weights.append((arc, t.OVERHEARING_PROXIMAL * slope))

    def solve(self, arcs: Sequence[Arc], target: float, stiffness: float) -> None:
        """Solve with the proximal terms. Each merges with its link's penalty into one quadratic."""
        kept = [(arc, arc.penalty, arc.anchor) for arc in arcs]
        for arc, weight in self._proximal_weights:
            arc.anchor += weight / (arc.penalty + weight) * (arc.flow - arc.anchor)
            arc.penalty += weight
        super().solve(arcs, target, stiffness)
        for arc, penalty, anchor in kept:
            arc.penalty, arc.anchor = penalty, anchor
        self._stiffness = stiffness
