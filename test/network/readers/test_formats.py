import json
import math

import networkx as nx
import pytest

from wsn_admm.network.model import Link
from wsn_admm.network.writing import to_yaml

READINGS = "from,to,pdr,tx_count\na,s,0.9,300\na,s,0.5,100\ns,a,0.6,10\nb,a,0.3,10\nb,b,1,10\n"


def test_readings_are_weighted_paired_and_mirrored(read):
    network = read(READINGS, sink="s")
    assert network.links == (Link("a", "s", pytest.approx(0.8), 0.6), Link("b", "a", 0.3))
    notes = " ".join(network.notes)
    assert all(word in notes for word in ("averaged", "b->a", "to itself", "unknown length"))
    assert read(to_yaml(network)) == network


@pytest.mark.parametrize("options", [{"one_way": "drop"}, {"min_pdr": 0.5}])
def test_weak_and_one_way_links_can_be_left_out(read, refusal, options):
    assert "1 links were left out" in refusal(READINGS, sink="s", **options)
    assert read(READINGS, sink="s", drop_unreachable=True, **options).unreachable == ("b",)


def test_a_direction_measured_as_dead_is_not_mirrored(refusal):
    assert "sensors: b" in refusal(READINGS + "a,b,0,10\n", sink="s")


def test_a_link_of_unknown_length_is_charged_at_the_range(read):
    for range_m, nanojoules in ((None, 100), (10, 120)):
        (end,) = read("a s 0.5\nb a 1\n", sink="s", range=range_m).views()["a"].neighbours[:1]
        assert end.send_j_per_bit * 1e9 == pytest.approx(nanojoules)


def test_unnamed_numbers_are_links_only_beyond_doubt(read, refusal):
    assert len(read("1 2 0.9\n2 1 0.8\n2 3 0.7\n", sink="1").links) == 2
    assert "--columns" in refusal("2 1 0.9\n3 2 0.8\n4 3 0.7\n", sink="2", range=5)


def test_links_beside_positions_take_their_lengths_from_them(read, refusal, tmp_path):
    links = tmp_path / "links.csv"
    links.write_text("src;dst;PDR (%)\na;s;50\n")
    views = read("id,x,y\ns,0,0\na,30,40\n", sink="s", links=links).views()
    assert views["a"].neighbours[0].send_j_per_bit * 1e9 == pytest.approx(600)
    message = refusal("id,x,y\ns,0,0\nb,30,40\n", sink="s", links=links)
    assert "links.csv, line 2: 'a' is not a node of" in message


def test_a_k7_trace_is_averaged_over_time_and_channels(read):
    trace = (
        '{"node_count": 2, "location": "lab"}\n'
        "datetime,src,dst,channel,mean_rssi,pdr,tx_count\n"
        "2024-01-01T00:00:00.0,1,0,11,-70.5,1.0,100\n"
        "2024-01-01T00:00:10.0,1,0,,-80,0.5,100\n"
    )
    assert read(trace, sink="0").links == (Link("1", "0", 0.75),)


@pytest.mark.parametrize(("kind", "back"), [(nx.DiGraph, 0.25), (nx.Graph, None)])
def test_graphml_from_networkx(read, kind, back):
    graph = kind()
    graph.add_node("007", energy=5.0)
    graph.add_edge("s", "007", pdr=0.25)
    graph.add_edge("007", "s", pdr=0.5)
    network = read("\n".join(nx.generate_graphml(graph)), sink="s", one_way="drop")
    assert network.links == (Link("007", "s", 0.5, back),)
    assert network.nodes[0].energy_j == 5
    assert read(to_yaml(network)) == network


