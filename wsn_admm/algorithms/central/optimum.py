"""The exact optimum, from a linear programme over the whole network.

A small network is solved whole. In a large one, few batteries limit the lifetime and few links
carry data, so rows and columns are generated. The LP starts with the batteries and links that a
quick heuristic uses. Then the batteries that its answer overloads are added, and the links on the
cheapest paths at its prices, until there are no more of either.

If a few sensors die early whatever the routes, their loads are fixed ("pinned") and the LP is
solved again for the others: see `local.tiers`.

The bound on the lifetime is recomputed from the prices, so it holds even if the solver is wrong.
"""

import math
import time
from itertools import islice

import numpy as np

from wsn_admm.algorithms.central.arcs import Arcs, Floats
from wsn_admm.algorithms.central.heuristics import augmentations
from wsn_admm.algorithms.central.linear_programme import Answer, Programme
from wsn_admm.algorithms.local.tiers import MOST_TIERS, Census, Usual, census_entry, is_a_tier
from wsn_admm.algorithms.route_evaluation import Level, Solution, lifetime_of
from wsn_admm.network.view import Views

ACCURACY = 1e-6
"""The gap within which a solution counts as exact."""

_WHOLE_ARCS = 4000
"""A network with at most so many arcs is solved whole."""
_WARM_UP_STEPS = 60
_ROUNDING = 1e-9
_PIN_SLACK = 1e-8
_WATCH_ABOVE = 0.3
"""When batteries are added to the LP, all whose load is above this share of q are."""


def solve_central(views: Views, timeout_s: float | None = None, *, tiers: bool = True) -> Solution:
    """Maximise the lifetime, then with `tiers` that of the rest, then spend the least energy.

    If time runs out, the best routes and bound so far are returned; compare their gap with
    ACCURACY. `iterations` counts the solver's pivots.
    """
    deadline = math.inf if timeout_s is None else time.monotonic() + timeout_s
    arcs = Arcs(views)
    fallback = arcs.tree(arcs.energy_cost())
    flows = arcs.starting_flows()
    if not arcs.loads(flows).any():
        return Solution(arcs.shares(flows, fallback))
    searches: list[_Search] = []
    pins: Floats | None = np.zeros(arcs.size)
    while pins is not None:
        search = _Search(arcs, flows, pins, deadline)
        search.run()
        searches.append(search)
        flows = search.flows
        pins = _next_pins(views, searches) if tiers and len(searches) <= MOST_TIERS else None
    first = searches[0]
    levels = [Level(lifetime_of(s.q * (1 + ACCURACY)), lifetime_of(s.least_q)) for s in searches]
    return Solution(
        arcs.shares(flows, fallback),
        1 / first.least_q if first.least_q > 0 else None,
        {arcs.ids[i]: float(first.prices[i]) for i in np.flatnonzero(~arcs.is_exit)},
        sum(search.programme.iterations for search in searches),
        tuple(levels) if len(levels) > 1 else (),
    )


def _next_pins(views: Views, searches: "list[_Search]") -> Floats | None:
    """Add pins for the sensors that limit the last search. None if they do not form a tier."""
    search = searches[-1]
    arcs, q = search.arcs, search.q
    if not 0 < q <= search.least_q * (1 + ACCURACY):
        return None
    loads, relayed = arcs.loads(search.flows), np.bincount(arcs.head, search.flows, arcs.size)
    entries = np.zeros((arcs.size, len(Census._fields)))
    for i in np.flatnonzero(search.free):
        entries[i] = census_entry(views[arcs.ids[i]], loads[i], relayed[i], search.prices[i], q, 0)
    mean_send = arcs.send_j_per_bit.mean()
    usual = Usual(arcs.size - 1, arcs.rate_bps.sum(), search.free.sum(), mean_send)
    if not is_a_tier(Census(*entries.sum(axis=0)), usual, [each.q for each in searches]):
        return None
    return np.where(entries[:, 0] > 0, loads * (1 + _PIN_SLACK), search.pins)


