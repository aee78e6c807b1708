"""What a stall does to the bias."""

import pytest

from wsn_admm.algorithms import tuning
from wsn_admm.base.settings import PlanSettings
from wsn_admm.protocol.methods.admm import Admm
from wsn_admm.protocol.methods.asynchronous import Asynchronous
from wsn_admm.protocol.sink.load_target import Target
from wsn_admm.protocol.sink.stalls import Stalls
from wsn_admm.protocol.sink.stop_rules import Best
from wsn_admm.protocol.wire.messages import NO_SUMS, Survey


@pytest.mark.parametrize(("method", "factor"), [(Asynchronous, tuning.DAMPING), (Admm, 1.0)])
def test_each_stall_lowers_the_bias_only_where_the_sink_steers_no_target(method, factor):
    best = Best(upper=1.0, peak=1.0)
    target = Target(best, Survey(*NO_SUMS), None)
    stalls = Stalls(best, method(PlanSettings(), []), target, sensors=8)
    first = stalls.bias(10)
    assert first > 0
    for count in (1, 2, 3):
        stalls.count = count
        assert stalls.bias(10) == pytest.approx(first * factor**count)
