"""Six hosts over four hops, in namespaces where only neighbours hear each other."""

import random
from contextlib import ExitStack
from dataclasses import replace

import pytest
from namespaces import DIAMOND, Site, check_claims, needs_namespaces

pytestmark = needs_namespaces

REPORT_DEAD_LINK = """
import rclpy
from wsn_admm.msg import LinkState
rclpy.init()
node = rclpy.create_node("driver")
topic = node.create_publisher(LinkState, "/wsn/node_d/link", 1)
while not topic.get_subscription_count():
    rclpy.spin_once(node, timeout_sec=0.1)
node.create_timer(0.2, lambda: topic.publish(LinkState(neighbour="e", up=False)))
rclpy.spin(node)
"""


@pytest.fixture
def mesh(tmp_path):
    with ExitStack() as stack:
        yield lambda *options: Site(tmp_path, stack, DIAMOND, "--mesh", *options)


def expect(site, lost=(), **when):
    """Wait for a plan of the whole surviving network, and check it."""
    alive = set(site.hosts) - {"sink", *lost}
    result = site.await_result(lambda r: {route.sensor for route in r.routes} == alive, **when)
    check_claims(DIAMOND, lost, result)
    assert (result.network, result.sensors) == ({}, ())
    assert 0.9 * result.lifetime_s < result.net_lifetime_s < result.lifetime_s
    return result


def test_each_failure_ends_in_the_right_plan_under_loss(mesh):
    site = mesh()
    site.lose(10)
    for host in random.Random(1).sample(list(site.hosts), 6):
        site.start(host)
    result = expect(site)
    assert site.lost_frames()

    site.kill("b")
    result = expect(site, lost=["b"], after=result.plan)
    assert (result.failed, result.causes) == (("b",), {"b": "no answer"})
    site.await_log("a", "a: the link to b is lost: no answer")
    site.start("b")
    result = expect(site, after=result.plan)
    site.await_log("a", "a: the link to b is back")

    site.kill("sink")
    site.start("sink")
    expect(site, after=result.plan)
    site.await_log("sink", "begins: the sink has started")


def test_hosts_join_with_a_late_address_and_with_a_new_one(mesh):
    site = mesh("--heartbeat", "3600")
    site.run("d", "ip address flush dev eth0")
    site.start(*reversed(site.hosts))
    result = expect(site, lost=["d", "e"])
    assert (result.failed, result.unreachable) == (("d",), ("e",))
    site.await_log("e", "e: cut off from the sink")

    site.run("d", f"ip address add {site.address('d')}/24 dev eth0")
    result = expect(site, after=result.plan)

    site.run("d", "ip -batch -", "address flush dev eth0\naddress add 10.77.0.99/24 dev eth0")
    site.await_log("d", "starting again, to use 10.77.0.99")
    result = expect(site, after=result.plan)

    site.kill("e")  # its folder still has d's old address
    site.start("e")
    expect(site, after=result.plan)

    site.stop("sink")
    assert site.result().stale == "the sink has stopped"


def test_with_slow_heartbeats_an_idle_host_is_silent_and_failures_still_show(mesh):
    site = mesh("--heartbeat", "3600")
    site.run("a", "sysctl -qw net.ipv6.conf.eth0.disable_ipv6=1")  # it would look for a router
    site.start(*site.hosts)
    result = expect(site)
    site.await_silence("a", 8)

    site.stop("c")
    result = expect(site, lost=["c"], after=result.plan, seconds=20)
    assert result.causes == {"c": "stopped"}
    site.await_log("sink", "begins: at a, the link to c is lost: stopped")

    site.kill("e")
    site.ros_program("d", REPORT_DEAD_LINK)
    result = expect(site, lost=["c", "e"], after=result.plan, seconds=20)
    assert result.causes["e"] == "reported dead by the radio or the kernel"


def test_a_mismatched_host_is_named_and_a_removed_sensor_is_not(mesh, tmp_path):
    site = mesh("--reports", "none")
    site.deploy("--algorithm", "paper", folder=tmp_path / "other")
    site.start("c", folder=tmp_path / "other")
    site.start("sink", "a", "b", "d", "e")
    result = site.await_result(lambda result: result.failed == ("c",))
    assert result.causes == {"c": "its algorithm is paper, not admm"}
    assert result.routes == ()
    check_claims(DIAMOND, ["c"], result)

    links = [link for link in DIAMOND.links if "e" not in (link.source, link.target)]
    site.deploy(network=replace(DIAMOND, nodes=DIAMOND.nodes[:-1], links=links))
    for host in ("sink", "d"):
        site.stop(host)
        site.start(host)
    site.await_log("d", "e has joined")
    result = site.await_result(
        lambda now: now.lifetime_s == pytest.approx(result.lifetime_s, 0.02), result.plan
    )
    site.stop("e")
    result = site.await_result(lambda now: now.lifetime_s > 1.1 * result.lifetime_s, result.plan)
    assert (result.failed, result.unreachable) == (("c",), ())
