"""The default algorithm's local step, against a general solver of the same QP."""

import numpy as np
import pytest
from scipy.optimize import minimize

from wsn_admm.algorithms.local.admm_step import Arc, LocalStep


@pytest.mark.parametrize("seed", range(60))
def test_the_step_is_the_minimiser_of_its_qp(seed):
    chance = np.random.default_rng(seed)
    n = int(chance.integers(1, 8))
    send, receive, out_cost = chance.random((3, n)) * (chance.random((3, 1)) < 0.8)
    anchor, penalty = chance.normal(size=n), 10 ** chance.uniform(-1, 1, n)
    may_receive = chance.random(n) < 0.8
    rate, idle = chance.random(2) * (chance.random(2) < 0.7)
    target, stiffness = chance.normal(), 10 ** chance.uniform(-1, 1)

    def load(x):
        return idle + send @ x[:n] + receive @ x[n:-1]

    def objective(x):
        pull = penalty / 2 @ (x[:n] - x[n:-1] - anchor) ** 2 + stiffness / 2 * (x[-1] - target) ** 2
        return pull + out_cost @ x[:n]

    reference = minimize(
        objective,
        np.zeros(2 * n + 1),
        method="SLSQP",
        bounds=[(0, None)] * n + [(0, None if may else 0) for may in may_receive] + [(None, None)],
        constraints=[
            {"type": "eq", "fun": lambda x: sum(x[:n] - x[n:-1]) - rate},
            {"type": "ineq", "fun": lambda x: x[-1] - load(x)},
        ],
        options={"ftol": 1e-13, "maxiter": 500},
    ).x

    arcs = [Arc(send[j], receive[j], may_receive=may_receive[j]) for j in range(n)]
    for j, arc in enumerate(arcs):
        arc.anchor, arc.penalty, arc.out_cost = anchor[j], penalty[j], out_cost[j]
    step = LocalStep()
    step.rate, step.idle = rate, idle
    step.potential, step.price = chance.normal(0, 10), chance.exponential(5)  # any warm start
    step.solve(arcs, target, stiffness)
    assert [arc.flow for arc in arcs] == pytest.approx(reference[:n] - reference[n:-1], abs=1e-4)
    assert target + step.price / stiffness == pytest.approx(reference[-1], abs=1e-4)
