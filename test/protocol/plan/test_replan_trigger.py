"""When a reading is worth a plan, and what a new delivery ratio does."""

import random
from dataclasses import replace

import pytest
from families import family
from oracle import check_proven, optimum_s
from schedules import as_it_stands, settle

from wsn_admm import generate
from wsn_admm.algorithms.route_evaluation import evaluate
from wsn_admm.base.settings import PlanSettings
from wsn_admm.network.view import with_quality
from wsn_admm.protocol import inputs
from wsn_admm.protocol.link.timing import Timing
from wsn_admm.sim.event_simulator import Simulation

MESH = Timing.with_heartbeat(0.1, 2, 14_400, mesh=True)


def planned(network):
    simulation = Simulation(
        network.views(), PlanSettings(reports="full"), persistent=True, timing=MESH
    )
    assert simulation.advance()
    return simulation, simulation.from_reports.result


def asks(simulation, name, energy_j):
    agent = simulation.agents[name]
    simulation.handle(name, reading := inputs.Update(energy_j, agent.view.rate_bps))
    return bool(agent.worth_a_plan(reading))


def test_a_reading_that_brings_no_plan_would_have_gained_little():
    refused = asked = 0
    for seed in range(24):
        chance = random.Random(seed)
        simulation, result = planned(generate("disk", 14, seed, rate=400, range=55))
        name, energy_j = chance.choice(result.sensors).id, chance.choice([400, 700, 970, 1300])
        if asks(simulation, name, energy_j):
            asked += 1
        else:
            refused, views = refused + (energy_j != 970), as_it_stands(simulation)
            assert evaluate(views, result.shares()).lifetime_s > 0.94 * optimum_s(views)
    assert min(refused, asked) > 3


def test_batteries_that_drain_as_planned_bring_no_plan():
    simulation, result = planned(family("disk", 12, 1))
    assert not simulation.advance(0.6 * result.lifetime_s)
    left_j = {sensor.id: 1000 - sensor.power_w * simulation.now_s for sensor in result.sensors}
    assert not any(asks(simulation, name, joules) for name, joules in left_j.items())
    limiting = max(result.sensors, key=lambda sensor: sensor.price).id
    assert asks(simulation, limiting, 0.9 * left_j[limiting])


def test_a_plan_that_would_cost_more_than_it_moves_is_not_made():
    for energy_j, expected in ((1000, True), (1, False)):
        simulation, result = planned(generate("grid", 8, energy=energy_j))
        limiting = max(result.sensors, key=lambda sensor: sensor.price).id
        assert asks(simulation, limiting, 0.9 * energy_j) == expected


@pytest.mark.parametrize("radio", [{}, {"radio": "cc2420", "mac": "lpl"}, {"ack_bytes": 11}])
def test_a_link_is_priced_as_if_the_file_had_said_so(radio):
    def with_ratios(pdr, reverse_pdr):
        links = [replace(first, pdr=pdr, reverse_pdr=reverse_pdr), *network.links[1:]]
        return replace(network, links=links)

    network = generate("grid", 3, **radio)
    first = network.links[0]
    views = with_ratios(0.6, 0.9).views()
    got = with_quality(with_ratios(0.8, 0.3).views()[first.source], first.target, 0.6, 0.9)
    for end, wanted in zip(got.neighbours, views[first.source].neighbours, strict=True):
        assert end.send_j_per_bit == pytest.approx(wanted.send_j_per_bit)
        assert end.receive_j_per_bit == pytest.approx(wanted.receive_j_per_bit)

    simulation, _ = planned(network)
    simulation.handle(first.source, inputs.SetQuality(first.target, 0.6, 0.9))
    check_proven(views, settle(simulation))
    simulation.crash(first.target)
    simulation.start(network.views()[first.target])
    check_proven(views, settle(simulation))


def test_two_ends_that_report_a_link_at_once_agree_on_it():
    network = generate("line", 2, range=25)
    simulation, _ = planned(network)
    simulation.handle("1", inputs.SetQuality("2", 0.5, 0.9))
    simulation.handle("2", inputs.SetQuality("1", 0.6, 0))
    links = [
        network.links[0],
        replace(network.links[1], source="1", target="2", pdr=0.5, reverse_pdr=0.6),
    ]
    check_proven(replace(network, links=links).views(), settle(simulation))
