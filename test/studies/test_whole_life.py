"""`wsn-admm simulate`."""

import json
import random
from dataclasses import replace

import pytest
from oracle import optimum_s

from wsn_admm import generate
from wsn_admm.base.settings import PlanSettings, ServiceSettings
from wsn_admm.cli.main import main
from wsn_admm.network.writing import to_yaml
from wsn_admm.sim.battery_life import Life

NETWORK = generate("grid", 8, rate=400)


@pytest.fixture
def simulate(tmp_path, capsys):
    def run(*options, network=NETWORK, status=0):
        (tmp_path / "n.yaml").write_text(to_yaml(network))
        assert main(["simulate", str(tmp_path / "n.yaml"), *map(str, options)]) == status
        said = capsys.readouterr()
        return json.loads(said.out) if "--json" in options else said.out + said.err

    return run


def test_planning_again_makes_up_for_a_wrong_model(simulate):
    life = simulate("--drain-error", 0.3, "--seed", 2, "--json")
    factors = life["drain_factors"]
    assert factors.keys() == {sensor.id for sensor in NETWORK.sensors}
    assert 0.7 <= min(factors.values()) < 0.9 < 1.1 < max(factors.values()) <= 1.3
    true = {
        n: replace(v, energy_j=v.energy_j / factors.get(n, 1)) for n, v in NETWORK.views().items()
    }
    assert life["optimum_s"] == pytest.approx(optimum_s(true), rel=1e-5)
    assert life["fixed_plan_s"] < 0.97 * life["first_death_s"]
    assert 0.96 < life["first_death_s"] / life["optimum_s"] < 1
    assert (life["version"], life["plans"] > 1) == (1, True)
    assert simulate("--drain-error", 0.3, "--seed", 2, "--json") == life


def test_a_lone_sensor_pays_for_its_data_and_for_every_message():
    views, sent = generate("line", 1, rate=20).views(), []
    service = ServiceSettings(longest_heartbeat=200_000)
    life = Life(views, {"1": 1.25}, (PlanSettings(), service), random.Random(1))
    charge = life.simulation.on_send
    life.simulation.on_send = lambda *message: (sent.append(message), charge(*message))
    (link,) = views["1"].neighbours
    life.live(800 / (20 * link.send_j_per_bit), 1, lambda _: None)
    sizes = {end: [size + 174 + 84 for sender, _, size in sent if sender == end] for end in views}
    bits = {end: 8 * (14_200 + sum(sizes[end])) for end in views}
    own_j = bits["1"] * link.send_j_per_bit + bits["sink"] * link.receive_j_per_bit
    lost_j = 800 - life.deaths[0].time_s * 20 * link.send_j_per_bit
    assert lost_j == pytest.approx(own_j, rel=0.01)


def test_a_sensor_with_no_data_can_die_of_messages_alone(simulate):
    line = generate("line", 3, range=25, rate=400)
    nodes = [replace(n, rate_bps=0, energy_j=0.05) if n.id == "3" else n for n in line.nodes]
    life = simulate("--json", network=replace(line, nodes=nodes))
    assert life["deaths"][0]["sensor"] == "3"
    assert life["first_death_s"] < life["optimum_s"] / 10
    assert life["own_traffic_share"] < 1.5


def test_life_goes_on_after_the_first_death_and_is_drawn(simulate, tmp_path):
    deaths = simulate("--deaths", 99, "--json", "--plot", tmp_path / "life.png")["deaths"]
    assert [death["time_s"] for death in deaths] == sorted(death["time_s"] for death in deaths)
    assert deaths[0]["reaching"] == 7
    assert deaths[-1]["reaching"] == 0
    assert (tmp_path / "life.png").read_bytes().startswith(b"\x89PNG")
    assert "min-etx" in simulate(network=generate("line", 1, rate=5000))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--drain-error", 1], "at most 0.9"),
        (["--algorithm", "central"], "central"),
        (["--plot", "a.gif"], ".png"),
    ],
)
def test_bad_options_are_named(simulate, options, cause):
    assert cause in simulate(*options, status=2)
