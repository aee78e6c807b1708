"""What users keep must open in every later release. Never write the stored files again."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from oracle import check_proven
from tours import check_tour

from wsn_admm import InputError, load, load_result
from wsn_admm.base.versioned_json import VersionError
from wsn_admm.cli.main import main
from wsn_admm.host.deploy.hosts_file import assign
from wsn_admm.host.state.saved_peers import load_peers
from wsn_admm.host.state.saved_routes import load_routes
from wsn_admm.network.view import with_ratios
from wsn_admm.protocol.events import Installed
from wsn_admm.ros.bundle import Peer, load_bundle

STORED = Path(__file__).parent / "745bdc0"
VIEWS = {
    name: replace(view, radio=None, neighbours=with_ratios(view.neighbours, {}))
    for name, view in load(STORED / "network.yaml").views().items()
}
"""These files hold each link's costs, but not the radio and the delivery ratios behind them."""
LATER = Path(__file__).parent / "89cbeb0"


def test_a_network_and_its_result():
    result = load_result(STORED / "result.json")
    assert result.network == VIEWS
    check_proven(VIEWS, result)


def test_a_hosts_file_and_its_bundle():
    house, field = assign((STORED / "hosts.yaml").read_bytes(), "hosts.yaml", VIEWS)
    assert (house.address, field.node_ids) == ("192.0.2.1", ("shed 2", "c", "d"))
    bundle = load_bundle(STORED)
    assert [node.view for node in bundle.nodes] == [VIEWS[name] for name in house.node_ids]
    assert (bundle.network, bundle.plan.gap, bundle.service.heartbeat) == (41, 0.005, 3)
    assert bundle.run.roster == tuple(VIEWS)


def test_results_with_overhearing_and_with_a_tour():
    check_proven(load(LATER / "network.yaml").views(), load_result(LATER / "result.json"))
    check_tour(load(LATER / "tour.yaml"), load_result(LATER / "tour_result.json"))


@pytest.mark.needs("rclpy")
def test_saved_readings_and_peers():
    from wsn_admm.host.state.saved_measurements import load_measured

    view = load(LATER / "network.yaml").views()["c"]
    saved = load_measured(LATER / "node_c.readings.json", view, 41)
    assert (saved.gauge.level, saved.rate_bps) == (0.5, 40)
    assert (saved.links, saved.dead_links) == ({"007": (0.8, 0)}, ["shed 2"])
    assert load_peers(LATER / "host" / "state") == (Peer("guest", "192.0.2.9", ("d",)),)


def test_simulate_still_writes_every_key(capsys):
    then = json.loads((LATER / "simulate.json").read_text())
    assert main(["simulate", str(LATER / "network.yaml"), "--json"]) == 0
    now = json.loads(capsys.readouterr().out)
    assert {key: type(now[key]) for key in then} == {key: type(was) for key, was in then.items()}
    assert now["deaths"][0].keys() >= then["deaths"][0].keys()
    assert now["first_death_s"] == pytest.approx(then["first_death_s"], rel=0.01)


def test_saved_routes():
    routes = load_routes(STORED / "node_c.json", "c", 41)
    assert routes == Installed(12, 7, {"shed 2": 0.75, "007": 0.25})


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"version": 2}, VersionError, "version 2"),
        ({"network": 42}, InputError, "another node or network"),
        ({"shares": {"007": 0.5}}, InputError, "sum to 1"),
        ({"shares": 3}, InputError, "not a usable"),
    ],
)
def test_saved_routes_that_cannot_be_used_say_why(tmp_path, change, error, cause):
    path = tmp_path / "node_c.json"
    path.write_text(json.dumps(json.loads((STORED / path.name).read_text()) | change))
    with pytest.raises(error, match=cause):
        load_routes(path, "c", 41)
