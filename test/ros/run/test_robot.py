"""A moving sink on real nodes, with the simulated robot and the example's readings."""

from contextlib import ExitStack, closing

import pytest
from nav_msgs.msg import Path
from real_ros import Program, new_namespace, observer, replayed
from tours import toured
from visualization_msgs.msg import MarkerArray

from wsn_admm import load, load_result, msg, solve
from wsn_admm.base.settings import OutputSettings
from wsn_admm.cli.main import main
from wsn_admm.ros.run.process_plan import ProcessPlan
from wsn_admm.runs.job import Job

MODES = pytest.mark.parametrize("mobility", ["stay", "collect"])


@pytest.mark.needs("rosbags")
@MODES
def test_dds_gives_the_very_tour_of_the_simulation(tmp_path, mobility):
    network, bag = toured(9, mobility, 8), str(tmp_path / "bag")
    real, simulated = solve(network, record=bag, processes=2), solve(network, engine="sim")
    for name in ("status", "stops", "upper_bound_s", "messages", "network", "buffer_bytes"):
        assert getattr(real, name) == getattr(simulated, name)
    assert replayed(bag) == real
    assert main(["replay", bag, "--verify"]) == 0


@MODES
@pytest.mark.long
def test_the_robot_goes_round_and_every_sensors_readings_reach_it(tmp_path, mobility):
    network = load("example:mobile", mobility=mobility, tour_time=3)
    job = Job.of(network.views(), (), {"namespace": new_namespace(), "gap": 0.05})
    ids = [node.id for node in network.nodes]
    with ExitStack() as stack:
        outputs = OutputSettings(str(tmp_path / "r.json"))
        plan = stack.enter_context(closing(ProcessPlan(job, outputs, stay_up=True)))
        ros = stack.enter_context(observer(plan.namespace))
        delivered = ros.listen(msg.Reading, "node_robot/delivered", latched=False)
        paths, markers = ros.listen(Path, "tour"), ros.listen(MarkerArray, "markers")
        tables = ros.listen(msg.ForwardingTable, "node_s08/routes")
        commands = [process.command for process in plan.processes]
        commands += [plan.executable("readings", {"ids": ids, "period_s": 0.3})]
        commands += [plan.executable("robot", {"speed": 300.0, "least_wait": 0.5})]
        *_, robot = (
            stack.enter_context(Program(tmp_path, *c, env=plan.environment)) for c in commands
        )
        ros.wait_for(lambda: "completed tour 1" in robot.err and markers and paths, 120)
        ros.wait_for(lambda: {reading.origin for reading in delivered} == set(ids[1:]))
    visited = [stop for stop in load_result(tmp_path / "r.json").stops if stop.share]
    assert len(visited) > 1
    for pose, stop in zip(paths[0].poses, visited, strict=True):
        assert (pose.pose.position.x, pose.pose.position.y) == stop.position_m[:2]
        wait_s = pose.header.stamp.sec + pose.header.stamp.nanosec / 1e9
        assert wait_s == pytest.approx(stop.wait_s, abs=1e-8)
    assert sum(marker.ns == "tour" for marker in markers[0].markers) == 2 + len(visited)
    assert {table.plan for table in tables} == {1}
    ways = {frozenset(hop.id for hop in table.next_hops) for table in tables}
    assert (len(ways) > 1) == (mobility == "stay")
