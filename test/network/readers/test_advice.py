"""Each refusal's advice, followed as it is printed, gives the right reading."""

import ast
import json
import math
import re
import shlex
from pathlib import Path

import pytest

import wsn_admm.network
from wsn_admm.cli.main import main
from wsn_admm.network.loading import load

XY = "id,x,y\ngw,0,0\na,30,0\n"
BATTERY = "id,x,y,{}\ngw,0,0,\na,30,0,{}\n"
LINK = "from,to,{}\na,gw,{}\n"
DEGREES = "id,x,y\ngw,8,50\na,8,50.0003\nb,8,50.0006\nfar,9.5,51.5\nc,9.5,51.5003\nnofix,0,0\n"
EDGES = "1 2 12.5\n2 3 20.5\n3 4 17.5\n1 4 30.5\n"
MRM = (
    "<simconf><simulation><radiomedium>MRM</radiomedium>"
    + "".join(
        f"<mote><interface_config>Position<x>{x}</x><y>0</y></interface_config>"
        f"<interface_config>MoteID<id>{name}</id></interface_config></mote>"
        for name, x in (("gw", 0), ("a", 30))
    )
    + "</simulation></simconf>"
)
SITES = json.dumps(
    [
        {"network_address": f"m{n}.{s}", "x": n * int(x), "y": 0}
        for s, x in ("a9", "b3")
        for n in (1, 2)
    ]
)
GRAPH = json.dumps(
    {
        "type": "NetworkGraph",
        "metric": "hops",
        "nodes": [{"id": "gw"}, {"id": "a"}],
        "links": [{"source": "a", "target": "gw", "cost": 2}],
    }
)


def length(network):
    at, link = {node.id: node.position_m for node in network.nodes}, network.links[0]
    return link.length_m or math.dist(at[link.source], at[link.target])


def pdr(network):
    return network.links[0].pdr


def energy(network):
    return network.nodes[1].energy_j


def rate(network):
    return network.nodes[1].rate_bps


def ids(network):
    return [node.id for node in network.nodes]


