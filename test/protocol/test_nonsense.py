"""Whatever a neighbour sends, nothing raises, memory stays bounded, and planning goes on."""

import gc
from types import FunctionType, ModuleType

import pytest
from nonsense import CASES, Disturbed, Edit, Fault, OnTree, for_all, run_case

from wsn_admm.protocol.plan import convergecast
from wsn_admm.protocol.wire import constants as c
from wsn_admm.protocol.wire.tree_messages import NodeReport, Report, TourFigures


def test_a_proven_plan_follows_any_nonsense():
    assert for_all(CASES, run_case, cases=300, number=0) == 300


def test_a_false_withdrawal_by_a_moving_sink_does_not_last():
    run_case("collect", [Fault(10, 10, "instead", Edit({"kind": c.WITHDRAW}, 0, {}, False))])


def held_objects(agents):
    """How many references can be followed from the agents, without going into code."""
    seen, todo, count = set(), list(agents), 0
    while todo:
        for each in gc.get_referents(todo.pop()):
            count += 1
            if id(each) not in seen and not isinstance(each, type | FunctionType | ModuleType):
                seen.add(id(each))
                todo.append(each)
    return count


FLOODS = {
    "kinds": lambda n: Edit({"kind": n % 20, "plan": 1}, 0, {}, False),
    "requests": lambda n: Edit({"kind": c.REQUEST, "plan": 7 * n}, 0, {}, False),
    "steps": lambda n: Edit({"kind": c.STEP, "plan": 1, "iteration": n}, 0, {}, False),
    "gaps": lambda n: Edit({"sequence": 100 + n}, 0, {}, False),
    "reports": lambda n: OnTree(Report(1, n, (NodeReport(str(n)),)), False),
    "figures": lambda n: OnTree(TourFigures(1, (n,)), False),
}


@pytest.mark.parametrize("flood", FLOODS)
@pytest.mark.parametrize("name", ["admm", "asynchronous", "subgradient", "stay"])
@pytest.mark.long
def test_a_flood_leaves_no_more_than_a_short_one(monkeypatch, name, flood):
    monkeypatch.setattr(convergecast, "MOST_BYTES", 1000)
    network, held = Disturbed(name), []
    network.advance(1, most=40)
    for number in range(1200):
        network.inject(Fault(0, 0, "extra", FLOODS[flood](number)))
        network.advance(network.now_s + 0.002)
        if number % 100 == 99:
            held.append(held_objects(network.agents.values()))
    assert max(held[6:]) < max(held[:6]) + 600
    assert network.recover().status == "converged"
