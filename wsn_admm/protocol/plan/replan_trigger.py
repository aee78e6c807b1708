"""Whether a reading is worth a new plan.

A battery that drains as the plan expects is no news: optimal routes stay optimal. Nor is one that
outlasts the network either way, since the optimum does not depend on a limit that is not reached.
What is left must pass the threshold, and on a mesh it must put several times as much energy in the
wrong place as a plan takes.
"""

import math
from typing import NamedTuple

from wsn_admm.network.view import NodeView

_LEAST_PAYBACK = 10
"""A plan costs every limiting sensor, and mends only a part of one sensor's error."""
_OUTLASTS = 1.1
_RENEWED = 1.5
"""A battery that has grown by this factor may be worth routes that it did not have."""


class Expectation(NamedTuple):
    """What a node's latest plan assumed and found. Until it has ended, nothing is found."""

    view: NodeView
    age_s: float
    power_w: float = 0.0
    lifetime_s: float = math.inf
    """Of the network, or of the rest if some sensors are beyond help."""
    cost_j: float = 0.0
    """What the plan took from this node."""

    def battery_matters(self, energy_j: float, threshold: float) -> bool:
        """With that much left now."""
        if math.isinf(energy_j) or math.isinf(self.view.energy_j):
            return energy_j != self.view.energy_j
        expected_j = max(self.view.energy_j - self.power_w * self.age_s, 0.0)
        needed_j = _OUTLASTS * self.power_w * self._left_s if self.power_w else 0.0
        is_spare = self.lifetime_s < math.inf and min(energy_j, expected_j) > needed_j
        if energy_j == self.view.energy_j or (is_spare and energy_j < _RENEWED * expected_j):
            return False
        return abs(energy_j - expected_j) >= max(
            threshold * expected_j, _LEAST_PAYBACK * self.cost_j
        )

    def rate_matters(self, rate_bps: float, threshold: float) -> bool:
        """With that much data made from now on."""
        change_bps = abs(rate_bps - self.view.rate_bps)
        if not change_bps or change_bps < threshold * self.view.rate_bps:
            return False
        j_per_bit = max((n.send_j_per_bit for n in self.view.neighbours), default=0.0)
        return (
            not self.cost_j or change_bps * j_per_bit * self._left_s >= _LEAST_PAYBACK * self.cost_j
        )

    @property
    def _left_s(self) -> float:
        """A network that has outlived its plan is given a little longer."""
        return max(self.lifetime_s - self.age_s, 0.05 * self.lifetime_s)
