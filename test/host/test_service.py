"""Nodes that stay up, on one machine."""

import json
import math
import random
import time
from collections import Counter
from contextlib import ExitStack
from dataclasses import replace

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from oracle import check_proven
from real_ros import WSN_ADMM, Program, executable, new_namespace, observer, wait_for
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Float64
from std_srvs.srv import Trigger

from wsn_admm import generate, load_result, msg
from wsn_admm.cli.main import main
from wsn_admm.network.writing import to_yaml
from wsn_admm.protocol.wire.constants import PROTOCOL
from wsn_admm.ros.bundle import load_bundle
from wsn_admm.ros.runtime import latched

QUICK = ["--heartbeat", "0.5", "--debounce", "0.2", "--diagnostics", "0.3"]


def deploy(folder, network, namespace, hosts, *more):
    folder.mkdir(exist_ok=True)
    (folder / "n.yaml").write_text(to_yaml(network))
    (folder / "hosts.yaml").write_text(json.dumps({"hosts": hosts}))
    files = [str(folder / "n.yaml"), "--hosts", str(folder / "hosts.yaml"), "-o", str(folder)]
    assert main(["deploy", *files, "--namespace", namespace, *QUICK, *more]) == 0


def planned(folder, condition):
    path = folder / "state" / "result.json"
    return path.exists() and condition(result := load_result(path)) and result


def test_batteries_rates_and_triggers_bring_new_plans(tmp_path):
    network, namespace = generate("grid", 5), new_namespace()
    deploy(tmp_path, network, namespace, {"all": "*"})
    home, views = tmp_path / "all", network.views()
    with Program(tmp_path, WSN_ADMM, "gateway", home) as gateway, observer(namespace) as ros:
        check_proven(views, wait_for(lambda: planned(home, lambda r: len(r.sensors) == 5)))

        with Program(tmp_path, WSN_ADMM, "gateway", home) as twin:
            assert "already running" in twin.finish(1).err

        ros.say("node_1/battery", BatteryState(percentage=0.0625))
        ros.say("node_2/rate", Float64(data=300.0))
        views["1"], views["2"] = (
            replace(views["1"], energy_j=62.5),
            replace(views["2"], rate_bps=300),
        )
        result = ros.wait_for(lambda: planned(home, lambda r: r.network == views))
        check_proven(views, result)

        client = ros.node.create_client(Trigger, "replan")
        ros.wait_for(client.service_is_ready)
        calls = [client.call_async(Trigger.Request()) for _ in range(3)]
        ros.wait_for(lambda: all(call.done() for call in calls))
        assert calls[0].result().success
        check_proven(views, ros.wait_for(lambda: planned(home, lambda r: r.plan > result.plan)))

        header = msg.LinkHeader(protocol=PROTOCOL, network=load_bundle(home).network)
        control = msg.Control(kind=msg.Control.OUTWARD, sweep=1)
        ros.say("node_4/to/node_1", msg.AdmmEdge(header=header, control=control, flow=math.nan))
        reports = ros.listen(DiagnosticArray, "/diagnostics", latched=False)
        status = ros.wait_for(
            lambda: [
                status
                for report in reports
                for status in report.status
                if any(value.key == "dropped: non-finite values" for value in status.values)
            ]
        )[0]
        assert (status.name, status.message) == ("wsn_admm: 1", "battery low")
        assert status.level == DiagnosticStatus.WARN
        ros.wait_for(lambda: "(non-finite values)" in gateway.err)
        gateway.process.terminate()
        gateway.finish()


@pytest.mark.long
def test_a_newcomer_joins_and_a_restarted_node_forwards_at_once(tmp_path):
    def lossy_line(sensors):
        line = generate("line", sensors, ack_bytes=11, overhearing=0.5)
        return replace(line, links=[replace(k, pdr=0.9, reverse_pdr=0.7) for k in line.links])

    namespace, before, after = new_namespace(), lossy_line(2), lossy_line(3)
    deploy(tmp_path / "old", before, namespace, {"a": "*"})
    deploy(tmp_path / "new", after, namespace, {"a": "*", "b": "3"})
    old, new = tmp_path / "old" / "a", tmp_path / "new" / "b"
    with Program(tmp_path, WSN_ADMM, "gateway", old):
        wait_for(lambda: planned(old, lambda r: len(r.sensors) == 2))
        with Program(tmp_path, WSN_ADMM, "gateway", new):
            result = wait_for(lambda: planned(old, lambda r: len(r.sensors) == 3))
            check_proven(after.views(), result)
        assert wait_for(lambda: planned(old, lambda r: r.failed)).failed == ("3",)
    # Only the latest table is latched, so the observer must be found before the links are given up.
    deploy(tmp_path / "new", after, namespace, {"a": "*", "b": "3"}, "--heartbeat", "3")
    with observer(namespace) as ros:
        tables = ros.listen(msg.ForwardingTable, "node_3/routes")
        with Program(tmp_path, WSN_ADMM, "gateway", new):
            ros.wait_for(lambda: tables and tables[-1].cut_off)
    assert tables[0].plan >= result.plan
    assert {hop.id for hop in tables[0].next_hops} <= {"1", "2"}
    assert sum(hop.share for hop in tables[0].next_hops) == pytest.approx(1)


