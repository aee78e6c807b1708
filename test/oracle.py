"""An optimum and a check of routes that share no code with the package's own."""

import math
from collections import defaultdict

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog


def optimum_s(views):
    """The longest lifetime, from a dense LP."""
    sensors = [name for name, view in views.items() if view.role == "sensor"]
    row = {name: index for index, name in enumerate(sensors)}
    cost = {(name, n.id): n for name, view in views.items() for n in view.neighbours}
    arcs = [arc for arc in cost if arc[0] in row]
    traffic = sum(views[name].rate_bps for name in sensors)
    flow, load = np.zeros((2, len(sensors), len(arcs) + 1))
    for column, (a, b) in enumerate(arcs):
        flow[row[a], column] = 1
        load[row[a], column] = cost[a, b].send_j_per_bit / views[a].energy_j
        if b in row:
            flow[row[b], column] = -1
            load[row[b], column] = cost[b, a].receive_j_per_bit / views[b].energy_j
    idle = np.array([views[name].idle_w / views[name].energy_j for name in sensors])
    if not traffic or not load.any():
        return 1 / idle.max() if idle.any() else math.inf
    unit = np.median(load[load > 0])
    load /= unit
    load[:, -1] = -1
    rates = [views[name].rate_bps / traffic for name in sensors]
    solved = linprog(np.eye(len(arcs) + 1)[-1], load, -idle / (unit * traffic), flow, rates)
    assert solved.success, solved.message
    return 1 / (solved.fun * unit * traffic) if solved.fun else math.inf


def check_routes(views, result):
    """The routes conserve flow, hold no loop, and last as long as the result says."""
    cost = {(name, n.id): n for name, view in views.items() for n in view.neighbours}
    sent, got, power, shares = (defaultdict(float) for _ in range(4))
    for route in result.routes:
        a, b, rate = route.sensor, route.next_hop, route.rate_bps
        assert route.share > 0
        sent[a] += rate
        got[b] += rate
        shares[a] += route.share
        power[a] += rate * cost[a, b].send_j_per_bit
        power[b] += rate * cost[b, a].receive_j_per_bit
    assert nx.is_directed_acyclic_graph(nx.DiGraph((r.sensor, r.next_hop) for r in result.routes))
    lifetimes = []
    for name, view in views.items():
        if view.role == "sensor":
            assert sent[name] == pytest.approx(got[name] + view.rate_bps, rel=1e-9, abs=0)
            assert shares[name] == pytest.approx(1, rel=1e-9)
            if power[name] + view.idle_w:
                lifetimes.append(view.energy_j / (power[name] + view.idle_w))
    assert (result.lifetime_s or math.inf) == pytest.approx(
        min(lifetimes, default=math.inf), rel=1e-9
    )


def check_proven(views, result, gap=0.01):
    """The run converged, and the optimum lies between its lifetime and its bound."""
    assert result.status == "converged"
    check_routes(views, result)
    best = optimum_s(views)
    if math.isinf(best):
        assert result.lifetime_s is None
        return
    assert result.lifetime_s <= best * (1 + 1e-6)
    assert result.upper_bound_s >= best * (1 - 1e-6)
    assert result.gap <= gap
