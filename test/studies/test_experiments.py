"""`wsn-admm experiments`, on a smaller sweep, and what it reads off the links."""

import json

import pytest
from families import family

from wsn_admm import generate, solve
from wsn_admm.base.settings import PlanSettings
from wsn_admm.cli.main import main
from wsn_admm.runs.job import Job, Watch
from wsn_admm.sim.single_run import run_sim
from wsn_admm.studies import experiments
from wsn_admm.studies.iterates import Iterates
from wsn_admm.studies.paper_measures import MeasuredRun


def test_writes_five_figures_whose_numbers_are_those_of_a_plain_run(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(experiments, "SIZES", (3,))
    monkeypatch.setattr(experiments, "RHOS", (1.0, 7.0))
    folder = tmp_path / "new" / "figures"
    assert main(["experiments", "-o", str(folder), "--max-iterations", "14", "--seed", "2"]) == 0
    assert "not reached" in capsys.readouterr().out
    assert [p.read_bytes()[:4] for p in folder.glob("*.png")] == [b"\x89PNG"] * 5
    numbers = json.loads((folder / "paper-numbers.json").read_text())
    network = generate("disk", 15, 2, radio="paper")
    last = solve(network, algorithm="paper", engine="sim", max_iterations=14).history[-1]
    assert numbers["medians"]["paper_total_violation_at_14"] == pytest.approx(last.primal_residual)
    assert len(numbers["rho_sweep"]) == 4


def test_a_file_is_refused_as_the_folder(tmp_path, capsys):
    (tmp_path / "taken").touch()
    assert main(["experiments", "-o", str(tmp_path / "taken")]) == 2
    assert "not a folder" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["idle", "gateways", "lossy"])
def test_violations_on_the_links_add_up_to_the_residual_at_the_sink(name):
    views, settings = family(name, 6, 1).views(), PlanSettings("paper", max_iterations=30)
    seen = Iterates(views, settings)
    history = run_sim(Job(views, settings), Watch(), seen).history[1:]
    assert seen.iterations == range(1, 31)
    totals = [seen.violations(k).total for k in (10, 20, 30)]
    assert totals == pytest.approx([progress.primal_residual for progress in history])


def test_passing_through_the_optimum_is_not_reaching_it():
    def near_at(*loads):
        return MeasuredRun(None, 1.0, [[1.0, load] for load in loads], []).loads_near_at

    assert near_at(0.5, 1.0, 1.2, 1.005, 0.995) == 4
    assert near_at(1.0, 1.2) is None


def test_a_run_that_never_got_there_counts_as_late_in_the_median():
    rows = [{"a": 1, "b": None}, {"a": None, "b": None}, {"a": 5, "b": 2}]
    assert experiments.medians(rows) == {"a": 5, "b": None}
