"""After an unexpected error a node replaces its agent, and its host keeps running."""

import sys

from oracle import check_proven
from real_ros import Program, new_namespace, wait_for

from wsn_admm import generate, load_result
from wsn_admm.cli.main import main
from wsn_admm.network.writing import to_yaml

WITH_A_BUG = """
import sys
from wsn_admm.cli.main import main
from wsn_admm.protocol.plan.planner import Planner

honest, failures = Planner._install, [KeyError("a bug"), AssertionError("another")]

def install(self, message):
    if self.view.id == "1" and message.final and failures:
        raise failures.pop()
    honest(self, message)

Planner._install = install
sys.exit(main(sys.argv[1:]))
"""


def test_a_node_logs_the_traceback_and_starts_afresh(tmp_path):
    network, home = generate("grid", 3), tmp_path / "all"
    (tmp_path / "n.yaml").write_text(to_yaml(network))
    (tmp_path / "hosts.yaml").write_text('{"hosts": {"all": "*"}}')
    files = [str(tmp_path / "n.yaml"), "--hosts", str(tmp_path / "hosts.yaml"), "-o", str(tmp_path)]
    assert main(["deploy", *files, "--namespace", new_namespace(), "--debounce", "0.2"]) == 0
    file = home / "state" / "result.json"
    with Program(tmp_path, sys.executable, "-c", WITH_A_BUG, "gateway", home) as host:
        result = wait_for(lambda: file.exists() and not (r := load_result(file)).failed and r)
        assert host.process.poll() is None
    check_proven(network.views(), result)
    assert host.err.count("Traceback") == 2
    for pause_s, error in ((1, "AssertionError: another"), (2, "KeyError: 'a bug'")):
        assert f"1: an error in wsn_admm; this node starts afresh in {pause_s} s" in host.err
        assert error in host.err
