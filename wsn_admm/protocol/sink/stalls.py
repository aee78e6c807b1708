"""Noticing that the gap has stopped shrinking, and choosing the damping level and the bias."""

import math

from wsn_admm.algorithms import tuning as t
from wsn_admm.protocol.methods.interface import Method
from wsn_admm.protocol.sink.load_target import Target
from wsn_admm.protocol.sink.stop_rules import Best

_PROGRESS = 0.8
"""The gap has shrunk once it is below this share of what it was."""


class Stalls:
    """Counts the stalls of one search. Sweeps are numbered from 1 in each search."""

    def __init__(self, best: Best, method: Method, target: Target, sensors: float) -> None:
        self.count = 0
        self._best, self._method, self._target, self._sensors = best, method, target, sensors
        self._gap, self._since = math.inf, 0

    @property
    def damping_level(self) -> int:
        """How far the nodes damp their steps. It travels as `Command.caution`."""
        return self.count % (t.SAFE + 1) if self._method.rides_sweeps else 0

    def watch(self, sweep: int) -> None:
        """Count a stall if the gap has not shrunk for too long. Call this before each sweep."""
        gap = self._best.upper / self._best.lower - 1 if self._best.lower else math.inf
        if gap < _PROGRESS * self._gap:
            self._gap, self._since = gap, sweep
        elif sweep - self._since > t.STALL + t.STALL_GROWTH * sweep:
            self.count, self._since = self.count + 1, sweep

    def bias(self, sweep: int) -> float:
        """The strength of the pull towards few and cheap next hops.

        The bias simplifies the routes, but distorts the prices that prove the bound. So it follows
        how far the best routes lag behind the target, and is nearly 0 once only the bound has to
        improve.
        """
        if self.damping_level == t.SAFE:
            return 0.0
        best, target = self._best, self._target
        cap = t.BIAS_CAP / (1 + sweep * self._sensors ** (1 / 3) / t.BIAS_HALF_LIFE)
        floor = t.BIAS_FLOOR * self._method.settings.gap
        if not target.cold and sweep <= t.WARM_SWEEPS:
            return floor  # the last plan's routes are probably close, and are still being measured
        likely = max(best.likely_lower, min(target.smoothed, best.upper))
        bias = max(floor, min(cap, best.upper / likely - 1) if best.likely_lower else cap)
        # In the other methods the sink steers no target. A bias that weakens the bound would then
        # keep the gap wide, and so itself high, for ever. Each stall therefore lowers the bias.
        return bias if self._method.rides_sweeps else bias * math.pow(t.DAMPING, self.count)
