"""What a mesh sends when little happens, and how soon it acts when something does."""

import math
from collections import Counter
from dataclasses import replace

import pytest
from families import family
from oracle import check_proven
from schedules import as_it_stands, settle

from wsn_admm import generate, solve
from wsn_admm.base.settings import PlanSettings
from wsn_admm.protocol import inputs
from wsn_admm.protocol.events import Note
from wsn_admm.protocol.link.control_overhead import FRAMING_BYTES
from wsn_admm.protocol.link.timing import Timing
from wsn_admm.protocol.plan import own_report
from wsn_admm.protocol.wire.codec import head_of
from wsn_admm.protocol.wire.constants import REPORT
from wsn_admm.protocol.wire.tree_codec import read_tree
from wsn_admm.sim.event_simulator import Simulation

HOUR, DAY = 3600, 86_400
MESH = Timing.with_heartbeat(0.1, 2, 4 * HOUR, mesh=True)
LAN = Timing.with_heartbeat(0.1, 2)


class Air(list):
    """A tap that keeps every message between neighbours."""

    def __bool__(self):
        return True

    def edge(self, sender, receiver, data, time_ns):
        self.append((sender, receiver, data))

    def record(self, item, time_ns):
        pass

    def reports(self):
        return [read_tree(REPORT, data) for *_, data in self if head_of(data).kind == REPORT]

    def reported_nodes(self):
        return [node for report in self.reports() for node in report.nodes]


def running(network, timing=MESH, **settings):
    air = Air()
    simulation = Simulation(
        network.views(), PlanSettings(**settings), persistent=True, timing=timing, tap=air
    )
    assert simulation.advance()
    return simulation, air


def wait(simulation, seconds):
    """Return how many plans were finished meanwhile."""
    until_s, before = simulation.now_s + seconds, simulation.plans
    while simulation.advance(until_s):
        pass
    return simulation.plans - before


def test_only_links_that_carry_data_have_heartbeats_and_months_pass_in_few_steps():
    simulation, air = running(family("disk", 12, 1))
    wait(simulation, DAY)
    air.clear()
    assert not simulation.advance(simulation.now_s + 100 * DAY, most=100_000)
    assert simulation.now_s > 100 * DAY
    used = {(route.sensor, route.next_hop) for route in simulation.from_reports.result.routes}
    counts = Counter(message[:2] for message in air)
    assert counts.keys() == used | {(b, a) for a, b in used}
    assert all(count == pytest.approx(600, abs=2) for count in counts.values())


def test_heartbeats_are_quick_again_after_a_change():
    simulation, _ = running(generate("grid", 8))
    wait(simulation, DAY)
    simulation.stop("8")
    assert wait(simulation, 2) == 1
    simulation.crash("7")
    wait(simulation, 20)
    assert simulation.from_reports.result.causes == {"7": "no answer", "8": "stopped"}


@pytest.mark.parametrize("timing", [LAN, MESH])
def test_probes_of_a_dead_neighbour_back_off(timing):
    simulation, air = running(generate("line", 2, range=25), timing)
    simulation.crash("2")
    air.clear()
    wait(simulation, 30)
    assert 10 < sum(message[1] == "2" for message in air) <= 30
    wait(simulation, 2 * timing.dead_s)
    air.clear()
    wait(simulation, 10 * timing.dead_s)
    assert sum(message[1] == "2" for message in air) == 10


@pytest.mark.parametrize("events", [0, 60, 400])
def test_a_plan_that_meets_silence_goes_on_within_seconds(events):
    slow = Timing.with_heartbeat(0.1, HOUR, mesh=True)
    simulation, _ = running(family("disk", 15, 2), slow, reports="full")
    wait(simulation, DAY)
    simulation.handle("3", inputs.Update(100, 100))
    simulation.advance(most=events)
    simulation.crash("5")
    wait(simulation, 20)
    result = simulation.from_reports.result
    assert (result.failed, result.stale) == (("5",), None)
    check_proven(as_it_stands(simulation), result)


def test_a_driver_s_report_moves_the_routes_at_once_and_lasts_outside_a_mesh():
    simulation, _ = running(generate("grid", 3), LAN)
    hop = next(iter(simulation.agents["3"].table().next_hops))
    simulation.handle("3", inputs.Shut(hop))
    assert hop not in simulation.agents["3"].table().next_hops
    assert wait(simulation, 100) == 1
    assert not simulation.agents[hop].links_up()["3"]
    simulation.handle("3", inputs.Regain(hop))
    assert wait(simulation, 1) == 1
    assert simulation.agents[hop].links_up()["3"]


def test_routes_outlast_a_quick_restart_of_the_sink():
    simulation, _ = running(generate("line", 2, range=25))
    view = simulation.agents["sink"].view
    simulation.stop("sink")
    wait(simulation, 6)
    assert not simulation.agents["2"].table().cut_off
    wait(simulation, 2)
    assert simulation.agents["2"].table().cut_off
    simulation.start(view)
    assert wait(simulation, 10)


