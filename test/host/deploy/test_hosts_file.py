"""Three hosts on a LAN, each in a network namespace."""

import itertools
from contextlib import ExitStack

import pytest
from namespaces import Site, needs_namespaces
from oracle import check_proven

from wsn_admm import generate
from wsn_admm.network.view import survivors

HOSTS = {"base": ["sink", "3"], "relay": ["1"], "field": ["*"]}
NETWORK = generate("grid", 8)
QUICK = ("--heartbeat", "0.8", "--resend", "0.04", "--debounce", "0.3")

pytestmark = needs_namespaces


@pytest.fixture
def lan(tmp_path):
    with ExitStack() as stack:
        yield lambda *options, hosts=HOSTS: Site(tmp_path, stack, NETWORK, *options, hosts=hosts)


def expect(site, lost=(), **when):
    """Wait for a plan of the whole surviving network, and check it."""
    views = survivors(NETWORK.views(), lost)
    result = site.await_result(lambda result: result.network == views, **when)
    check_proven(views, result)
    assert result.net_lifetime_s is None
    return result


@pytest.mark.parametrize("order", list(itertools.permutations(HOSTS))[::2], ids="-".join)
def test_any_start_order_converges(lan, order):
    site = lan(*(["--multicast"] if order[0] == "relay" else []))
    for host in order:
        site.start(host)
    expect(site)


def test_the_network_recovers_from_each_failure_under_packet_loss(lan):
    site = lan(*QUICK)
    site.lose(10)
    site.start(*HOSTS)
    result = expect(site)
    assert site.lost_frames()

    site.kill("relay")
    result = expect(site, lost=["1"], after=result.plan)
    assert (result.failed, result.unreachable, result.causes) == (("1",), (), {"1": "no answer"})

    site.start("relay")
    result = expect(site, after=result.plan)

    site.cut(("field", "base"), ("field", "relay"))
    result = expect(site, lost=["2", "4", "5", "6", "7", "8"], after=result.plan)
    assert "8" in result.unreachable
    site.await_log("field", "8: cut off from the sink")
    site.cut()
    result = expect(site, after=result.plan)

    site.kill("base")
    site.start("base")
    expect(site, after=result.plan)


def test_the_sink_has_the_whole_result_of_a_host_that_it_cannot_reach(lan):
    site = lan(hosts={"base": ["sink", "1", "3"], "far": ["8"], "field": ["*"]})
    site.cut(("base", "far"))
    site.start(*site.hosts)
    expect(site)


def test_a_host_joins_once_it_has_an_address_and_one_that_does_not_fit_is_named(lan, tmp_path):
    site = lan(*QUICK)
    site.deploy("--asynchronous", folder=tmp_path / "other")
    site.run("field", "ip address flush dev eth0")
    site.start("relay", folder=tmp_path / "other")
    site.start("base", "field")
    site.await_log("field", "no address")
    site.run("field", f"ip address add {site.address('field')}/24 dev eth0")
    result = expect(site, lost=["1"])
    assert result.causes == {"1": "its asynchronous is on, not off"}
    site.await_log("base", "sink: cannot plan with 1: its asynchronous is on")
