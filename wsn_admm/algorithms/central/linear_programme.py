"""The lifetime LP, over some of the arcs and some of the batteries.

    minimise q   subject to   flow out - flow in = rate   and   load <= q   at every sensor

A load is the share of its battery that a sensor spends in a second, so the lifetime is 1 / q. A
pinned sensor (see `local.tiers`) has a fixed limit on its load, its pin, in place of q.

Rates are scaled to a mean of 1, and loads so that a known routing has q = the number of sensors.
HiGHS therefore sees the same numbers whatever the units.
"""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, linprog
from scipy.sparse import csc_matrix, diags, hstack

from wsn_admm.algorithms.central.arcs import Arcs, Floats, Mask

_TOLERANCE = 1e-9


def run_highs(
    cost: Floats,
    constraints: tuple[Any, Floats, Any, Floats],
    q_range: tuple[float, float],
    method: str,
    time_limit_s: float,
    *,
    presolve: bool = True,
) -> OptimizeResult:
    """Minimise `cost` over variables that are not negative, the last of which is q.

    `constraints` are the matrix and the limits of the inequalities, then those of the equalities.
    """
    bounds = np.tile([0.0, np.inf], (len(cost), 1))
    bounds[-1] = q_range
    options = {
        "time_limit": time_limit_s,
        "presolve": presolve,
        "primal_feasibility_tolerance": _TOLERANCE,
        "dual_feasibility_tolerance": _TOLERANCE,
    }
    return linprog(cost, *constraints, bounds, method=method, options=options)


@dataclass(frozen=True)
class Answer:
    """An optimum, in the network's own units."""

    flows: Floats
    q: float
    prices: Floats
    """Each node's multiplier of load <= q: what the objective would gain from a looser limit."""


class Programme:
    """The scaled LP of one network."""

    def __init__(self, arcs: Arcs, known_q: float, pins: Floats, deadline: float) -> None:
        """`known_q` is the highest load of any known routing. A pin of 0 means none."""
        self.iterations = 0
        self._arcs, self._deadline = arcs, deadline
        sensors = np.flatnonzero(~arcs.is_exit)
        self._unit_bps = float(arcs.rate_bps[sensors].mean()) or 1.0
        self._unit_q = known_q / len(sensors)
        self._pinned = pins > 0
        self._unit_loads = np.where(self._pinned, pins, known_q) / len(sensors)
        weights = 1 / (arcs.energy_j * self._unit_loads)
        ones = np.ones(len(arcs.tail))
        self._balance = arcs.matrix(ones, -ones)[sensors].tocsc()
        self._rates = arcs.rate_bps[sensors] / self._unit_bps
        self._weights = weights * self._unit_bps
        self._load_limits = self._pinned * len(sensors) - arcs.idle_w * weights

    def longest_life(self, chosen: Mask, watched: Mask) -> Answer | None:
        """Minimise the worst load of the `watched` nodes, on the `chosen` arcs."""
        cost = np.append(np.zeros(chosen.sum()), 1.0)
        return self._solve(chosen, watched, cost, (0.0, np.inf), self._unit_q)

    def least_energy(self, chosen: Mask, watched: Mask, q: float) -> Answer | None:
        """Minimise the sensors' total power, with the loads of the `watched` nodes at most `q`."""
        energy = self._arcs.energy_cost()[chosen]
        unit = float(np.median(energy) or energy.max() or 1.0)
        fixed = (q / self._unit_q, q / self._unit_q)
        cost = np.append(energy / unit, 0.0)
        return self._solve(chosen, watched, cost, fixed, unit * self._unit_bps)

    def _solve(
        self, chosen: Mask, watched: Mask, cost: Floats, q: tuple[float, float], unit: float
    ) -> Answer | None:
        """Return None if time ran out, or if no method of HiGHS reached an optimum."""
        scaled = diags(self._weights[watched]) @ self._arcs.j_per_bit(watched, chosen)
        loads = hstack([scaled, self._pinned[watched, None] - 1.0])
        balance = hstack([self._balance[:, chosen], csc_matrix((len(self._rates), 1))])
        constraints = (loads, self._load_limits[watched], balance, self._rates)
        for method, presolve in (("highs-ds", True), ("highs-ipm", False)):
            if (left_s := self._deadline - time.monotonic()) <= 0:
                break
            result = run_highs(cost, constraints, q, method, left_s, presolve=presolve)
            self.iterations += result.nit
            if result.status == 0:
                flows, prices = np.zeros(len(chosen)), np.zeros(len(watched))
                flows[chosen] = result.x[:-1] * self._unit_bps
                prices[watched] = np.maximum(0, -result.ineqlin.marginals) * unit
                return Answer(flows, result.x[-1] * self._unit_q, prices / self._unit_loads)
        return None
