"""Seeded networks with a moving sink, and an oracle for them that is built on fixed networks."""

import math
import random
from collections import defaultdict
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from families import family
from oracle import optimum_s, overheard
from scipy.optimize import linprog
from sites import overheard as with_overhearing

from wsn_admm.network.model import Link, Node
from wsn_admm.network.tour import Stop, Tour

KINDS = (
    "disk",
    "disk",
    "grid",
    "clusters",
    "line",
    "lossy",
    "idle",
    "batteries",
    "mains",
    "silent",
)


def toured(seed, mobility, sensors=None):
    """With 2 to 9 stops, each near some sensor. One in five has overhearing."""
    chance = random.Random(f"tour {seed}")
    fixed = family(chance.choice(KINDS), sensors or chance.choice([10, 15, 20, 30]), seed)
    fixed = with_overhearing(fixed, 0.3) if seed % 5 == 4 else fixed
    links = [link for link in fixed.links if fixed.sink not in (link.source, link.target)]
    graph = nx.Graph((link.source, link.target) for link in links)
    members = max(nx.connected_components(graph), key=len)
    nodes = [node for node in fixed.sensors if node.id in members]
    nodes[0] = replace(nodes[0], rate_bps=100.0, energy_j=min(nodes[0].energy_j, 1000.0))
    reach = 0.6 * fixed.radio.range_m
    stops = tuple(
        Stop(str(n), (x + chance.uniform(-reach, reach), y + chance.uniform(-reach, reach), z))
        for n, (x, y, z) in enumerate(chance.choice(nodes).position_m for _ in range(2 + seed % 8))
    )
    links = [link for link in links if link.source in members]
    tour = Tour(fixed.sink, stops, mobility)
    return replace(fixed, nodes=[Node(fixed.sink), *nodes], links=links, tour=tour)


def fixed_at(network, stops):
    """An ordinary network: the sink at the first of these stops, and gateways at the others."""
    names = [network.sink, *(f"gateway {stop.id}" for stop in stops[1:])]
    exits = [Node(name, stop.position_m) for name, stop in zip(names, stops, strict=True)]
    links = [
        Link(node.id, door.id)
        for door in exits
        for node in network.sensors
        if math.dist(node.position_m, door.position_m) <= network.radio.range_m * (1 + 1e-9)
    ]
    nodes = [*exits, *network.sensors]
    return replace(
        network, nodes=nodes, links=[*network.links, *links], gateways=names[1:], tour=None
    )


def _payers(views, a, b):
    cost = {(name, n.id): n for name in (a, b) for n in views[name].neighbours}
    own = [(a, cost[a, b].send_j_per_bit), (b, cost[b, a].receive_j_per_bit)]
    return [(name, j) for name, j in own + overheard(views, a, b) if not views[name].is_exit]


def tour_optimum_s(network):
    """For `stay`, the LP in the bits that cross each link and the seconds at each stop."""
    if network.tour.mobility == "collect":
        return optimum_s(fixed_at(network, network.tour.stops).views())
    layers = [fixed_at(network, [stop]).views() for stop in network.tour.stops]
    row, count = {node.id: at for at, node in enumerate(network.sensors)}, len(network.sensors)
    arcs = [
        (k, a, n.id) for k, views in enumerate(layers) for a in row for n in views[a].neighbours
    ]
    flow = np.zeros((len(layers) * count, len(arcs) + len(layers)))
    spent = np.zeros((count, flow.shape[1]))
    for column, (k, a, b) in enumerate(arcs):
        flow[k * count + row[a], column] = 1
        if b in row:
            flow[k * count + row[b], column] = -1
        for name, joules in _payers(layers[k], a, b):
            spent[row[name], column] += 100 * joules
    for k, views in enumerate(layers):
        flow[k * count : (k + 1) * count, len(arcs) + k] = [-views[n].rate_bps / 100 for n in row]
        spent[:, len(arcs) + k] = [views[name].idle_w for name in row]
    unit_s = optimum_s(layers[0])
    spent *= np.array([[unit_s / layers[0][name].energy_j] for name in row])
    gain = np.append(np.zeros(len(arcs)), -np.ones(len(layers)))
    solved = linprog(gain, spent, np.ones(count), flow, np.zeros(len(flow)))
    assert solved.success, solved.message
    return -solved.fun * unit_s


def check_tour(network, result, gap=0.01):
    """Each stop's routes are sound, together they last as long as is said, and that is proven."""
    stays, stops = network.tour.mobility == "stay", network.tour.stops
    assert result.status == "converged"
    assert sum(stop.share for stop in result.stops) == pytest.approx(1)
    power, made = defaultdict(float), defaultdict(float)
    for stop in result.stops:
        views = fixed_at(
            network, sorted(stops, key=lambda s: s.id != stop.id)[: 1 if stays else None]
        ).views()
        assert nx.is_directed_acyclic_graph(nx.DiGraph((r.sensor, r.next_hop) for r in stop.routes))
        net = defaultdict(float)
        for route in stop.routes:
            net[route.sensor] += route.rate_bps
            net[route.next_hop] -= route.rate_bps
            for name, joules in _payers(views, route.sensor, route.next_hop):
                power[name] += stop.share * route.rate_bps * joules
        for node in network.sensors:
            made[node.id] += stop.share * net[node.id]
            assert not stays or net[node.id] == pytest.approx(node.rate_bps, abs=1e-6)
    for node in network.sensors:
        assert made[node.id] == pytest.approx(node.rate_bps, abs=1e-6)
    loads = [(power[n.id] + views[n.id].idle_w) / n.energy_j for n in network.sensors]
    assert result.lifetime_s == pytest.approx(1 / max(loads), rel=1e-9)
    best = tour_optimum_s(network)
    assert result.lifetime_s <= best * (1 + 1e-5)
    assert result.upper_bound_s >= best * (1 - 1e-5)
    assert result.gap <= gap
