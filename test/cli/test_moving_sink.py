"""The commands, with a sink that moves."""

import csv
import json
import re

import pytest
from oracle import optimum_s
from tours import fixed_at, tour_optimum_s

from wsn_admm import InputError, load, load_result, solve
from wsn_admm.analysis.advice import advise
from wsn_admm.cli.main import main
from wsn_admm.report.text.wording import duration

MODES = pytest.mark.parametrize("mobility", ["stay", "collect"])


@MODES
def test_the_summary_the_picture_and_the_page(tmp_path, capsys, mobility):
    network = load("example:mobile", mobility=mobility)
    files = [str(tmp_path / name) for name in ("r.json", "r.svg", "r.html")]
    run = ["run", "example:mobile", "--algorithm=central", f"--mobility={mobility}"]
    assert main([*run, "--output", files[0], "--plot", files[1]]) == 0
    assert main(["report", files[0], "-o", files[2]]) == 0
    result, text = load_result(files[0]), capsys.readouterr().out
    assert result == solve(network, algorithm="central")
    best_s, best = max(
        (optimum_s(fixed_at(network, [s]).views()), s.id) for s in network.tour.stops
    )
    times = f"{result.lifetime_s / best_s:.2f} times"
    against = f"{times} that of the best single stop, {best} ({duration(best_s)})"
    page = (tmp_path / "r.html").read_text()
    assert against in text
    assert against in page
    assert "Travel is not in the lifetime" in text
    visited = [stop.id for stop in result.stops if stop.share]
    assert re.findall(r'alt="The routes to (\w+)"', page) == visited
    assert all((tmp_path / "r.svg").read_text().count(f"<!-- {name}: ") >= 1 for name in visited)
    stored = json.loads((tmp_path / "r.json").read_text())["stops"][0]
    assert stored.keys() >= {"id", "share", "routes"}


def test_a_stops_id_stays_text_on_the_page(tmp_path):
    (tmp_path / "stops").write_text("id,x,y\n<b>$x$,0,0\n")
    run = ["run", "example:demo", "--algorithm=central", "--stops", str(tmp_path / "stops")]
    assert main([*run, "--output", str(tmp_path / "r.json")]) == 0
    assert main(["report", str(tmp_path / "r.json"), "-o", str(tmp_path / "r.html")]) == 0
    assert "<b>" not in (tmp_path / "r.html").read_text()


@pytest.mark.needs("rosbags")
@MODES
def test_a_bag_gives_the_result_again_and_verifies(tmp_path, capsys, mobility):
    bag, options = str(tmp_path / "bag"), ["--stops=2x1", f"--mobility={mobility}", "--gap=0.05"]
    assert main(["run", "example:demo", "--engine=sim", "--json", "--record", bag, *options]) == 0
    ran = capsys.readouterr().out
    assert main(["replay", bag, "--json"]) == 0
    assert capsys.readouterr().out == ran
    assert main(["replay", bag, "--verify", "--csv", str(tmp_path / "csv")]) == 0
    rows = csv.DictReader((tmp_path / "csv/routes.csv").read_text().splitlines())
    taken = [float(r["rate_bps"]) * float(r["stop_share"]) for r in rows if r["to"] == "base"]
    assert sum(taken) == pytest.approx(1500)


@MODES
def test_a_whole_life_comes_near_the_plan(capsys, mobility):
    options = ["--json", f"--mobility={mobility}", "--gap=0.03"]
    assert main(["simulate", "example:mobile", *options]) == 0
    life = json.loads(capsys.readouterr().out)
    best_s = tour_optimum_s(load("example:mobile", mobility=mobility))
    assert life["optimum_s"] == pytest.approx(best_s, rel=1e-5)
    assert 0.93 * best_s < life["first_death_s"] < best_s


def test_a_sink_that_is_always_on_the_move_pays_for_its_switches(capsys):
    options = ["--json", "--stops=2x1", "--gap=0.03", "--tour-time=120"]
    assert main(["simulate", "example:mobile", *options]) == 0
    life = json.loads(capsys.readouterr().out)
    assert life["first_death_s"] < 0.8 * life["optimum_s"]


@pytest.mark.parametrize("command", [["deploy", "-o", "unmade"], ["compare"]])
def test_commands_for_a_fixed_sink_say_so(capsys, command):
    assert main([*command, "example:mobile"]) == 2
    assert "for a fixed sink" in capsys.readouterr().err


def test_advice_is_for_a_fixed_sink_and_each_stop_has_its_own_tables():
    result = solve(load("example:mobile"), algorithm="central")
    with pytest.raises(InputError, match="for a fixed sink"):
        advise(result)
    assert [stop.shares()["s08"].keys() == {"robot"} for stop in result.stops[:2]] == [False, True]


@MODES
def test_a_base_that_has_lost_all_its_neighbours(tmp_path, capsys, mobility):
    failures = [f"--fail=s{n:02}@1" for n in (1, 2, 3, 15)]
    files = [str(tmp_path / name) for name in ("r.json", "r.png", "r.html")]
    run = ["run", "example:mobile", "--engine=sim", f"--mobility={mobility}", *failures]
    main([*run, "--output", files[0], "--plot", files[1]])
    assert "no sensor reaches the sink" in capsys.readouterr().out
    assert main(["report", files[0], "-o", files[2]]) == 0
    assert "No sensor reaches the sink" in (tmp_path / "r.html").read_text()


def test_a_tour_that_is_cut_short_points_to_the_better_single_stop(capsys):
    assert main(["run", "example:mobile", "--engine=sim", "--max-iterations=1"]) == 1
    assert "The best single stop lasts longer" in capsys.readouterr().out
