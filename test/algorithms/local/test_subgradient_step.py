"""The primal steps against a minimiser of the Lagrangian, and the dual step's direction."""

import random

import numpy as np
import pytest
from scipy.optimize import minimize

from wsn_admm.algorithms.local.subgradient_step import Edge, SubgradientNode


def random_node(seed):
    uniform = random.Random(seed).uniform
    edges = [
        Edge(
            uniform(0.5, 4),
            uniform(0, 2),
            from_exit=False,
            their_load=uniform(0, 2),
            their_send_price=uniform(-1, 3),
            their_receive_price=uniform(-1, 2),
            load_multiplier=uniform(-0.3, 0.3),
        )
        for _ in range(4)
    ]
    node = SubgradientNode(edges, 0.1, 0.2, False, True, sensors=15, mean_degree=6)
    node.potential, node.price = uniform(0, 2), uniform(0, 0.4)
    return node


def violations(node, load, out, back):
    send, receive = np.array([(e.send, e.receive) for e in node.edges]).T
    backlog = node.supply + back.sum() - out.sum()
    return backlog, node.idle + send @ out + receive @ back - load


def primal(node):
    out, back = np.array([(e.rate, e.their_rate) for e in node.edges]).T
    return node.load, out, back


@pytest.mark.parametrize("seed", range(20))
def test_rates_and_load_minimise_the_lagrangian_in_their_boxes(seed):
    node, eps = random_node(seed), 0.3

    def lagrangian(x):
        load, out, back = x[0], x[1:5], x[5:]
        backlog, overload = violations(node, load, out, back)
        neighbours = sum(
            e.load_multiplier * load + e.their_receive_price * r - e.their_send_price * b
            for e, r, b in zip(node.edges, out, back, strict=True)
        )
        objective = load**2 / node.sensors + eps * (out @ out + back @ back)
        return objective + node.potential * backlog + node.price * overload + neighbours

    boxes = [(0, node.highest_load), *[(0, 1)] * 8]
    expected = minimize(lagrangian, np.full(9, 0.5), bounds=boxes, tol=1e-13).x
    node.update_rates(eps)
    node.update_load()
    assert np.hstack(primal(node)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_duals_climb_their_violations_and_the_price_stays_positive(seed):
    node, old = random_node(seed), random_node(seed)
    node.update_rates(0.3)
    backlog, overload = violations(node, *primal(node))
    node.update_multipliers(5)
    assert (node.potential - old.potential) * backlog > 0
    assert (node.price - old.price) * overload > 0
    assert node.price >= 0
    for new, edge in zip(node.edges, old.edges, strict=True):
        assert (new.load_multiplier - edge.load_multiplier) * (node.load - edge.their_load) > 0
