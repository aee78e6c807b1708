"""What real ROS nodes cost."""

import os
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.common import PUBLIC_NETWORKS, SEEDS, absent, disk, run_metered
from wsn_admm import Network, generate, msg
from wsn_admm.base import topics
from wsn_admm.base.settings import FaultSettings, PlanSettings
from wsn_admm.network.writing import to_yaml
from wsn_admm.protocol.agent import AgentSetup
from wsn_admm.results.ros_messages import Info
from wsn_admm.ros.dds.profiles import loopback_environment
from wsn_admm.ros.node.agent_node import AgentNode
from wsn_admm.ros.runtime import Runtime, latched, publisher, subscribe

BARE_ITERATIONS = 20
NAMESPACE = f"/benchmark_{os.getpid()}"


class BareNode:
    """A gated exchange of one unchanging message, with no maths, on the same topics and QoS."""

    def __init__(self, node, view, order, message):
        self.steps, self.sent, self.done_at = 0, 0, 0.0
        self._message, self._publishers = message, []
        # Before step k, a predecessor must have sent k messages, and a successor k - 1.
        self._missing = sum(order[n.id] < order[view.id] for n in view.neighbours)
        for n in view.neighbours:
            out, back = topics.edge(view.id, n.id), topics.edge(n.id, view.id)
            self._publishers.append(publisher(node, msg.AdmmEdge, out, latched(32)))
            raw = isinstance(message, bytes)
            subscribe(node, msg.AdmmEdge, back, self._hear, latched(32), raw=raw)

    def _hear(self, _):
        self._missing -= 1
        self.step_if_due()

    def step_if_due(self):
        if not self._missing and self.steps < BARE_ITERATIONS:
            self.steps, self._missing = self.steps + 1, len(self._publishers)
            for each in self._publishers:
                each.publish(self._message)
            self.sent += len(self._publishers)
            self.done_at = time.perf_counter()


def _nodes(runtime, views):
    return [(runtime.node(topics.node_name(n), NAMESPACE, light=True), v) for n, v in views.items()]


def bare_s(views, message):
    order = {name: index for index, name in enumerate(views)}
    with Runtime(["--ros-args", "--disable-external-lib-logs"]) as runtime:
        nodes = [BareNode(node, view, order, message) for node, view in _nodes(runtime, views)]
        runtime.spin_until(lambda: True)
        start = time.perf_counter()
        for node in nodes:
            node.step_if_due()
        runtime.spin_until(lambda: all(node.steps == BARE_ITERATIONS for node in nodes))
    return (max(node.done_at for node in nodes) - start) / sum(node.sent for node in nodes)


def ours_s(views):
    installed_at = []
    with Runtime(["--ros-args", "--disable-external-lib-logs"]) as runtime:
        make = partial(AgentNode, journal=True, faults=FaultSettings())
        agent_nodes = [
            make(n, Info(AgentSetup(v, PlanSettings()))) for n, v in _nodes(runtime, views)
        ]
        runtime.spin_until(lambda: True)
        start = time.perf_counter()
        for each in agent_nodes:
            each.on_event = lambda _: installed_at.append(time.perf_counter())
            each.start()
        runtime.spin_until(lambda: all(each.finished for each in agent_nodes))
    return (installed_at[-1] - start) / sum(each.table.messages for each in agent_nodes)


def whole_run(network, *options):
    """Against the same command with `--engine sim`, run just before."""
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(network, Network):
            (path := Path(folder, "network.yaml")).write_text(to_yaml(network))
        elif reason := absent(network):
            return reason
        else:
            path = PUBLIC_NETWORKS / network
        sim, ros = (run_metered(folder, path, *options, f"--engine={e}") for e in ("sim", "ros"))
    times = f"{ros.seconds / sim.seconds:.1f}x `sim` ({sim.seconds:.1f} s)"
    return f"{ros.seconds:.1f} s, {times}, {ros.megabytes:.0f} MB"


def measure():
    from rclpy.serialization import serialize_message

    os.environ.update(loopback_environment())
    times, typed = [], msg.AdmmEdge()
    for seed in SEEDS:
        views = disk(15, seed).views()
        times.append((ours_s(views), bare_s(views, typed), bare_s(views, serialize_message(typed))))
    for column, words in (
        (1, "a bare rclpy exchange"),
        (2, "a bare exchange of bytes that are already serialised"),
    ):
        ours, bare = (1e6 * median(row[index] for row in times) for index in (0, column))
        ratio = median(row[0] / row[column] for row in times)
        measured = f"{ratio:.2f}x ({ours:.0f} µs against {bare:.0f} µs)"
        yield f"Time per message on `ros`, over {words}", measured
    intel = whole_run("intel_mote_locs.txt", "--sink=1", "--range=8")
    yield "54 real nodes over DDS (Intel lab), whole run", intel
    grenoble = whole_run("iotlab_grenoble.csv", "--sink=14-15-92-00-12-91-b2-ce", "--range=2.345")
    yield "250 real nodes over DDS (IoT-LAB Grenoble), whole run", grenoble
    for nodes in (250, 500):
        grid = generate("grid", nodes - 1, range=50)
        yield (
            f"{nodes} real nodes over DDS (a grid, {len(grid.links):,} links), whole run",
            whole_run(grid),
        )
