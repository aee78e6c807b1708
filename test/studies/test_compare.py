"""`wsn-admm compare`, as a user runs it."""

import csv
import importlib.util
import json
import os
import signal

import pytest

from wsn_admm import load, solve
from wsn_admm.algorithms.central import heuristics
from wsn_admm.base.settings import ALGORITHMS
from wsn_admm.cli.main import main
from wsn_admm.protocol.methods import paper

NETWORK = """
version: 1
sink: s
radio: {range_m: 45}
defaults: {energy_j: 1000, rate_bps: 100}
nodes:
  - {id: s, x: 0, y: 0}
  - {id: "=1+1 $x^$", x: 20, y: 0, energy_j: 500}
  - {id: b, x: 40, y: 0}
  - {id: c, x: 60, y: 0}
"""


@pytest.fixture
def network(tmp_path):
    path = tmp_path / "network.yaml"
    path.write_text(NETWORK)
    return str(path)


def rows_of(capsys):
    return {row["algorithm"]: row for row in json.loads(capsys.readouterr().out)["algorithms"]}


def test_every_row_agrees_with_a_run_of_that_algorithm(network, capsys):
    options = ["--max-iterations", "200", "--rho", "7", "--algorithms", ",".join(ALGORITHMS)]
    assert main(["compare", network, "--json", *options]) == 0
    rows = rows_of(capsys)
    assert tuple(rows) == ALGORITHMS
    for name, row in rows.items():
        own = {"rho": 7} if name == "paper" else {}
        alone = solve(load(network), algorithm=name, engine="sim", max_iterations=200, **own)
        assert (row["status"], row["lifetime_s"]) == (alone.status, alone.lifetime_s)
        share = alone.lifetime_s / rows["central"]["lifetime_s"]
        assert row["share_of_optimum"] == pytest.approx(share, rel=1e-5)
        assert row["traffic"] == "modelled" or row["bytes"] == alone.bytes
    assert 0 < rows["central"]["battery_share"] < rows["admm"]["battery_share"]


def test_writes_a_table_a_csv_that_keeps_ids_as_text_and_a_plot(network, tmp_path, capsys):
    table, picture = tmp_path / "out.csv", tmp_path / "out.png"
    files = ["--output", str(table), "--plot", str(picture)]
    assert main(["compare", network, "--algorithms", "min-hop,admm", *files]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines[:3]] == ["algorithm", "min-hop", "admm"]
    assert lines[-1].startswith("Planning at the sink takes")
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert rows[1]["worst_hit"] == "'=1+1 $x^$"
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_a_crash_and_a_divergence_spoil_nothing_else(network, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(heuristics, "min_hop", lambda views: 1 / 0)
    monkeypatch.setattr(paper, "DUAL_STEP", 5.0)
    options = ["--algorithms", "min-hop,paper,admm", "--plot", str(tmp_path / "out.svg")]
    assert main(["compare", network, "--json", *options]) == 1
    rows = rows_of(capsys)
    assert [row["status"] for row in rows.values()] == ["failed", "diverged", "converged"]
    assert "ZeroDivisionError" in rows["min-hop"]["error"]


def test_ctrl_c_keeps_the_rows_so_far(network, capsys, monkeypatch):
    begin = paper.Paper.begin

    def interrupt(self, start):
        if start.view.id == "c":
            os.kill(os.getpid(), signal.SIGINT)
        begin(self, start)

    monkeypatch.setattr(paper.Paper, "begin", interrupt)
    assert main(["compare", network, "--json"]) == 130
    statuses = {name: row["status"] for name, row in rows_of(capsys).items()}
    assert statuses == {"admm": "converged", "paper": "interrupted", "central": "converged"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--algorithms", "admm,papre"], "did you mean 'paper'"),
        (["--algorithms", "admm", "--rho", "7"], "--rho belongs to paper"),
        (["--output", "table.txt"], ".csv or .json"),
        (["--plot", "picture.gif"], ".png"),
        (["--output", "missing/table.csv"], "does not exist"),
    ],
)
def test_bad_options_are_refused_before_any_work(network, capsys, options, cause):
    assert main(["compare", network, *options]) == 2
    error = capsys.readouterr().err
    assert cause in error
    assert "running" not in error


@pytest.mark.skipif(importlib.util.find_spec("rclpy") is None, reason="needs rclpy")
def test_real_nodes_give_the_same_routes_and_link_counts(network, capsys, monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    options = ["--json", "--algorithms", "paper,subgradient", "--max-iterations", "40"]
    runs = []
    for engine in ("sim", "ros"):
        assert main(["compare", network, "--engine", engine, *options]) == 0
        runs.append(rows_of(capsys))
    for sim, ros in zip(*(run.values() for run in runs), strict=True):
        assert ros["lifetime_s"] == sim["lifetime_s"]
        assert ros["battery_share"] == pytest.approx(sim["battery_share"], rel=0.05)
