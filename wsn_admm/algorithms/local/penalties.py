"""The weights of one sensor's ADMM step, made from what the sensor sees.

**Scale.** Flows and prices can differ a millionfold within one site, so the whole traffic G is no
yardstick. If a bit from this sensor costs w, in its own battery or further on, then a flow of about
q / w would use up the target load q. That flow K, though at most G, sets its penalties and tolls.

**Answers.** A link's penalty tells the other end how fast the price will move with the flow. The
best value is the true slope, with which one step would do. A sensor can work that out: it passes a
change of flow on to its other links, which act as springs side by side, and its battery adds to
their stiffness if it has a price. It is kept near the usual penalty, since the slope changes
whenever a link starts or stops carrying flow.
"""

import math
from collections.abc import Iterable

from wsn_admm.algorithms import tuning as t
from wsn_admm.algorithms.local.admm_step import Arc
from wsn_admm.algorithms.local.costs import Costs


class Scale:
    """What one sensor's weights are made from. Throughput, potential and price are smoothed."""

    def __init__(self, costs: Costs, sensors: float, traffic_bps: float, pin: float | None) -> None:
        """`pin` is the load to which the sensor is pinned, if it is."""
        self.sensors, self.traffic_bps, self.pin = sensors, traffic_bps, pin
        self.throughput = self.potential = self.price = 0.0
        self.firmness = 1.0
        """A factor on the battery's stiffness."""
        self._relaying = (sum(costs.send.values()) + sum(costs.receive.values())) / len(costs.send)

    def aim(self, target: float) -> None:
        """Take the sink's latest target."""
        self.target, self.limit = target, self.pin or target
        worth = max(self.potential, self._relaying * target / self.limit)
        bearable = max(t.SCALE * target / worth, self.throughput) if worth > 0 else math.inf
        self.flow = min(self.traffic_bps, bearable)
        self.bit = target / self.flow
        """The cost of a bit at which that flow would use up the target."""

    def carry_on(self, last: "Scale") -> None:
        """Start from the last plan's values."""
        self.throughput, self.potential, self.price = last.throughput, last.potential, last.price

    def smooth(self, throughput: float, potential: float, price: float, weight: float) -> None:
        """Take in a step, with that weight."""
        self.throughput += weight * (throughput - self.throughput)
        self.potential += weight * (potential - self.potential)
        self.price += weight * (price - self.price)

    def penalty(self, their_throughput: float) -> float:
        """The usual one for a link: higher where bits are dear, and lower where they are many."""
        flow = self.flow
        busy = max(self.throughput, their_throughput, flow / self.sensors) / flow
        dear = max(self.potential, 0.0) / self.bit + t.POTENTIAL_FLOOR
        return t.RHO * self.bit / flow * math.pow(dear / busy, t.POWER)

    def stiffness(self, iteration: int) -> float:
        """How fast the battery's price rises with its load."""
        sensors, ratio = self.sensors, self.target / self.limit
        weight = math.pow(self.price / ratio * sensors + 1, t.POWER)
        # It grows with time, as the flows settle and the prices have further to go.
        stiffness = t.SIGMA * weight * math.sqrt((10 + iteration) / sensors) / sensors / self.target
        return stiffness * ratio**2 * self.firmness

    def hop_toll(self, bias: float) -> float:
        """On every bit that is sent, against detours."""
        return t.HOP_TOLL * bias * self.bit / math.sqrt(self.sensors)

    def least_price(self, gap: float) -> float:
        """For the proof. With a price of 0, a nearly empty relay would be a free way for all.

        Its tolls keep traffic away, so its own price need not rise. Together these cost the bound
        at most a set share of the gap.
        """
        is_frail = not self.pin and self.target < gap * self._relaying * self.traffic_bps
        return t.FRAIL_PRICE * gap / self.sensors if is_frail else 0.0


class Springs:
    """The links that carry flow after a step, as the other end of one of them feels them."""

    __slots__ = ("_battery", "_ease", "_first", "_second")

    def __init__(self, arcs: Iterable[Arc], stiffness: float | None) -> None:
        """`stiffness` is the battery's, if it has a price."""
        ease = first = second = 0.0
        for arc in arcs:
            if arc.flow:
                cost = arc.send if arc.flow > 0 else -arc.receive
                ease += 1 / arc.penalty
                first += cost / arc.penalty
                second += cost * cost / arc.penalty
        self._ease, self._first, self._second, self._battery = ease, first, second, stiffness

    def slope(self, arc: Arc, *, sending: bool) -> float:
        """How fast the price on that link rises with its flow. `sending` serves if it has none."""
        cost = arc.send if arc.flow > 0 or (sending and not arc.flow) else -arc.receive
        own = 1 / arc.penalty if arc.flow else 0.0
        ease, first = self._ease - own, self._first - cost * own
        if ease <= 1e-9 * self._ease:
            return math.inf  # no other link can take up a change
        if self._battery is None:
            return 1 / ease
        give = max(0.0, self._second - cost * cost * own - first * first / ease)
        drain = cost - first / ease
        return 1 / ease + t.BATTERY_SLOPE * drain * drain / (1 / self._battery + give)
