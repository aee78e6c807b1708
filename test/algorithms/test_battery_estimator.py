"""A battery's level from its readings, and whole-number weights from shares."""

import math
import random

import pytest

from wsn_admm.algorithms.battery_estimator import Gauge
from wsn_admm.algorithms.forwarder import weights


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("readings", [100, 20_000])
@pytest.mark.parametrize("factor", [0.7, 1, 1.3])
def test_the_level_and_the_true_drain_are_found_however_often_it_is_read(factor, readings, noise):
    gauge, chance, level, worst = Gauge(), random.Random(1), 1.0, 0
    drain = 0.8 / factor / readings
    for _ in range(readings):
        level -= factor * drain
        gauge.take(round(100 * level + chance.uniform(-noise, noise)) / 100, drain)
        worst = max(worst, abs(gauge.level - level))
        assert 0.6 < gauge.factor < 1.45
    assert worst < 0.015
    assert gauge.usable == pytest.approx(level / factor, rel=0.05)


@pytest.mark.parametrize("rounding", [round, math.floor, math.ceil])
@pytest.mark.parametrize("steps", [20, 10, 4])
def test_a_driver_that_counts_in_coarse_steps_does_not_spoil_the_model(steps, rounding):
    gauge = Gauge()
    for thousandths in range(1000, 300, -1):
        gauge.take(rounding(steps * thousandths / 1000) / steps, 1e-3)
        assert 0.8 < gauge.factor < 1.25
        assert gauge.level == pytest.approx(thousandths / 1000, abs=1.1 / steps)


def test_a_battery_that_is_kept_full_is_not_run_down_by_the_model():
    gauge = Gauge()
    for _ in range(3000):
        gauge.take(1.0, 1e-3)
    assert gauge.usable >= 0.75


@pytest.mark.parametrize("seed", range(5))
def test_noise_moves_nothing_and_a_step_is_taken_at_once(seed):
    gauge, chance, seen = Gauge(), random.Random(seed), set()
    for _ in range(1000):
        gauge.take(chance.choice([0.14, 0.15, 0.16]), 1e-9)
        seen.add(round(gauge.usable, 3))
    assert len(seen) <= 2
    gauge.take(0.9, 1e-9)
    assert gauge.usable == pytest.approx(0.9)


def test_weights_are_small_and_near_the_shares():
    assert weights({"a": 0.7, "b": 0.3}) == {"a": 7, "b": 3}
    assert (weights({"a": 0.999, "b": 0.001}), weights({})) == ({"a": 1}, {})
    chance = random.Random(1)
    for _ in range(300):
        raw = {hop: chance.random() ** 3 for hop in "abcde"[: chance.randint(1, 5)]}
        shares = {hop: value / sum(raw.values()) for hop, value in raw.items()}
        found = weights(shares)
        total = sum(found.values())
        assert total <= 100
        assert all(abs(found.get(hop, 0) / total - share) < 0.01 for hop, share in shares.items())
