"""The one price that a sensor's layers use in their bounds."""

import pytest

from wsn_admm.algorithms import tuning
from wsn_admm.algorithms.local.costs import Costs
from wsn_admm.base.settings import PlanSettings
from wsn_admm.protocol.bfs_setup import Place
from wsn_admm.protocol.methods.interface import Start
from wsn_admm.protocol.mobile.shared_battery import Battery, SharingAdmm
from wsn_admm.protocol.wire.messages import NO_SUMS, Command, Orders, Survey

GAP, SENSORS = 0.01, 10


def layer(share_per_bit):
    """A relay's method for one stop, at the start of a search. Its price is 0."""
    survey = Survey(*NO_SUMS)._replace(sensors=SENSORS, traffic_bps=1.0)
    command = Command(1, 1, target=1.0, orders=Orders(begin=True), totals=survey)
    place = Place(("a",), (), frozenset(), "a", frozenset(), is_exit=False)
    costs = Costs(True, 0.0, 0.0, {"a": share_per_bit}, {"a": share_per_bit})
    method = SharingAdmm(PlanSettings(gap=GAP), [])
    method.begin(Start(command, None, place, costs, {}, 0.0, None, 0.0))
    return method


@pytest.mark.parametrize(
    ("share_per_bit", "price"), [(1e3, tuning.LEAST_PRICE_SHARE * GAP / SENSORS), (1.0, 0.0)]
)
def test_a_relay_that_is_too_weak_for_one_stop_has_the_least_price_in_each(share_per_bit, price):
    layers = {0: layer(1.0), 1: layer(share_per_bit)}
    command = Command(1, 2, 2, orders=Orders(new_routes=True, new_prices=True))
    Battery(layers).before(command, (0.5, 0.5))
    assert [each.price() for each in layers.values()] == [price, price]
