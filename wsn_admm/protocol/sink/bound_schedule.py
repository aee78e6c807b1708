"""When to spend a full sweep on the bound, and when to try new prices instead.

With fixed prices, each sweep lets the distances relax further, so the bound rises towards a
ceiling. Only a full sweep proves it, and that costs a message on every link. Full sweeps also come
regularly, at growing intervals, since only they can bring resting links back.
"""

import math
from enum import Enum, auto

from wsn_admm.algorithms import tuning as t
from wsn_admm.protocol.methods.interface import Method
from wsn_admm.protocol.sink.stalls import Stalls
from wsn_admm.protocol.sink.stop_rules import ROUNDING, Best, GapRule
from wsn_admm.protocol.wire.messages import Orders, Tally

_WORTHWHILE_RISE = 1.04
"""A bound that may rise by this factor is worth another full sweep."""


class _Due(Enum):
    """What the next sweep does for the bound."""

    RENEW = auto()
    """Start again from the method's latest prices."""
    RELAX = auto()
    PROVE = auto()


class BoundSchedule:
    """Keeps the best bound in `best`. Sweeps count from 1 in each search."""

    def __init__(self, best: Best, method: Method, rule: GapRule, stalls: Stalls) -> None:
        self._best, self._method, self._rule, self._stalls = best, method, rule, stalls
        self._due, self._improved, self._last_full = _Due.RENEW, False, 0

    def orders(self, sweep: int, *, insist: bool) -> tuple[bool, bool]:
        """Whether that sweep is full, and whether it takes new prices."""
        due, self._due = self._due, _Due.RELAX
        full = insist or due is _Due.PROVE or self._full_comes_anyway(sweep)
        self._last_full = sweep if full else self._last_full
        return full, due is _Due.RENEW

    def take_improvement(self) -> bool:
        """Whether the last sweep gave the best bound so far, and the nodes have not been told."""
        improved, self._improved = self._improved, False
        return improved

    def judge(self, sweep: int, orders: Orders, tally: Tally) -> None:
        """Keep that sweep's bound if it is the best, and decide what the next sweep does."""
        if not tally.weight:
            self._due = _Due.RENEW
            return
        best, bound = self._best, tally.bound
        if orders.full and bound > best.lower:
            best.lower, best.prices = bound, tally.weight + tally.weight_repair
            self._improved = True
        best.likely_lower = max(best.lower, min(bound, best.upper))
        self._due = self._choose(sweep, orders, bound, ceiling=tally.cost / tally.weight)

    def _choose(self, sweep: int, orders: Orders, bound: float, ceiling: float) -> _Due:
        best, enough = self._best, 1 + self._rule.gap
        if best.upper <= ceiling * enough:
            # These prices may end the search. New ones get a sweep to relax, if they need one.
            return _Due.RELAX if orders.new_prices and best.upper > bound * enough else _Due.PROVE
        if (
            self._method.has_sleepers
            and orders.full
            and ceiling > max(best.lower, bound) * _WORTHWHILE_RISE
        ):
            return _Due.PROVE  # a layer that has just woken needs a second sweep to relax
        free_proof = not orders.full and self._full_comes_anyway(sweep + 1)
        still_rising = ceiling > bound * (1 + ROUNDING)
        return _Due.RELAX if ceiling > best.lower and (free_proof or still_rising) else _Due.RENEW

    def _full_comes_anyway(self, sweep: int) -> bool:
        return (
            not self._method.rides_sweeps
            or self._method.overhears
            or self._stalls.damping_level == t.SAFE
            or sweep - self._last_full >= t.FULL_PACE * math.sqrt(sweep)
        )
