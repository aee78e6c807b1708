import csv
import math
import random
import tracemalloc
from collections import Counter

import bagging
import pytest
from families import family
from sites import overheard, weakened

from wsn_admm import generate
from wsn_admm.algorithms.route_evaluation import evaluate
from wsn_admm.bags.analysis import critical_path
from wsn_admm.bags.analysis.replay import replay as rebuild
from wsn_admm.bags.recorder import Recorder
from wsn_admm.base.errors import RunError
from wsn_admm.base.settings import PlanSettings
from wsn_admm.base.topics import edge
from wsn_admm.network.loading import load
from wsn_admm.results.result_file import to_json
from wsn_admm.sim.event_simulator import Simulation


def without(messages, *leaves):
    return [m for m in messages if m.topic.rpartition("/")[2] not in leaves]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"loss": 0.2, "delay": 3, "duplicate": 0.1},
        {"fail": True},
        {"asynchronous": True, "max_iterations": 6},
        {"algorithm": "paper", "max_iterations": 20},
        {"algorithm": "subgradient", "max_iterations": 20},
    ],
    ids=str,
)
def test_the_result_is_the_runs_own_and_verifies(record, replay, network, settings):
    if "fail" in settings:
        settings = {"fail": f"{network.sensors[3].id}@3"}
    run = record(**settings)
    outcome = replay(run.path, "--json", "--verify")
    assert outcome[:2] == (0, run.json)
    assert (
        f"verified: fresh agents made all {sum(bool(m.link_topic) for m in run.messages):,}"
        in outcome.err
    )
    assert "note:" not in outcome.err
    assert rebuild(run.path, frames=3).frames


@pytest.mark.parametrize("settings", [{}, {"asynchronous": True, "max_iterations": 6}], ids=str)
def test_overhearing_and_tiers_come_back_whole(record, replay, saved, settings):
    run = record(weakened(overheard(family("lossy", 7, 1), 0.3), 2)[0], **settings)
    assert run.result.beyond_help or settings
    assert replay(run.path, "--json", "--verify")[:2] == (0, run.json)
    late = sorted(run.messages, key=lambda m: m.type.endswith("NodeInfo"))
    assert replay(saved(bagging.restamped(late)), "--json")[:2] == (0, run.json)
    recovered = rebuild(saved(without(run.messages, "routes", "result")), frames=3).result
    assert recovered.lifetime_s == pytest.approx(run.result.lifetime_s, rel=0.01)
    without_radios = replay(saved(without(run.messages, "info")), "--json")
    assert without_radios.json["lifetime_s"] == pytest.approx(run.result.lifetime_s)


@pytest.mark.parametrize("name", ["gateways", "mains", "silent", "single"])
def test_unusual_networks(record, replay, saved, name):
    run = record(family(name, 7, 1), max_iterations=30)
    assert replay(run.path, "--json", "--verify")[:2] == (0, run.json)
    recovered = rebuild(saved(without(run.messages, "routes", "result"))).result
    assert recovered.lifetime_s == pytest.approx(run.result.lifetime_s)


def test_the_order_between_topics_does_not_matter(lossy, replay, saved):
    topics = sorted({m.topic for m in lossy.messages})
    random.Random(1).shuffle(topics)
    by_topic = sorted(lossy.messages, key=lambda m: topics.index(m.topic))
    assert replay(saved(bagging.restamped(by_topic)), "--json", "--verify")[:2] == (0, lossy.json)


def test_each_plan_of_a_network_that_stays_up(service, replay):
    path, results = service
    assert len({result.lifetime_s for result in results}) > 2
    for result in results:
        assert replay(path, "--json", "--plan", result.plan)[:2] == (0, to_json(result))
    outcome = replay(path, "--json", "--verify")
    assert outcome[:2] == (0, to_json(results[-1]))
    assert "verified" in outcome.err
    assert "Gaps          none" in outcome.err
    assert all(f" {result.plan}: converged" in outcome.err for result in results)
    assert replay(path, "--plan", 99).status == 2


def test_a_plan_that_a_failure_cut_short(record, network):
    run = record(fail=f"{network.sensors[3].id}@3")
    first = rebuild(run.path, plan=1).result
    assert (first.status, first.plan, run.result.plan) == ("abandoned", 1, 2)
    assert len(first.sensors) == len(run.result.sensors) + 1


