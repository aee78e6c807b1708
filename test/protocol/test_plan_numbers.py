"""Plan numbers wrap around, so that no number that a neighbour names can use them up."""

import pytest
from families import family
from oracle import check_proven
from schedules import settle

from wsn_admm.base.settings import PlanSettings
from wsn_admm.protocol import messages as m
from wsn_admm.protocol.plan_numbers import LAST_PLAN, following, lead
from wsn_admm.protocol.timing import Timing
from wsn_admm.sim.simulation import Simulation


def test_the_first_plan_follows_the_last():
    assert [following(n) for n in (0, 1, LAST_PLAN)] == [1, 2, 1]
    assert (lead(1, LAST_PLAN), lead(LAST_PLAN, 1), lead(7, 3), lead(3, 3)) == (1, -1, 4, 0)
    assert lead(LAST_PLAN, 0) > 0 > lead(0, LAST_PLAN)


@pytest.mark.parametrize("reason", list(m.Reason))
@pytest.mark.parametrize(
    "numbers",
    [[LAST_PLAN], [2**30], [2**30 + 1], [2**29, 2**30, 3 * 2**29, LAST_PLAN - 1, LAST_PLAN]],
)
def test_planning_goes_on_after_a_request_for_any_plan(numbers, reason):
    views, timing = family("disk", 6, 1).views(), Timing.with_heartbeat(0.05, 1.0)
    simulation = Simulation(views, PlanSettings(reports="full"), persistent=True, timing=timing)
    last, sink = settle(simulation).plan, simulation.sink

    for number in numbers:

        def ask(agent, number=number):
            agent._planner.outbox.append((sink, m.Request(number, reason, "faulty")))
            agent._flush(len(agent.outbox))

        simulation.call(views[sink].neighbours[0].id, ask)
        settle(simulation)
        simulation.call(sink, lambda agent: agent.trigger())
        result = settle(simulation)
        assert result.plan != last
        assert {agent.plan for agent in simulation.agents.values()} == {result.plan}
        check_proven(views, result)
        last = result.plan
