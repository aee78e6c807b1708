"""Each closed form against a numerical minimiser of the equation as the paper writes it."""

import copy
import random

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from wsn_admm.algorithms.local.paper_step import Edge, PaperNode

SEEDS = range(24)


def random_node(seed):
    """Even seeds are the paper's model. Odd ones add receiving and idling; some are on mains."""
    chance = random.Random(seed)
    uniform, extended = chance.uniform, seed % 2
    edges = [
        Edge(
            uniform(0.3, 2),
            extended * uniform(0, 1),
            to_predecessor=chance.random() < 0.5,
            rate=uniform(0, 2),
            net_rate=uniform(-2, 2),
            their_rate=uniform(0, 2),
            their_net_rate=uniform(-2, 2),
            their_load=uniform(0, 4),
            rate_multiplier=uniform(-9, 9),
            reverse_multiplier=uniform(-9, 9),
            load_multiplier=uniform(-9, 9),
        )
        for _ in range(chance.randint(1, 5))
    ]
    rho = chance.choice([1, 7, 20])
    return PaperNode(
        edges,
        uniform(0, 2),
        None if seed % 6 == 5 else uniform(0.3, 3),
        extended * uniform(0, 1),
        rho,
        rho / 4,
        squared=seed % 4 < 2,
        load=uniform(0, 6),
        slack=uniform(0, 2),
        conservation_multiplier=uniform(-9, 9),
        energy_multiplier=uniform(-9, 9),
    )


def constraint_1(e):
    return e.rate - e.their_rate - e.net_rate


def constraint_1_reversed(e):
    return e.their_rate - e.rate - e.their_net_rate


def constraint_2(n):
    return sum(e.net_rate for e in n.edges) - n.supply


def constraint_3(n):
    if n.energy is None:
        return 0.0
    sending = sum(e.send * e.rate for e in n.edges)
    receiving = sum(e.receive * (e.rate - e.net_rate) for e in n.edges)
    return sending + receiving + n.idle - (n.load - n.slack) * n.energy


def penalty(n, violation, multiplier):
    return n.penalty / 2 * (violation + multiplier / n.penalty) ** 2


def equation_32(n, e):
    forward = penalty(n, constraint_1(e), e.rate_multiplier)
    return forward + penalty(n, constraint_1_reversed(e), e.reverse_multiplier) + equation_34(n)


def equation_33_or_40(n, _):
    consensus = sum(penalty(n, n.load - e.their_load, e.load_multiplier) for e in n.edges)
    return (n.load**2 if n.squared else n.load) + equation_34(n) + consensus


def equation_34(n, _=None):
    return penalty(n, constraint_3(n), n.energy_multiplier)


def equation_35(n, e):
    balance = penalty(n, constraint_2(n), n.conservation_multiplier)
    return penalty(n, constraint_1(e), e.rate_multiplier) + balance + equation_34(n)


def minimise(equation, node, holder, name, lowest):
    def value(x):
        setattr(holder, name, x)
        return equation(node, holder)

    found = minimize_scalar(value, bounds=(lowest, 100), method="bounded", options={"xatol": 1e-9})
    setattr(holder, name, found.x)
    return found.x


@pytest.mark.parametrize("seed", SEEDS)
def test_rates_minimise_equation_32_one_after_another(seed):
    node, twin = random_node(seed), random_node(seed)
    node.update_rates()
    expected = [minimise(equation_32, twin, edge, "rate", 0) for edge in twin.edges]
    assert [edge.rate for edge in node.edges] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_load_minimises_equation_33_or_40(seed):
    node, twin = random_node(seed), random_node(seed)
    node.update_load()
    assert node.load == pytest.approx(minimise(equation_33_or_40, twin, twin, "load", 0), abs=1e-5)


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if random_node(seed).energy])
def test_slack_minimises_equation_34(seed):
    node, twin = random_node(seed), random_node(seed)
    node.update_slack()
    assert node.slack == pytest.approx(minimise(equation_34, twin, twin, "slack", 0), abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_net_rates_minimise_equation_35_and_may_be_negative(seed):
    node, twin = random_node(seed), random_node(seed)
    node.update_net_rates()
    expected = [minimise(equation_35, twin, edge, "net_rate", -100) for edge in twin.edges]
    assert [edge.net_rate for edge in node.edges] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_multipliers_follow_equations_36_to_39_at_the_later_end_only(seed):
    node, old = random_node(seed), random_node(seed)
    node.update_multipliers()
    step = old.dual_step
    moved = [
        node.conservation_multiplier - old.conservation_multiplier,
        node.energy_multiplier - old.energy_multiplier,
    ]
    violations = [constraint_2(old), constraint_3(old)]
    for new, e in zip(node.edges, old.edges, strict=True):
        for name in ("rate_multiplier", "reverse_multiplier", "load_multiplier"):
            moved.append(getattr(new, name) - getattr(e, name))
        link = [constraint_1(e), constraint_1_reversed(e), old.load - e.their_load]
        violations += link if e.to_predecessor else [0, 0, 0]
    assert moved == pytest.approx([step * v for v in violations])
    assert node.primal_squared == pytest.approx(sum(v * v for v in violations))


@pytest.mark.parametrize("seed", SEEDS)
def test_dual_residual_is_equation_20(seed):
    """F and D are found by probing the constraints, which are linear."""
    node = random_node(seed)
    old = copy.deepcopy(node)
    node.iterate()

    def rows(n):
        links = [f(e) for e in n.edges for f in (constraint_1, constraint_1_reversed)]
        return np.array([*links, constraint_2(n), constraint_3(n)])

    def columns(pick):
        found = []
        for index in range(len(pick(old))):
            probe = copy.deepcopy(old)
            holder, name = pick(probe)[index]
            setattr(holder, name, getattr(holder, name) + 1)
            found.append(rows(probe) - rows(old))
        return np.array(found).T

    def second(n):
        return [(n, "slack"), *((e, "net_rate") for e in n.edges)]

    f, d = columns(lambda n: [(n, "load"), *((e, "rate") for e in n.edges)]), columns(second)
    moved = [getattr(*a) - getattr(*b) for a, b in zip(second(node), second(old), strict=True)]
    residual = node.penalty * f.T @ d @ moved
    assert node.dual_squared == pytest.approx(residual @ residual)