def test_the_last_whole_plan_is_the_default(service, replay, saved):
    path, results = service
    assert replay(saved(bagging.load(path)[:-120]), "--json").out == to_json(results[-2])


def test_several_networks_in_one_bag(bag, lossy, replay, saved):
    moved = [m._replace(topic=m.topic.replace("/wsn", "/site/b")) for m in lossy.messages]
    path = saved(sorted(bag.messages + moved, key=lambda m: m.time_ns))
    assert replay(path)[0] == 2
    assert "/site/b, /wsn" in replay(path).err
    assert replay(path, "--json", "--namespace", "site/b").out == lossy.json
    assert replay(path, "--json", "--namespace", "/wsn").out == bag.json


def test_several_runs_in_one_bag(bag, lossy, replay, saved):
    second = [lossy.messages[40], *lossy.messages[:40], *lossy.messages[41:]]
    assert second[0].is_edge
    path = saved(bagging.restamped(bag.messages) + bagging.restamped(second, 10**18 + 10**10))
    assert replay(path, "--json").out == lossy.json
    assert replay(path, "--json", "--run", 1, "--verify")[:2] == (0, bag.json)
    assert replay(path, "--run", 3).status == 2


def test_a_truncated_bag_gives_the_best_routes_that_the_sink_knew(bag, saved, network):
    reports = [i for i, m in enumerate(bag.messages) if m.topic == "/wsn/progress"]
    for line, index in list(zip(bag.result.history, reports, strict=True))[1:-1:2]:
        result = rebuild(saved(bag.messages[: index + 4])).result
        assert result.status == "truncated"
        assert result.lifetime_s == pytest.approx(line.lifetime_s, rel=1e-6)
        assert result.history[-1] == line
        shares = {s.id: {} for s in result.sensors}
        for route in result.routes:
            shares[route.sensor][route.next_hop] = route.share
        assert evaluate(network.views(), shares).lifetime_s == result.lifetime_s


def test_the_edge_messages_alone_give_the_convergence_and_the_routes(bag, replay, saved):
    path = saved(m for m in bag.messages if m.is_edge)
    outcome = replay(path, "--json")
    assert outcome.status == 1
    assert "no network" in outcome.err
    for line, true in zip(outcome.json["history"], bag.result.history, strict=True):
        assert line == pytest.approx(vars(true))
    rates = {(r["from"], r["to"]): r["rate_bps"] for r in outcome.json["routes"]}
    assert rates == pytest.approx({(r.sensor, r.next_hop): r.rate_bps for r in bag.result.routes})
    assert "Routes" in replay(path).out
    with pytest.raises(RunError, match="not the network"):
        rebuild(path)