def cooja(medium, settings, *, new=False):
    motes = ""
    for number, x in ((1, 0), (2, 25), (3, 75)):
        position = f'<pos x="{x}" y="0"/>' if new else f"<x>{x}</x><y>0</y><z>0</z>"
        motes += (
            f"<mote><interface_config>org.contikios.cooja.interfaces.Position{position}"
            "</interface_config><interface_config>org.contikios.cooja.mspmote.interfaces.MspMoteID"
            f"<id>{number}</id></interface_config></mote>\n"
        )
    return (
        f"<simconf><simulation><radiomedium>se.sics.cooja.radiomediums.{medium}\n{settings}"
        f"</radiomedium>{f'<motetype>{motes}</motetype>' if new else motes}</simulation>"
        "<plugin><mote>0</mote></plugin></simconf>"
    )


@pytest.mark.parametrize("new", [False, True])
@pytest.mark.parametrize(
    ("medium", "ratios"), [("UDGM", [0.9 * 0.85, 0.36]), ("UDGMConstantLoss", [0.36, 0.36])]
)
def test_cooja_s_unit_disk_loss(read, new, medium, ratios):
    settings = (
        "<transmitting_range>50.0</transmitting_range>"
        "<success_ratio_tx>0.9</success_ratio_tx><success_ratio_rx>0.4</success_ratio_rx>"
    )
    network = read(cooja(medium, settings, new=new), sink="1")
    assert [link.pdr for link in network.links] == pytest.approx(ratios)
    assert read(to_yaml(network)) == network


def test_cooja_s_edges_replace_its_positions(read):
    edges = "".join(
        f"<edge><source>{a}</source><dest>x<radio>{b}</radio><ratio>{pdr}</ratio></dest></edge>"
        for a, b, pdr in ((1, 3, 0.5), (3, 1, 0.7), (2, 3, 1))
    )
    network = read(cooja("DirectedGraphMedium", edges), sink="1")
    assert network.links == (Link("1", "3", 0.5, 0.7), Link("2", "3"))
    assert network.nodes[0].position_m is None


def test_iotlab_leaves_out_dead_and_unplaced_nodes(read, refusal):
    nodes = [("Alive", "0"), ("Busy", "1.5"), ("Dead", "1"), ("Alive", " ")]
    items = [
        {"network_address": f"m3-{n}.lab.example", "state": state, "x": at, "y": at, "z": at}
        for n, (state, at) in enumerate(nodes)
    ]
    text = json.dumps({"items": items})
    network = read(text, sink="m3-0", range=3)
    assert network.sink == "m3-0.lab.example"
    assert [node.position_m for node in network.sensors] == [(1.5, 1.5, 1.5)]
    assert "state Dead" in refusal(text, sink="m3-2", range=3)


def test_geojson_is_longitude_first(read, refusal):
    features = [
        {"geometry": {"type": "Point", "coordinates": at}, "properties": {"site_id": n, "x": 9}}
        for n, at in enumerate(([7, 60], [7.01, 60]))
    ]
    features.append({"geometry": {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}})
    document = {"type": "FeatureCollection", "features": features}
    a, b = read(json.dumps(document), sink="0", range=600).nodes
    assert math.dist(a.position_m, b.position_m) == pytest.approx(558, rel=1e-5)
    document["crs"] = {"properties": {"name": "EPSG:3857"}}
    assert "EPSG:3857" in refusal(json.dumps(document), sink="0", range=600)


def test_ns2_gives_start_positions_and_runs_nothing(read, refusal):
    scenario = (
        "$node_(0) set X_ 1.0; $node_(0) set Y_ 2.0\n# $node_(0) set X_ 9\n"
        "$node_(1) set X_ 4.0\n$node_(1) set Y_ 6.0\n$node_(1) set Z_ 1.0\n"
        '$ns_ at 5.0 "$node_(1) set X_ 900.0"\n'
    )
    network = read(scenario, sink="0", range=6)
    assert [node.position_m for node in network.nodes] == [(1, 2, 0), (4, 6, 1)]
    message = refusal(scenario + "$node_(2) set X_ [expr 1+1]\n", sink="0", range=6)
    assert "line 7: the position is computed" in message
