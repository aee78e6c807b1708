import math
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage

from wsn_admm.base.errors import InputError
from wsn_admm.network.generators import generate
from wsn_admm.network.options import KINDS
from wsn_admm.network.proximity import connecting_range


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sensors", [1, 2, 15, 90])
def test_a_network_is_connected_and_linked_exactly_by_its_range(kind, sensors):
    network = generate(kind, sensors, 3)
    near = [
        (a.id, b.id)
        for a, b in combinations(network.nodes, 2)
        if math.dist(a.position_m, b.position_m) <= network.radio.range_m
    ]
    assert [(link.source, link.target) for link in network.links] == near
    assert len(nx.node_connected_component(nx.Graph(near), "sink")) == sensors + 1


@pytest.mark.parametrize("kind", ["disk", "clusters"])
def test_the_seed_decides_the_network(kind):
    assert generate(kind, 20, 1) == generate(kind, 20, 1) != generate(kind, 20, 2)


def test_a_disk_is_uniform_by_area():
    network = generate("disk", 2000, 1)
    radii = np.array([math.hypot(*node.position_m) for node in network.sensors])
    assert radii.max() <= 100.001
    assert np.mean(radii < 50) == pytest.approx(0.25, abs=0.03)
    assert network.radio.range_m == pytest.approx(100 * math.sqrt(12 / 2000))


def test_a_range_that_cannot_connect_is_refused():
    with pytest.raises(InputError, match="too short"):
        generate("disk", 15, 1, range=0.5)


def test_a_varied_network_is_checked_again():
    network = generate("line", 3, 1)
    with pytest.raises(InputError, match="no path leads to the sink from 3"):
        replace(network, links=[link for link in network.links if link.target != "3"])
    with pytest.raises(InputError, match="energy_j"):
        replace(network, nodes=[replace(node, energy_j=math.nan) for node in network.nodes])


@pytest.mark.parametrize("count", [40, 700])
@pytest.mark.parametrize("spread", [(1, 0, 0), (1, 1, 0), (1, 1, 1)])
def test_the_connecting_range_matches_single_linkage(count, spread):
    points = (np.random.default_rng(count).uniform(0, 900, (count, 3)) * spread).round()
    least = linkage(points, "single")[-1, 2]
    assert least <= connecting_range(points, [0]) <= least * 1.001
