import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from wsn_admm.algorithms.central import optimum
from wsn_admm.algorithms.central.arcs import Arcs
from wsn_admm.algorithms.central.optimum import solve_central
from wsn_admm.algorithms.route_evaluation import evaluate
from wsn_admm.network.generators import generate
from wsn_admm.network.model import Link, Network, Node
from wsn_admm.network.options import KINDS
from wsn_admm.network.radio.costs import Radio


def varied(seed):
    """Unequal batteries, mains and silent relays, idle power, lossy links, at times a gateway."""
    random = np.random.default_rng(seed)
    network = generate(KINDS[seed % 4], 24, seed, gateway=["24"] if seed % 3 == 0 else [])
    nodes = [
        replace(
            node,
            energy_j=math.inf if random.random() < 0.15 else 100 * 100 ** random.random(),
            rate_bps=random.choice([0, 50, 200]),
            idle_w=random.uniform(0, 2e-6),
        )
        for node in network.nodes
    ]
    links = [
        replace(link, pdr=random.uniform(0.3, 1), reverse_pdr=random.uniform(0.3, 1))
        for link in network.links
    ]
    return replace(network, nodes=nodes, links=links)


def textbook(views):
    """Lifetime and least power, from the dense LP in total megabits per link and megaseconds."""
    sensors = [view for view in views.values() if not view.is_exit]
    row = {view.id: index for index, view in enumerate(sensors)}
    arcs = [(view, end) for view in sensors for end in view.neighbours]
    balance, spent = np.zeros((2, len(sensors), len(arcs) + 1))
    balance[:, -1] = [-view.rate_bps for view in sensors]
    spent[:, -1] = [view.idle_w * 1e6 for view in sensors]
    for column, (view, end) in enumerate(arcs):
        balance[row[view.id], column], spent[row[view.id], column] = 1, end.send_j_per_bit * 1e6
        if end.id in row:
            back = next(n for n in views[end.id].neighbours if n.id == view.id)
            balance[row[end.id], column] = -1
            spent[row[end.id], column] = back.receive_j_per_bit * 1e6
    limited = [view.has_battery for view in sensors]
    energy = np.array([view.energy_j for view in sensors])
    rows = (spent[limited], energy[limited], balance, np.zeros(len(sensors)))
    life = -linprog([0] * len(arcs) + [-1], *rows).fun
    least = linprog(spent.sum(axis=0), *rows, [(0, None)] * len(arcs) + [(life * (1 - 1e-9), None)])
    return life * 1e6, least.fun / life / 1e6


def test_two_relays_share_the_load_in_proportion_to_their_batteries():
    nodes = [Node("s"), Node("a", None, 100, 0), Node("b", None, 300, 0), Node("c", None, 1e6, 10)]
    links = [Link("a", "s"), Link("b", "s"), Link("c", "a"), Link("c", "b")]
    solution = solve_central(Network(nodes, links, "s", radio=Radio(1, 0, 1)).views())
    assert solution.shares["c"] == pytest.approx({"a": 0.25, "b": 0.75})
    assert solution.upper_bound_s == pytest.approx(400 / (10 * 2))
    assert solution.prices == pytest.approx({"a": 0.25, "b": 0.75, "c": 0})


@pytest.mark.parametrize("grown", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_lifetime_bound_and_energy_match_the_textbook_lp(seed, grown, monkeypatch):
    if grown:
        monkeypatch.setattr(optimum, "_WHOLE_ARCS", 0)
    views = varied(seed).views()
    solution = solve_central(views, tiers=False)
    outcome = evaluate(views, solution.shares)
    lifetime_s, power_w = textbook(views)
    sensors = [name for name, view in views.items() if not view.is_exit]
    assert outcome.lifetime_s == pytest.approx(lifetime_s, rel=1e-6)
    assert lifetime_s * (1 - 1e-9) <= solution.upper_bound_s <= lifetime_s * (1 + 1e-6)
    assert sum(outcome.power_w[name] for name in sensors) == pytest.approx(power_w, rel=1e-5)
    assert [sum(solution.shares[name].values()) for name in sensors] == pytest.approx(
        [1] * len(sensors)
    )
    assert sum(solution.prices.values()) == pytest.approx(1)
    tiered = evaluate(views, solve_central(views).shares)
    assert tiered.lifetime_s == pytest.approx(lifetime_s, rel=1e-6)


@pytest.mark.parametrize(("energy", "rate"), [(1e-6, 100), (1e12, 100), (1000, 1e-7), (1000, 1e11)])
def test_units_do_not_matter(energy, rate):
    expected = textbook(generate("disk", 30, 1).views())[0] * (energy / 1000) * (100 / rate)
    views = generate("disk", 30, 1, energy=energy, rate=rate).views()
    lifetime_s = evaluate(views, solve_central(views).shares).lifetime_s
    assert lifetime_s / expected == pytest.approx(1)


def test_without_time_the_routes_and_the_bound_are_still_true():
    views = generate("disk", 30, 1).views()
    solution = solve_central(views, timeout_s=0)
    assert evaluate(views, solution.shares).lifetime_s < textbook(views)[0] < solution.upper_bound_s


@pytest.mark.parametrize("seed", range(5))
def test_any_flows_become_loop_free_shares_that_reach_the_sink(seed):
    arcs = Arcs(generate("disk", 40, seed).views())
    random = np.random.default_rng(seed)
    flows = random.random(len(arcs.tail)) * (random.random(len(arcs.tail)) < 0.4)
    graph = nx.DiGraph(
        {k: list(v) for k, v in arcs.shares(flows, arcs.tree(arcs.energy_cost())).items()}
    )
    assert nx.is_directed_acyclic_graph(graph)
    assert len(nx.ancestors(graph, "sink")) == 40