def test_a_late_start_gives_the_final_routes_and_says_what_it_missed(bag, replay, saved):
    path = saved(bag.messages[len(bag.messages) // 2 :])
    outcome, whole = replay(path, "--json"), replay(bag.path, "--json").json
    assert outcome.status == 0
    assert outcome.json["lifetime_s"] == whole["lifetime_s"]
    assert sorted(map(str, outcome.json["routes"])) == sorted(map(str, whole["routes"]))
    for note in ("began late", "`run` is missing", "known from iteration"):
        assert note in outcome.err


def test_counts_and_gaps_of_each_link(bag, saved):
    counts = Counter(m.link_topic for m in bag.messages if m.link_topic)
    topic = counts.most_common(1)[0][0]
    kept = [m for m in bag.messages if m.topic != topic or m.number("serial") not in (1, 4, 5, 8)]
    for link, stats in rebuild(saved(kept)).links.items():
        name = f"/wsn/{edge(*link)}"
        lost = (1, 3, [(4, 5), (8, 8)]) if name == topic else (0, 0, [])
        assert (stats.before, stats.missing, stats.gaps) == lost
        assert stats.messages + stats.before + stats.missing == counts[name]
        assert stats.bytes == sum(len(m.data) for m in kept if m.link_topic == name)


@pytest.mark.parametrize("algorithm", ["admm", "paper", "subgradient"])
def test_a_slow_node_is_the_one_waited_for(network, tmp_path, algorithm, monkeypatch):
    monkeypatch.setattr(critical_path, "_STRETCH", 100)
    slow, settings = network.sensors[4].id, PlanSettings(algorithm, max_iterations=20)
    with Recorder(tmp_path) as recorder:
        simulation = Simulation(network.views(), settings, slowness={slow: 30}, tap=recorder)
        simulation.advance()
        simulation.finish()
    found = rebuild(tmp_path)
    assert (found.waits.nodes[0].node, found.waits.links[0].node) == (slow, slow)
    assert found.waits.nodes[0].share > 0.7
    assert found.waits.total_s == pytest.approx(simulation.now_s, rel=0.2)
    link = found.waits.links[0]
    assert found.links[link.node, link.receiver].delay.mean_s == pytest.approx(0.03, rel=0.1)


def test_a_node_that_fell_silent_is_the_one_waited_for(record, network):
    victim = network.sensors[3].id
    assert rebuild(record(fail=f"{victim}@3").path).waits.nodes[0].node == victim


def test_frames_carry_all_the_traffic_to_the_sink(bag, network):
    frames = rebuild(bag.path, frames=4).frames
    assert len(frames) == 4
    assert [f.iteration for f in frames] == sorted({f.iteration for f in frames})
    assert frames[0].iteration == 0
    assert frames[0].rates_bps != frames[-1].rates_bps
    for frame in frames:
        arriving = [rate for (_, to), rate in frame.rates_bps.items() if to == network.sink]
        assert math.fsum(arriving) == pytest.approx(sum(s.rate_bps for s in network.sensors))
    assert rebuild(bag.path).frames == ()


def test_csv_holds_every_message_and_keeps_ids_as_text(record, replay, tmp_path):
    (tmp_path / "n.yaml").write_text(
        "version: 1\nsink: s\nradio: {range_m: 12}\n"
        "nodes: [{id: s, x: 0, y: 0}, {id: '=1+1', x: 10, y: 0}, {id: 'b,\"é', x: 20, y: 0}]",
        encoding="utf-8",
    )
    run = record(load(tmp_path / "n.yaml"))
    assert replay(run.path, "--csv", tmp_path / "out", "--verify").status == 0
    tables = {}
    for path in (tmp_path / "out").iterdir():
        with path.open(encoding="utf-8", newline="") as stream:
            tables[path.stem] = list(csv.DictReader(stream))
    assert len(tables["messages"]) == run.result.messages
    assert sum(int(row["bytes"]) for row in tables["links"]) == run.result.bytes
    assert float(tables["progress"][-1]["gap"]) == run.result.gap
    assert {row["from"] for row in tables["messages"]} == {"s", "'=1+1", 'b,"é'}
    assert not any(c.startswith("=") for rows in tables.values() for r in rows for c in r.values())


def test_memory_does_not_grow_with_the_messages(bag, saved, monkeypatch):
    monkeypatch.setattr(critical_path, "_STRETCH", 100)
    edges, peaks = [m for m in bag.messages if m.is_edge], []
    for copies in (12, 36):
        serials = Counter()

        def renumbered(m, serials=serials):
            serials[m.topic] += 1
            return m.with_value("serial", serials[m.topic]).with_value("sequence", serials[m.topic])

        others = [m for m in bag.messages if not m.link_topic]
        path = saved(bagging.restamped([*map(renumbered, edges * copies), *others]))
        tracemalloc.start()
        rebuild(path)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 24 * len(edges) * 30  # a message has 196 bytes


def test_damaged_messages_never_end_in_a_traceback(bag, replay, saved):
    chance = random.Random(3)
    reports = [i for i, m in enumerate(bag.messages) if not m.link_topic]
    statuses = Counter()
    for _ in range(25):
        messages = list(bag.messages)
        for index in (*chance.sample(reports, 3), chance.randrange(len(messages))):
            data = bytearray(messages[index].data)
            data[chance.randrange(len(data))] = chance.randrange(256)
            messages[index] = messages[index]._replace(data=bytes(data))
        statuses[replay(saved(messages), "--verify").status] += 1
    assert statuses[1] > 20  # a byte of padding may change without harm


def test_options_that_do_not_belong_together(bag, replay):
    assert "--rate needs --publish" in replay(bag.path, "--rate", 2).err
    assert "--verify does not go with" in replay(bag.path, "--publish", "--verify").err
    assert "--rate must be" in replay(bag.path, "--publish", "--rate", 0).err


def test_a_bag_without_its_start_does_not_dispute_the_order_of_the_routes(record, replay, saved):
    messages = record(generate("grid", 11, range=21)).messages
    outcome = replay(saved([m for m in messages if not m.topic.endswith("/run")]))
    assert "the topic `run` is missing" in outcome.err
    assert "the Result message of plan" not in outcome.err
