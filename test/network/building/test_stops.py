"""The stops of a moving sink, from files and grids."""

import math

import pytest

from wsn_admm.network.writing import to_yaml

LINE = "id x y\ngw -50 0\na 0 0\nb 10 0\nc 20 0\nd 30 0\n"


@pytest.fixture
def stops(tmp_path):
    def stops(text):
        (tmp_path / "stops.txt").write_text(text)
        return tmp_path / "stops.txt"

    return stops


def test_the_sink_keeps_its_id_and_loses_its_place(read, stops):
    path = stops("id x y\nlost 500 0\n1 5 5\na 25 5\n")
    network = read(LINE, sink="gw", range=10, stops=path, tour_time=60)
    views = network.views()
    assert [stop.id for stop in network.tour.stops] == ["1", "a"]
    assert network.tour.left_out == ("lost",)
    assert any("some sensor cannot reach (1): lost" in note for note in network.notes)
    assert [n.id for n in views["gw"].neighbours] == ["a", "b"]
    assert [[end.id for end in views[name].stop_links] for name in "ad"] == [["1"], ["a"]]
    assert read(to_yaml(network), "converted.yaml") == network


def test_a_stop_that_only_some_reach_serves_to_collect(read, refusal, stops):
    options = {"sink": "robot", "range": 10, "stops": stops("id x y\nisle -50 5\nmain 5 5\n")}
    assert "from gw. --drop-unreachable" in refusal(LINE, **options)
    network = read(LINE, **options, drop_unreachable=True)
    assert (network.unreachable, network.tour.left_out) == (("gw",), ("isle",))
    assert len(read(LINE, **options, mobility="collect").tour.stops) == 2


def test_a_grid_has_a_stop_in_the_middle_of_each_cell(read):
    network = read("x y\n0 0\n40 0\n0 20\n40 20\n", sink="robot", range=41, stops="2x1")
    assert [stop.position_m for stop in network.tour.stops] == [(10, 10, 0), (30, 10, 0)]


def test_stops_in_degrees_share_the_networks_frame_and_its_height(read, stops):
    site = "id,lat,lon,alt\na,50,8,700\nb,50.0002,8,700\n"
    network = read(site, sink="robot", range=30, stops=stops("id,lat,lon\ns,50.0004,8\n"))
    apart_m = math.dist(network.tour.stops[0].position_m, network.nodes[2].position_m)
    assert apart_m == pytest.approx(22.25, abs=0.01)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("id,lat,lon\ns,50,8\n", {}, "stops are in degrees"),
        ("from,to\na,b\n", {}, "needs a file of positions"),
        ("id x y\ns 900 0\n", {}, "no sensor is within 10 m"),
        ("id,u,v\ns,5,5\n", {}, "head the stops' columns id,x,y"),
        ("id x y\ns 5 5\n", {"gateway": "a"}, "gateways"),
        ("id x y\ns 5 5\n", {"range": None}, "give --range"),
        ("", {"stops": "20x20"}, "more than 100 stops"),
        ("", {"stops": None, "mobility": "collect"}, "need --stops"),
    ],
)
def test_what_cannot_be_toured_is_refused(refusal, stops, text, options, words):
    assert words in refusal(LINE, **{"sink": "gw", "range": 10, "stops": stops(text)} | options)
