"""The default algorithm on seeded networks. `make bench` runs many more."""

from collections import defaultdict
from dataclasses import replace

import pytest
from families import FAMILIES, family
from oracle import check_proven, check_routes, optimum_s

from wsn_admm import solve
from wsn_admm.algorithms import tuning
from wsn_admm.base.settings import FaultSettings, PlanSettings
from wsn_admm.protocol.methods.admm import Admm
from wsn_admm.protocol.sink.stalls import Stalls
from wsn_admm.protocol.wire import messages as m
from wsn_admm.sim.event_simulator import Simulation


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize(("sensors", "seed", "gap"), [(8, 0, 1e-4), (15, 1, 0.01), (30, 2, 0.01)])
def test_routes_are_proven(name, sensors, seed, gap):
    network = family(name, sensors, seed)
    check_proven(network.views(), solve(network, engine="sim", gap=gap), gap)


@pytest.mark.parametrize("name", FAMILIES)
def test_asynchronous_routes_are_proven(name):
    network = family(name, 8, 1)
    check_proven(network.views(), solve(network, engine="sim", asynchronous=True, loss=0.1))


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize(
    ("seed", "left"), [(3, 1e-4), (5, 1e-4), (9, 1e-4), (1, 1e-12), (2, 1e-15)]
)
def test_a_silent_relay_that_is_nearly_empty_does_not_hold_up_the_proof(seed, left, asynchronous):
    views = family("disk", 7, seed).views()
    views["1"] = replace(views["1"], rate_bps=0.0, energy_j=left * views["1"].energy_j)
    simulation = Simulation(views, PlanSettings(asynchronous=asynchronous, max_iterations=100))
    simulation.advance()
    check_proven(views, simulation.finish())


@pytest.mark.parametrize("name", ["disk", "grid", "silent", "mains", "gateways"])
def test_the_provable_form_converges_by_itself(name, monkeypatch):
    def stall_at_once(self, sweep):
        self.count = tuning.SAFE if sweep > 2 else 0

    network = family(name, 10, 3)
    fast = solve(network, engine="sim")
    monkeypatch.setattr(Stalls, "watch", stall_at_once)
    result = solve(network, engine="sim")
    check_proven(network.views(), result)
    assert result.history != fast.history


@pytest.mark.parametrize("name", ["disk", "mains", "idle", "batteries"])
def test_every_bound_on_the_way_is_true_and_every_stop_leaves_routes(name):
    network = family(name, 12, 5)
    best = optimum_s(network.views())
    for limit in (1, 2, 3, 5, 8):
        result = solve(network, engine="sim", max_iterations=limit, gap=1e-7)
        check_routes(network.views(), result)
        assert (result.status, result.iterations) == (
            "iteration_limit",
            limit,
        ) or result.gap <= 1e-7
        assert result.upper_bound_s is None or result.upper_bound_s >= best * (1 - 1e-9)


def test_units_do_not_matter():
    network = family("idle", 15, 1)
    nodes = [replace(n, energy_j=n.energy_j * 2.0**-60) for n in network.nodes]
    plain, scaled = (solve(n, engine="sim") for n in (network, replace(network, nodes=nodes)))
    assert scaled.messages == plain.messages
    assert scaled.lifetime_s == pytest.approx(plain.lifetime_s * 2.0**-60, rel=1e-6, abs=0)


@pytest.mark.parametrize("faults", [{"delay": 20}, {"delay": 5, "duplicate": 0.3, "loss": 0.3}])
def test_gated_routes_do_not_depend_on_timing(faults):
    network = family("lossy", 15, 2)
    calm, stormy = solve(network, engine="sim"), solve(network, engine="sim", **faults)
    assert (stormy.routes, stormy.history) == (calm.routes, calm.history)
    assert (stormy.messages > calm.messages) == ("loss" in faults)


class Wire:
    def __init__(self):
        self.seen = []

    def edge(self, sender, receiver, data, time_ns):
        self.seen.append((sender, receiver, data))

    def record(self, item, time_ns):
        pass


def test_every_message_is_counted_has_one_size_and_waits_for_predecessors():
    views, wire = family("disk", 20, 4).views(), Wire()
    simulation = Simulation(views, PlanSettings(), FaultSettings(delay=10), tap=wire)
    assert simulation.advance()
    result = simulation.finish()
    assert result.messages == len(wire.seen)
    assert sum(len(data) for _, _, data in wire.seen) == result.bytes
    assert result.rounds == len(wire.seen) / sum(len(view.neighbours) for view in views.values())
    stepped = defaultdict(lambda: -1)
    for sender, receiver, data in wire.seen:
        assert receiver in {n.id for n in views[sender].neighbours}
        head, message = Admm.codec().unpack(data)
        if isinstance(message, m.Outward | m.Return):
            stepped[sender] = head.sweep
        if isinstance(message, m.Outward):
            assert stepped[receiver] < head.sweep
