"""Files that could be misread. Each must give the right network, or a note on what was assumed."""

import json
import math
import random
import unicodedata

import pytest

from wsn_admm.network.writing import to_yaml

PAIR = "from,to,{}\na,gw,{}\ngw,a,{}\n"
NORTH_M = 111_229
"""In a degree of latitude at 50 degrees north."""


def ratios(network):
    there = {(k.source, k.target): k.pdr for k in network.links}
    return there | {(k.target, k.source): k.reverse_pdr or k.pdr for k in network.links}


def apart(network, a, b):
    at = {node.id: node.position_m for node in network.nodes}
    return math.dist(at[a], at[b])


def noted(network, words):
    return any(words in note for note in network.notes)


@pytest.fixture
def read(read):
    """Whatever is read must come back the same from `convert`."""

    def checked(content, name="site.txt", **options):
        network = read(content, name, **options)
        assert read(to_yaml(network), "converted.yaml") == network
        return network

    return checked


@pytest.mark.parametrize(
    ("heading", "there", "back"),
    [
        ("ETX", "1.25", "2"),
        ("avg_etx", "1.25", "2"),
        ("ETX (x128)", "160", "256"),
        ("loss", "0.2", "0.5"),
        ("Packet loss (%)", "20", "50"),
        ("PER", "0.2", "0.5"),
        ("loss_rate", "20%", "50%"),
        ("Delivery ratio", "0.8", "0.5"),
        ("PRR %", "80", "50"),
        ("sent,received", "50,40", "10,5"),
        ("tx,rx", "50,40", "10,5"),
        ("pkts_recv,pkts_sent", "40,50", "5,10"),
        ("Packets sent,Packets lost", "50,10", "10,5"),
        ("received,lost", "40,10", "5,5"),
        ("probes,replies", "50,40", "10,5"),
        ("rssi,pdr", "-40,0.8", "-40,0.5"),
    ],
)
def test_quality_is_read_in_any_usual_spelling(read, heading, there, back):
    network = read(PAIR.format(heading, there, back), sink="gw")
    assert ratios(network) == pytest.approx({("a", "gw"): 0.8, ("gw", "a"): 0.5})


def test_a_row_may_hold_both_directions(read):
    network = read("from,to,pdr,reverse_pdr\na,gw,0.8,0.5\n", sink="gw")
    assert ratios(network) == {("a", "gw"): 0.8, ("gw", "a"): 0.5}


@pytest.mark.parametrize(
    ("heading", "good", "dead"),
    [
        ("sent,received", "9,9", "90,0"),
        ("etx", "1", "inf"),
        ("loss", "0", "1"),
        ("RSSI (dBm)", "-70", "-110"),
        ("gain", "-70", "-98"),
        ("snr", "25", "1"),
        ("path loss (dB)", "70", "110"),
    ],
)
def test_a_link_that_delivers_nothing_is_left_out(read, heading, good, dead):
    network = read(f"src,dst,{heading}\na,gw,{good}\nb,a,{good}\nb,gw,{dead}\n", sink="gw")
    assert ratios(network) == dict.fromkeys([("a", "gw"), ("gw", "a"), ("b", "a"), ("a", "b")], 1)


def test_the_signals_curve_is_the_documented_one(read):
    network = read(PAIR.format("rssi", -85.4, -84), sink="gw", noise_floor=-90)
    assert ratios(network) == pytest.approx({("a", "gw"): 0.5, ("gw", "a"): 0.99}, abs=0.01)
    assert noted(network, "noise at -90 dBm")


def test_ratios_that_are_all_tiny_get_a_note(read):
    assert noted(read(PAIR.format("pdr", 0.009, 0.008), sink="gw"), "divided by 100")


@pytest.mark.parametrize(
    "column", ["Battery (%)\n{},\n{},50", "battery\n{},\n{},50%", "soc\n{},\n{},0.5"]
)
def test_a_share_is_of_the_full_battery(read, column):
    network = read("id,x,y," + column.format("gw,0,0", "a,9,0"), sink="gw", range=10, energy=300)
    assert network.nodes[1].energy_j == 150


