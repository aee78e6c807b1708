"""The target that limits every sensor's load, and how the sink moves it.

A sensor that cannot meet the target raises its price. At the optimum the prices sum to 1, so the
target rises while they sum to more, and falls while they sum to less.
"""

import math
from typing import NamedTuple

from wsn_admm.algorithms import tuning as t
from wsn_admm.protocol.sink.stop_rules import Best
from wsn_admm.protocol.wire.messages import Survey, Tally


class WarmStart(NamedTuple):
    """What the sink keeps from one plan for the next."""

    target: float
    traffic_bps: float
    load: float
    """This and the traffic are those of the survey at the last cold start."""


class Target:
    """Starts at the last plan's target if little has changed, or at the first routing's load."""

    def __init__(self, best: Best, survey: Survey, then: WarmStart | None) -> None:
        self._best, self._prices = best, 1.0
        self._start, self.cold = WarmStart(best.upper, survey.traffic_bps, best.upper), True
        if then and _alike(survey.traffic_bps, then.traffic_bps) and _alike(best.upper, then.load):
            self._start, self.cold = then, False
        self.load = self.smoothed = min(self._start.target, best.upper)

    def warm_start(self) -> WarmStart:
        """What the next plan can start from."""
        return self._start._replace(target=self.load)

    def steer(self, tally: Tally, damping_level: int) -> None:
        """Move the target after a sweep."""
        lower, upper = self._best.lower, self._best.upper
        if tally.stiffness:
            excess, growth = tally.prices - 1, tally.prices - self._prices
            self._prices, safe = tally.prices, damping_level == t.SAFE
            push = excess + growth if safe else t.TARGET_GAIN * excess + t.TARGET_LEAD * growth
            most = t.TARGET_CLIP * self.load
            moved = self.load + max(-most, min(most, push / tally.stiffness))
            # There is no ceiling: prices that have overshot fall only while the target is too high.
            self.load = max(moved, 0.0 if safe else lower, upper * 1e-12)
        else:  # the method agrees on the load by itself, and needs only a scale
            self.load = math.sqrt(upper * max(lower, upper / 4)) or self.load
        self.smoothed += t.SMOOTHING * (self.load - self.smoothed)


def _alike(new: float, old: float) -> bool:
    """Multipliers and penalties carry over in absolute units, so the scale must still hold."""
    return old / t.WARM_RANGE <= new <= old * t.WARM_RANGE
