"""Parameters as ROS's tools list, dump and pass them."""

import sys

import yaml
from rclpy.parameter import parameter_value_to_python
from rclpy.parameter_client import AsyncParameterClient
from real_ros import WSN_ADMM, Program, executable, new_namespace, observer, wait_for

from wsn_admm import msg
from wsn_admm.cli.main import main

NETWORK = "id x y\nbase 0 0\n123E5 5 0\n007 10 0\n"
WITHOUT_PIP = """
import sys
sys.modules.update(dict.fromkeys(("rosbags", "backports", "charset_normalizer", "pyroute2")))
from wsn_admm.cli.main import main
sys.exit(main())
"""


def dump(ros, name):
    """As `ros2 param dump` does it, which waits 5 s for a node's services."""
    client = AsyncParameterClient(ros.node, name)

    def ask(call):
        calls = []  # a reply is lost if the server has yet to discover the client
        ros.wait_for(lambda: calls.append(call()) or any(each.done() for each in calls))
        return next(each for each in calls if each.done()).result()

    ros.wait_for(client.services_are_ready, 15)
    names = ask(client.list_parameters).result.names
    values = ask(lambda: client.get_parameters(names)).values
    return dict(zip(names, map(parameter_value_to_python, values), strict=True))


def test_every_node_shows_its_settings_and_a_dump_starts_it_again(tmp_path):
    namespace = new_namespace()
    (tmp_path / "n.txt").write_text(NETWORK)
    options = ["--sink=base", "--range=6", "--gap=0.02", f"--namespace={namespace}"]
    endless = [WSN_ADMM, "run", tmp_path / "n.txt", *options, "--delay=60000"]
    with Program(tmp_path, *endless) as run, observer(namespace) as ros:
        dumps = {n: dump(ros, f"{namespace}/node_{n}") for n in ("base", "123E5", "007")}
        run.process.kill()
    assert (dumps["base"]["gap"], dumps["base"]["faults.delay"]) == (0.02, 60_000)
    assert (dumps["123E5"]["neighbours"], dumps["007"]["rho"]) == (["base", "007"], None)

    namespace = new_namespace()
    document = {f"{namespace}/node_{n}": {"ros__parameters": d} for n, d in dumps.items()}
    (tmp_path / "dump.yaml").write_text(yaml.dump(document))
    assert "id: 123E5\n" in (tmp_path / "dump.yaml").read_text()

    def node(kind, name):
        names = ["-r", f"__ns:={namespace}", "-r", f"__node:=node_{name}"]
        return Program(
            tmp_path,
            executable(kind),
            "--ros-args",
            *names,
            "--params-file",
            tmp_path / "dump.yaml",
        )

    with (
        node("sink", "base"),
        node("sensor", "123E5"),
        node("sensor", "007"),
        observer(namespace) as ros,
    ):
        results = ros.listen(msg.Result, "result")
        ros.wait_for(lambda: results and len(results[-1].routes) == 2)
        assert {(r.sensor, r.next_hop) for r in results[-1].routes} == {
            ("007", "123E5"),
            ("123E5", "base"),
        }
        assert dump(ros, f"{namespace}/node_base")["gap"] == 0.02


def test_a_host_and_a_run_need_no_library_that_only_pip_has(tmp_path):
    def without(*arguments):
        return Program(tmp_path, sys.executable, "-c", WITHOUT_PIP, *arguments, cwd=tmp_path)

    assert (
        main(["deploy", "example:mains", "-o", str(tmp_path), "--namespace", new_namespace()]) == 0
    )
    with without("gateway", "gateway"):
        wait_for((tmp_path / "gateway/state/result.json").exists)
    with without("run", "example:mains", "--plot", "p.png") as run:
        assert "Lifetime" in run.finish().out
    with without("run", "example:mains", "--record", "bag") as run:
        assert "need the Python library rosbags" in run.finish(2).err