@pytest.mark.parametrize("heading", ["energy", "Battery (J)", "battery_joules", "residual energy"])
def test_a_heading_that_says_energy_keeps_its_meaning(read, heading):
    network = read(f"id,x,y,{heading}\ngw,0,0,\na,9,0,3.3\n", sink="gw", range=10)
    assert network.nodes[1].energy_j == 3.3


def test_a_blank_height_among_hills_is_that_of_the_neighbours(read):
    network = read("id,x,y,alt\ngw,0,0,900\na,20,0,\nb,40,0,904\n", sink="gw", range=25)
    assert network.nodes[1].position_m == pytest.approx((20, 0, 902))
    assert noted(network, "a at 902.0 m")
    indoors = read("id,x,y,z\ngw,0,0,2\na,20,0,\nb,40,0,1\n", sink="gw", range=25)
    assert indoors.nodes[1].position_m == (20, 0, 0)


def test_no_fix_is_no_place_unless_the_site_is_there(read):
    network = read("id,lat,lon\ngw,50,8\na,50.0002,8\nb,0,0\n", sink="gw", range=30)
    assert [node.id for node in network.nodes] == ["gw", "a"]
    assert noted(network, "no GPS fix")
    assert len(read("id,lat,lon\ngw,0,0\nbuoy,0.0002,0\n", sink="gw", range=30).nodes) == 2


@pytest.mark.parametrize(
    ("gw", "a"),
    [
        ("50°00'00\"N;8°30'00\"W", "50°00'03.6\"N;8°30'00\"W"),
        ("N 50 00.000;W 008 30.000", "N 50 00.060;W 008 30.000"),
        ("50:00:00;-8:30:00", "50.001;-8.5"),
        ("50°0\u20320\u2033 S;8°30\u2032 E", "-50.001;8.5"),
    ],
)
def test_degrees_minutes_and_seconds(read, gw, a):
    network = read(f"id;lat;lon\ngw;{gw}\na;{a}\n", sink="gw", range=200)
    assert apart(network, "gw", "a") == pytest.approx(NORTH_M / 1000, rel=1e-3)


def test_two_spellings_of_an_id_are_one_node(read):
    composed, parted = (unicodedata.normalize(form, "Hütte") for form in ("NFC", "NFD"))
    network = read(f"from,to\na,{composed}\nb,{parted}\n", sink=parted)
    assert (len(network.nodes), network.sink) == (3, composed)


@pytest.mark.parametrize("other", ["OAK 1", "oak1"])
def test_ids_that_look_alike_get_a_note(read, other):
    network = read(f"from,to\noak 1,gw\n{other},gw\n", sink="gw")
    assert len(network.nodes) == 3
    assert noted(network, "differ only in case or spacing")


def test_kml_and_gpx_points(read):
    mark = (
        "<Placemark><name>{}</name>{}<Point><coordinates>8,{},0</coordinates></Point></Placemark>"
    )
    data = '<ExtendedData><Data name="energy"><value>70</value></Data></ExtendedData>'
    fence = "<Placemark><LineString><coordinates>8,50 9,50</coordinates></LineString></Placemark>"
    marks = mark.format("gw", "", 50) + mark.format("a", data, 50.001) + fence
    kml = read(f"<kml><Document><Folder>{marks}</Folder></Document></kml>", sink="gw", range=200)
    point = '<wpt lat="{}" lon="8"><name>{}</name></wpt>'
    points = point.format(50, "gw") + point.format(50.001, "a")
    gpx = read(f"<gpx>{points}<trk/></gpx>", sink="gw", range=200)
    for network in (kml, gpx):
        assert apart(network, "gw", "a") == pytest.approx(NORTH_M / 1000, rel=1e-3)
        assert noted(network, "left out")
    assert kml.nodes[1].energy_j == 70


