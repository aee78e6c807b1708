import json
import math

import pytest
import yaml

from wsn_admm.base.errors import InputError
from wsn_admm.network.loading import examples, load
from wsn_admm.network.writing import to_yaml

SITE = """\
version: 1
sink: gw
radio: {range_m: 40, electronics_j_per_bit: 50e-9}
defaults: {energy_j: 800, rate_bps: 10}
nodes:
  - {id: gw, x: 0, y: 0}
  - {id: no, x: 30, y: 0, energy_j: 500}
  - {id: 007, x: 30, y: 24, z: 32}
"""
LINKS = "links:\n  - {from: no, to: gw}\n  - {from: 007, to: no, pdr: 0.8, reverse_pdr: 0.5}\n"


def test_costs_follow_distance_and_each_direction_s_delivery_ratio(read):
    views = read(SITE + LINKS, "site.yaml").views()
    (far,), (_, near) = views["007"].neighbours, views["no"].neighbours
    attempt = 50e-9 + 100e-12 * 40**2
    assert (far.send_j_per_bit, near.receive_j_per_bit) == pytest.approx(
        (attempt / 0.8, 50e-9 / 0.8), abs=0
    )
    assert (near.send_j_per_bit, far.receive_j_per_bit) == pytest.approx(
        (attempt / 0.5, 50e-9 / 0.5), abs=0
    )


@pytest.mark.parametrize(
    ("options", "send", "receive"),
    [
        ({"radio": "paper"}, 140e-9, 0),
        ({"radio": "cc2420"}, 230e-9, 248e-9),
        ({"path_loss_exponent": 3}, 2750e-9, 50e-9),
    ],
)
def test_radio_options_replace_the_file_s_costs(read, options, send, receive):
    end = read(SITE, **options).views()["no"].neighbours[0]
    assert (end.send_j_per_bit * 1e9, end.receive_j_per_bit * 1e9) == pytest.approx(
        (send * 1e9, receive * 1e9)
    )


def test_options_override_network_wide_values_but_not_a_node_s_own(read):
    network = read(SITE, battery_mah=100, voltage=2, packet_bytes=50, packet_period=4)
    assert [(n.energy_j, n.rate_bps) for n in network.sensors] == [(500, 100), (720, 100)]


def test_only_what_was_assumed_is_noted(read):
    notes = " ".join(read(SITE).notes)
    assert "0 W of idle power" in notes
    assert "receive_j_per_bit" in notes
    assert "--energy" not in notes


def test_a_gateway_has_a_free_backhaul_and_needs_no_radio_link_to_the_sink(read):
    views = read(SITE, gateway="007", range=35).views()
    assert (views["007"].role, views["007"].energy_j, views["007"].rate_bps) == (
        "gateway",
        math.inf,
        0,
    )
    assert [(n.id, n.send_j_per_bit) for n in views["007"].neighbours] == [("gw", 0)]


def test_cut_off_sensors_are_named_with_the_range_that_connects_them(read, refusal):
    message = refusal(SITE, range=35)
    assert "1 of 2 sensors: 007" in message
    assert "--range 40)" in message
    assert read(SITE, range=35, drop_unreachable=True).unreachable == ("007",)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("energy_j: 500", "enery_j: 500", ["line 7", "did you mean 'energy_j'"]),
        ("defaults", "default", ["line 4", "did you mean 'defaults'"]),
        ("id: 007", "id: no", ["line 8", "line 7"]),
        ("500", "-1", ["line 7", "above 0"]),
        ("500", ".inf", ["line 7", "finite"]),
        ("500", "1e999", ["line 7", "energy_j"]),
        ("500", "1,5", ["line 7", "decimal point"]),
        ("500", "[1]", ["line 7", "single value"]),
        ("500", "5, battery_mah: 1", ["line 7", "not both"]),
        ("500", "5, mains: true", ["line 7", "mains"]),
        ("500", "5, x: 1", ["line 7", "already given"]),
        ("500", "5, packet_bytes: 1", ["line 7", "period"]),
        ("sink: gw", "", ["no sink", "--sink"]),
        ("sink: gw", "sink: gww", ["did you mean 'gw'"]),
        ("version: 1", "version: 2", ["line 1", "version"]),
        ("rate_bps: 10", "rate_bps: 0", ["no sensor makes any data"]),
        ("to: gw", "to: gx", ["line 10", "'gx' is not a node"]),
        ("pdr: 0.8", "pdr: 80", ["line 11", "at most 1"]),
        ("from: 007, to: no", "from: no, to: gw", ["line 11", "line 10"]),
        ("z: 32}", "z: 32", ["not valid YAML", "line 8"]),
        ("id: 007", 'id: "a\\tb"', ["line 8", "control character"]),
    ],
)
def test_bad_input_is_refused_with_place_and_cause(refusal, old, new, words):
    message = refusal((SITE + LINKS).replace(old, new), "site.yaml")
    assert all(word in message for word in ["site.yaml", *words]), message


def test_the_range_is_never_guessed(refusal):
    assert "give --range M (40 m is the least" in refusal(SITE.replace("range_m: 40, ", ""))


def test_a_network_that_drains_no_battery_is_refused(read, refusal):
    relay = SITE.replace("energy_j: 500", "rate_bps: 0")
    assert "no battery need ever drain" in refusal(relay, mains="007", range=60)
    assert read(relay, mains="007").nodes[2].energy_j == math.inf


def test_anchors_and_merges_work(read):
    merged = SITE.replace("{id: no,", "&a {id: no,").replace(
        "{id: 007, x: 30,", "{<<: *a, id: 007,"
    )
    assert read(merged).nodes[2].position_m == (30, 24, 32)
    assert read(merged).nodes[2].energy_j == 500


@pytest.mark.parametrize("name", ["demo", "gateways", "lossy", "mains"])
def test_examples_read_the_same_from_yaml_json_and_their_conversion(read, name):
    network = load(f"example:{name}")
    assert read(json.dumps(yaml.safe_load(examples()[name].read_text())), "a.json") == network
    assert read(to_yaml(network)) == network
    assert network.notes == ()


def test_awkward_ids_survive_writing_for_any_yaml_parser(read):
    names = ["007", "no", "null", "~", "1e3", 'a"b\\', "x: y", "é 🌲", " pad ", "#1", "*a"]
    nodes = [{"id": name, "x": index, "y": 0} for index, name in enumerate(names)]
    network = read(json.dumps({"sink": "null", "gateways": ["~"], "nodes": nodes}), range=1)
    assert [node["id"] for node in yaml.safe_load(to_yaml(network))["nodes"]] == names
    assert read(to_yaml(network)) == network


def test_unknown_files_examples_and_options_are_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: No such file"):
        load(tmp_path / "absent.csv")
    with pytest.raises(InputError, match=r"the examples are .*demo"):
        load("example:absent")
    with pytest.raises(InputError, match="did you mean 'range'"):
        load("example:demo", rnge=3)
