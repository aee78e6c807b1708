"""Plan numbers wrap around, so that no number that a neighbour names can use them up."""

import pytest
from families import family
from oracle import check_proven
from schedules import settle

from wsn_admm.base.settings import PlanSettings
from wsn_admm.protocol import inputs
from wsn_admm.protocol.events import Installed
from wsn_admm.protocol.link.timing import Timing
from wsn_admm.protocol.plan_numbers import LAST_PLAN, following, lead
from wsn_admm.protocol.wire import messages as m
from wsn_admm.protocol.wire.constants import Reason
from wsn_admm.sim.event_simulator import Simulation


def test_the_first_plan_follows_the_last():
    assert [following(n) for n in (0, 1, LAST_PLAN)] == [1, 2, 1]
    assert (lead(1, LAST_PLAN), lead(LAST_PLAN, 1), lead(7, 3), lead(3, 3)) == (1, -1, 4, 0)
    assert lead(LAST_PLAN, 0) > 0 > lead(0, LAST_PLAN)


def test_nodes_spread_over_all_plan_numbers_agree_on_a_plan():
    views, timing = family("disk", 6, 1).views(), Timing.with_heartbeat(0.05, 1.0)
    simulation = Simulation(views, PlanSettings(reports="full"), persistent=True, timing=timing)
    for third, near in enumerate(views[simulation.sink].neighbours[:3], 1):
        simulation.crash(near.id)
        simulation.saved[near.id] = Installed(third * (LAST_PLAN // 3), 0, {})
        simulation.start(views[near.id])
    check_proven(views, settle(simulation))


@pytest.mark.parametrize("reason", list(Reason))
@pytest.mark.parametrize(
    "numbers",
    [[LAST_PLAN], [2**30], [2**30 + 1], [2**29, 2**30, 3 * 2**29, LAST_PLAN - 1, LAST_PLAN]],
)
def test_planning_goes_on_after_a_request_for_any_plan(numbers, reason):
    views, timing = family("disk", 6, 1).views(), Timing.with_heartbeat(0.05, 1.0)
    simulation = Simulation(views, PlanSettings(reports="full"), persistent=True, timing=timing)
    last, sink = settle(simulation).plan, simulation.sink

    for number in numbers:
        faulty = views[sink].neighbours[0].id
        simulation.agents[faulty]._links.queued.append((sink, m.Request(number, reason)))
        simulation.handle(faulty, inputs.Start())  # which sends what is queued
        settle(simulation)
        simulation.handle(sink, inputs.Trigger())
        result = settle(simulation)
        assert result.plan != last
        assert {agent.plan for agent in simulation.agents.values()} == {result.plan}
        check_proven(views, result)
        last = result.plan