def test_netjson_costs_are_etx_if_the_metric_says_so(read):
    graph = {
        "type": "NetworkGraph",
        "metric": "ETX",
        "nodes": [{"id": "10.0.0.1"}, {"id": "10.0.0.2", "local_addresses": ["10.1.0.2"]}],
        "links": [{"source": "10.1.0.2", "target": "10.0.0.1", "cost": 4}],
    }
    network = read(json.dumps(graph), sink="10.0.0.1")
    assert ratios(network) == {("10.0.0.2", "10.0.0.1"): 0.25, ("10.0.0.1", "10.0.0.2"): 0.25}


def test_tossim_gains_stand_against_each_receivers_noise(read):
    gains = "".join(f"gain {a} {b} -80\n" for a in "012" for b in "012" if a != b)
    network = read(
        gains + "gain 3 1 -60\ngain 1 3 -60\ngain 3 0 -80\nnoise 3 -70 4\ngain 0 3 -80", sink=0
    )
    assert {frozenset(pair) for pair in ratios(network)} == set(
        map(frozenset, ["01", "02", "12", "13"])
    )


@pytest.mark.parametrize("corner", ["", "tx/rx"])
def test_a_matrixs_rows_send_to_its_columns(read, corner):
    network = read(f"{corner},gw,a,b\ngw,,0.5,0\na,0.8,1,0.9\nb,0,0.7,-\n", sink="gw")
    expected = {("gw", "a"): 0.5, ("a", "gw"): 0.8, ("a", "b"): 0.9, ("b", "a"): 0.7}
    assert ratios(network) == expected


def test_iotlab_gives_the_sinks_site_without_unplaced_nodes(read):
    rows = [("m3-1.a", "1"), ("m3-2.a", "2"), ("m3-3.a", "null"), ("m3-1.b", "1"), ("m3-7.b", "2")]
    items = [{"network_address": name, "x": x, "y": x, "z": x} for name, x in rows]
    network = read(json.dumps({"items": items}), sink="m3-2", range=2)
    assert [node.id for node in network.nodes] == ["m3-1.a", "m3-2.a"]


def test_a_log_gives_the_latest_position_by_its_times(read):
    log = "time,id,x,y\n30,a,9,0\n,gw,0,0\n20,a,500,0\n"
    assert read(log, sink="gw", range=10, last_position=True).nodes[1].position_m == (9, 0, 0)


def test_a_sink_may_appear_only_in_the_links(read, tmp_path):
    (tmp_path / "links").write_text("from,to\na,gw\nb,a\n")
    network = read("a 0 0\nb 5 0\n", sink="gw", links=tmp_path / "links")
    assert {n.id: n.position_m for n in network.nodes}["gw"] is None


@pytest.mark.parametrize("sigma", [0, 3])
def test_coojas_logistic_loss(read, sigma):
    mote = (
        "<mote><interface_config>Position<x>{}</x><y>0</y></interface_config>"
        "<interface_config>MoteID<id>{}</id></interface_config></mote>"
    )
    medium = f"<transmitting_range>20</transmitting_range><awgn_sigma>{sigma}</awgn_sigma>"
    parts = (
        f"<radiomedium>LogisticLoss{medium}</radiomedium>{mote.format(0, 1)}{mote.format(14, 2)}"
    )
    network = read(f"<simconf><simulation>{parts}</simulation></simconf>", sink=1)
    rssi_dbm, chance = -100 - 30 * math.log10(14 / 20), random.Random(1)
    draws = [1 / (1 + math.exp(-92 - chance.gauss(rssi_dbm, sigma))) for _ in range(20_000)]
    assert network.links[0].pdr == pytest.approx(sum(draws) / len(draws), rel=0.03)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("map.json", '{"nodes": [{"ieeeAddr": "0x1", "friendlyName": "a"}], "links": []}'),
        ("any.json", '{"devices": {"a": 1}}'),
        (
            "otns.yaml",
            "network:\n  pos-shift: [0, 0]\nnodes:\n- {id: 1, type: router, pos: [1, 2]}",
        ),
        ("nodeConfig.yaml", "0:\n  x: 1\n  y: 2\n  isRouter: false\n"),
        ("map.osm", "<osm><node/></osm>"),
    ],
)
def test_another_tools_file_is_told_what_would_do(refusal, name, content):
    message = refusal(content, name, sink="a")
    assert all(words in message for words in ("no format of ours", "NetJSON", "id,x,y"))


