"""The markers for RViz. Nothing here starts a node."""

import math
import subprocess
import sys

import pytest
import yaml

pytest.importorskip("visualization_msgs.msg", reason="needs ROS 2")

from outcomes import OUTCOMES, outcome
from rclpy.serialization import deserialize_message, serialize_message
from visualization_msgs.msg import Marker, MarkerArray

from wsn_admm import generate, load, save_result, solve
from wsn_admm.base import topics
from wsn_admm.resources import share_path
from wsn_admm.ros.node.rviz_markers import marker_array


def sent(result):
    return deserialize_message(serialize_message(marker_array(result)), MarkerArray).markers


def places(markers, *namespaces):
    return [(p.x, p.y, p.z) for m in markers if m.ns in namespaces for p in m.points]


@pytest.mark.parametrize("name", OUTCOMES)
def test_markers_clear_the_old_ones_and_pass_rvizs_checks(name):
    result = outcome(name)
    markers = sent(result)
    assert (markers[0].action, markers[0].ns) == (Marker.DELETEALL, "")
    assert len({(m.ns, m.id) for m in markers}) == len(markers)
    for marker in markers[1:]:
        assert len(marker.colors) == len(marker.points)
        assert marker.points or (marker.text.strip() and marker.text.isascii())
        assert 0 < max(marker.scale.x, marker.scale.z) < math.inf
        assert (marker.pose.orientation.w, marker.color.a) == (1, 1)
    assert len(set(places(markers, "sensors", "exits"))) == len(result.network)


def test_routes_join_true_positions_and_widen_with_the_rate():
    result = outcome("gateways")
    width = {}
    for marker in sent(result):
        ends = places([marker], "routes")
        width |= dict.fromkeys(zip(ends[::2], ends[1::2], strict=True), marker.scale.x)
    at = {name: view.position_m for name, view in result.network.items()}
    routes = sorted((r for r in result.routes if r.rate_bps), key=lambda r: r.rate_bps)
    widths = [width.pop((at[r.sensor], at[r.next_hop])) for r in routes]
    assert not width
    assert widths == sorted(widths)
    assert widths[0] < widths[-1]


def test_a_thousand_sensors_take_few_markers_and_the_first_to_die_is_labelled():
    result = solve(generate("disk", 1000, 1), algorithm="min-hop")
    markers = sent(result)
    assert len(markers) < 30
    assert len(places(markers, "sensors")) == 1000
    assert min(result.sensors, key=lambda s: s.lifetime_s).id in {m.text for m in markers}


def test_the_rviz_config_shows_what_is_published():
    config = yaml.safe_load(share_path("config", "wsn_admm.rviz").read_text())
    toured = solve(load("example:mobile"), algorithm="central")
    manager, markers = config["Visualization Manager"], sent(toured)
    (display,) = (d for d in manager["Displays"] if d["Class"].endswith("/MarkerArray"))
    assert display["Topic"]["Value"] == f"{topics.NAMESPACE}/{topics.MARKERS}"
    assert display["Topic"]["Durability Policy"] == "Transient Local"
    assert display["Namespaces"].keys() == {m.ns for m in markers[1:]}
    assert {m.header.frame_id for m in markers} == {manager["Global Options"]["Fixed Frame"]}


def test_with_positions_no_heavy_library_is_loaded(tmp_path):
    save_result(outcome("demo"), tmp_path / "r.json")
    code = (
        "import sys, wsn_admm, wsn_admm.ros.node.rviz_markers as markers\n"
        "markers.marker_array(wsn_admm.load_result(sys.argv[1]))\n"
        "print(sorted({'scipy', 'matplotlib', 'networkx', 'jinja2'} & sys.modules.keys()))"
    )
    command = [sys.executable, "-c", code, tmp_path / "r.json"]
    assert subprocess.check_output(command, text=True) == "[]\n"
