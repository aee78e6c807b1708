"""The steps that the result from a bag shares with the results from topics and from reports."""

import math
from dataclasses import replace

from wsn_admm.algorithms.central.heuristics import min_hop
from wsn_admm.results.builder import RunFacts, result_with_network, result_without_network
from wsn_admm.results.from_topics import Run
from wsn_admm.results.result import Progress

FACTS = RunFacts(
    status="converged",
    algorithm="admm",
    engine="sim",
    plan=2,
    messages=30,
    bytes=900,
    directed_links=4,
    reports=3,
    history=(Progress(7, 10.0, 11.0, 0.0, 0.0),),
)


def test_the_counts_are_the_same_with_and_without_the_network(network):
    views = network.views()
    measured = result_with_network(FACTS, views, min_hop(views))
    for result in (measured, result_without_network(FACTS, (), 10.0, 11.0)):
        assert (result.plan, result.iterations, result.messages, result.rounds) == (2, 7, 30, 7.5)


def test_a_run_with_no_links_no_history_and_no_drain_has_a_result():
    facts = replace(FACTS, messages=0, directed_links=0, history=())
    result = result_without_network(facts, (), math.inf, math.inf)
    assert (result.rounds, result.iterations) == (0, 0)
    assert (result.lifetime_s, result.upper_bound_s, result.network) == (None, None, {})


def test_prices_are_scaled_to_sum_to_one_unless_all_are_zero(network):
    views, (a, b) = network.views(), (sensor.id for sensor in network.sensors[:2])

    def prices(given):
        result = result_with_network(FACTS, views, replace(min_hop(views), prices=given))
        return [sensor.price for sensor in result.sensors if sensor.id in (a, b)]

    assert prices({a: 6.0, b: 2.0}) == [0.75, 0.25]
    assert prices({a: 0.0, b: 0.0}) == [None, None]


def test_absent_nodes_that_have_not_failed_follow_the_dropped_ones():
    run = Run("sim", "admm", ("s", "a", "b", "c"), dropped=("x",))
    assert run.split_absent(["a", "b", "c"], {"b", "s"}) == (("b",), ("x", "a", "c"))
