"""One node's part in proving a lifetime that no routing can exceed.

Take any prices w_i >= 0, and any distances d_i that are 0 at the exits and satisfy, on every link,

    d_i <= w_i t_ij + w_j u_ij + d_j        (t: i's cost of sending; u: j's cost of receiving).

Weighting each load by its price shows that the peak load of every routing is at least

    (sum_i g_i d_i + sum_i w_i idle_i) / sum_i w_i.

For a sensor that is pinned to a load c_i, w_i c_i comes off the numerator and w_i leaves the
denominator. The bound is then for the others, in routings that keep every pin.

Prices are frozen when a check starts, and distances fall by Bellman-Ford. The check need not wait
for them to settle. A node whose distance is still v too long either raises its price until the
inequality holds, or takes v times the network's whole traffic off the numerator: no loop-free
routing sends more than that through one node. Any sweep over all links thus gives a valid bound.
"""

import math

from wsn_admm.algorithms.local.costs import Costs


class BoundCheck:
    """The bound under check at one node."""

    __slots__ = ("_claimed", "_costs", "_excess", "_price", "_rise", "distance", "repaired_price")

    def __init__(self, costs: Costs, price: float, *, is_exit: bool) -> None:
        self.distance = self._claimed = 0.0 if is_exit else math.inf
        self.repaired_price = price
        self._costs, self._price = costs, price
        self._excess = self._rise = 0.0

    def hear(self, neighbour: str, offer: float) -> None:
        """Note what a neighbour would charge for taking a bit to the sink."""
        send = self._costs.send[neighbour]
        distance = offer + self._price * send
        if distance < self._claimed:
            excess = self._claimed - distance
            if distance < self.distance:
                self.distance, self._excess = distance, excess
            self._rise = max(self._rise, excess / send if send else math.inf)

    def claim(self) -> None:
        """Fix the distance that this sweep's bound rests on, before successors hear it."""
        self._claimed = self.distance
        self._excess = self._rise = 0.0

    def offer(self, neighbour: str) -> float:
        """What this node charges that neighbour for taking a bit to the sink."""
        return self.distance + self._price * self._costs.receive[neighbour]

    def terms(
        self, traffic_bps: float, load: float, pin: float | None = None
    ) -> tuple[float, float, float, float]:
        """This node's share of the numerator and its repair, then the denominator and its repair.

        A repair makes up for a distance that was claimed too long. `load` is a guess at the bound,
        and only decides which of the two repairs is cheaper.
        """
        cut, rise = self._excess * traffic_bps, self._rise
        cut, rise = (0.0, rise) if rise * (pin or load) <= cut else (cut, 0.0)
        self.repaired_price = self._price + rise
        cost = self._costs.rate_bps * self._claimed + self.repaired_price * self._costs.idle
        if pin:
            return cost - self._price * pin, cut + rise * pin, 0.0, 0.0
        return cost, cut, self._price, rise
