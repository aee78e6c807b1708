"""The exact optimum for a moving sink.

`collect` is a fixed network with a gateway at every stop. `stay` is one LP with a flow for each
stop, which carries that stop's share of every sensor's data, and with batteries that they share:

    minimise q   subject to   flow_k out - flow_k in = x_k rate,   sum_k x_k = 1,   load <= q

For any prices, no tour does better than the stop whose cheapest paths cost least. That bound is
worked out from the LP's prices, so the solver's word is not taken for the result.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from wsn_admm.algorithms.central.arcs import Arcs, Floats
from wsn_admm.algorithms.central.optimum import solve_central
from wsn_admm.algorithms.routing import Solution
from wsn_admm.algorithms.tour_solution import TourSolution
from wsn_admm.base.errors import RunError
from wsn_admm.network.stop_networks import layer_views
from wsn_admm.network.tour import Tour
from wsn_admm.network.view import Views

_ROUNDING = 1e-9


def solve_tour(views: Views, tour: Tour, timeout_s: float | None = None) -> TourSolution:
    """Maximise the lifetime, and then spend the least energy."""
    if not tour.stays:
        whole = solve_central(layer_views(views, tour.layers()[0]), timeout_s)
        return TourSolution([whole.shares], (1.0,), replace(whole, shares={}))
    layers = [Arcs(layer_views(views, stops)) for stops in tour.layers()]
    programme, count = _Programme(layers, timeout_s or math.inf), len(views) - 1
    longest = programme.solve(None)
    if longest is None:
        raise RunError("the solver found no tour" + " in time" * bool(timeout_s))
    best = programme.solve(longest.q * (1 + _ROUNDING)) or longest
    weights = np.append(longest.prices, (0.0, 0.0)) / layers[0].energy_j
    trees = [
        arcs.tree(arcs.cost(weights) + _ROUNDING * arcs.cost(weights).mean()) for arcs in layers
    ]
    least_q = min(arcs.rate_bps @ arcs.tree(arcs.cost(weights)).cost for arcs in layers)
    least_q += weights @ layers[0].idle_w
    shares = np.where(best.shares > _ROUNDING, best.shares, 0.0)
    routes = [
        arcs.shares(flows * (share > 0), tree)
        for arcs, flows, share, tree in zip(layers, best.flows, shares, trees, strict=True)
    ]
    prices = dict(zip(layers[0].ids[:count], longest.prices.tolist(), strict=True))
    proof = Solution({}, 1 / least_q if least_q > 0 else None, prices, programme.iterations)
    return TourSolution(routes, tuple((shares / shares.sum()).tolist()), proof)


@dataclass(frozen=True)
class _Answer:
    flows: list[Floats]
    shares: Floats
    q: float
    prices: Floats


class _Programme:
    """Scaled as `programme.Programme` is. Every layer lists the sensors first, in one order."""

    def __init__(self, layers: list[Arcs], timeout_s: float) -> None:
        self.iterations, self._layers, self._timeout_s = 0, layers, timeout_s
        first, sensors = layers[0], ~layers[0].is_exit
        self._unit_bps = float(first.rate_bps[sensors].mean())
        known = first.loads(first.flows(first.tree(first.cost(1 / first.energy_j)))).max()
        unit_q = known / sensors.sum()
        weights = 1 / (first.energy_j[sensors] * unit_q)
        scale, stops = sparse.diags(weights * self._unit_bps), len(layers)
        loads = [scale @ a.j_per_bit(sensors, np.ones(len(a.tail), dtype=bool)) for a in layers]
        rest = np.hstack([np.zeros((sensors.sum(), stops)), -np.ones((sensors.sum(), 1))])
        self._loads = sparse.hstack([*loads, sparse.csr_matrix(rest)])
        self._room = -first.idle_w[sensors] * weights
        ones = [np.ones(len(arcs.tail)) for arcs in layers]
        balance = sparse.block_diag(
            [a.matrix(o, -o)[sensors] for a, o in zip(layers, ones, strict=True)]
        )
        supply = sparse.kron(
            sparse.eye(stops, stops + 1), -first.rate_bps[sensors, None] / self._unit_bps
        )
        whole = sparse.csr_matrix(np.append(np.ones(stops), 0.0))
        self._equal = sparse.bmat([[balance, supply], [None, whole]])
        self._starts = np.cumsum([len(arcs.tail) for arcs in layers])

    def solve(self, q: float | None) -> _Answer | None:
        """The least peak load, or with that given, the least energy."""
        cost = np.zeros(self._equal.shape[1])
        bounds = np.tile([0.0, np.inf], (len(cost), 1))
        if q is None:
            cost[-1] = 1.0
        else:
            energy = np.concatenate([arcs.energy_cost() for arcs in self._layers])
            cost[: len(energy)], bounds[-1] = energy / (np.median(energy) or 1.0), q
        target = np.append(np.zeros(self._equal.shape[0] - 1), 1.0)
        options = {
            "time_limit": self._timeout_s,
            "primal_feasibility_tolerance": _ROUNDING,
            "dual_feasibility_tolerance": _ROUNDING,
        }
        for method in ("highs-ds", "highs-ipm"):
            rows = (self._loads, self._room, self._equal, target)
            result = linprog(cost, *rows, bounds, method=method, options=options)
            self.iterations += result.nit
            if result.status == 0:
                *flows, shares = np.split(result.x[:-1], self._starts)
                prices = np.maximum(0, -result.ineqlin.marginals)
                return _Answer(flows, shares, result.x[-1], prices / (prices.sum() or 1.0))
        return None
