"""The exact optimum, from one linear programme over the whole network.

    minimise q   subject to   flow out - flow in = rate   and   load <= q   at every sensor

Rates are scaled to a mean of 1, and loads so that a known routing has q = the number of sensors.
The solver therefore sees the same numbers whatever the units. Its answer is not taken on trust:
the lifetime is that of the shares, and the bound is recomputed from the prices.
"""

import math
import time
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_matrix, hstack

from wsn_admm.algorithms.arcs import Arcs, Floats, Indices
from wsn_admm.algorithms.routing import Solution
from wsn_admm.network.view import Views

ACCURACY = 1e-6
"""The gap within which a solution counts as exact."""

_SLACK = 1e-9
"""The share of the lifetime that may be given up for less energy, to absorb rounding."""


def solve_central(views: Views, timeout_s: float | None = None) -> Solution:
    """Maximise the lifetime, then spend the least energy that allows.

    If time runs out, the best routes and bound so far are returned; their gap exceeds ACCURACY.
    """
    deadline = math.inf if timeout_s is None else time.monotonic() + timeout_s
    arcs = Arcs(views)
    energy_tree = arcs.tree(arcs.energy_cost())
    battery = np.isfinite(arcs.energy_j)
    prices = battery / max(1, battery.sum())
    flows = arcs.flows(arcs.tree(arcs.cost(prices / arcs.energy_j)))
    if not arcs.loads(flows).any():
        return Solution(arcs.shares(flows, energy_tree))
    programme = _Programme(arcs, arcs.loads(flows).max(), deadline)
    every = np.arange(len(arcs.tail))
    if longest := programme.solve(every):
        flows, prices = longest.flows, longest.prices / longest.prices.sum()
        if cheapest := programme.solve(every, longest.q * (1 + _SLACK)):
            flows = cheapest.flows
    least_q = _least_q(arcs, prices)
    return Solution(
        arcs.shares(flows, energy_tree),
        1 / least_q if least_q > 0 else None,
        {arcs.ids[i]: float(prices[i]) for i in np.flatnonzero(~arcs.is_exit)},
        programme.iterations,
    )


def _least_q(arcs: Arcs, prices: Floats) -> float:
    """No routing's worst load is below the priced mean load of the cheapest paths."""
    weights = prices / arcs.energy_j
    return float(arcs.rate_bps @ arcs.tree(arcs.cost(weights)).cost + weights @ arcs.idle_w)


@dataclass(frozen=True)
class _Answer:
    flows: Floats
    q: float
    prices: Floats


class _Programme:
    def __init__(self, arcs: Arcs, known_q: float, deadline: float) -> None:
        self.arcs, self.deadline, self.iterations = arcs, deadline, 0
        self.sensors = np.flatnonzero(~arcs.is_exit)
        self.batteries = np.flatnonzero(np.isfinite(arcs.energy_j))
        self.unit_bps = float(arcs.rate_bps[self.sensors].mean()) or 1.0
        self.unit_q = known_q / len(self.sensors)
        weights = 1 / (arcs.energy_j * self.unit_q)
        ones = np.ones(len(arcs.tail))
        self.balance = self._matrix(ones, -ones)[self.sensors]
        self.load = self._matrix(
            arcs.send_j_per_bit * weights[arcs.tail] * self.unit_bps,
            arcs.receive_j_per_bit * weights[arcs.head] * self.unit_bps,
        )[self.batteries]
        self.idle = (arcs.idle_w * weights)[self.batteries]

    def _matrix(self, at_tail: Floats, at_head: Floats) -> csc_matrix:
        arcs, columns = self.arcs, np.arange(len(at_tail))
        places = (np.concatenate([arcs.tail, arcs.head]), np.tile(columns, 2))
        return csc_matrix((np.concatenate([at_tail, at_head]), places), (arcs.size, len(columns)))

    def solve(self, chosen: Indices, q: float | None = None) -> _Answer | None:
        arcs = self.arcs
        cost = np.zeros(len(chosen) + 1)
        bounds = np.tile([0.0, np.inf], (len(cost), 1))
        if q is None:
            cost[-1] = 1
        else:
            energy = arcs.energy_cost()
            cost[:-1] = energy[chosen] / (energy.mean() or 1.0)
            bounds[-1] = q / self.unit_q
        if (left_s := self.deadline - time.monotonic()) <= 0:
            return None
        result = linprog(
            cost,
            hstack([self.load[:, chosen], -np.ones((len(self.batteries), 1))]),
            -self.idle,
            hstack([self.balance[:, chosen], csc_matrix((len(self.sensors), 1))]),
            arcs.rate_bps[self.sensors] / self.unit_bps,
            bounds,
            method="highs-ipm",
            options={
                "time_limit": left_s,
                "primal_feasibility_tolerance": 1e-9,
                "dual_feasibility_tolerance": 1e-9,
            },
        )
        self.iterations += result.nit
        if result.status != 0:
            return None
        flows, prices = np.zeros(len(arcs.tail)), np.zeros(arcs.size)
        flows[chosen] = result.x[:-1] * self.unit_bps
        prices[self.batteries] = np.maximum(0, -result.ineqlin.marginals)
        return _Answer(flows, result.x[-1] * self.unit_q, prices)
