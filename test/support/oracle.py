"""An optimum and a check of routes that share no code with the package's own."""

import math
from collections import defaultdict

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import diags, hstack, lil_matrix


def overheard(views, a, b):
    """(node, J) for a bit from a to b: its frames are heard around a, and its ACKs around b."""
    radio = views[a].radio
    if not (radio and radio.overhearing):
        return []
    link = next(n for n in views[a].neighbours if n.id == b)
    payload = radio.payload_bytes or 1
    frames = 1 / link.pdr / (link.reverse_pdr if radio.ack_bytes else 1)
    frame_bits = frames * (1 + radio.overhead_bytes / payload)
    ack_bits = frames * link.pdr * radio.ack_bytes / payload
    price = radio.overhearing * radio.receive_j_per_bit
    around_a = [(n.id, price * frame_bits) for n in views[a].neighbours if n.id != b]
    return around_a + [(n.id, price * ack_bits) for n in views[b].neighbours if n.id != a]


def optimum_s(views, keep=None):
    """The longest lifetime, from one LP over all links.

    With `keep`, it is that of the other sensors, while those named keep the lifetimes given.
    """
    keep = keep or {}
    sensors = [name for name, view in views.items() if view.role == "sensor"]
    if not sensors:
        return math.inf
    row = {name: index for index, name in enumerate(sensors)}
    cost = {(name, n.id): n for name, view in views.items() for n in view.neighbours}
    arcs = [arc for arc in cost if arc[0] in row]
    flow, power = (lil_matrix((len(sensors), len(arcs))) for _ in range(2))
    for column, (a, b) in enumerate(arcs):
        flow[row[a], column] = 1
        power[row[a], column] = cost[a, b].send_j_per_bit
        if b in row:
            flow[row[b], column] = -1
            power[row[b], column] = cost[b, a].receive_j_per_bit
        for name, joules in overheard(views, a, b):
            if name in row:
                power[row[name], column] += joules
    rates, energy, idle = (
        np.array([getattr(views[name], key) for name in sensors])
        for key in ("rate_bps", "energy_j", "idle_w")
    )
    kept = np.array([keep.get(name, 0.0) for name in sensors])
    unit_bps = rates.sum() / 1e3 or 1.0
    own_w = idle + rates * [min(n.send_j_per_bit for n in views[s].neighbours) for s in sensors]
    guess = (own_w / energy)[kept == 0].max() or ((power.tocsr().max() * unit_bps) / energy).max()
    if not guess:
        return math.inf
    # The solver's tolerances are absolute, so the answer must be near 1.
    for _ in range(3):
        scale = np.where(kept, kept, 1 / guess) / energy
        solved = linprog(
            np.eye(1, len(arcs) + 1, len(arcs))[0],
            hstack([diags(scale * unit_bps) @ power, -1.0 * (kept == 0)[:, None]]),
            (kept > 0) * (1 + 1e-8) - scale * idle,
            hstack([flow, np.zeros((len(sensors), 1))]),
            rates / unit_bps,
            options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
        )
        assert solved.success, solved.message
        guess *= solved.fun
        if not guess or 0.01 < solved.fun < 100:
            break
    return 1 / guess if guess else math.inf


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
        for name, joules in overheard(views, a, b):
            power[name] += rate * joules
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
    check_rest(views, result, max(gap, 1e-3))  # the rest feel a tier's rounding many times over


def check_rest(views, result, gap):
    """Each later tier, and then the rest, is near the most that the earlier tiers leave it.

    Those may be held to the best that they could have, or to what they have in the result.
    """
    own = {sensor.id: sensor.lifetime_s or math.inf for sensor in result.sensors}
    left, keep, best = dict(own), {}, None
    for tier in result.beyond_help:
        assert tier.lifetime_s == min(left.values())
        keep |= dict.fromkeys(tier.sensors, best or optimum_s(views))
        left = {name: seconds for name, seconds in left.items() if name not in keep}
        best, reached = optimum_s(views, keep), min(left.values()) * (1 + gap + 1e-6)
        assert reached >= best or reached >= optimum_s(views, {name: own[name] for name in keep})
    if keep:
        assert (result.rest_lifetime_s or math.inf) == min(left.values())
