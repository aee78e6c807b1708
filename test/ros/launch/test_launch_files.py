"""The launch files, under upstream's own `ros2 launch` where that is installed."""

import os
import shutil
import signal

import pytest
from oracle import check_proven
from real_ros import Program, executable, is_running, new_namespace, observer, wait_for

from wsn_admm import generate, load_result, msg
from wsn_admm.cli.main import main

pytestmark = pytest.mark.skipif(
    shutil.which("ros2") is None, reason="the ros2 command and launch are not on PyPI"
)


def launch(folder, file, **arguments):
    given = [f"{name}:={value}" for name, value in arguments.items()]
    return Program(folder, "ros2", "launch", "wsn_admm", file, *given, cwd=folder)


def test_a_random_network_reports_and_shuts_down(tmp_path):
    with launch(
        tmp_path, "random.launch.py", sensors=6, seed=2, gap="1e-3", output="r.json"
    ) as run:
        assert "Lifetime" in run.finish().out
    check_proven(generate("disk", 6, 2).views(), load_result(tmp_path / "r.json"), gap=1e-3)


def test_arguments_that_look_like_numbers_stay_text(tmp_path):
    (tmp_path / "motes.txt").write_text("id x y\n007 0 0\n1 5 0\n123E5 10 0\n")
    arguments = {"network": "motes.txt", "sink": "007", "range": 8, "output": "r.json"}
    with launch(tmp_path, "network.launch.py", **arguments) as run:
        run.finish()
    routes = load_result(tmp_path / "r.json").routes
    assert [(r.sensor, r.next_hop) for r in routes] == [("1", "007"), ("123E5", "1")]


def test_bad_input_and_a_shortfall_fail_the_launch(tmp_path):
    with launch(tmp_path, "network.launch.py", network="absent.yaml") as run:
        assert "absent.yaml" in run.finish(1).out
    with launch(tmp_path, "network.launch.py", network="n.yaml", output="n.yaml") as run:
        assert "is being read" in run.finish(1).out
    with launch(tmp_path, "random.launch.py", max_iterations=2) as run:
        assert "iteration limit" in run.finish(1).out


def test_ctrl_c_reports_the_best_routes_so_far(tmp_path):
    namespace = new_namespace()
    endless = {"algorithm": "subgradient", "gap": "1e-7", "max_iterations": 10**9}
    with (
        observer(namespace) as ros,
        launch(
            tmp_path, "random.launch.py", namespace=namespace, output="r.json", **endless
        ) as run,
    ):
        progress = ros.listen(msg.Progress, "progress")
        ros.wait_for(lambda: len(progress) > 3)
        children = run.children()
        os.killpg(run.process.pid, signal.SIGINT)
        run.finish()
    assert not any(map(is_running, children))
    assert load_result(tmp_path / "r.json").status == "interrupted"


def test_a_host_starts_from_its_folder(tmp_path):
    assert (
        main(["deploy", "example:demo", "-o", str(tmp_path), "--namespace", new_namespace()]) == 0
    )
    with launch(tmp_path, "gateway.launch.py", bundle="gateway") as run:
        wait_for((tmp_path / "gateway/state/result.json").exists)
        os.killpg(run.process.pid, signal.SIGINT)
        run.finish()
    assert load_result(tmp_path / "gateway/state/result.json").converged


PARENT = """
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, LogInfo
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node, PushRosNamespace, SetParameter
from wsn_admm.resources import share_path

def include(file, **arguments):
    path = str(share_path("launch", f"{file}.launch.py"))
    return IncludeLaunchDescription(path, launch_arguments=arguments.items())

def generate_launch_description():
    return LaunchDescription([
        DeclareLaunchArgument("output", default_value="screen"),
        DeclareLaunchArgument("record", default_value="false"),
        DeclareLaunchArgument("timeout", default_value="never"),
        PushRosNamespace("%s"),
        SetParameter("use_sim_time", True),
        Node(package="wsn_admm", executable="sink", name="own", output="screen",
             parameters=[{"id": "123E5", "neighbours": ["007", "1e3", "a"]}]),
        GroupAction([PushRosNamespace("a"), include("random", sensors="3", output="a.json")]),
        GroupAction([PushRosNamespace("b"), include("random", sensors="15", stay_up="true")]),
        GroupAction([PushRosNamespace("bad"), include("random", max_iterations="1")]),
        include("gateway", bundle="one/gateway"),
        include("gateway", bundle="two/gateway"),
        DeclareLaunchArgument("state", default_value="mine"),
        LogInfo(msg=["the parent's state is ", LaunchConfiguration("state")]),
    ])
"""


