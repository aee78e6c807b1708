import signal
import subprocess
import sys

import bagging
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability, QosReliability

from wsn_admm.bags.recorder import Recorder, check_new
from wsn_admm.base.errors import InputError
from wsn_admm.results.from_topics import Run

KILLED = """
import os, signal, sys
from wsn_admm import generate
from wsn_admm.bags.recorder import Recorder
from wsn_admm.base.settings import PlanSettings
from wsn_admm.sim.event_simulator import Simulation

recorder = Recorder(sys.argv[1])
simulation = Simulation(generate("grid", 8, 1, range=21).views(), PlanSettings(), tap=recorder)
for _ in range(2):
    simulation.advance(most=100)
    recorder.flush()
print(simulation.sent, flush=True)
simulation.advance(most=20)
os.kill(os.getpid(), signal.SIGKILL)
"""


def test_the_mcap_package_decodes_every_message(bag):
    with next(bag.path.glob("*.mcap")).open("rb") as stream:
        reader = make_reader(stream, validate_crcs=True, decoder_factories=[DecoderFactory()])
        decoded = list(reader.iter_decoded_messages())
    edges = [m.decoded_message for m in decoded if "/to/" in m.channel.topic]
    assert len(edges) == bag.result.messages
    assert max(e.control.iteration for e in edges if hasattr(e, "control")) == bag.result.iterations
    reported = {n.id for e in edges for r in getattr(e, "report", ()) for n in r.nodes}
    assert reported == {sensor.id for sensor in bag.result.sensors}
    (result,) = [m.decoded_message for m in decoded if m.channel.topic == "/wsn/result"]
    assert result.lifetime_s == bag.result.lifetime_s
    assert [r.rate_bps for r in result.routes] == [r.rate_bps for r in bag.result.routes]


def test_rosbags_reads_the_folder_with_its_counts_and_qos(bag):
    with AnyReader([bag.path]) as reader:
        assert reader.message_count == sum(1 for _ in reader.messages()) == len(bag.messages)
        offered = {qos for c in reader.connections for qos in c.ext.offered_qos_profiles}
    assert {(qos.reliability, qos.durability) for qos in offered} == {
        (QosReliability.RELIABLE, QosDurability.TRANSIENT_LOCAL)
    }


def test_a_killed_recording_opens_everywhere_up_to_its_last_flush(tmp_path, replay):
    path = tmp_path / "killed"
    child = subprocess.run(
        [sys.executable, "-c", KILLED, path], capture_output=True, check=False, timeout=60
    )
    assert child.returncode == -signal.SIGKILL, child.stderr
    held = sum(m.is_edge for m in bagging.load(path))
    assert held >= int(child.stdout) > 0
    with AnyReader([path]) as reader:
        assert sum("/to/" in c.topic for c, _, _ in reader.messages()) == held
    outcome = replay(path, "--json")
    assert (outcome.status, outcome.json["messages"]) == (1, held)
    assert "was never closed" in outcome.err


def test_an_error_in_the_run_still_closes_the_bag(tmp_path):
    def fail():
        with Recorder(tmp_path, "/site/a") as recorder:
            recorder.record(Run("sim", "admm", ()), 5)
            recorder.record(Run("sim", "admm", ()), 3)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail()
    assert [(m.topic, m.time_ns) for m in bagging.load(tmp_path)] == [("/site/a/run", 5)] * 2


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "file").write_text("mine")
    for folder, cause in (("", "not empty"), ("file", "not a folder"), ("file/a", "not a folder")):
        with pytest.raises(InputError, match=cause):
            Recorder(tmp_path / folder)
    check_new(tmp_path / "new" / "deep")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("file", "mine")]
