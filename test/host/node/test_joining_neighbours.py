"""A node listens to only so many nodes that send to it unasked."""

from wsn_admm import generate
from wsn_admm.base.settings import PlanSettings
from wsn_admm.host.node import joining_neighbours
from wsn_admm.protocol.agent import AgentSetup
from wsn_admm.results.ros_messages import Info
from wsn_admm.ros.node.agent_node import AgentNode
from wsn_admm.ros.runtime import Runtime


def test_a_crowd_of_newcomers_is_capped_and_shuts_out_no_neighbour(monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.setattr(joining_neighbours, "_MOST_NEWCOMERS", 3)
    setup, warnings = AgentSetup(generate("line", 1).views()["1"], PlanSettings()), []
    with Runtime() as runtime:
        node = runtime.node("node_1", "/newcomers")
        agent_node = AgentNode(node, Info(setup), journal=False)
        known = joining_neighbours.NeighbourDiscovery(
            agent_node, {}, lambda _, text: warnings.append(text)
        )
        known.find_newcomers([f"/newcomers/node_{n}/to/node_1" for n in range(2, 12)])
        known.watch("node_sink")
        watched = [s.topic_name for s in node.subscriptions if s.topic_name.endswith("/info")]
    assert len(watched) == 5
    assert "/newcomers/node_sink/info" in watched
    assert len(warnings) == 6
    assert "have come unasked" in warnings[0]
