"""The ways in which `ros2 bag record` and others store the same messages."""

import shutil
import sqlite3
import struct
from contextlib import closing
from pathlib import Path

import bagging
import pytest
from mcap.writer import CompressionType
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from wsn_admm.bags.storage.typestore import deserialise, typestore
from wsn_admm.bags.verify import rerun_agents
from wsn_admm.protocol.agent import REVISION

CHATTER = bagging.Stored("/wsn/chatter", "std_msgs/msg/String", 0, b"\0\1\0\0\1\0\0\0\0")


def write(messages, path, plugin, mode=CompressionMode.NONE):
    writer = Writer(path, version=9, storage_plugin=plugin)
    writer.set_compression(mode, CompressionFormat.ZSTD)
    with writer:
        connections = {}
        for topic, kind, time_ns, data in messages:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=typestore())
            writer.write(connections[topic], time_ns, data)
    return path


@pytest.mark.parametrize("plugin", [StoragePlugin.MCAP, StoragePlugin.SQLITE3])
@pytest.mark.parametrize("mode", ["NONE", "FILE", "MESSAGE"])
def test_each_storage_and_compression(bag, replay, tmp_path, plugin, mode):
    path = write(bag.messages, tmp_path / "b", plugin, CompressionMode[mode])
    before = {file: file.read_bytes() for file in path.iterdir()}
    (single,) = (file for file in before if file.name != "metadata.yaml")
    assert replay(path, "--json", "--verify")[:2] == replay(single, "--json")[:2] == (0, bag.json)
    assert {file: file.read_bytes() for file in path.iterdir()} == before


@pytest.mark.parametrize(
    "options",
    [
        {"compression": CompressionType.LZ4},
        {"compression": CompressionType.ZSTD},
        {"use_chunking": False},
    ],
)
def test_mcap_without_definitions_among_other_topics(bag, replay, saved, options):
    mixed = [m for ours in bag.messages for m in (ours, CHATTER._replace(time_ns=ours.time_ns))]
    assert replay(saved(mixed, **options), "--json", "--verify")[:2] == (0, bag.json)


def test_an_old_sqlite_bag_with_no_definitions(bag, replay, tmp_path):
    path = write(bag.messages, tmp_path / "b", StoragePlugin.SQLITE3)
    (path / "metadata.yaml").write_text("{ not yaml")
    with closing(sqlite3.connect(path / "b.db3")) as database:
        database.executescript("DROP TABLE message_definitions; DROP TABLE schema")
    assert replay(path, "--json")[:2] == (0, bag.json)


def test_split_files_are_read_in_order_and_a_lost_one_is_named(bag, replay, tmp_path):
    size = len(bag.messages) // 12 + 1
    for part in range(12):
        bagging.save(bag.messages[part * size : (part + 1) * size], tmp_path / f"b_{part}.mcap")
    assert replay(tmp_path, "--json", "--verify")[:2] == (0, bag.json)
    names = ", ".join(f"b_{part}.mcap" for part in range(12))
    (tmp_path / "metadata.yaml").write_text(f"info: {{relative_file_paths: [{names}]}}")
    (tmp_path / "b_5.mcap").unlink()
    outcome = replay(tmp_path, "--verify")
    assert "b_5.mcap is listed in metadata.yaml, and is missing" in outcome.err
    assert "gaps in the sequence" in outcome.err
    assert (outcome.status, "INCOMPLETE" in outcome.out) == (1, True)


def test_big_endian_and_padded_messages(bag, replay, saved):
    def convert(m):
        message = deserialise(m.data, m.type.rpartition("/")[2])
        data = bytes(typestore().serialize_cdr(message, m.type, little_endian=False))
        return m._replace(data=data + b"\0" * (-len(data) % 4))

    assert replay(saved(map(convert, bag.messages)), "--json", "--verify")[:2] == (0, bag.json)


@pytest.mark.parametrize("storage", ["mcap", "db3"])
def test_a_file_that_is_cut_short_gives_the_routes_so_far(lossy, replay, tmp_path, storage):
    if storage == "mcap":
        path = bagging.save(lossy.messages, tmp_path / "b.mcap")
    else:
        path = write(lossy.messages, tmp_path / "b", StoragePlugin.SQLITE3) / "b.db3"
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) * 6 // 10])
    outcome = replay(path, "--json", "--verify")
    assert (outcome.status, outcome.json["status"]) == (1, "truncated")
    assert "cut short" in outcome.err
    assert "INCOMPLETE" in outcome.err
    assert 0 < outcome.json["iterations"] < lossy.result.iterations


def test_a_damaged_chunk_costs_only_its_own_messages(bag, replay, saved):
    path = saved(bag.messages)
    data = bytearray(path.read_bytes())
    data[data.index(bag.messages[len(bag.messages) // 2].data) + 8] ^= 0xFF
    path.write_bytes(data)
    outcome = replay(path, "--json")
    assert "has a damaged part" in outcome.err
    assert outcome.json["routes"] == bagging.Outcome(0, bag.json, "").json["routes"]


def test_what_is_not_ours_exits_2(bag, replay, saved, tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "text.mcap").write_text("hello")
    for path, cause in (
        (tmp_path / "absent", "No such file"),
        (tmp_path / "empty", "holds no .mcap or .db3"),
        (tmp_path / "text.mcap", "neither an MCAP nor an sqlite3"),
        (saved([CHATTER]), "not a recording of wsn_admm"),
    ):
        outcome = replay(path)
        assert (outcome.status, outcome.out, cause in outcome.err) == (2, "", True), outcome.err
    run, *others = bag.messages
    newer = run._replace(data=run.data[:4] + struct.pack("<I", 2) + b"another layout")
    outcome = replay(saved([newer, *others]))
    assert (outcome.status, "recording version 2" in outcome.err) == (2, True)


def test_the_bag_is_never_the_output(bag, replay, tmp_path):
    path = shutil.copytree(bag.path, tmp_path / "b")
    assert replay(path, "--output", path / "run.mcap").status == 2
    assert replay(path, "--json").out == bag.json


@pytest.mark.parametrize("stem", ["release/745bdc0/", "release/89cbeb0/", "release/89cbeb0/tour_"])
def test_a_released_bag_replays_to_the_same_result(replay, tmp_path, stem):
    """Never record these bags again: they stand for those that users keep."""
    tests = Path(__file__).parents[2]
    outcome = replay(tests / f"{stem}bag", "--json", "--csv", tmp_path)
    then = bagging.Outcome(0, (tests / f"{stem}result.json").read_text(), "").json
    assert len((tmp_path / "iterates.csv").read_text().splitlines()) > 1
    assert outcome.status == 0
    assert "note:" not in outcome.err
    assert {key: outcome.json[key] for key in then} == then


def test_that_bag_verifies_until_the_agents_revision_is_raised(replay, monkeypatch):
    bag = Path(__file__).parents[2] / "release" / "745bdc0" / "bag"
    if REVISION == 1:
        assert replay(bag, "--verify").status == 0
    monkeypatch.setattr(rerun_agents, "REVISION", REVISION + 1)
    outcome = replay(bag, "--verify")
    assert outcome.status == 1
    assert "of revision 1 " in " ".join(outcome.out.split())
