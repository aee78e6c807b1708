"""The gateway folders of every release still run, from the state that it saved."""

import json
import shutil
from pathlib import Path

import pytest
from oracle import check_proven
from real_ros import WSN_ADMM, Program, new_namespace, wait_for

from wsn_admm import load_result

HERE = Path(__file__).parent


@pytest.mark.parametrize(
    ("stored", "nodes", "first_plan"),
    [("745bdc0", {"base", "007"}, 1), ("89cbeb0/host", {"base", "007", "shed 2", "c"}, 2)],
)
def test_a_released_bundle_runs(tmp_path, stored, nodes, first_plan):
    folder = shutil.copytree(HERE / stored, tmp_path / "host")
    bundle = json.loads((folder / "gateway.json").read_text()) | {"namespace": new_namespace()}
    (folder / "gateway.json").write_text(json.dumps(bundle))
    file = folder / "state" / "result.json"
    with Program(tmp_path, WSN_ADMM, "gateway", folder):
        result = wait_for(
            lambda: file.exists() and (r := load_result(file)).plan >= first_plan and r
        )
    assert result.network.keys() == nodes
    check_proven(result.network, result)