def test_a_parent_includes_several_networks_and_lives_on(tmp_path):
    top = new_namespace()
    (tmp_path / "parent.launch.py").write_text(PARENT % top)
    for name in ("one", "two"):
        assert (
            main(["deploy", "example:mains", "-o", str(tmp_path / name), "--namespace", name]) == 0
        )

    def ros2(*arguments):
        with Program(tmp_path, "ros2", *arguments, "--no-daemon", "--spin-time", "6") as program:
            return program.finish().out

    with (
        Program(tmp_path, "ros2", "launch", "parent.launch.py", cwd=tmp_path) as run,
        observer(top) as ros,
    ):
        results = [ros.listen(msg.Result, f"{name}/result") for name in ("b/wsn", "one", "two")]
        ros.wait_for(lambda: all(results) and run.out.count("process has finished cleanly") >= 3)
        assert len(load_result(tmp_path / "a.json").sensors) == 3
        assert len(results[0][0].sensors) == 15
        assert all(
            (tmp_path / name / "gateway/state/result.json").exists() for name in ("one", "two")
        )
        assert not any((tmp_path / name).exists() for name in ("screen", "false"))
        assert "the parent's state is mine" in run.out

        listed = ros2("param", "list")
        assert "timed out" not in listed
        assert all(f"{top}/{name}:" in listed for name in ("own", "b/wsn/node_15", "one/node_barn"))
        dumped = ros2("param", "dump", f"{top}/b/wsn/node_sink")
        assert "use_sim_time: true" in dumped
        (tmp_path / "dump.yaml").write_text(dumped.replace(f"{top}/b/wsn/node_sink", "/**"))
        again = ("--ros-args", "-r", f"__ns:={top}/again", "--params-file", tmp_path / "dump.yaml")
        with Program(tmp_path, executable("sink"), *again) as sink:
            wait_for(lambda: "running sink" in sink.err)
        assert "id: 123E5" in ros2("param", "dump", f"{top}/own")

        os.killpg(run.process.pid, signal.SIGINT)
        assert "sink ended with status 1" in run.finish(1).out


def test_a_bag_is_played_in_a_pushed_namespace(tmp_path):
    top = new_namespace()
    assert main(["run", "example:mains", "--engine=sim", "--record", str(tmp_path / "bag")]) == 0
    parent = PARENT.partition("    return LaunchDescription")[0]
    actions = (
        f"[PushRosNamespace('{top}'), include('replay', bag='bag', lead_in='0', stay_up='true')]"
    )
    (tmp_path / "parent.launch.py").write_text(f"{parent}    return LaunchDescription({actions})")
    with (
        Program(tmp_path, "ros2", "launch", "parent.launch.py", cwd=tmp_path) as run,
        observer(top) as ros,
    ):
        results = ros.listen(msg.Result, "wsn/result")
        assert ros.wait_for(lambda: results)[0].status == "converged"
        os.killpg(run.process.pid, signal.SIGINT)
        run.finish()


@pytest.mark.parametrize("mobility", ["stay", "collect"])
def test_the_robot_completes_a_tour_and_hears_from_every_sensor(tmp_path, mobility):
    top = new_namespace()
    given = (f"namespace:={top}", f"mobility:={mobility}")
    with (
        observer(top) as ros,
        Program(tmp_path, "ros2", "launch", "wsn_admm", "mobile.launch.py", *given) as run,
    ):
        delivered = ros.listen(msg.Reading, "node_robot/delivered", latched=False)
        ros.wait_for(lambda: "completed tour 1" in run.out, 120)
        ros.wait_for(lambda: len({reading.origin for reading in delivered}) == 15)
        os.killpg(run.process.pid, signal.SIGINT)
        run.finish()
