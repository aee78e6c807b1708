"""The launch files, under upstream's own `ros2 launch` where that is installed."""

import os
import shutil
import signal

import pytest
from oracle import check_proven
from real_ros import Program, is_running, new_namespace, observer, wait_for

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


def test_a_gateway_starts_from_its_folder(tmp_path):
    assert (
        main(["deploy", "example:demo", "-o", str(tmp_path), "--namespace", new_namespace()]) == 0
    )
    with launch(tmp_path, "gateway.launch.py", bundle="gateway") as run:
        wait_for((tmp_path / "gateway/state/result.json").exists)
        os.killpg(run.process.pid, signal.SIGINT)
        run.finish()
    assert load_result(tmp_path / "gateway/state/result.json").converged