class _Search:
    """One solve with fixed pins: the best flows and prices so far, and the part of the LP in use.

    `chosen` marks the arcs that are columns of the LP, and `watched` the batteries that are rows.
    `free` marks the batteries without a pin, and `least_q` is the best lower bound on their highest
    load.
    """

    def __init__(self, arcs: Arcs, flows: Floats, pins: Floats, deadline: float) -> None:
        self.arcs, self.flows, self.pins = arcs, flows, pins
        battery = np.isfinite(arcs.energy_j)
        self.free = battery & (pins == 0)
        self.least_q, self.prices = 0.0, self.free / self.free.sum()
        self._offer_prices(self.prices)
        self.chosen, self.watched = np.ones(len(arcs.tail), dtype=bool), battery
        if len(arcs.tail) > _WHOLE_ARCS:
            for mean in islice(augmentations(arcs, 10.0, 0.1), 0 if pins.any() else _WARM_UP_STEPS):
                self._offer_flows(mean)
                if time.monotonic() > deadline:
                    break
            self.watched &= (arcs.loads(self.flows) > _WATCH_ABOVE * self.q) | (pins > 0)
            self.chosen = (self.flows > 0) | self.watched[arcs.tail]
            self._choose_cheapest(arcs.energy_cost())
        self.programme = Programme(arcs, self.q, pins, deadline)

    @property
    def q(self) -> float:
        return self._peak(self.flows)

    def run(self) -> None:
        """Improve the flows and prices until q meets its lower bound, or the solver gives up."""
        # The first objective leaves most flows arbitrary, so overloads are judged after the second.
        while longest := self._longest_life():
            answer = self._least_energy(longest.q * (1 + _ROUNDING)) or longest
            if not self._watch_overloaded(answer):
                if self._peak(answer.flows) <= self.q * (1 + ACCURACY / 10):
                    self.flows = answer.flows
                return

    def _longest_life(self) -> Answer | None:
        """Minimise q, adding arcs until q is proven or no cheaper path is left."""
        while answer := self.programme.longest_life(self.chosen, self.watched):
            self._offer_flows(answer.flows)
            self._offer_prices(answer.prices)
            proven = answer.q <= self.least_q * (1 + _ROUNDING)
            cost = self.arcs.cost(answer.prices / self.arcs.energy_j)
            if proven or not self._choose_cheapest(cost):
                break
        return answer

    def _least_energy(self, q: float) -> Answer | None:
        """Minimise the total power at that `q`, adding arcs while they could save energy."""
        arcs, energy = self.arcs, self.arcs.energy_cost()
        while answer := self.programme.least_energy(self.chosen, self.watched, q):
            self._offer_flows(answer.flows)
            cost = energy + arcs.cost(answer.prices / arcs.energy_j)
            saving_w = cost @ answer.flows - arcs.rate_bps @ arcs.tree(cost).cost
            proven = saving_w <= ACCURACY * (energy @ answer.flows)
            if proven or self._overloads(answer) or not self._choose_cheapest(cost):
                break
        return answer

    def _peak(self, flows: Floats) -> float:
        """The highest load of the sensors that have no pin; infinite if a pin is exceeded."""
        loads = self.arcs.loads(flows)
        broken = (self.pins > 0) & (loads > self.pins * (1 + _PIN_SLACK))
        return math.inf if broken.any() else float(loads[self.free].max())

    def _offer_flows(self, flows: Floats) -> None:
        if self._peak(flows) < self.q:
            self.flows = flows

    def _offer_prices(self, prices: Floats) -> None:
        """Keep `prices` if they prove a higher lower bound on q than the best prices so far."""
        if not prices[self.free].any():
            return
        arcs, prices = self.arcs, prices / prices[self.free].sum()
        least_q = arcs.least_cost(prices / arcs.energy_j) - prices @ self.pins
        if least_q > self.least_q:
            self.least_q, self.prices = float(least_q), prices

    def _overloads(self, answer: Answer) -> bool:
        """Whether `answer` loads a battery that is not yet in the LP beyond its q."""
        loads = self.arcs.loads(answer.flows)[~self.watched]
        return bool((loads > answer.q * (1 + _ROUNDING)).any())

    def _watch_overloaded(self, answer: Answer) -> bool:
        if overloads := self._overloads(answer):
            self.watched |= self.arcs.loads(answer.flows) > _WATCH_ABOVE * answer.q
        return overloads

    def _choose_cheapest(self, cost: Floats) -> bool:
        """Add the arcs of the cheapest paths to the LP. Return whether any was new."""
        first = self.arcs.tree(cost).arc
        new = first[(first >= 0) & ~self.chosen[first]]
        self.chosen[new] = True
        return len(new) > 0
