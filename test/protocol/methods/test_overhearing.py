"""Frames, ACKs and overhearing, in every way of planning."""

import pytest
from families import FAMILIES, family
from oracle import check_proven, check_routes, optimum_s
from sites import LAYOUTS, overheard, site, weakened

from wsn_admm import drain, load_result, save_result, solve
from wsn_admm.algorithms.central import optimum
from wsn_admm.base.settings import CENTRALISED
from wsn_admm.network.view import survivors
from wsn_admm.report.advice import advise

SHARES = (0, 0.1, 0.3, 1)


@pytest.mark.parametrize("number", range(2 * len(FAMILIES)))
def test_the_families_are_proven(number):
    network = overheard(family(FAMILIES[number // 2], 12, number), SHARES[number % 3 + 1])
    result = solve(network, engine="sim", max_iterations=1000)
    check_proven(network.views(), result)
    assert drain(result, 500).lifetime_s == pytest.approx(result.lifetime_s, rel=0.01)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", range(4))
def test_sites_are_proven(layout, seed, monkeypatch):
    network = overheard(site(seed, layout=layout, sensors=15), SHARES[seed])
    check_proven(network.views(), solve(network, engine="sim", max_iterations=1000))
    monkeypatch.setattr(optimum, "_WHOLE_ARCS", 4000 * (seed % 2))
    check_proven(network.views(), solve(network, algorithm="central"), gap=1e-5)


@pytest.mark.parametrize("seed", [30083, 30181])
def test_flows_do_not_swing_beside_a_weak_battery_that_overhears(seed):
    network = overheard(site(seed, sensors=15), SHARES[seed % 3 + 1])
    check_proven(network.views(), solve(network, engine="sim", max_iterations=150))


@pytest.mark.parametrize("name", ["disk", "lossy", "gateways", "mains"])
def test_the_asynchronous_form_is_proven(name):
    network = overheard(family(name, 8, 1), 0.3)
    check_proven(network.views(), solve(network, engine="sim", asynchronous=True, loss=0.1))


def test_a_weak_battery_is_spared_what_it_would_overhear():
    network, weak = weakened(overheard(family("disk", 12, 3), 0.3), 1)
    result = solve(network, engine="sim")
    check_proven(network.views(), result)
    assert set(result.beyond_help[0].sensors) <= set(weak)


@pytest.mark.parametrize("name", ["disk", "lossy", "gateways", "batteries"])
def test_every_bound_and_lifetime_on_the_way_is_true(name):
    network = overheard(family(name, 12, 5), 0.3)
    best = optimum_s(network.views())
    for limit in (1, 2, 3, 5, 8, 13):
        result = solve(network, engine="sim", max_iterations=limit, gap=1e-7)
        check_routes(network.views(), result)
        assert result.history[-1].lifetime_s == pytest.approx(result.lifetime_s)
        assert result.upper_bound_s is None or result.upper_bound_s >= best * (1 - 1e-8)


def test_survivors_of_a_crash_are_proven_whatever_the_timing():
    network = overheard(family("lossy", 12, 2), 0.3)
    calm, stormy = solve(network, engine="sim"), solve(network, engine="sim", loss=0.2, delay=5)
    assert (stormy.routes, stormy.history) == (calm.routes, calm.history)
    result = solve(network, engine="sim", fail="3@2")
    check_proven(survivors(network.views(), ["3"]), result)


@pytest.mark.parametrize("algorithm", ["paper", "subgradient", *CENTRALISED])
def test_every_algorithm_is_judged_by_the_whole_model(algorithm, tmp_path):
    network = overheard(family("lossy", 8, 1), 1)
    result = solve(network, engine="sim", algorithm=algorithm, max_iterations=40)
    check_routes(network.views(), result)
    save_result(result, tmp_path / "r.json")
    assert load_result(tmp_path / "r.json").network == network.views()


def test_the_advice_counts_overhearing():
    network = overheard(family("disk", 10, 1), 1)
    advice = advise(solve(network, algorithm="min-etx"))
    assert advice.optimum_s == pytest.approx(optimum_s(network.views()), rel=1e-6)
