import math
import random

import bagging
import pytest

from wsn_admm.bags.analysis.reported_results import Reports
from wsn_admm.bags.recorded_run import open_recording
from wsn_admm.bags.storage.typestore import deserialise, reserialise
from wsn_admm.bags.verify.rerun_agents import verify
from wsn_admm.base.topics import edge


def check(path):
    with open_recording(path) as recording:
        return verify(recording, Reports(recording, None))


def changed(messages, target, *replacements):
    return [new for m in messages for new in (replacements if m is target else (m,))]


def assert_names(found, target, field):
    assert f"/wsn/{edge(found.node, found.receiver)}" == target.topic
    assert (found.iteration, found.serial) == (target.number("iteration"), target.number("serial"))
    assert [mismatch.field for mismatch in found.mismatches] == [field]


def test_a_changed_report_fails_at_that_message(bag, saved):
    target = next(m for m in bag.messages if m.is_tree)
    message = deserialise(target.data, "TreeEdge")
    message.report[0].nodes[0].rate_bps += 1
    forged = target._replace(data=reserialise(message))
    found = check(saved(changed(bag.messages, target, forged))).difference
    assert (found.type, found.serial) == ("TreeEdge", target.number("serial"))
    assert [mismatch.field for mismatch in found.mismatches] == ["report[0].nodes[0].rate_bps"]


@pytest.mark.parametrize("trees_first", [False, True])
def test_tree_topics_may_be_recorded_out_of_turn(lossy, replay, saved, trees_first):
    ordered = sorted(lossy.messages, key=lambda m: m.is_tree != trees_first)
    outcome = replay(saved(bagging.restamped(ordered)), "--verify")
    assert (outcome.status, outcome.err) == (0, "")


def test_one_changed_value_fails_at_that_message(bag, replay, saved):
    target = next(m for m in bag.messages if m.is_edge and m.number("iteration") == 3)
    path = saved(changed(bag.messages, target, target.with_value("flow", 12.5)))
    outcome = replay(path, "--verify")
    sender, receiver = (name.removeprefix("node_") for name in target.topic.split("/")[2::2])
    assert outcome.status == 1
    assert f"node {sender}, plan 1, iteration 3, link {sender} -> {receiver}" in outcome.out
    assert "flow: recorded 12.5, computed" in outcome.out
    assert "verified" not in outcome.out


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [
        ("flow", "flow", 5e-324),
        ("traffic", "control.traffic", math.nan),
        ("iteration", "control.iteration", 999),
        ("serial", "header.serial", 2),
        ("serial", "header.serial", 9999),
        ("session", "header.session", 77),
    ],
)
def test_any_field_of_any_message_is_found(bag, lossy, saved, name, field, value):
    chance = random.Random(field)
    for run in (bag, lossy):
        edges = [m for m in run.messages if m.is_edge and m.number("serial") > 2]
        last = edges[-1:] if run is bag else []
        for target in (*chance.sample(edges[: len(edges) // 2], 2), *last):
            path = saved(changed(run.messages, target, target.with_value(name, value)))
            assert_names(check(path).difference, target, field)


def test_the_cause_is_named_even_if_its_consequences_were_recorded_first(bag, saved):
    edges = [m for m in bag.messages if m.is_edge]
    cause, later = edges[len(edges) // 3], edges[-30:]
    topics = sorted({m.topic for m in bag.messages}, key=lambda topic: topic == cause.topic)
    messages = [m.with_value("flow", 1.5) if m is cause or m in later else m for m in bag.messages]
    messages.sort(key=lambda m: topics.index(m.topic))
    assert_names(check(saved(bagging.restamped(messages))).difference, cause, "flow")


def test_a_change_after_a_restart(service, saved, network):
    messages = bagging.load(service[0])
    restarted = f"/wsn/node_{network.sensors[-1].id}/to/"
    target = [m for m in messages if m.topic.startswith(restarted)][-5]
    path = saved(changed(messages, target, target.with_value("flow", 1.5)))
    assert_names(check(path).difference, target, "flow")


@pytest.mark.parametrize(
    ("kind", "index", "field"),
    [
        ("Progress", 3, "lifetime_s"),
        ("Progress", -1, "upper_bound_s"),
        ("ForwardingTable", 2, "price"),
        ("ForwardingTable", -1, "price"),
        ("Result", 0, "lifetime_s"),
    ],
)
def test_a_changed_report_is_found(bag, saved, kind, index, field):
    target = [m for m in bag.messages if m.type.endswith(kind)][index]
    message = deserialise(target.data, kind)
    setattr(message, field, 0.125)
    path = saved(changed(bag.messages, target, target._replace(data=reserialise(message))))
    found = check(path).difference
    assert (found.type, found.mismatches[0][:2]) == (kind, (field, "0.125"))


def test_a_message_that_nobody_sent_is_found(bag, saved):
    target = next(m for m in bag.messages if m.is_edge and m.number("iteration") == 2)
    path = saved(changed(bag.messages, target, target, target.with_value("serial", 5000)))
    found = check(path).difference
    assert (found.serial, found.mismatches) == (5000, ())


@pytest.mark.parametrize(
    ("lost", "reason"),
    [
        (lambda m: m.topic.endswith("journal"), "there is no journal"),
        (lambda m: m.topic.endswith("3/journal"), "there is no journal"),
        (lambda m: m.topic.endswith("3/info"), "the start (`info`) is missing"),
        (lambda m: m.is_edge and m.number("serial") == 7, "the bag lacks"),
        (lambda m: m.is_edge, "the bag lacks"),
    ],
)
def test_what_cannot_be_checked_is_never_called_verified(lossy, replay, saved, lost, reason):
    outcome = replay(saved(m for m in lossy.messages if not lost(m)), "--verify")
    assert outcome.status == 1
    assert "INCOMPLETE" in outcome.out
    assert reason in outcome.out
    assert "verified" not in outcome.out


def test_no_stretch_of_a_true_recording_is_said_to_differ(service, saved):
    messages, chance = bagging.load(service[0]), random.Random(5)
    for _ in range(6):
        first, last = sorted(chance.sample(range(len(messages)), 2))
        for part in (messages[:first], messages[first:], messages[:first] + messages[last:]):
            verdict = check(saved(part))
            assert verdict.difference is None
            assert not verdict.passed


def test_the_others_are_checked_when_one_journal_is_missing(bag, saved):
    messages = [m for m in bag.messages if not m.topic.endswith("3/journal")]
    theirs = [m for m in messages if m.link_topic and "3/to/" not in m.topic]
    assert check(saved(messages)).messages == len(theirs)
    path = saved(changed(messages, theirs[-20], theirs[-20].with_value("flow", 1.5)))
    assert_names(check(path).difference, theirs[-20], "flow")
