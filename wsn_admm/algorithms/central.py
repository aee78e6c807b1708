"""The exact optimum, from a linear programme over the whole network.

A small network is solved whole. In a large one, few batteries limit the lifetime and few links
carry data, so the LP starts with those that a quick heuristic uses. It gains the batteries that
its answer overloads and the links on the cheapest paths at its prices, until neither is left.

The solver's word is not taken for the result: the bound is recomputed from the prices.
"""

import math
import time
from itertools import islice

import numpy as np

from wsn_admm.algorithms.arcs import Arcs, Floats
from wsn_admm.algorithms.heuristics import augmentations
from wsn_admm.algorithms.programme import Answer, Programme
from wsn_admm.algorithms.routing import Solution
from wsn_admm.network.view import Views

ACCURACY = 1e-6
"""The gap within which a solution counts as exact."""

_WHOLE_ARCS = 4000
_WARM_UP_STEPS = 60
_ROUNDING = 1e-9
_NEARLY_FULL = 0.3


def solve_central(views: Views, timeout_s: float | None = None) -> Solution:
    """Maximise the lifetime, then spend the least energy that allows.

    If time runs out, the best routes and bound so far are returned; compare their gap with
    ACCURACY. `iterations` counts the solver's pivots.
    """
    deadline = math.inf if timeout_s is None else time.monotonic() + timeout_s
    arcs = Arcs(views)
    spare = arcs.tree(arcs.energy_cost())
    flows = arcs.flows(arcs.tree(arcs.cost(1 / arcs.energy_j)))
    if not arcs.loads(flows).any():
        return Solution(arcs.shares(flows, spare))
    search = _Search(arcs, flows, deadline)
    search.run()
    return Solution(
        arcs.shares(search.flows, spare),
        1 / search.least_q if search.least_q > 0 else None,
        {arcs.ids[i]: float(search.prices[i]) for i in np.flatnonzero(~arcs.is_exit)},
        search.programme.iterations,
    )


class _Search:
    """Holds the best flows and the best prices so far, and the part of the LP that is in use."""

    def __init__(self, arcs: Arcs, flows: Floats, deadline: float) -> None:
        self.arcs, self.flows = arcs, flows
        self.battery = np.isfinite(arcs.energy_j)
        self.least_q, self.prices = 0.0, self.battery / self.battery.sum()
        self._offer_prices(self.prices)
        self.chosen, self.watched = np.ones(len(arcs.tail), dtype=bool), self.battery.copy()
        if len(arcs.tail) > _WHOLE_ARCS:
            for mean in islice(augmentations(arcs, 10.0, 0.1), _WARM_UP_STEPS):
                self._offer_flows(mean)
                if time.monotonic() > deadline:
                    break
            self.watched &= arcs.loads(self.flows) > _NEARLY_FULL * self.q
            self.chosen = (self.flows > 0) | self.watched[arcs.tail]
            self._choose_cheapest(arcs.energy_cost())
        self.programme = Programme(arcs, self.q, deadline)

    @property
    def q(self) -> float:
        return float(self.arcs.loads(self.flows).max())

    def run(self) -> None:
        """Improve the flows and prices until they meet, or the solver gives up."""
        # The first objective leaves most flows arbitrary, so overloads are judged after the second.
        while longest := self._longest_life():
            answer = self._least_energy(longest.q * (1 + _ROUNDING)) or longest
            if not self._watch_overloaded(answer):
                if self.arcs.loads(answer.flows).max() <= self.q * (1 + ACCURACY / 10):
                    self.flows = answer.flows
                return

    def _longest_life(self) -> Answer | None:
        while answer := self.programme.longest_life(self.chosen, self.watched):
            self._offer_flows(answer.flows)
            self._offer_prices(answer.prices)
            proven = answer.q <= self.least_q * (1 + _ROUNDING)
            cost = self.arcs.cost(answer.prices / self.arcs.energy_j)
            if proven or not self._choose_cheapest(cost):
                break
        return answer

    def _least_energy(self, q: float) -> Answer | None:
        arcs, energy = self.arcs, self.arcs.energy_cost()
        while answer := self.programme.least_energy(self.chosen, self.watched, q):
            self._offer_flows(answer.flows)
            cost = energy + arcs.cost(answer.prices / arcs.energy_j)
            saving_w = cost @ answer.flows - arcs.rate_bps @ arcs.tree(cost).cost
            proven = saving_w <= ACCURACY * (energy @ answer.flows)
            if proven or self._overloads(answer) or not self._choose_cheapest(cost):
                break
        return answer

    def _offer_flows(self, flows: Floats) -> None:
        if self.arcs.loads(flows).max() < self.q:
            self.flows = flows

    def _offer_prices(self, prices: Floats) -> None:
        """No routing's worst load is below the priced mean load of the cheapest paths."""
        if not prices.any():
            return
        arcs, prices = self.arcs, prices / prices.sum()
        weights = prices / arcs.energy_j
        least_q = arcs.rate_bps @ arcs.tree(arcs.cost(weights)).cost + weights @ arcs.idle_w
        if least_q > self.least_q:
            self.least_q, self.prices = float(least_q), prices

    def _overloads(self, answer: Answer) -> bool:
        loads = self.arcs.loads(answer.flows)[~self.watched]
        return bool((loads > answer.q * (1 + _ROUNDING)).any())

    def _watch_overloaded(self, answer: Answer) -> bool:
        if overloads := self._overloads(answer):
            self.watched |= self.arcs.loads(answer.flows) > _NEARLY_FULL * answer.q
        return overloads

    def _choose_cheapest(self, cost: Floats) -> bool:
        first = self.arcs.tree(cost).arc
        new = first[(first >= 0) & ~self.chosen[first]]
        self.chosen[new] = True
        return len(new) > 0
