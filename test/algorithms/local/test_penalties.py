"""The least price that a nearly empty relay has in the bound."""

import pytest

from wsn_admm.algorithms import tuning
from wsn_admm.algorithms.local.costs import Costs
from wsn_admm.algorithms.local.penalties import Scale

GAP, SENSORS = 0.01, 10
FLOOR = tuning.LEAST_PRICE_SHARE * GAP / SENSORS


@pytest.mark.parametrize(
    ("share_per_bit", "pin", "price", "expected"),
    [(1e3, None, 0, FLOOR), (1e3, None, 0.5, 0.5), (1e3, 2.0, 0, 0), (1.0, None, 0, 0)],
    ids=["nearly empty", "priced already", "pinned", "ordinary"],
)
def test_only_a_nearly_empty_relay_has_its_price_raised(share_per_bit, pin, price, expected):
    each = {"a": share_per_bit}
    scale = Scale(Costs(True, 0.0, 0.0, each, each), SENSORS, 1.0, pin)
    scale.aim(1.0)
    assert scale.floored_price(price, GAP) == expected