def test_a_link_that_keeps_failing_is_left_down_until_its_neighbour_restarts():
    simulation, _ = running(generate("line", 3, range=25))
    for _ in range(500):  # a driver that keeps reporting a link which does answer
        simulation.handle("2", inputs.Lose("3"))
        wait(simulation, 20)
    assert simulation.plans < 40
    simulation.crash("3")
    simulation.start(generate("line", 3, range=25).views()["3"])
    wait(simulation, 5)
    assert simulation.from_reports.result.failed == ()


def test_a_node_whose_reports_are_garbled_does_not_keep_the_network_planning(monkeypatch):
    simulation, _ = running(generate("line", 3, range=25))
    monkeypatch.setattr(own_report, "checksum", lambda _: 1)
    simulation.faulty_peers = True
    simulation.handle("sink", inputs.Trigger())
    wait(simulation, HOUR)
    assert 5 < simulation.agents["sink"].plan < 20
    assert "of no use" in simulation.from_reports.result.stale
    monkeypatch.undo()
    assert not settle(simulation).stale


@pytest.mark.parametrize("reports", ["none", "routes"])
def test_no_battery_position_or_unused_link_reaches_the_sink(reports):
    network = family("disk", 12, 3)
    simulation, air = running(network, reports=reports)
    told, watched = simulation.from_reports.result, simulation.collector.result()
    assert (told.network, told.sensors) == ({}, ())
    assert told.routes == (watched.routes if reports == "routes" else ())
    assert told.lifetime_s == pytest.approx(watched.lifetime_s)
    assert told.gap <= 0.01
    assert {(node.energy_j, node.details) for node in air.reported_nodes()} == {(0.0, None)}
    assert all(node.details for node in running(network, reports="full")[1].reported_nodes())


def test_routes_are_sent_only_when_they_change_and_are_counted():
    simulation, air = running(generate("line", 30, range=25))
    first = simulation.from_reports.result
    assert first.reports == 30
    assert len(air.reported_nodes()) == sum(range(31))
    wait(simulation, 1)
    air.clear()
    simulation.handle("sink", inputs.Trigger())
    assert simulation.advance()
    again = simulation.from_reports.result
    assert (again.routes, again.reports, len(air.reports())) == (first.routes, 0, 30)
    assert not air.reported_nodes()

    network = generate("line", 30, range=25)
    counts = [solve(network, engine="sim", reports=r).messages for r in ("none", "routes", "full")]
    assert counts[0] < counts[1] < counts[2]


def test_sensors_beyond_help_are_named_without_the_network():
    network = generate("grid", 8)
    nodes = [replace(n, energy_j=5) if n.id == "8" else n for n in network.nodes]
    simulation, _ = running(replace(network, nodes=nodes))
    told, watched = simulation.from_reports.result, simulation.collector.result()
    assert [tier.sensors for tier in told.beyond_help] == [("8",)]
    assert told.rest_lifetime_s == pytest.approx(watched.rest_lifetime_s)


def test_the_net_lifetime_is_what_the_messages_leave():
    """Against the messages of a whole life, charged one by one. DDS's meeting comes on top."""
    network = generate("grid", 8, rate=5)
    timing = Timing.with_heartbeat(0.1, 2, 2 * DAY, mesh=True)
    simulation, air = running(network, timing)
    result, views = simulation.from_reports.result, network.views()
    wait(simulation, result.net_lifetime_s)
    spent_j = {
        s.id: s.power_w * result.net_lifetime_s for s in simulation.collector.result().sensors
    }
    for sender, receiver, data in air:
        bits = 8 * (len(data) + FRAMING_BYTES + 84)
        for name, other, cost in ((sender, receiver, "send"), (receiver, sender, "receive")):
            end = next(n for n in views[name].neighbours if n.id == other)
            spent_j[name] = spent_j.get(name, -math.inf) + bits * getattr(end, f"{cost}_j_per_bit")
    data_j = 1000 * result.net_lifetime_s / result.lifetime_s
    assert max(spent_j.values()) - data_j == pytest.approx(1000 - data_j, rel=0.1)


def test_the_log_says_what_happened_and_why_each_plan_began():
    simulation, _ = running(generate("line", 3, range=25))
    notes, view = [], simulation.agents["2"].view
    simulation.on_event = lambda name, e: isinstance(e, Note) and notes.append(f"{name}: {e.text}")
    simulation.handle("3", inputs.Update(100, 100))
    wait(simulation, 0.01)
    assert simulation.from_reports.result.stale == "at 3, the battery has changed"
    wait(simulation, 1)
    simulation.stop("2")
    wait(simulation, 1)
    simulation.start(view)
    wait(simulation, 5)
    assert {
        "sink: plan 2 begins: at 3, the battery has changed",
        "1: the link to 2 is lost: stopped",
        "3: cut off from the sink",
        "sink: plan 3 begins: at 1, the link to 2 is lost: stopped",
        "1: the link to 2 is back",
        "3: has a way to the sink again",
    } <= set(notes)
