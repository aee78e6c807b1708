"""A sink that moves, against an independent LP."""

import graphlib
import random
from dataclasses import replace
from pathlib import Path

import pytest
from tours import check_tour, fixed_at, tour_optimum_s, toured

from wsn_admm import InputError, load, solve
from wsn_admm.base.settings import FaultSettings, PlanSettings
from wsn_admm.network.model import Node
from wsn_admm.network.tour import Stop
from wsn_admm.protocol import inputs
from wsn_admm.protocol.events import Table
from wsn_admm.sim.event_simulator import Simulation

INTEL = Path(__file__).resolve().parents[4] / "shared" / "networks" / "intel_mote_locs.txt"
MODES = ("stay", "collect")


@pytest.mark.parametrize("mobility", MODES)
@pytest.mark.parametrize("seed", range(10))
def test_both_algorithms_prove_their_tours(seed, mobility):
    network = toured(seed, mobility, 10)
    check_tour(network, solve(network, algorithm="central"), 1e-6)
    check_tour(network, solve(network, engine="sim"))


@pytest.mark.skipif(not INTEL.exists(), reason="../shared/networks is absent")
@pytest.mark.parametrize(
    ("xs", "ys", "optima_s"),
    [
        ((10, 30), (8, 24), (1.465032e7, 4.834522e7)),
        ((5, 20, 35), (5, 16, 27), (1.817074e7, 1.799068e8)),
    ],
)
def test_the_intel_labs_optima(tmp_path, xs, ys, optima_s):
    (tmp_path / "stops").write_text("x y\n" + "".join(f"{x} {y}\n" for x in xs for y in ys))
    for mobility, optimum_s in zip(MODES, optima_s, strict=True):
        network = load(INTEL, sink=1, range=8, stops=tmp_path / "stops", mobility=mobility)
        assert solve(network, algorithm="central").lifetime_s == pytest.approx(optimum_s, rel=1e-5)


@pytest.mark.parametrize("mobility", MODES)
def test_messages_cross_only_the_links_of_the_first_stop(mobility):
    network, seen = toured(4, mobility, 10), set()

    class Tap:
        def record(self, *_):
            pass

        def edge(self, sender, receiver, data, _):
            seen.add((sender, receiver))

    simulation = Simulation(network.views(), PlanSettings(), tap=Tap())
    assert simulation.advance()
    links = fixed_at(network, network.tour.stops[:1]).links
    assert {frozenset(each) for each in seen} == {frozenset((k.source, k.target)) for k in links}


@pytest.mark.parametrize("mobility", MODES)
def test_faults_change_nothing_but_the_count(mobility):
    network = toured(1, mobility, 10)
    clean, faulty = (
        solve(network, engine="sim"),
        solve(network, engine="sim", delay=5, duplicate=0.2),
    )
    assert (faulty.stops, faulty.upper_bound_s) == (clean.stops, clean.upper_bound_s)
    check_tour(network, solve(network, engine="sim", loss=0.1))


def test_a_stop_that_a_failure_cuts_off_is_left_out(tmp_path):
    (tmp_path / "line").write_text("id x y\n" + "".join(f"n{i} {10 * i} 0\n" for i in range(5)))
    (tmp_path / "stops").write_text("id x y\nwest 0 9\nmiddle 20 9\neast 40 9\n")
    network = load(tmp_path / "line", sink="robot", range=10, stops=tmp_path / "stops")
    result = solve(network, engine="sim", fail="n4@2")
    assert (result.failed, {stop.id for stop in result.stops}) == (("n4",), {"west", "middle"})
    tour = replace(network.tour, stops=network.tour.stops[:2])
    check_tour(
        replace(network, nodes=network.nodes[:-1], links=network.links[:-1], tour=tour), result
    )


@pytest.mark.parametrize("seed", range(4))
def test_routes_follow_the_sink_with_no_loop_and_no_new_plan(seed):
    network, chance, hops = toured(seed + 2, "stay", 12), random.Random(seed), {}
    simulation = Simulation(network.views(), PlanSettings(), FaultSettings(delay=20, seed=seed))

    def watch(name, event):
        if isinstance(event, Table):
            hops[name] = event.next_hops
            graphlib.TopologicalSorter(hops).prepare()

    simulation.on_event = watch
    assert simulation.advance()
    result = simulation.collector.result()
    for visit in range(1, 21):
        stop = chance.choice(result.stops)
        for near in network.near(Stop(stop.id, stop.position_m)):
            simulation.handle(near.id, inputs.Arrive(stop.id, visit))
        is_hasty = visit < 20 and chance.random() < 0.5
        simulation.advance(simulation.now_s + 10, most=chance.randint(0, 12) if is_hasty else 1e6)
        if not is_hasty:
            planned = {(r.sensor, r.next_hop): r.share for r in stop.routes}
            assert {(a, b): s for a in hops for b, s in hops[a].items()} == planned
    assert {agent.plan for agent in simulation.agents.values()} == {1}


def test_collect_gives_buffers_and_waits_that_hold_all_the_data():
    network = load("example:mobile", mobility="collect", tour_time=3600, link_rate=10_000)
    result = solve(network, algorithm="central")
    made_bits = 15 * 100 * 3600
    assert 8 * sum(result.buffer_bytes.values()) == pytest.approx(made_bits)
    for stop in result.stops:
        taken_bps = stop.share * sum(r.rate_bps for r in stop.routes if r.next_hop == "robot")
        assert stop.wait_s == pytest.approx(taken_bps * 3600 / 10_000)
    assert sum(stop.wait_s for stop in result.stops) == pytest.approx(made_bits / 10_000)


def test_islands_can_be_collected_from_but_not_planned_for_from_one_stop():
    network = load("example:mobile", mobility="collect")
    tour = replace(network.tour, stops=(*network.tour.stops, Stop("far", (900.0, 0.0, 0.0))))
    network = replace(network, nodes=[*network.nodes, Node("hermit", (920.0, 0.0, 0.0))], tour=tour)
    assert solve(network, algorithm="central").lifetime_s == pytest.approx(tour_optimum_s(network))
    with pytest.raises(InputError, match=r"misses hermit.*--algorithm central"):
        solve(network, engine="sim")


@pytest.mark.parametrize("settings", [{"algorithm": "min-etx"}, {"asynchronous": True}])
def test_other_algorithms_say_that_they_cannot(settings):
    with pytest.raises(InputError, match="admm or central"):
        solve(load("example:mobile"), engine="sim", **settings)