def test_plain_executables_take_parameters_and_carry_readings(tmp_path):
    namespace = new_namespace()

    def node(kind, name, *extra, **parameters):
        given = [part for key, value in parameters.items() for part in ("-p", f"{key}:={value}")]
        names = ["-r", f"__ns:={namespace}", "-r", f"__node:={name}"]
        return Program(tmp_path, executable(kind), "--ros-args", *names, *extra, *given)

    sensor = {"energy_j": 100, "rate_bps": 10, "send_j_per_bit": "1e-6"}
    with ExitStack() as stack:
        programs = [
            node("sensor", "far", id="007", neighbours="[near]", **sensor),
            node(
                "sensor",
                "near",
                use_sim_time="true",
                id="near",
                neighbours="[007, base]",
                **sensor,
            ),
            node("sink", "base", "-r", "result:=answer", id="base", neighbours="[near]"),
            node("readings", "readings", ids="['007', near, base]", period_s=0.05),
        ]
        for program in programs:
            stack.enter_context(program)
        ros = stack.enter_context(observer(namespace))
        results = ros.listen(msg.Result, "answer")
        delivered = ros.listen(msg.Reading, "node_base/delivered", latched=False)
        ros.wait_for(lambda: results and len(results[-1].sensors) == 2)
        assert results[-1].lifetime_s == pytest.approx(100 / (20 * 1e-6))
        ros.wait_for(lambda: Counter(reading.origin for reading in delivered)["007"] > 3)
        assert {(r.origin, r.hops) for r in delivered} == {("007", 2), ("near", 1)}
        for program in programs:
            program.process.terminate()
            program.finish()
    for fault, cause in (
        ({"id": "1e3"}, "energy_j must be given"),
        ({"id": "a", "enrgy_j": 1}, "'energy_j'"),
    ):
        with node("sensor", "bad", neighbours="[b]", **fault) as program:
            assert cause in program.finish(2).err


def test_a_noisy_latched_battery_brings_one_plan_and_outlasts_a_restart(tmp_path):
    network, namespace, chance = generate("line", 2, range=25), new_namespace(), random.Random(1)
    deploy(tmp_path, network, namespace, {"all": "*"})
    home = tmp_path / "all"
    with observer(namespace) as ros:
        driver = ros.node.create_publisher(BatteryState, "node_1/battery", latched())
        driver.publish(BatteryState(percentage=15.0, voltage=3.0, present=True))
        reports = ros.listen(DiagnosticArray, "/diagnostics", latched=False)
        with Program(tmp_path, WSN_ADMM, "gateway", home):
            low = ros.wait_for(lambda: planned(home, lambda r: r.network["1"].energy_j == 150))
            for percentage in (*chance.choices([14.0, 15.0, 16.0], k=100), -1.0):
                driver.publish(BatteryState(percentage=percentage, voltage=3.0, present=True))
                time.sleep(0.01)
            ros.wait_for(lambda: "ignored battery: percentage out of range" in str(reports))
            assert planned(home, lambda r: (r.plan, r.stale) == (low.plan, None))
        ros.node.destroy_publisher(driver)
        with Program(tmp_path, WSN_ADMM, "gateway", home):
            again = wait_for(lambda: planned(home, lambda r: r.plan > low.plan))
            assert again.network["1"].energy_j == pytest.approx(150, rel=1e-3)
            ros.say("node_1/battery", BatteryState(percentage=1.0, voltage=3.0, present=True))
            ros.wait_for(lambda: planned(home, lambda r: r.network["1"].energy_j < 10.1))


def test_a_host_reads_its_own_battery(tmp_path):
    supply, home = tmp_path / "BAT0", tmp_path / "all"
    deploy(tmp_path, generate("line", 1), new_namespace(), {"all": "*"}, "--battery", str(supply))
    with Program(tmp_path, WSN_ADMM, "gateway", home) as gateway:
        assert "no such battery" in gateway.finish(2).err
    supply.mkdir()
    (supply / "capacity").write_text("37\n")
    with Program(tmp_path, WSN_ADMM, "gateway", home):
        assert wait_for(lambda: planned(home, bool)).network["1"].energy_j == pytest.approx(370)