NEAR, GW = "--sink gw --range 40", "--sink gw"
CASES = [
    # The file, its options, the words before the advice, values for its blanks, and the reading.
    (XY, "--range 40", "give", "gw", length, 30),
    (XY, GW, "give", "30", length, 30),
    (XY, "--sink gw --range 9", "connects them", "", length, 30),
    (XY + "b,900,0\n", NEAR, "). ", "", ids, ["gw", "a"]),
    (XY + "a,35,0\n", NEAR, "give", "", length, 35),
    (XY, NEAR + " --packet-bytes 50", "or", "4", rate, 100),
    (XY.replace("x,y", "u,v"), NEAR, "in metres", "", length, 30),
    ("id;x;y\ngw;0;0\na;1,250;0\n", "--sink gw --range 2000", "or", "", length, 1.25),
    (DEGREES, NEAR + " --gateway far", "longitude first", "", length, 33.37),
    (DEGREES, NEAR + " --gateway far", "latitude first", "", length, 33.08),
    (DEGREES, "--sink gw --range 99", "for metres", "", length, 0.0003),
    ("id,u,v\ngw,50,8\na,50.0003,8\n", NEAR, "latitude first", "", length, 33.37),
    ("id,x,y,posx\ngw,0,0,0\na,30,0,20\n", NEAR, "for 'posx'", "", length, 20),
    (BATTERY.format("battery", 80), NEAR, "for percent", "", energy, 800),
    (BATTERY.format("battery", 80), NEAR, "for joules", "", energy, 80),
    (BATTERY.format("battery", 0.8), NEAR, "for shares", "", energy, 800),
    (BATTERY.format("battery", 3.3), NEAR, "for a voltage", "", energy, 1000),
    (BATTERY.format("batt", 3012), NEAR, "for mAh", "", energy, 3012 * 3.6 * 3),
    (BATTERY.format("battery level", 80), NEAR, "for percent", "", energy, 800),
    (BATTERY.format("battery level", 3), NEAR, "for volts", "", energy, 1000),
    (BATTERY.format("battery", "AA"), NEAR, "to skip", "", energy, 1000),
    (BATTERY.format("rate (Hz)", 3), NEAR, "to skip", "", rate, 100),
    (LINK.format("quality", 0.8), GW, "delivery ratios", "", pdr, 0.8),
    (LINK.format("quality", 0.8), GW, "losses", "", pdr, 0.2),
    (LINK.format("cost", 4), GW, "for ETX", "", pdr, 0.25),
    (LINK.format("cost", 4), GW, "lengths", "", length, 4),
    (LINK.format("lqi", 200), GW, "all perfect", "", pdr, 1),
    (LINK.format("level", -95.4), GW, "gain in dB", "", pdr, 0.498),
    (LINK.format("pdr", 80), GW, "percentages", "", pdr, 0.8),
    (LINK.format("loss", 95.4), GW, "path loss", "", pdr, 0.498),
    (LINK.format("sent,loss", "40,10"), GW, "count of packets", "", pdr, 0.75),
    (LINK.format("tx_attempts,tx_success", "50,45"), GW, "packets received", "", pdr, 0.9),
    (LINK.format("drop %", 10), GW, "loss in percent", "", pdr, 0.9),
    (LINK.format("rssi,delivery", "-70,0.5"), GW, "delivery ratios", "", pdr, 0.5),
    (LINK.format("pathloss", -95.4), GW, "a gain", "", pdr, 0.498),
    (LINK.format("received", 80), GW, "all perfect", "", pdr, 1),
    (LINK.format("etx", 512), GW, "256 times", "", pdr, 0.5),
    (LINK.format("etx", 200), GW, "as it stands", "", pdr, 0.005),
    (LINK.format("rssi", 95.4), GW, "without the sign", "", pdr, 0.498),
    (LINK.format("rssi", 4.6), GW, "above the noise", "", pdr, 0.498),
    (EDGES, "--sink 1", "lengths", "", length, 12.5),
    (
        EDGES.replace(" 1", " -6").replace(" 20", " -70").replace(" 30", " -80"),
        "--sink 1 --range 9",
        "gain in dB",
        "",
        pdr,
        1,
    ),
    (",gw,a\ngw,0,4\na,4,0\n", GW, "with ETX", "", pdr, 0.25),
    (GRAPH, GW, "for ETX", "", pdr, 0.5),
    (SITES, "--sink m1 --range 9", "; for b", "", ids, ["m1.b", "m2.b"]),
    (MRM, GW, "links with", "links.csv", pdr, 0.7),
    (MRM, GW, "within", "40", length, 30),
    ("nodes:\n- {id: gw}\n- {id: a}\n", GW, "list the links", "links.csv", pdr, 0.7),
    (XY, GW + " --links odd.csv", "for ETX", "", pdr, 0.5),
]


@pytest.mark.parametrize(("content", "options", "cue", "blank", "reading", "expected"), CASES)
def test_following_the_advice(
    tmp_path, monkeypatch, capsys, content, options, cue, blank, reading, expected
):
    monkeypatch.chdir(tmp_path)
    Path("site").write_text(content)
    Path("links.csv").write_text(LINK.format("pdr", 0.7))
    Path("odd.csv").write_text(LINK.format("metric", 2))
    command = ["convert", "site", "-o", "out.yaml", *shlex.split(options)]
    assert main(command) == 2
    message = capsys.readouterr().err
    advice = re.search(
        r"--[a-z-]+(?:=\S*?'.*?'|[ =]'.*?'|[ =][^\s;)]+)?",
        message[message.lower().rindex(cue.lower()) :],
    )[0]
    words = shlex.split(re.sub(r"\b(ID|M|FILE),?$", blank, advice))
    if words[0] in ("--drop-unreachable", "--last-position", "--packet-period"):
        words[1:] = blank.split()
    assert main([*command, *words]) == 0, message
    right = expected if isinstance(expected, list) else pytest.approx(expected, rel=2e-3)
    assert reading(load("out.yaml")) == right


def test_no_refusal_names_an_option_that_these_cases_do_not_follow():
    followed = {
        *("columns", "link-columns", "sink", "range", "links", "decimal"),
        *("drop-unreachable", "last-position"),
        *("sheet", "encoding"),  # in test_tables
    }
    advised = set()
    for path in Path(wsn_admm.network.__file__).parent.glob("readers/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Raise):
                advised |= set(re.findall(r"--([a-z][a-z-]+)", ast.unparse(node)))
    assert {"sink", "range"} & advised
    assert advised <= followed
