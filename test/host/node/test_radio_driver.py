"""Motes that run no ROS, behind the example bridge on a pseudo-terminal."""

import json
import os
from contextlib import ExitStack, suppress
from dataclasses import replace

from namespaces import DIAMOND
from oracle import check_proven
from real_ros import WSN_ADMM, Program, executable, new_namespace, observer, wait_for

from wsn_admm import load_result
from wsn_admm.cli.main import main
from wsn_admm.network.view import survivors
from wsn_admm.network.writing import to_yaml

RADIO = {name: f"0x{number:02x}" for number, name in enumerate(DIAMOND.views())}


def test_the_serial_bridge_writes_tables_and_publishes_the_motes_reports(tmp_path):
    namespace, heard = new_namespace(), bytearray()
    (tmp_path / "n.yaml").write_text(to_yaml(DIAMOND))
    (tmp_path / "h.yaml").write_text(json.dumps({"hosts": {"all": "*"}, "radio_addresses": RADIO}))
    files = [f"{tmp_path}/n.yaml", "--hosts", f"{tmp_path}/h.yaml", "-o", str(tmp_path)]
    assert main(["deploy", *files, "--namespace", namespace, "--debounce", "0.1"]) == 0
    motes, port = os.openpty()
    os.set_blocking(motes, False)

    def table_of_d():
        with suppress(BlockingIOError):
            heard.extend(os.read(motes, 65536))
        lines = [line.split()[2:] for line in heard.decode().split("\n") if "routes 0x04" in line]
        return {hop: int(weight) for hop, weight in (w.split("=") for w in (lines or [[]])[-1])}

    def after(line, views):
        """Say it, and wait for the plan of that network and for d's table in it."""
        os.write(motes, line)
        path = tmp_path / "all/state/result.json"

        def arrived():
            result = path.exists() and load_result(path)
            return result and not result.stale and is_alike(result.network, views) and result

        result = wait_for(arrived, 20)
        check_proven(result.network, result)
        shares = {RADIO[hop]: share for hop, share in result.shares()["d"].items()}
        wait_for(
            lambda: (
                (table := table_of_d())
                and all(
                    abs(table.get(hop, 0) / sum(table.values()) - s) < 0.006
                    for hop, s in shares.items()
                )
            ),
            20,
        )

    with ExitStack() as stack:
        stack.callback(os.close, motes)
        stack.callback(os.close, port)
        gateway = stack.enter_context(Program(tmp_path, WSN_ADMM, "gateway", tmp_path / "all"))
        names = [
            "-r",
            f"__ns:={namespace}",
            "-p",
            f"ids:={list(RADIO)}",
            "-p",
            f"port:={os.ttyname(port)}",
        ]
        bridge = stack.enter_context(Program(tmp_path, executable("bridge"), "--ros-args", *names))
        ros, network = stack.enter_context(observer(namespace)), DIAMOND
        after(b"", network.views())
        ros.wait_for(lambda: ros.node.count_subscribers(f"{namespace}/node_e/alive"))

        network = replace(
            network, nodes=[replace(n, energy_j=350) if n.id == "b" else n for n in network.nodes]
        )
        after(b"\xff noise\nbattery 0x02 50\r\n", network.views())
        assert "ignored the line" in bridge.err

        lossy = [
            replace(k, source="d", target="b", pdr=0.5, reverse_pdr=1)
            if {k.source, k.target} == {"b", "d"}
            else k
            for k in network.links
        ]
        network = replace(network, links=lossy)
        after(b"link 0x04 0x02 0.5\n", network.views())
        after(b"dead 0x03\n", survivors(network.views(), ["c"]))
        after(b"alive 0x03\n", network.views())
        after(
            b"link 0x04 0x02 0\n", replace(network, links=[k for k in lossy if k.pdr == 1]).views()
        )
        gateway.process.terminate()
        gateway.finish()
        stack.enter_context(Program(tmp_path, WSN_ADMM, "gateway", tmp_path / "all"))
        after(b"", replace(network, links=[k for k in lossy if k.pdr == 1]).views())
        after(b"link 0x04 0x02 0.5\n", network.views())


def is_alike(ours, theirs):
    def facts(views):
        return {
            name: (
                f"{view.energy_j:.4g}",
                {
                    (n.id, f"{n.send_j_per_bit:.5g} {n.receive_j_per_bit:.5g}")
                    for n in view.neighbours
                },
            )
            for name, view in views.items()
        }

    return facts(ours) == facts(theirs)
