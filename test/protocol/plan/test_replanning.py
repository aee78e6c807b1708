"""Networks that stay up, in simulated time."""

import random
from dataclasses import replace

import pytest
from families import family
from oracle import check_proven
from schedules import as_it_stands, run_schedule, settle

from wsn_admm import InputError, generate, solve
from wsn_admm.base.settings import FaultSettings, PlanSettings
from wsn_admm.network.view import survivors
from wsn_admm.protocol import inputs
from wsn_admm.protocol.agent import Agent, AgentSetup
from wsn_admm.protocol.events import Installed, Table
from wsn_admm.protocol.link.timing import Timing
from wsn_admm.sim.event_simulator import Simulation

FULL = PlanSettings(reports="full")
TIMING = Timing.with_heartbeat(0.05, 1.0)


def running(network):
    simulation = Simulation(network.views(), FULL, persistent=True, timing=TIMING)
    return simulation, settle(simulation)


@pytest.mark.parametrize("seed", [*range(30), 511, 3372, 4645, 4646, 10379])
@pytest.mark.long
def test_fault_schedules_end_at_the_survivors_optimum_and_never_loop(seed):
    assert run_schedule(seed).plans > 0


def test_a_failed_sensor_and_those_behind_it_are_listed():
    network = generate("line", 5, range=25)
    result = solve(network, engine="sim", fail="3@0")
    assert (result.failed, result.unreachable) == (("3",), ("4", "5"))
    check_proven(survivors(network.views(), ["3"]), result)


def test_nothing_left_is_a_result_too():
    result = solve(generate("line", 2, range=25), engine="sim", fail="1@1")
    assert (result.lifetime_s, result.routes, result.unreachable) == (None, (), ("2",))


@pytest.mark.parametrize(("name", "cause"), [("sink", "is the sink"), ("99", "not a node")])
def test_only_a_sensor_can_be_told_to_fail(name, cause):
    with pytest.raises(InputError, match=cause):
        solve(generate("line", 2), engine="sim", fail=f"{name}@1")


def test_a_lost_next_hop_is_passed_over_before_the_next_plan():
    simulation, result = running(family("dense", 10, 2))
    split = next(r for r in result.routes if r.share < 1 and r.next_hop != simulation.sink)
    tables = []
    simulation.on_event = lambda name, event: (
        name == split.sensor and isinstance(event, Table) and tables.append(event)
    )
    simulation.crash(split.next_hop)
    settle(simulation)
    assert tables[0].plan == result.plan < tables[-1].plan
    assert split.next_hop not in tables[0].next_hops
    assert sum(tables[0].next_hops.values()) == pytest.approx(1)


def test_sensors_far_behind_a_break_know_that_they_are_cut_off():
    simulation, _ = running(generate("line", 5, range=25))
    view = simulation.agents["2"].view
    simulation.crash("2")
    result = settle(simulation)
    assert (result.failed, result.unreachable) == (("2",), ("3", "4", "5"))
    assert [n for n, agent in simulation.agents.items() if agent.table().cut_off] == ["3", "4", "5"]
    simulation.start(view)
    assert len(settle(simulation).sensors) == 5
    assert not any(agent.table().cut_off for agent in simulation.agents.values())


def test_small_drift_is_ignored_and_many_reasons_make_one_plan():
    simulation, first = running(family("disk", 10, 1))
    simulation.handle("1", inputs.Update(980, 100))
    assert settle(simulation).plan == first.plan
    for name in "123":
        simulation.handle(name, inputs.Update(700, 100))
    result = settle(simulation)
    assert result.plan == first.plan + 1
    check_proven(as_it_stands(simulation), result)


def test_an_idle_link_carries_one_message_each_heartbeat():
    network = family("disk", 10, 1)
    simulation, _ = running(network)
    before = simulation.sent
    simulation.advance(simulation.now_s + 100 * TIMING.heartbeat_s)
    assert (simulation.sent - before) / (2 * len(network.links)) == pytest.approx(100, rel=0.05)


def test_a_sink_that_lost_its_state_numbers_its_plans_above_the_old_ones():
    simulation, _ = running(family("disk", 8, 1))
    for _ in range(3):
        simulation.handle(simulation.sink, inputs.Trigger())
        old = settle(simulation)
    view = simulation.agents[simulation.sink].view
    simulation.crash(view.id)
    del simulation.saved[view.id]
    simulation.start(view)
    assert settle(simulation).plan > old.plan == 4


@pytest.mark.parametrize("asynchronous", [False, True])
def test_wild_swings_of_rate_and_battery_are_planned_for(asynchronous):
    views, settings = family("disk", 7, 11).views(), replace(FULL, asynchronous=asynchronous)
    simulation = Simulation(views, settings, persistent=True, timing=TIMING)
    for name, *reading in [("1", 1000, 250e3), ("2", 0.1, 100), ("1", 1000, 0), ("2", 1000, 1e-3)]:
        simulation.handle(name, inputs.Update(*reading))
        result = settle(simulation)
        check_proven(as_it_stands(simulation), result)
        assert result.iterations < 500


def test_steady_requests_do_not_starve_the_results():
    views, chance = family("line", 10, 1).views(), random.Random(1)
    faults = FaultSettings(loss=0.2)
    simulation = Simulation(views, PlanSettings(), faults, persistent=True, timing=TIMING)
    while simulation.agents[simulation.sink].plan < 12:
        simulation.handle("9", inputs.Update(1000, chance.uniform(80, 120)))
        simulation.advance(simulation.now_s + 0.1)
    assert simulation.plans >= 10


def test_a_plan_that_hits_its_limit_keeps_better_routes_that_are_in_force():
    simulation, first = running(family("disk", 15, 1))
    hurried = Simulation(
        first.network, PlanSettings(max_iterations=1), persistent=True, timing=TIMING
    )
    hurried.saved = simulation.saved
    for view in first.network.values():
        hurried.start(view)
    result = settle(hurried)
    assert result.status == "iteration_limit"
    assert result.lifetime_s == pytest.approx(first.lifetime_s)


def test_sensors_that_never_had_routes_know_that_they_are_cut_off():
    views = generate("line", 4, range=25).views()
    simulation = Simulation(views, PlanSettings(), persistent=True, timing=TIMING)
    simulation.crash("1")
    settle(simulation)
    assert all(simulation.agents[name].table().cut_off for name in "234")


def test_a_restored_next_hop_that_is_no_longer_a_neighbour_is_not_used():
    view, saved = generate("line", 1).views()["1"], Installed(3, 0, {"gone": 0.5, "sink": 0.5})
    assert Agent(AgentSetup(view, PlanSettings(), restored=saved)).table().next_hops == {"sink": 1}


def test_a_timeout_during_a_long_set_up_still_gives_routes():
    result = solve(generate("line", 60, range=25), engine="sim", loss=0.2, timeout=1e-6)
    assert len(result.routes) == 60
