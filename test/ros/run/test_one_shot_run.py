"""`wsn-admm run` on real nodes over DDS."""

import os
import signal
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest
from families import family
from oracle import check_proven, check_routes
from real_ros import WSN_ADMM, Program, is_running, new_namespace, observer, replayed, wait_for
from sites import overheard, weakened

from wsn_admm import generate, load, load_result, msg, solve
from wsn_admm.base import topics
from wsn_admm.base.settings import OutputSettings
from wsn_admm.network.view import survivors
from wsn_admm.network.writing import to_yaml
from wsn_admm.ros.dds.discovery_partitions import split
from wsn_admm.ros.run.process_plan import ProcessPlan
from wsn_admm.ros.run.supervisor import run_ros
from wsn_admm.runs.job import Job, Watch

ENDLESS = ("--algorithm", "subgradient", "--gap", "1e-7", "--max-iterations", "1000000000")


def run(folder, *options, network="example:demo"):
    return Program(folder, WSN_ADMM, "run", network, "--json", *options)


def start(plan, processes, folder, stack):
    return [
        stack.enter_context(Program(folder, *process.command, env=plan.environment))
        for process in processes
    ]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"processes": "each"},
        {"processes": 2, "delay": 3, "duplicate": 0.2},
        {"algorithm": "paper", "max_iterations": 30},
        {"algorithm": "subgradient", "max_iterations": 50},
    ],
    ids=str,
)
@pytest.mark.long
def test_dds_gives_the_very_result_of_the_simulation(settings):
    network = generate("disk", 6, seed=3)
    real, simulated = (solve(network, engine=engine, **settings) for engine in ("ros", "sim"))
    for name in ("status", "routes", "upper_bound_s", "messages", "history", "network"):
        assert getattr(real, name) == getattr(simulated, name)
    check_routes(network.views(), real)


@pytest.mark.needs("rosbags")
def test_overhearing_and_tiers_over_dds_give_the_result_of_the_simulation(tmp_path):
    network, _ = weakened(overheard(family("lossy", 7, 1), 0.3), 2)
    real, simulated = solve(network, record=str(tmp_path / "bag")), solve(network, engine="sim")
    for name in ("routes", "upper_bound_s", "beyond_help", "rest_lifetime_s", "network"):
        assert getattr(real, name) == getattr(simulated, name)
    assert real.beyond_help
    check_proven(network.views(), real)
    assert replayed(tmp_path / "bag") == real


def test_asynchronous_nodes_prove_their_routes():
    network = generate("disk", 6, seed=3)
    check_proven(network.views(), solve(network, asynchronous=True))


def test_survivors_of_loss_and_a_crash_prove_their_routes():
    network = generate("grid", 6)
    result = solve(network, loss=0.1, fail="1@2")
    assert result.failed == ("1",)
    check_proven(survivors(network.views(), ["1"]), result)


def test_ids_come_back_as_typed(tmp_path):
    names = ["007", "14-15-92-00", "café", "cafe", "a b/c", "$(id)", "传感器"]
    line = generate("line", len(names) - 1)
    new = dict(zip((node.id for node in line.nodes), names, strict=True))
    network = replace(
        line,
        sink=names[0],
        nodes=[replace(node, id=new[node.id]) for node in line.nodes],
        links=[replace(k, source=new[k.source], target=new[k.target]) for k in line.links],
    )
    (tmp_path / "n.yaml").write_text(to_yaml(network))
    with run(tmp_path, network=tmp_path / "n.yaml") as program:
        assert [sensor["id"] for sensor in program.result()["sensors"]] == names[1:]


def test_two_runs_at_once_do_not_hear_each_other(tmp_path):
    with run(tmp_path, "--energy", "5") as first, run(tmp_path, "--radio", "paper") as second:
        for program, options in ((first, {"energy": 5}), (second, {"radio": "paper"})):
            expected = solve(load("example:demo", **options), engine="sim")
            assert program.result()["lifetime_s"] == expected.lifetime_s


def test_topics_carry_the_variables_the_tables_and_the_result(tmp_path):
    network, namespace = generate("line", 3), new_namespace()
    job = Job.of(network.views(), (), {"namespace": namespace})
    with ExitStack() as stack:
        plan = stack.enter_context(closing(ProcessPlan(job, OutputSettings(), stay_up=True)))
        sink, sensors = start(plan, plan.processes, tmp_path, stack)
        wait_for(lambda: "Routes" in sink.err)
        ros = stack.enter_context(observer(namespace))  # late, so only latched messages come
        results = ros.listen(msg.Result, "result")
        tables = ros.listen(msg.ForwardingTable, "node_3/routes")
        edges = ros.listen(msg.AdmmEdge, "node_1/to/node_sink")
        ros.wait_for(lambda: results and tables and any(edge.flow > 0 for edge in edges))
        assert results[0].lifetime_s == solve(network, engine="sim").lifetime_s
        assert {hop.id: hop.share for hop in tables[0].next_hops} == {
            route.next_hop: route.share for route in results[0].routes if route.sensor == "3"
        }
        nodes = {(topics.node_name(name), namespace) for name in job.views}
        ros.wait_for(lambda: nodes <= set(ros.node.get_node_names_and_namespaces()))
        for program in (sink, sensors):
            program.process.send_signal(signal.SIGINT)
            program.finish()