@pytest.mark.parametrize(
    ("content", "sink", "nodes"),
    [
        ("id,x,y\n1,0,0\n2,3,4\n3,6,0\n4,6,8\n", 1, 4),
        ("x,y\n0,0\n30,0\n30,30\n0,30\n", 1, 4),
        ("from,to\ngw,a\na,b\nb,c\na,c\n", "gw", 4),
        ("from,to,pdr\n1,2,1\n2,1,0.9\n1,3,0.5\n", 1, 3),
        ("1 0 0\n2 3 4\n3 6 0\n4 6 8\n", 1, 4),
        ("id,x,y,SoC\ngw,0,0,CC2538\na,9,0,nRF52\n", "gw", 2),
    ],
)
def test_ordinary_small_tables_stay_what_they_are(read, content, sink, nodes):
    assert len(read(content, sink=sink, range=40).nodes) == nodes


@pytest.mark.parametrize("seed", range(5))
def test_a_dense_room_in_metres_is_not_taken_for_degrees(read, seed):
    chance = random.Random(seed)
    rows = "".join(
        f"{n},{chance.uniform(20, 30):f},{chance.uniform(20, 30):f}\n" for n in range(40)
    )
    assert len(read("id,x,y\n" + rows, sink=0, range=15).nodes) == 40


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("id,x,y\ngw,8.403,49.006\na,8.453,49.016\nb,9.603,49.506\nc,9.6,49.5\n", {}),
        ("id,x,y\ngw,3.3792,4.5244\na,3.3992,4.5344\nb,3.4192,4.5444\n", {}),
        ("gw 8.4036 49.0068\na 8.4336 49.0168\nb 8.4636 49.0268\n", {"columns": "id,x,y"}),
        ("node_id,parent,tx,rx\n2,gw,100,90\n3,2,100,0\n", {}),
        ("src,dst,sent,fine\na,gw,100,90\nb,gw,100,0\n", {}),
        ("src,dst,packets_out,packets_in\na,gw,100,90\nb,gw,100,0\n", {}),
        ("src,dst,Zustellrate (%)\na,gw,90\nb,gw,0\n", {}),
        ("src,dst,Pegel\na,gw,-70 dBm\nb,gw,-120 dBm\n", {}),
        ("src,dst,rssi,pdr_ch26\na,gw,-70,0.9\nb,gw,-85,0\n", {}),
        ("src,dst,pathloss\na,gw,-70\nb,gw,-120\n", {}),
        ("101 100 12.5\n205 101 20\n317 101 7.5\n422 205 15\n", {}),
        ("id,x,y,battery\ngw,0,0,101\na,30,0,87\nb,60,0,55\n", {}),
        ("id,x,y,battery\ngw,0,0,3300\na,30,0,3000\nb,60,0,2900\n", {}),
    ],
)
def test_what_could_be_misread_gets_a_question(refusal, content, options):
    assert "--columns" in refusal(content, sink="gw", range=3000, **options)


def test_a_loss_matrix_keeps_its_lossless_links(read):
    network = read("loss,gw,a,b\ngw,,0,1\na,0,,0.5\nb,1,0.5,\n", sink="gw")
    assert ratios(network) == {("gw", "a"): 1, ("a", "gw"): 1, ("a", "b"): 0.5, ("b", "a"): 0.5}


def test_the_energy_that_is_left_is_not_discounted_again(read):
    network = read("id,x,y,remaining_energy,soc (%)\ngw,0,0,,\na,9,0,500,50\n", sink="gw", range=9)
    assert network.nodes[1].energy_j == 500


def test_a_drivers_word_for_no_signal_is_no_link(read):
    network = read("src,dst,rssi\na,gw,-70\nb,a,-70\nb,gw,0\n", sink="gw")
    assert ("b", "gw") not in ratios(network)
