"""Sites as people build them, and sites that have aged. `make bench` runs many more."""

import math
from dataclasses import replace

import pytest
from oracle import check_proven, optimum_s
from sites import LAYOUTS, site, traits, weakened

from wsn_admm import Network, generate, load, solve
from wsn_admm.network.model import Link, Node
from wsn_admm.protocol.plan import sweep
from wsn_admm.report.text.summary import summary
from wsn_admm.report.text.wording import verdict

WAYS = {
    "admm": {"engine": "sim"},
    "asynchronous": {"engine": "sim", "asynchronous": True},
    "central": {"algorithm": "central"},
}
SMALL = [seed for seed in range(80) if traits(seed)["sensors"] <= 40]


def changed(network, name, **values):
    nodes = [replace(node, **values) if node.id == name else node for node in network.nodes]
    return replace(network, nodes=nodes)


def lifetimes(result):
    return {sensor.id: sensor.lifetime_s or math.inf for sensor in result.sensors}


@pytest.mark.parametrize("seed", SMALL)
def test_mixed_sites_are_proven(seed):
    network = site(seed)
    result = solve(network, engine="sim", max_iterations=1000)
    check_proven(network.views(), result)
    assert result.rounds <= 300
    check_proven(network.views(), solve(network, algorithm="central"), gap=1e-5)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("rates", ["cameras", "spread"])
def test_mixed_sites_are_proven_asynchronously(layout, rates):
    network = site(1, layout=layout, sensors=10, rates=rates, mains="the busy")
    check_proven(network.views(), solve(network, **WAYS["asynchronous"]))


@pytest.mark.parametrize("name", ["s01", "s07"])
def test_a_busy_sensor_on_mains_power_does_not_set_the_scale(name):
    network = changed(load("example:demo"), name, energy_j=math.inf, rate_bps=1e6)
    check_proven(network.views(), solve(network, engine="sim", max_iterations=200))


def test_a_long_chain_is_proven():
    network = generate("line", 300, range=25)
    check_proven(network.views(), solve(network, engine="sim", max_iterations=100))


@pytest.mark.parametrize("way", WAYS)
def test_a_weak_leaf_does_not_cost_the_others(way):
    healthy = load("example:demo")
    network = changed(healthy, "s12", energy_j=20)
    result = solve(network, **WAYS[way])
    check_proven(network.views(), result)
    assert [tier.sensors for tier in result.beyond_help] == [("s12",)]
    assert result.lifetime_s == lifetimes(result)["s12"]
    assert result.rest_lifetime_s >= 0.99 * optimum_s(network.views(), {"s12": result.lifetime_s})
    assert result.rest_lifetime_s <= result.rest_upper_bound_s <= 1.01 * result.rest_lifetime_s
    assert "Beyond help   s12 (" in summary(result)
    assert "No routing can help s12 (" in verdict(result)


@pytest.mark.parametrize("way", WAYS)
def test_a_weak_relay_carries_only_those_that_depend_on_it(way):
    demo = load("example:demo")
    extra = [Node("relay", energy_j=5), Node("x"), Node("y")]
    joins = [("s01", "relay"), ("s12", "relay"), ("relay", "x"), ("x", "y")]
    links = [*demo.links, *(Link(a, b, length_m=20) for a, b in joins)]
    network = Network([*demo.nodes, *extra], links, demo.sink, radio=demo.radio)
    result = solve(network, **WAYS[way])
    check_proven(network.views(), result)
    assert [tier.sensors for tier in result.beyond_help] == [("relay",)]


@pytest.mark.parametrize("way", ["admm", "central"])
@pytest.mark.parametrize("seed", range(12))
def test_the_rest_get_their_most_beside_weak_batteries(way, seed):
    network, weak = weakened(generate("disk", 15, seed), seed)
    result = solve(network, **WAYS[way])
    check_proven(network.views(), result)
    others = lifetimes(result)
    keep = {name: others.pop(name) for name in weak}
    assert min(others.values()) >= 0.99 * optimum_s(network.views(), keep)


def test_the_census_is_skipped_only_where_it_finds_nothing(monkeypatch):
    networks = [site(seed, sensors=15) for seed in range(25)]
    sparing = [solve(network, engine="sim") for network in networks]
    monkeypatch.setattr(sweep, "is_odd", lambda *_: True)
    always = [solve(network, engine="sim") for network in networks]
    assert [r.routes for r in sparing] == [r.routes for r in always]
    assert any(r.beyond_help for r in sparing)
    assert sum(r.messages for r in sparing) < sum(r.messages for r in always)


@pytest.mark.parametrize("way", WAYS)
def test_an_ordinary_network_has_no_tiers(way):
    result = solve(load("example:demo"), **WAYS[way])
    assert (result.beyond_help, result.rest_lifetime_s) == ((), None)
    assert "Beyond help" not in summary(result)
