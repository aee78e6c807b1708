"""The bound on a diamond, worked by hand.

sink - a - c      a and b make 1 bit/s each and c makes 2. Sending a bit takes 1 of a battery,
    \\- b -/       and receiving one takes 1. At best c splits evenly, for a peak load of 3.
"""

import math
from dataclasses import replace

import pytest

from wsn_admm.algorithms.local.bound_check import BoundCheck
from wsn_admm.algorithms.local.costs import Costs

LINKS = {"sink": "ab", "a": ("sink", "c"), "b": ("sink", "c"), "c": "ab"}
RATES = {"sink": 0, "a": 1, "b": 1, "c": 2}


def costs(name):
    each = dict.fromkeys(LINKS[name], 0.0 if name == "sink" else 1.0)
    return Costs(name != "sink", RATES[name], 0.0, each, each)


def diamond(**prices):
    return {n: BoundCheck(costs(n), prices.get(n, 0.0), is_exit=n == "sink") for n in LINKS}


def sweep(checks, guess=3.0):
    """Out and back in the order of LINKS. Returns the bound."""
    order = list(LINKS)
    for names, claims in ((order, True), (order[::-1], False)):
        for at, name in enumerate(names):
            for other in set(LINKS[name]) & set(names[:at]):
                checks[name].hear(other, checks[other].offer(name))
            if claims:
                checks[name].claim()
    terms = [check.terms(4.0, guess) for check in checks.values()]
    cost, cut, weight, rise = map(sum, zip(*terms, strict=True))
    return (cost - cut) / (weight + rise)


def test_the_right_prices_prove_the_optimum():
    checks = diamond(a=0.5, b=0.5)
    assert sweep(checks) == 3
    assert [checks[name].distance for name in "abc"] == [0.5, 0.5, 1]


def test_other_prices_prove_less():
    assert sweep(diamond(a=0.6, b=0.4)) == pytest.approx(0.6 + 0.4 + 2 * 0.8)


def test_idle_power_counts_at_its_price():
    check = BoundCheck(replace(costs("a"), idle=10.0), 0.5, is_exit=False)
    check.hear("sink", 0.0)
    check.claim()
    assert check.terms(4.0, 3.0) == (0.5 + 5, 0, 0.5, 0)


@pytest.mark.parametrize(
    ("guess", "terms", "price"), [(3.0, (5, 0, 1, 2), 3), (100.0, (5, 8, 1, 0), 1)]
)
def test_a_distance_that_was_claimed_too_long_is_repaired_the_cheaper_way(guess, terms, price):
    check = BoundCheck(costs("a"), 1.0, is_exit=False)
    check.hear("sink", 4.0)
    check.claim()
    check.hear("c", 2.0)  # 2 less: raise the price by 2, or take 2 times 4 bit/s off
    assert check.terms(4.0, guess) == terms
    assert check.repaired_price == price
    check.claim()
    assert check.terms(4.0, guess) == (3, 0, 1, 0)


def test_a_node_that_has_heard_nobody_offers_no_way():
    assert diamond()["a"].offer("c") == math.inf
