"""Labels, shares and loads of one node, worked by hand."""

import pytest

from wsn_admm.algorithms.local.costs import Costs
from wsn_admm.algorithms.local.loop_free_routes import RouteCheck, thinned

COSTS = Costs(True, 10.0, 0.5, {"a": 1.0, "b": 2.0, "c": 9.0}, {"a": 9.0, "b": 9.0, "c": 0.25})


def check(wanted, **labels):
    routes = RouteCheck(COSTS, wanted, traffic_bps=100.0)
    for name, label in labels.items():
        routes.hear(name, label, None)
    routes.settle("a")
    return routes


def test_the_true_traffic_follows_the_shares_of_the_snapshot():
    routes = check({"a": 3.0, "b": 1.0}, a=0.0, b=0.0)
    routes.hear("c", 1.0, 30.0)
    assert routes.shares == {"a": 0.75, "b": 0.25}
    assert routes.net_flows() == {"c": -30, "a": 30, "b": 10}
    assert routes.load() == 0.5 + 30 * 0.25 + 30 * 1 + 10 * 2
    routes.hear("c", 1.0, None)
    assert (routes.throughput(), list(routes.users)) == (10, [])


@pytest.mark.parametrize(("label_b", "label", "hops"), [(5.0, 1.0, "a"), (0.5, 0.5, "ab")])
def test_a_next_hop_is_dropped_if_that_loses_less_than_its_label(label_b, label, hops):
    routes = check({"a": 3.0, "b": 1.0}, a=0.0, b=label_b)
    assert (routes.label, set(routes.shares)) == (pytest.approx(label, abs=1e-6), set(hops))


def test_a_loop_is_cut_at_its_smallest_flow():
    """b wants to send 1 to c, and c wants to send 6 to b. Both also reach the exit a."""
    b, c = check({"a": 8.0, "c": 1.0}, a=0.0), check({"a": 2.0, "b": 6.0}, a=0.0)
    for _ in range(3):
        for one, name, other in ((c, "b", b), (b, "c", c)):
            one.hear(name, other.label, None)
            one.settle("a")
    assert (b.shares, c.shares) == ({"a": 1}, {"a": 0.25, "b": 0.75})


def test_the_parent_serves_until_a_wanted_hop_is_heard():
    routes = check({"b": 4.0}, a=0.0)
    assert routes.shares == {"a": 1}
    routes.hear("b", 7.0, None)
    routes.settle("a")
    assert routes.shares == {"b": 1}


def test_a_label_never_rises():
    routes = check({"a": 1.0}, a=2.0)
    label = routes.label
    routes.hear("a", 50.0, None)
    routes.settle("a")
    assert routes.label == label


def test_an_exit_takes_everything_and_has_its_backhaul_as_next_hop():
    routes = RouteCheck(COSTS, {}, 100.0)
    routes.absorb("a")
    assert (routes.label, routes.shares) == (0, {"a": 0})


def test_thinning_drops_small_flows_only_while_there_is_a_bias():
    flows = {"a": 99.0, "b": 1.0}
    assert (thinned(flows, 0.2, 2), thinned(flows, 0.0, 2)) == ({"a": 99}, flows)
