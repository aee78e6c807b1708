"""The exact optimum for a moving sink.

With `collect` mobility, the problem is that of a fixed network with a gateway at every stop. With
`stay`, it is one LP with a flow for each stop k. That flow carries the share x_k of every sensor's
data, and all the flows drain the same batteries:

    minimise q   subject to   flow_k out - flow_k in = x_k rate,   sum_k x_k = 1,   load <= q

Unlike the LP of a fixed sink, this one is always solved whole, and has no pins.

For any prices, no tour does better than the stop whose cheapest paths cost least. That bound is
recomputed from the LP's prices, so it holds even if the solver is wrong.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from wsn_admm.algorithms.central.arcs import Arcs, Floats
from wsn_admm.algorithms.central.linear_programme import run_highs
from wsn_admm.algorithms.central.optimum import solve_central
from wsn_admm.algorithms.route_evaluation import Solution
from wsn_admm.algorithms.tour_evaluation import TourSolution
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
    # After its sensors, each layer lists its stop and the sink, and those have no price.
    weights = np.append(longest.prices, (0.0, 0.0)) / layers[0].energy_j
    trees = [
        arcs.tree(arcs.cost(weights) + _ROUNDING * arcs.cost(weights).mean()) for arcs in layers
    ]
    least_q = min(arcs.least_cost(weights) for arcs in layers)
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
    """The LP for `stay`, scaled as in `linear_programme`.

    Its variables are the flows of each layer, then each layer's share of the time, then q. Every
    layer must list the sensors first, and in the same order.
    """

    def __init__(self, layers: list[Arcs], timeout_s: float) -> None:
        self.iterations, self._layers, self._timeout_s = 0, layers, timeout_s
        self._sensors = ~layers[0].is_exit
        self._unit_bps = float(layers[0].rate_bps[self._sensors].mean())
        self._constraints = (*self._load_rows(), *self._conservation_rows())
        self._starts = np.cumsum([len(arcs.tail) for arcs in layers])

    def _load_rows(self) -> tuple[sparse.spmatrix, Floats]:
        """The matrix and the limits of load <= q, for each sensor."""
        layers, first, sensors = self._layers, self._layers[0], self._sensors
        count = sensors.sum()
        unit_q = first.loads(first.starting_flows()).max() / count
        weights = 1 / (first.energy_j[sensors] * unit_q)
        scale = sparse.diags(weights * self._unit_bps)
        loads = [scale @ a.j_per_bit(sensors, np.ones(len(a.tail), dtype=bool)) for a in layers]
        shares_and_q = np.hstack([np.zeros((count, len(layers))), -np.ones((count, 1))])
        matrix = sparse.hstack([*loads, sparse.csr_matrix(shares_and_q)])
        return matrix, -first.idle_w[sensors] * weights

    def _conservation_rows(self) -> tuple[sparse.spmatrix, Floats]:
        """The matrix and the targets of flow conservation in each layer, and of sum_k x_k = 1."""
        layers, sensors, stops = self._layers, self._sensors, len(self._layers)
        ones = [np.ones(len(arcs.tail)) for arcs in layers]
        balance = sparse.block_diag(
            [arcs.matrix(one, -one)[sensors] for arcs, one in zip(layers, ones, strict=True)]
        )
        supply = sparse.kron(
            sparse.eye(stops, stops + 1), -layers[0].rate_bps[sensors, None] / self._unit_bps
        )
        sum_of_shares = sparse.csr_matrix(np.append(np.ones(stops), 0.0))
        matrix = sparse.bmat([[balance, supply], [None, sum_of_shares]])
        return matrix, np.append(np.zeros(matrix.shape[0] - 1), 1.0)

    def solve(self, q: float | None) -> _Answer | None:
        """Minimise q, or the total power if `q` is given. None if HiGHS reached no optimum."""
        cost = np.zeros(self._constraints[0].shape[1])
        if q is None:
            cost[-1], q_range = 1.0, (0.0, np.inf)
        else:
            energy = np.concatenate([arcs.energy_cost() for arcs in self._layers])
            cost[: len(energy)], q_range = energy / (np.median(energy) or 1.0), (q, q)
        for method in ("highs-ds", "highs-ipm"):
            result = run_highs(cost, self._constraints, q_range, method, self._timeout_s)
            self.iterations += result.nit
            if result.status == 0:
                *flows, shares = np.split(result.x[:-1], self._starts)
                prices = np.maximum(0, -result.ineqlin.marginals)
                return _Answer(flows, shares, result.x[-1], prices / (prices.sum() or 1.0))
        return None
