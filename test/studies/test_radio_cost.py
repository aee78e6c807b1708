"""Against sums worked out by hand."""

import pytest

from wsn_admm import generate, solve
from wsn_admm.runs.job import Job, Watch
from wsn_admm.sim.single_run import run_sim
from wsn_admm.studies.radio_cost import Traffic, collection, worst_hit

SEND_J, RECEIVE_J = 50e-9 + 100e-12 * 20**2, 50e-9


@pytest.fixture
def chain():
    """sink - 1 - 2, 20 m apart."""
    return generate("line", 2, 1, range=25, energy=10, radio="first-order")


def test_both_ends_pay_and_the_sink_has_no_battery(chain):
    traffic = Traffic()
    traffic.add("sink", "1", 100, count=3)
    traffic.add("1", "2", 10)
    share, name = worst_hit(chain.views(), traffic)
    assert name == "1"
    assert share == pytest.approx((2400 * RECEIVE_J + 80 * SEND_J) / 10)


def test_collection_sends_beacons_then_reports_up_and_tables_down(chain):
    traffic = collection(solve(chain, algorithm="central"))
    beacon, table, near_report, far_report = 36, 48, 100, 80
    assert traffic.messages == 4 + 3 + 3
    assert traffic.link_bytes == {
        ("2", "1"): beacon + far_report,
        ("1", "sink"): beacon + far_report + near_report,
        ("sink", "1"): beacon + 2 * table,
        ("1", "2"): beacon + table,
    }


def test_the_tap_counts_what_the_agents_count():
    traffic = Traffic()
    result = run_sim(Job(generate("disk", 8, 1).views()), Watch(), traffic)
    assert (traffic.messages, traffic.link_bytes.total()) == (result.messages, result.bytes)
