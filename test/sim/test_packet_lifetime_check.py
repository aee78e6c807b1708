"""Using the routes, packet by packet."""

import random
from collections import Counter
from dataclasses import replace

import pytest
from families import FAMILIES, family

from wsn_admm import Forwarder, InputError, drain, solve


@pytest.mark.parametrize("name", FAMILIES)
def test_the_first_battery_empties_when_the_result_says(name):
    result = solve(family(name, 10, 1), engine="sim")
    drained = drain(result, 1000)
    assert drained.lifetime_s == pytest.approx(result.lifetime_s, rel=0.01, abs=0)
    lifetimes = {sensor.id: sensor.lifetime_s for sensor in result.sensors}
    assert lifetimes[drained.sensor] == pytest.approx(result.lifetime_s, rel=0.01, abs=0)


def test_a_false_claim_would_show():
    result = solve(family("disk", 10, 1), engine="sim")
    boast = replace(result, lifetime_s=2 * result.lifetime_s)
    assert drain(boast).lifetime_s == pytest.approx(result.lifetime_s, rel=0.01)


def test_every_hop_stays_near_its_share():
    chance, shares = random.Random(1), {"a": 0.62, "b": 0.3, "c": 0.08}
    forwarder, sent = Forwarder(shares), Counter()
    for _ in range(2000):
        size = chance.random()
        sent[forwarder.next_hop(size)] += size
        assert all(abs(sent[hop] - share * sent.total()) < 2 for hop, share in shares.items())


def test_no_route_and_bad_shares():
    assert Forwarder().next_hop() is None
    with pytest.raises(InputError, match="'a'"):
        Forwarder({"a": -1})
