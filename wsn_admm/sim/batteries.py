"""The batteries of a simulated life, whether the sink is fixed or moves.

Each sensor really spends its own drain factor times what the energy model says. Its agent never
sees the true charge, only an estimate from coarse and noisy readings.
"""

import random
from collections.abc import Mapping
from dataclasses import dataclass

from wsn_admm.algorithms.battery_estimator import Gauge
from wsn_admm.network.view import Views

READINGS = 500
"""How many times each battery is read within the optimal lifetime."""
_NOISE_POINTS = 1.0
"""The largest noise on a reading, in percentage points."""


@dataclass(frozen=True)
class Death:
    """The moment at which a sensor's battery became empty."""

    sensor: str
    time_s: float
    reaching: int
    """How many sensors are left with a way to the sink."""


class Batteries:
    """The true charge of every battery, its history, and each sensor's estimate of its own."""

    def __init__(self, views: Views, factors: Mapping[str, float], chance: random.Random) -> None:
        """`factors` has the drain factor of every sensor that runs on a battery."""
        self.factors = factors
        self.full_j = {name: views[name].energy_j for name in factors}
        self.left_j = dict(self.full_j)
        self.control_j = dict.fromkeys(factors, 0.0)
        """The energy that each sensor has spent on the protocol's messages."""
        self.curve: list[tuple[float, dict[str, float]]] = []
        """Samples of the time, and of the share of each battery that was left at that time."""
        self._gauges = {name: Gauge() for name in factors}
        self._chance = chance

    @property
    def largest_control_share(self) -> float:
        """The largest share of any battery that was spent on the protocol's messages."""
        return max(joules / self.full_j[name] for name, joules in self.control_j.items())

    def spend_on_control(self, name: str, true_j: float) -> None:
        """Take the cost of protocol messages from a battery. `true_j` includes the drain factor."""
        self.left_j[name] -= true_j
        self.control_j[name] += true_j

    def read(self, name: str, modelled_j: float) -> float:
        """Read a battery, in whole percent and with noise. Return the joules to plan with.

        `modelled_j` is what the model says that the sensor has spent since its last reading.
        """
        full_j, gauge = self.full_j[name], self._gauges[name]
        noise = self._chance.uniform(-_NOISE_POINTS, _NOISE_POINTS)
        points = round(100 * (self.left_j[name] / full_j) + noise)
        gauge.take(min(max(points, 0), 100) / 100, modelled_j / full_j)
        return gauge.usable * full_j

    def sample(self, now_s: float) -> None:
        """Add the present levels to `curve`."""
        levels = {name: max(joules, 0) / self.full_j[name] for name, joules in self.left_j.items()}
        self.curve.append((now_s, levels))
