"""Whether a reading is worth a new plan.

A battery that drains as the plan expects needs no new plan: optimal routes stay optimal. Nor does a
battery that outlasts the network either way, since the optimum does not depend on a limit that is
not reached. Any other change must pass the threshold. On a mesh, the energy at stake must also be
several times what a plan's messages cost.
"""

import math
from typing import NamedTuple

from wsn_admm.network.view import NodeView

_LEAST_PAYBACK = 10
"""The energy at stake must be this many times a plan's cost. A plan costs every limiting sensor,
and corrects only a part of one sensor's error."""
_OUTLASTS = 1.1
"""A battery outlasts the network if it holds this many times the energy that it will need."""
_RENEWED = 1.5
"""A battery that has grown by this factor may deserve more traffic, even if it had enough
energy."""


class Expectation(NamedTuple):
    """What a node's latest plan assumed and found. The last three fields are set at its end."""

    view: NodeView
    age_s: float
    power_w: float = 0.0
    lifetime_s: float = math.inf
    """The network's lifetime, or that of the other sensors if some are pinned."""
    cost_j: float = 0.0
    """The energy that the plan's messages took from this node."""

    def battery_matters(self, energy_j: float, threshold: float) -> bool:
        """Whether a battery that now holds `energy_j` is worth a new plan."""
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
        """Whether a data rate of `rate_bps` from now on is worth a new plan."""
        change_bps = abs(rate_bps - self.view.rate_bps)
        if not change_bps or change_bps < threshold * self.view.rate_bps:
            return False
        j_per_bit = max((n.send_j_per_bit for n in self.view.neighbours), default=0.0)
        return (
            not self.cost_j or change_bps * j_per_bit * self._left_s >= _LEAST_PAYBACK * self.cost_j
        )

    @property
    def _left_s(self) -> float:
        """The lifetime that remains. It stays above 0 for a network that outlives its plan."""
        return max(self.lifetime_s - self.age_s, 0.05 * self.lifetime_s)
