"""Real rclpy and DDS, on this machine alone."""

import os
import re
import subprocess
import sys
import time

import pytest
import yaml
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message, serialize_message
from visualization_msgs.msg import MarkerArray

from wsn_admm import msg
from wsn_admm.bags.topics_to_record import qos_overrides
from wsn_admm.ros.runtime import Runtime, latched, subscribe


@pytest.fixture(autouse=True)
def loopback(monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")


def test_a_run_over_dds_replays_and_verifies(record, replay, saved):
    run = record(engine="ros", processes=2)
    outcome = replay(run.path, "--json", "--verify")
    assert outcome[:2] == (0, run.json)
    assert f"verified: fresh agents made all {run.result.messages:,} messages" in outcome.err
    target = next(m for m in run.messages if m.is_edge and m.number("iteration") == 4)
    messages = [m.with_value("flow", 1.5) if m is target else m for m in run.messages]
    outcome = replay(saved(messages), "--verify")
    assert outcome.status == 1
    assert "iteration 4, link" in outcome.out
    assert f"serial {target.number('serial')}\n" in outcome.out


def test_messages_that_rclpy_serialised(lossy, replay, saved):
    def through_rclpy(m):
        kind = getattr(msg, m.type.rpartition("/")[2])
        return m._replace(data=serialize_message(deserialize_message(m.data, kind)))

    path = saved(map(through_rclpy, lossy.messages))
    assert replay(path, "--json", "--verify")[:2] == (0, lossy.json)


def test_the_overrides_make_a_profile_as_rosbag2_does():
    (given,) = yaml.safe_load(qos_overrides(["/wsn/run"])).values()
    profile = QoSProfile(
        depth=given.pop("depth"),
        history=HistoryPolicy.get_from_short_key(given.pop("history")),
        reliability=ReliabilityPolicy.get_from_short_key(given.pop("reliability")),
        durability=DurabilityPolicy.get_from_short_key(given.pop("durability")),
    )
    assert not given
    assert profile == latched(profile.depth)


def test_a_viewer_gets_the_bag_again_with_markers(bag, saved, network):
    namespace = f"/viewer_test_{os.getpid()}"
    messages = [m._replace(topic=m.topic.replace("/wsn", namespace)) for m in bag.messages]
    link = next(m.topic for m in messages if m.is_edge)
    arguments = ["replay", saved(messages), "--publish", "--lead-in=0", "--stay-up"]
    player = subprocess.Popen([sys.executable, "-m", "wsn_admm", *arguments])
    edges, results, markers = [], [], []
    try:
        with Runtime() as runtime:
            node, deadline = runtime.node("viewer", namespace, light=True), time.monotonic() + 60
            subscribe(node, msg.AdmmEdge, link, edges.append, latched(256), raw=True)
            subscribe(node, msg.Result, "result", results.append, latched())
            subscribe(node, MarkerArray, "markers", markers.append, latched())
            sent = [m.data for m in messages if m.topic == link]
            runtime.spin_until(
                lambda: (
                    bool(results and markers and len(edges) == len(sent))
                    or time.monotonic() > deadline
                )
            )
        assert player.poll() is None
    finally:
        player.terminate()
        status = player.wait(20)
    assert status == 0
    assert [data[: len(sent[0])] for data in edges] == sent
    assert results[0].lifetime_s == bag.result.lifetime_s
    assert {m.text for m in markers[0].markers} >= {s.id for s in network.sensors}


def test_the_player_keeps_the_chosen_rate_and_ends_with_the_bag(bag, saved):
    namespace = f"/player_test_{os.getpid()}"
    messages = [m._replace(topic=m.topic.replace("/wsn", namespace)) for m in bag.messages]
    messages[-1] = messages[-1]._replace(time_ns=messages[0].time_ns + 100 * 10**9)
    arguments = ["replay", saved(messages), "--publish", "--rate=100", "--lead-in=0"]
    player = subprocess.run(
        [sys.executable, "-m", "wsn_admm", *arguments], capture_output=True, timeout=60, check=True
    )
    began, ended = map(float, re.findall(rb"\[([0-9.]+)\] \[replay\]", player.stderr))
    assert 0.99 < ended - began < 10
