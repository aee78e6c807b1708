import networkx as nx
import pytest
from families import family

from wsn_admm.algorithms.central.heuristics import flow_augmentation, min_energy, min_etx, min_hop
from wsn_admm.algorithms.central.optimum import solve_central
from wsn_admm.algorithms.route_evaluation import evaluate
from wsn_admm.network.generators import generate
from wsn_admm.network.loading import load

NETWORKS = {
    "disk": lambda: generate("disk", 40, 1),
    "clusters": lambda: generate("clusters", 40, 2, radio="paper"),
    "lossy": lambda: load("example:lossy"),
    "mains": lambda: load("example:mains"),
    "gateways": lambda: load("example:gateways"),
}


@pytest.fixture(params=NETWORKS)
def views(request):
    return NETWORKS[request.param]().views()


def distances(views, weight):
    """From networkx, on the links reversed."""
    graph = nx.DiGraph()
    for view in views.values():
        for end in view.neighbours:
            send = next(n for n in views[end.id].neighbours if n.id == view.id).send_j_per_bit
            receive = 0 if view.is_exit else end.receive_j_per_bit
            graph.add_edge(view.id, end.id, joules=send + receive, hops=1)
    exits = [view.id for view in views.values() if view.is_exit]
    return nx.multi_source_dijkstra_path_length(graph, exits, weight=weight)


def test_min_energy_spends_what_the_cheapest_paths_cost(views):
    power = evaluate(views, min_energy(views).shares).power_w
    cost = distances(views, "joules")
    sensors = [view for view in views.values() if not view.is_exit]
    assert sum(power[view.id] - view.idle_w for view in sensors) == pytest.approx(
        sum(view.rate_bps * cost[view.id] for view in sensors)
    )


def test_min_hop_always_steps_one_hop_nearer(views):
    hops, shares = distances(views, "hops"), min_hop(views).shares
    assert {name: [hops[hop] + 1 for hop in shares[name]] for name in shares} == {
        name: [count] for name, count in hops.items() if count
    }


def test_flow_augmentation_comes_near_the_optimum(views):
    lifetime_s = evaluate(views, flow_augmentation(views).shares).lifetime_s
    assert 0.95 < lifetime_s / solve_central(views).upper_bound_s <= 1 + 1e-9


@pytest.mark.parametrize("seed", range(5))
def test_min_etx_takes_the_fewest_expected_transmissions(seed):
    network = family("lossy", 25, seed)
    graph = nx.Graph()
    for link in network.links:
        graph.add_edge(link.source, link.target, etx=1 / (link.pdr * link.reverse_pdr))
    paths = nx.shortest_path(graph, target=network.sink, weight="etx")
    assert min_etx(network.views()).shares == {n: {p[1]: 1} for n, p in paths.items() if p[1:]}
