"""`iterates.csv` holds the steps of a run, and nothing else that travels on the same topics."""

import csv
from collections import Counter

import pytest
from families import family
from sites import weakened

from wsn_admm import load

TOUR = """version: 1
sink: s
radio: {range_m: 12}
nodes: [{id: s, x: 0, y: 0}, {id: a, x: 10, y: 0}, {id: b, x: 20, y: 0}, {id: c, x: 30, y: 0}]
stops: [{id: west, x: 0, y: 0}, {id: east, x: 40, y: 0}]
"""


@pytest.fixture
def table(replay, tmp_path):
    def read(run, name="iterates"):
        assert replay(run.path, "--csv", tmp_path / "out").status == 0
        with (tmp_path / "out" / f"{name}.csv").open(encoding="utf-8", newline="") as stream:
            return list(csv.DictReader(stream))

    return read


def test_the_last_flows_balance_at_every_sensor(record, table, network):
    rows = table(record(gap=1e-4))
    assert ",".join(rows[0]) == "plan,iteration,from,to,stop,flow,multiplier,penalty,bid,throughput"
    assert {row["stop"] for row in rows} == {""}
    assert max(abs(float(row["multiplier"])) for row in rows) < 1e-3  # text would read as 2 or more
    flows = {(row["from"], row["to"]): float(row["flow"]) for row in rows}
    for sensor in network.sensors:
        sent = sum(flow for (sender, _), flow in flows.items() if sender == sensor.id)
        assert sent == pytest.approx(sensor.rate_bps, rel=0.05)


def test_a_survey_or_a_census_is_no_step(record, table):
    run = record(weakened(family("disk", 12, 1), 2)[0])
    outward = [row for row in table(run, "messages") if row["kind"] == "OUTWARD"]
    assert any(int(row["flags"]) & 32768 for row in outward)
    steps = Counter((row["iteration"], row["from"], row["to"]) for row in table(run))
    assert set(steps.values()) == {1}
    assert {int(iteration) for iteration, *_ in steps} == set(range(1, run.result.iterations + 1))


@pytest.mark.parametrize(
    "settings", [{"asynchronous": True}, {"algorithm": "paper"}, {"algorithm": "subgradient"}]
)
def test_other_algorithms_have_a_row_for_each_step_message(record, table, settings):
    run = record(max_iterations=10, **settings)
    steps = [row for row in table(run, "messages") if row["kind"] == "STEP"]
    rows = table(run)
    assert len(rows) == len(steps) > 0
    for row, step in zip(rows, steps, strict=True):
        assert list(row.values())[5:] == [v for k, v in step.items() if k.startswith("x_")]


def test_the_steps_for_a_moving_sink_name_their_stop(record, table, tmp_path):
    (tmp_path / "tour.yaml").write_text(TOUR)
    rows = table(record(load(tmp_path / "tour.yaml")))
    assert "layer" not in rows[0]
    flows = {(r["stop"], r["from"], r["to"]): float(r["flow"]) for r in rows}
    assert {stop for stop, *_ in flows} == {"west", "east"}
    assert flows["west", "b", "a"] > 0
    assert flows["east", "b", "c"] > 0
