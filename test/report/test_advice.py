"""The advice, against an LP that is written out here, and against taking nodes away."""

import math

import numpy as np
import pytest
from families import family
from scipy.optimize import linprog

from wsn_admm import Network, load, solve
from wsn_admm.algorithms.central.heuristics import min_hop
from wsn_admm.network.model import Link, Node
from wsn_admm.network.view import survivors
from wsn_admm.report import advice as advice_module
from wsn_admm.report.advice import STEP, advise
from wsn_admm.report.single_points_of_failure import cut_off, single_failures
from wsn_admm.results.result import result_of


def optimum_s(views, enlarged=()):
    """Maximise the time, over the bits that each link carries in all, both in millions."""
    sensors = [view for view in views.values() if not view.is_exit]
    row = {view.id: i for i, view in enumerate(sensors)}
    arcs = [(view, end) for view in sensors for end in view.neighbours]
    balance, spent = np.zeros((2, len(sensors), len(arcs) + 1))
    for k, (view, end) in enumerate(arcs):
        balance[row[view.id], k], spent[row[view.id], k] = 1, end.send_j_per_bit
        if end.id in row:
            back = next(n for n in views[end.id].neighbours if n.id == view.id)
            balance[row[end.id], k], spent[row[end.id], k] = -1, back.receive_j_per_bit
    balance[:, -1], spent[:, -1] = [-v.rate_bps for v in sensors], [v.idle_w for v in sensors]
    energy = np.array([v.energy_j * (1 + STEP * (v.id in enlarged)) for v in sensors])
    finite, cost = np.isfinite(energy), [0] * len(arcs) + [-1]
    return (
        -1e6 * linprog(cost, 1e6 * spent[finite], energy[finite], balance, np.zeros(len(row))).fun
    )


def network(links, gateways=(), **changes):
    pairs = [pair.split("-") for pair in links.split()]
    names = dict.fromkeys(["sink", *(name for pair in pairs for name in pair)])
    nodes = [Node(name, **changes.get(name, {})) for name in names]
    return Network(nodes, [Link(a, b, length_m=10) for a, b in pairs], "sink", gateways)


@pytest.mark.parametrize("name", ["disk", "batteries", "lossy", "idle", "mains", "gateways"])
def test_gains_are_those_of_an_independent_lp_and_never_above_the_exact_price(name):
    result = solve(family(name, 12, 3), algorithm="central")
    views, advice = result.network, advise(result)
    base_s = optimum_s(views)
    assert advice.optimum_s == pytest.approx(base_s, rel=1e-6)
    listed = {limit.id: limit for limit in advice.limits}
    for sensor in (view for view in views.values() if view.has_battery):
        gain_s, added_j = optimum_s(views, [sensor.id]) - base_s, STEP * sensor.energy_j
        limit = listed.get(sensor.id)
        claimed_s = limit.resolved_s_per_j * added_j if limit else 0
        assert claimed_s == pytest.approx(gain_s, abs=3e-6 * base_s)
        assert not limit or gain_s <= limit.exact_s_per_j * added_j + 3e-6 * base_s
    together_s = optimum_s(views, advice.upgrade.ids) - base_s
    assert advice.upgrade.gain_s == pytest.approx(together_s, rel=1e-4)
    assert together_s >= 0.49 * STEP * base_s


def test_the_prices_of_a_distributed_run_come_near_the_real_gains():
    advice = advise(solve(load("example:demo"), engine="sim"))
    gains = [limit.resolved_s_per_j for limit in advice.limits]
    assert gains == sorted(gains, reverse=True)
    assert [limit.run_s_per_j for limit in advice.limits] == pytest.approx(gains, abs=gains[0] / 5)


def test_two_sensors_that_limit_equally_gain_nothing_alone_and_all_together():
    result = solve(network("sink-a sink-b sink-c", c={"energy_j": 5000}), algorithm="central")
    advice = advise(result)
    assert {limit.id: limit.resolved_s_per_j for limit in advice.limits} == {"a": 0, "b": 0}
    assert max(limit.exact_s_per_j for limit in advice.limits) > 0
    assert (advice.upgrade.ids, advice.upgrade.added_j) == (("a", "b"), 200)
    assert advice.upgrade.gain_s == pytest.approx(STEP * result.lifetime_s)


def test_a_result_without_prices_is_advised_from_the_optimum():
    result = solve(load("example:demo"), algorithm="min-hop")
    advice = advise(result)
    assert advice.optimum_s > result.lifetime_s
    assert {limit.run_s_per_j for limit in advice.limits} == {None}
    assert advice.limits[0].resolved_s_per_j > 0


def test_without_time_only_the_runs_prices_are_given():
    advice = advise(solve(load("example:demo"), algorithm="central"), budget_s=0)
    assert (advice.out_of_time, advice.optimum_s, advice.upgrade) == (True, None, None)
    assert advice.limits[0].run_s_per_j > 0
    assert {(lim.exact_s_per_j, lim.resolved_s_per_j) for lim in advice.limits} == {(None, None)}


def test_what_was_solved_before_time_ran_out_is_kept(monkeypatch):
    result, real, calls = (
        solve(load("example:demo"), algorithm="central"),
        advice_module.solve_central,
        [],
    )

    def late_from_the_fourth(views, timeout_s, tiers):
        calls.append(timeout_s)
        return real(views, timeout_s if len(calls) < 4 else 0, tiers=tiers)

    monkeypatch.setattr(advice_module, "solve_central", late_from_the_fourth)
    advice = advise(result)
    assert advice.out_of_time
    assert [limit.resolved_s_per_j is None for limit in advice.limits] == [False, True, True, True]


def test_routes_that_drain_a_battery_needlessly_are_the_only_limit():
    mains = {"energy_j": math.inf}
    site = network("sink-a a-b sink-c c-d d-b sink-e", a={"rate_bps": 0}, b=mains, c=mains, d=mains)
    views = survivors(site.views(), ["e"])  # the only battery that had to drain
    result = result_of(views, min_hop(views), status="converged", algorithm="min-hop", engine="sim")
    assert result.lifetime_s
    assert (advise(result).optimum_s, advise(result).limits) == (math.inf, ())


def stranded(views, lost):
    reached = {name for name, view in views.items() if view.is_exit} - {lost}
    for _ in views:
        reached |= {end.id for name in reached for end in views[name].neighbours} - {lost}
    return views.keys() - reached - {lost}


@pytest.mark.parametrize("seed", range(8))
def test_single_failures_are_those_found_by_taking_each_node_away(seed):
    chance = np.random.default_rng(seed)
    names = ["sink", *(f"n{i}" for i in range(24))]
    pairs = {(int(chance.integers(i)), i) for i in [*range(1, 25), *chance.integers(1, 25, 5)]}
    links = " ".join(f"{names[a]}-{names[b]}" for a, b in sorted(pairs))
    views = network(links, gateways=names[5 : 5 + seed % 3]).views()
    expected = {name: lost for name in names[1:] if (lost := stranded(views, name))}
    failures = single_failures(views)
    assert expected
    assert {name: set(cut_off(failures, name)) for name in failures} == expected
    assert [(f.sensors, f.rate_bps) for f in failures.values()] == sorted(
        ((len(lost), 100 * len(lost)) for lost in expected.values()), reverse=True
    )


def test_a_second_gateway_is_a_way_out_and_can_itself_fail():
    failures = single_failures(network("sink-a a-b b-gate gate-c", ["gate"]).views())
    assert {name: f.dependants for name, f in failures.items()} == {"gate": ("c",)}
