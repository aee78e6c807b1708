"""The Intel lab's layout, against optima worked out elsewhere and trees from Contiki-NG's RPL."""

import json

import networkx as nx
import pytest
from oracle import check_proven

from benchmarks.air import INTEL, TREES, intel
from benchmarks.common import PUBLIC_NETWORKS, absent
from wsn_admm import solve
from wsn_admm.algorithms.route_evaluation import evaluate

pytestmark = pytest.mark.skipif(
    bool(absent(INTEL) or absent(TREES)), reason="../shared/networks is absent"
)


@pytest.mark.parametrize(
    ("overhearing", "optimum_s"),
    [(0, 1.900078e6), (0.1, 1.481836e6), (0.3, 1.050792e6), (1, 4.183575e5)],
)
def test_the_optimum_is_found_and_proven(overhearing, optimum_s):
    network = intel(overhearing)
    assert solve(network, algorithm="central").lifetime_s == pytest.approx(optimum_s, rel=1e-5)
    result = solve(network, engine="sim")
    check_proven(network.views(), result)
    assert result.rounds <= 100


def test_min_etx_is_as_shallow_as_rpls_trees_and_lasts_about_as_long_as_their_best():
    result, lifetimes = solve(intel(0), algorithm="min-etx"), []
    hops = nx.shortest_path_length(nx.Graph((r.sensor, r.next_hop) for r in result.routes), "1")
    for tree in json.loads((PUBLIC_NETWORKS / TREES).read_text()).values():
        theirs = nx.shortest_path_length(nx.Graph(tree.items()), "1")
        assert all(hops[name] <= theirs[name] for name in tree)
        assert sum(theirs.values()) <= 1.15 * sum(hops.values())
        lifetimes.append(evaluate(result.network, {n: {p: 1} for n, p in tree.items()}).lifetime_s)
    assert result.lifetime_s == pytest.approx(max(lifetimes), rel=0.05)
