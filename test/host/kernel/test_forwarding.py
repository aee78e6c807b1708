"""`deploy --forward`, with ordinary programs on a mesh of network namespaces."""

import json
import os
import re
import time
from contextlib import ExitStack
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest
from namespaces import DIAMOND, Site, Traffic, needs_namespaces
from real_ros import WSN_ADMM, Program, wait_for

from wsn_admm.network.model import Link, Node

pytestmark = [needs_namespaces, pytest.mark.tools("ping")]

REPLAN = """
import rclpy, time
from sensor_msgs.msg import BatteryState
rclpy.init()
node = rclpy.create_node("driver")
topic = node.create_publisher(BatteryState, "/wsn/node_b/battery", 1)
while True:
    for percentage in (0.02, 1.0):
        topic.publish(BatteryState(percentage=percentage, present=True))
        time.sleep(1)
"""


@pytest.fixture
def mesh(tmp_path):
    def build(*options, network=DIAMOND, **wiring):
        return Site(tmp_path, stack, network, "--mesh", "--forward", *options, **wiring)

    with ExitStack() as stack:
        yield build


def whole(site, **when):
    return site.await_result(lambda r: len(r.shares()) == len(site.network.sensors), **when)


def kernel_state(site, host):
    commands = ("nft list ruleset", "ip rule", "ip -6 rule", "ip -4 route show table all")
    settings = site.run(host, "sysctl -a --pattern ^net.ipv[46].(conf|neigh)")
    return [site.run(host, command) for command in commands], settings


def count_arrivals(site, host):
    """At the relay itself, by a table of the test's own."""
    rules = """add table inet test
        add counter inet test seen
        add chain inet test in { type filter hook prerouting priority -300; }
        add rule inet test in udp dport 5683 counter name seen"""
    site.run(host, "nft -f -", rules)
    listed = "nft -j reset counter inet test seen"
    return lambda: json.loads(site.run(host, listed))["nftables"][1]["counter"]["packets"]


@pytest.mark.parametrize("several", [False, True], ids=["one radio", "an interface for each link"])
def test_packets_follow_the_shares_and_replies_come_back(mesh, several):
    site = mesh(several=several, ipv6=True)
    for host in site.hosts:
        site.run(host, "sysctl -qw net.ipv4.conf.all.rp_filter=1")
    at_b, at_c = count_arrivals(site, "b"), count_arrivals(site, "c")
    site.run("b", "ip rule add to 192.0.2.9 lookup 7 priority 100")
    before = kernel_state(site, "b")
    site.start(*site.hosts)
    share = whole(site).shares()["d"]["b"]
    assert 0.55 < share < 0.85
    traffic = Traffic(site)
    for sink in (site.address("sink"), site.address6("sink")):
        assert " 0% packet loss" in site.run("e", f"ping -c 3 -i 0.2 -w 20 {sink}")
        traffic.send("e", sink, 300, 0.002, to=sink).finish()
        wait_for(lambda sink=sink: len(traffic.arrivals(sink)) == 300, 5)
        through_b, through_c = at_b(), at_c()
        assert through_b + through_c == 300
        assert through_b / 300 == pytest.approx(share, abs=0.02)
        assert traffic.echo("e", sink, 300_000) == 300_000

    site.kill("b")
    traffic.send("e", "crashed", 100, 0.002).finish()
    wait_for(lambda: len(traffic.arrivals("crashed")) == 100, 5)
    assert at_b() > 50
    site.start("b")
    assert traffic.echo("e", site.address("sink"), 10_000) == 10_000
    site.stop("b")
    at_b()
    assert kernel_state(site, "b") == before


