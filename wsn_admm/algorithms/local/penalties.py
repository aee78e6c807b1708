"""The penalties of one sensor's ADMM step, made from what the sensor sees.

**Scale.** Flows and prices can differ a millionfold within one site, so the whole traffic G is a
poor scale. If a bit from this sensor costs w, in its own battery or further on, then a flow of
about q / w would use up the target load q. That flow, capped at G, sets the sensor's penalties and
bias costs.

**Sensitivity.** A link's penalty tells the other end how fast the price will move with the flow.
The best value is the true slope, with which one step would be enough. A sensor can work that slope
out: a change of flow spreads over its other links in inverse proportion to their penalties, and its
battery adds a term if it has a price. The proposed penalty is kept near the usual one, since the
slope changes whenever a link starts or stops carrying flow.
"""

import math
from collections.abc import Iterable

from wsn_admm.algorithms import tuning as t
from wsn_admm.algorithms.local.admm_step import Arc
from wsn_admm.algorithms.local.costs import Costs


class Scale:
    """What one sensor's penalties are made from. Throughput, potential and price are smoothed."""

    def __init__(self, costs: Costs, sensors: float, traffic_bps: float, pin: float | None) -> None:
        """`pin` is the load to which the sensor is pinned, or None."""
        self.sensors, self.traffic_bps, self.pin = sensors, traffic_bps, pin
        self.throughput = self.potential = self.price = 0.0
        self.stiffness_factor = 1.0
        """A factor on the battery's stiffness."""
        self._relaying = (sum(costs.send.values()) + sum(costs.receive.values())) / len(costs.send)

    def aim(self, target: float) -> None:
        """Work out the flow scale for the sink's latest target load."""
        self.target, self.limit = target, self.pin or target
        bit_cost = max(self.potential, self._relaying * target / self.limit)
        bearable = max(t.SCALE * target / bit_cost, self.throughput) if bit_cost > 0 else math.inf
        self.flow = min(self.traffic_bps, bearable)
        self.bit = target / self.flow
        """The cost of a bit at which that flow would use up the target."""

    def carry_on(self, last: "Scale") -> None:
        """Start from the last plan's values."""
        self.throughput, self.potential, self.price = last.throughput, last.potential, last.price

    def smooth(self, throughput: float, potential: float, price: float, weight: float) -> None:
        """Move the smoothed values towards the result of a step, by that weight."""
        self.throughput += weight * (throughput - self.throughput)
        self.potential += weight * (potential - self.potential)
        self.price += weight * (price - self.price)

    def penalty(self, their_throughput: float) -> float:
        """A link's usual penalty: higher where a bit costs much, lower where traffic is high."""
        flow = self.flow
        busy = max(self.throughput, their_throughput, flow / self.sensors) / flow
        costly = max(self.potential, 0.0) / self.bit + t.POTENTIAL_FLOOR
        return t.RHO * self.bit / flow * math.pow(costly / busy, t.POWER)

    def stiffness(self, iteration: int) -> float:
        """How fast the battery's price rises with its load."""
        sensors, ratio = self.sensors, self.target / self.limit
        weight = math.pow(self.price / ratio * sensors + 1, t.POWER)
        # It grows with time, as the flows settle and the prices have further to go.
        stiffness = t.SIGMA * weight * math.sqrt((10 + iteration) / sensors) / sensors / self.target
        return stiffness * ratio**2 * self.stiffness_factor

    def hop_cost(self, bias: float) -> float:
        """The bias cost on every bit that is sent, against detours."""
        return t.HOP_COST * bias * self.bit / math.sqrt(self.sensors)

    def floored_price(self, price: float, gap: float) -> float:
        """The price to use in the bound: `price`, but at least a small floor for a weak relay.

        The bias costs keep traffic away from a nearly empty relay, so its price can stay at 0. The
        bound would then count that relay as a free route for all traffic. Together, the floors
        lower the bound by at most LEAST_PRICE_SHARE of the gap.
        """
        is_nearly_empty = not self.pin and self.target < gap * self._relaying * self.traffic_bps
        return max(price, t.LEAST_PRICE_SHARE * gap / self.sensors if is_nearly_empty else 0.0)


class Sensitivity:
    """How a sensor's price on one link responds to that link's flow, given its other links."""

    __slots__ = ("_first", "_inverse", "_second", "_stiffness")

    def __init__(self, arcs: Iterable[Arc], stiffness: float | None) -> None:
        """`stiffness` is that of the battery, or None if the battery has no price."""
        inverse = first = second = 0.0
        for arc in arcs:
            if arc.flow:
                cost = arc.send if arc.flow > 0 else -arc.receive
                inverse += 1 / arc.penalty
                first += cost / arc.penalty
                second += cost * cost / arc.penalty
        self._inverse, self._first, self._second, self._stiffness = (
            inverse,
            first,
            second,
            stiffness,
        )

    def slope(self, arc: Arc, *, sending: bool) -> float:
        """How fast the price on that link rises with its flow.

        `sending` is the direction to assume if the link has no flow.
        """
        cost = arc.send if arc.flow > 0 or (sending and not arc.flow) else -arc.receive
        own = 1 / arc.penalty if arc.flow else 0.0
        inverse, first = self._inverse - own, self._first - cost * own
        if inverse <= 1e-9 * self._inverse:
            return math.inf  # no other link can take up a change
        if self._stiffness is None:
            return 1 / inverse
        load_slope = max(0.0, self._second - cost * cost * own - first * first / inverse)
        drain = cost - first / inverse
        return 1 / inverse + t.BATTERY_SLOPE * drain * drain / (1 / self._stiffness + load_slope)
