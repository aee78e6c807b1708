from dataclasses import replace
from typing import NamedTuple

import bagging
import pytest

from wsn_admm import generate, solve
from wsn_admm.bags.recorder import Recorder
from wsn_admm.base.settings import FaultSettings, PlanSettings
from wsn_admm.protocol import inputs
from wsn_admm.protocol.link.timing import Timing
from wsn_admm.results.result_file import to_json
from wsn_admm.sim.event_simulator import Simulation


class Recorded(NamedTuple):
    path: object
    result: object
    json: str
    messages: list


@pytest.fixture(scope="session")
def network():
    return generate("grid", 8, 1, range=21)


@pytest.fixture(scope="session")
def record(tmp_path_factory, network):
    def run(network=network, **settings):
        path = tmp_path_factory.mktemp("bags") / "run"
        result = solve(network, **{"engine": "sim", "record": str(path), **settings})
        return Recorded(path, result, to_json(result), bagging.load(path))

    return run


@pytest.fixture(scope="session")
def bag(record):
    return record()


@pytest.fixture(scope="session")
def lossy(record):
    return record(loss=0.2, delay=3, duplicate=0.1)


@pytest.fixture(scope="session")
def service(tmp_path_factory, network):
    """A network that stays up through a new reading, a crash and a restart, and its results."""
    path, views, results = tmp_path_factory.mktemp("bags") / "service", network.views(), []
    victim = views[network.sensors[-1].id]
    with Recorder(path) as recorder:
        simulation = Simulation(
            views,
            PlanSettings(),
            FaultSettings(loss=0.05),
            persistent=True,
            timing=Timing.with_heartbeat(0.01, 0.2),
            tap=recorder,
        )
        for disturb in (
            lambda: None,
            lambda: simulation.handle(victim.id, inputs.Update(200.0, 300.0)),
            lambda: simulation.crash(victim.id),
            lambda: simulation.start(replace(victim, energy_j=900.0)),
        ):
            disturb()
            assert simulation.advance(simulation.now_s + 60)
            results.append(simulation.collector.result())
        simulation.finish()
    return path, results


@pytest.fixture
def replay(capsys):
    return lambda *arguments: bagging.command(capsys, "replay", *arguments)


@pytest.fixture
def saved(tmp_path):
    return lambda messages, **options: bagging.save(messages, tmp_path / "copy.mcap", **options)