def test_new_plans_lose_nothing_and_a_dead_relay_is_passed_over(mesh):
    site = mesh("--heartbeat", "3600", "--debounce", "0.1")  # so only the kernel can tell
    site.start(*site.hosts)
    first, traffic = whole(site), Traffic(site)
    driver = site.ros_program("b", REPLAN)
    sender = traffic.send("e", "steady", 1200, 0.01)
    seen = set()
    wait_for(
        lambda: (
            seen.add(site.result().shares()["d"].get("b", 0) > 0.5)
            or sender.process.poll() is not None
        )
    )
    driver.process.terminate()
    assert seen == {False, True}
    assert site.result().plan >= first.plan + 4
    wait_for(lambda: len(traffic.arrivals("steady")) == 1200, 5)

    relay = max((shares := whole(site).shares()["d"]), key=shares.get)
    traffic.send("e", "broken", 10_000, 0.01)
    wait_for(lambda: traffic.arrivals("broken"))
    site.power_off(relay)
    died_at = time.time()
    site.await_result(lambda result: result.failed == (relay,), seconds=60)
    site.await_log("d", f"the link to {relay} is lost: reported dead")
    mended_at = time.time()
    later = wait_for(
        lambda: len(a := [n for n, at in traffic.arrivals("broken") if at > mended_at]) > 100 and a
    )
    assert all(b == a + 1 for a, b in pairwise(later))
    print(f"delivery was whole again {mended_at - died_at:.1f} s after the death")


def test_a_gateway_takes_its_part_and_a_node_measures_its_own_rate(mesh):
    network = replace(
        DIAMOND,
        nodes=[*DIAMOND.nodes, Node("g")],
        links=[*DIAMOND.links, Link("e", "g")],
        gateways=["g"],
    )
    site = mesh(network=network)
    at_g = count_arrivals(site, "g")
    site.start(*site.hosts)
    assert whole(site).shares()["e"] == {"g": 1}
    traffic = Traffic(site)
    assert traffic.echo("e", site.address("sink"), 1000) == 1000
    traffic.send("e", "measured", 10_000, 0.05)
    wire_bps = 8 * (50 + 8 + 20) / 0.05

    def made_bps(result):
        out = sum(route.rate_bps for route in result.routes if route.sensor == "e")
        return out - sum(route.rate_bps for route in result.routes if route.next_hop == "e")

    assert made_bps(site.await_result(lambda r: made_bps(r) > 200)) == pytest.approx(
        wire_bps, rel=0.05
    )
    assert at_g() > 500


def test_missing_rights_or_tools_are_named_before_anything_changes(mesh):
    site = mesh()
    before, gateway = kernel_state(site, "a"), (WSN_ADMM, "gateway", site.folder / "a")
    without_right = site.program("a", "setpriv", "--bounding-set=-net_admin", *gateway)
    assert "CAP_NET_ADMIN" in without_right.finish(2).err
    hide = (
        'mount --bind /dev/null "$(command -v nft)" && exec "$@"'  # ip gives it mounts of its own
    )
    assert (
        "install the package nftables"
        in site.program("a", "sh", "-c", hide, "-", *gateway).finish(2).err
    )
    assert kernel_state(site, "a") == before
    assert "AmbientCapabilities=CAP_NET_ADMIN" in (site.folder / "a/wsn-admm-a.service").read_text()

    with_only_that = site.program("a", "setpriv", "--bounding-set=-all,+net_admin", *gateway)
    wait_for(lambda: "running" in with_only_that.err)
    assert "wsn_admm" in site.run("a", "nft list tables")
    site.run("a", "nft flush ruleset")  # as a firewall's reload does
    wait_for(lambda: "wsn_admm" in site.run("a", "nft list tables"))


def test_every_command_of_the_manual_s_page_works(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "forwarding.md").read_text()
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    apart = "mkdir -p /run/netns; mount -t tmpfs none /run/netns; trap 'kill $(jobs -p)' ERR TERM\n"
    command = ("unshare", "--net", "--mount", "bash", "-e", "-c", apart + script)
    environment = os.environ | {"PATH": f"{Path(WSN_ADMM).parent}:{os.environ['PATH']}"}
    with Program(tmp_path, *command, cwd=tmp_path, env=environment) as shell:
        said = shell.finish().out
    assert said.count(" 0% packet loss") == 2
    through_a, through_b = map(int, re.findall(r"packets (\d+) bytes", said))
    assert (through_a, through_a + through_b) == (pytest.approx(200, abs=4), 300)
    assert "21.5 degrees" in said
