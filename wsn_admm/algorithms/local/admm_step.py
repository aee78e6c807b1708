"""One sensor's ADMM step: the exact minimiser over all its flows and its copy q of the peak load.

    minimise    sum_j [ rho_j/2 (f_j - a_j)^2 + out_j max(f_j, 0) + in_j max(-f_j, 0) ]
                + sigma/2 (q - q0)^2
    subject to  sum_j f_j = g                                              (multiplier nu)
                load(f) = idle + sum_j t_j max(f_j, 0) + u_j max(-f_j, 0) <= q   (gamma >= 0)

On link j, f_j is the net flow outward, a_j its anchor and rho_j its penalty. t_j and u_j are the
loads of sending and of receiving a bit. out_j and in_j are further costs of a bit: the bias cost,
and the tolls for overhearing. g is the sensor's own data rate. For given multipliers,

    f_j = max(0, a_j + (nu - gamma t_j - out_j) / rho_j)
        + min(0, a_j + (nu + gamma u_j + in_j) / rho_j)
    q   = q0 + gamma / sigma

Both conditions are then monotone and piecewise linear, so bracketed Newton steps end on the exact
answer, usually after three passes over the links.
"""

import math
from collections.abc import Sequence

from wsn_admm.algorithms.local.costs import Costs

_MOST_STEPS = 100
_FLOW_TOLERANCE = 1e-13
"""How exactly flow is conserved, as a share of the network's whole traffic."""
_LEAST_RATE = 10 * _FLOW_TOLERANCE
"""A relay with no data sends this share of the whole traffic, so that its potential is the cost of
its cheapest route."""
_LEAST_RATE_LOAD = 0.1
"""The least rate is left out if it could take this share of the target load. A nearly empty battery
that cannot bear it would drive its price up without end."""


class Arc:
    """One link's terms in the step. The step writes `flow`."""

    __slots__ = (
        "anchor",
        "flow",
        "in_cost",
        "may_receive",
        "out_cost",
        "penalty",
        "receive",
        "send",
    )

    def __init__(self, send: float, receive: float, *, may_receive: bool = True) -> None:
        self.send, self.receive, self.may_receive = send, receive, may_receive
        self.anchor = self.penalty = self.out_cost = self.in_cost = self.flow = 0.0

    def discourage(self, strength: float) -> None:
        """Add a cost that shrinks the flow. Where prices are 0, nothing else ends a loop."""
        self.out_cost += strength * self.penalty * max(self.flow, 0.0)


class LocalStep:
    """Solves the step, starting from the multipliers of the previous step."""

    def __init__(self) -> None:
        self.rate = self.idle = self._highest_send = 0.0
        self.flow_scale = 1.0
        self.potential = 0.0
        """nu: what one more bit per second from this sensor would cost."""
        self.price = 0.0
        """gamma: the price of this sensor's battery."""
        self.load_slope = 0.0
        """How fast the load falls as the price rises."""
        self.load = 0.0

    def prepare(self, costs: Costs, traffic_bps: float) -> None:
        """Take this sensor's rate and costs, and the whole network's traffic as a scale."""
        self.rate, self._highest_send = costs.rate_bps, max(costs.send.values(), default=0.0)
        self.idle, self.flow_scale = costs.idle, traffic_bps

    def solve(self, arcs: Sequence[Arc], target: float, stiffness: float) -> None:
        """Minimise with q0 = `target` and sigma = `stiffness`."""
        low, high, price = -1.0, math.inf, self.price
        least_rate = _LEAST_RATE * self.flow_scale
        is_bearable = least_rate * self._highest_send < _LEAST_RATE_LOAD * abs(target)
        rate = max(self.rate, least_rate * is_bearable)
        for _ in range(_MOST_STEPS):
            load, self.load_slope, potential_slope = self._conserve(arcs, price, rate)
            excess = load - target - price / stiffness
            if abs(excess) <= 1e-10 * abs(target) or (price == 0 and excess < 0):
                break
            if excess > 0:
                low = price
            else:
                high = price
            proposal = max(0.0, price + excess / (self.load_slope + 1 / stiffness))
            if not low < proposal < high:  # the Newton step has left the bracket, so bisect
                proposal = (max(low, 0.0) + high) / 2
                if not low < proposal < high:
                    break
            self.potential += potential_slope * (proposal - price)
            price = proposal
        self.price, self.load = price, load

    def _conserve(
        self, arcs: Sequence[Arc], price: float, rate: float
    ) -> tuple[float, float, float]:
        """Find nu. Return the load, -d(load)/d(price) and d(nu)/d(price)."""
        low, high, potential = -math.inf, math.inf, self.potential
        tolerance = _FLOW_TOLERANCE * self.flow_scale
        for _ in range(_MOST_STEPS):
            shortfall, load = rate, self.idle
            # Over the links that carry flow: the sums of 1, cost and cost^2, each over the penalty.
            slope = first = second = 0.0
            opening = math.inf
            for arc in arcs:
                inverse = 1 / arc.penalty
                cost = arc.send
                flow = arc.anchor + (potential - price * cost - arc.out_cost) * inverse
                if flow <= 0:
                    cost = -arc.receive
                    inflow = arc.anchor + (potential - price * cost + arc.in_cost) * inverse
                    if inflow >= 0 or not arc.may_receive:
                        if (opens_at := potential + (tolerance - flow) * arc.penalty) < opening:
                            opening = opens_at
                        arc.flow = 0.0
                        continue
                    flow = inflow
                arc.flow = flow
                shortfall -= flow
                load += cost * flow
                slope += inverse
                first += cost * inverse
                second += cost * cost * inverse
            if abs(shortfall) <= tolerance:
                break
            if shortfall > 0:
                low = potential
            else:
                high = potential
            # With every link idle, go to where the first one starts to send.
            proposal = potential + shortfall / slope if slope else opening + 1e-15 * abs(opening)
            if not low < proposal < high:
                proposal = (low + high) / 2
                if not low < proposal < high:
                    break
            potential = proposal
        self.potential = potential
        if not slope:
            return load, 0.0, 0.0
        return load, max(second - first * first / slope, 0.0), first / slope