@pytest.mark.long
def test_any_start_order_will_do_and_a_missing_node_is_named(tmp_path):
    views = generate("line", 2).views()
    job = Job.of(views, (), {"processes": "each", "namespace": new_namespace()})
    with closing(ProcessPlan(job, None)) as plan, ExitStack() as stack:
        ros = stack.enter_context(observer(plan.namespace))
        for process in reversed(plan.processes[1:]):
            heard = ros.listen(msg.NodeInfo, topics.own(process.node_ids[0], "info"))
            start(plan, [process], tmp_path, stack)
            ros.wait_for(heard.copy)
        start(plan, plan.processes[:1], tmp_path, stack)[0].finish()
        check_proven(views, load_result(plan.result_file))
    job = Job.of(views, (), {"processes": "each", "wait": 4})
    with closing(ProcessPlan(job, None)) as plan, ExitStack() as stack:
        sink, _ = start(plan, plan.processes[:2], tmp_path, stack)
        assert "2 after 4 s" in sink.finish(1).err


@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "sensors die", "owner dies"])
@pytest.mark.long
def test_a_run_cut_short_reports_its_best_and_leaves_no_process(tmp_path, ending):
    namespace = new_namespace()
    with observer(namespace) as ros, run(tmp_path, *ENDLESS, "--namespace", namespace) as program:
        progress = ros.listen(msg.Progress, "progress")
        ros.wait_for(lambda: len(progress) > 3)
        children = program.children()
        if ending == "owner dies":
            program.process.kill()
            program.process.wait()
        elif ending == "sensors die":
            os.kill(children[1], signal.SIGKILL)
            assert program.result(1)["status"] == "broken"
            assert "the process of s01" in program.err
        else:
            os.killpg(program.process.pid, getattr(signal, ending))
            result = program.result(130)
            assert result["status"] == "interrupted"
            assert result["lifetime_s"] >= progress[-1].lifetime_s * (1 - 1e-9)
        wait_for(lambda: not any(map(is_running, children)))
        assert "Traceback" not in program.err


def test_a_timeout_still_gives_routes(tmp_path):
    with run(tmp_path, *ENDLESS, "--timeout", "0.1", "--output", tmp_path / "r.json") as program:
        assert program.result(1)["status"] == "timeout"
    check_routes(load("example:demo").views(), load_result(tmp_path / "r.json"))


@pytest.mark.needs("rosbags")
def test_a_large_network_starts_in_partitions_that_any_program_can_discover(tmp_path):
    network, namespace = generate("grid", 80, range=50), new_namespace()
    settings = {"namespace": namespace, "record": str(tmp_path / "bag"), "max_iterations": 3}
    job = Job.of(network.views(), (), settings)
    with ExitStack() as stack:
        outputs = OutputSettings(str(tmp_path / "r.json"))
        plan = stack.enter_context(closing(ProcessPlan(job, outputs, stay_up=True)))
        (program,) = start(plan, plan.processes, tmp_path, stack)
        wait_for((tmp_path / "r.json").exists, 120)
        ros = stack.enter_context(observer(namespace))
        edges = [
            ros.listen(msg.AdmmEdge, topics.edge(name, view.neighbours[0].id))
            for name, view in job.views.items()
        ]
        ros.wait_for(lambda: all(edges))
        program.process.send_signal(signal.SIGINT)
        program.finish(1)
        topic = f"{namespace}/result"
        ros.wait_for(lambda: not ros.node.count_publishers(topic), 15)  # sooner than a lease ends
    real = load_result(tmp_path / "r.json")
    simulated = solve(network, engine="sim", max_iterations=3)
    assert (real.routes, real.messages) == (simulated.routes, simulated.messages)
    assert replayed(tmp_path / "bag") == real


def test_partitions_hold_every_node_once_and_border_few_others():
    views = generate("grid", 899, range=50).views()
    partitions = split(views, list(views))
    assert sorted(name for partition in partitions for name in partition) == sorted(views)
    number = {name: index for index, partition in enumerate(partitions) for name in partition}
    for partition in partitions:
        met = {number[near.id] for name in partition for near in views[name].neighbours}
        assert len(met) < len(partitions) / 3


def test_the_start_of_the_nodes_is_shown():
    lines, watch = [], Watch()
    watch.on_starting = lines.append
    run_ros(Job.of(generate("grid", 80, range=50).views(), (), {"max_iterations": 1}), watch)
    assert lines[:2] == ["starting: 1 of 81 nodes", "starting: 2 of 81 nodes"]
    assert lines[-1].endswith(" edge topics")
