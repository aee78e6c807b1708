"""A result as RViz markers, for config/wsn_admm.rviz.

RViz slows down with the number of markers rather than of points, so nodes and routes go in lists.
Only a label needs a marker of its own, and a large network labels just the nodes that matter.
"""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from wsn_admm.network.stop_networks import tour_of
from wsn_admm.report.picture import palette
from wsn_admm.report.picture.layout import extent, layout
from wsn_admm.report.text.wording import by_urgency, labels, percent
from wsn_admm.results.result import Result

FRAME = "map"

_MOST_LABELS = 60
_FEW_LABELS = 20
_WIDTHS = 6
_SCHEMATIC_M = 100.0
"""The size of a map that has no scale: what the RViz config has in view."""

Places = dict[str, tuple[float, float, float]]


def marker_array(result: Result) -> MarkerArray:
    """Return markers that replace all earlier ones, in the namespaces that the config lists."""
    places = _places(result)
    dot_m = extent(places.values()) * min(0.035, 0.3 / math.sqrt(len(places) or 1))
    # RViz checks that no two markers share a namespace and an id, even this first one.
    markers = [
        Marker(action=Marker.DELETEALL),
        *_nodes(result, places, dot_m),
        *_routes(result, places, dot_m),
        *_labels(result, places, dot_m),
        *_tour(result, dot_m),
    ]
    for marker in markers:
        marker.header.frame_id = FRAME
    return MarkerArray(markers=markers)


def _places(result: Result) -> Places:
    known = {name: view.position_m for name, view in result.network.items() if view.position_m}
    if len(known) == len(result.network):
        return known
    plan = layout(result.network)
    scale = 1.0 if plan.to_scale else _SCHEMATIC_M / extent(plan.points.values())
    return {name: (scale * x, scale * y, 0.0) for name, (x, y) in plan.points.items()}


def _nodes(result: Result, places: Places, dot_m: float) -> Iterator[Marker]:
    colours = palette.node_colours(result)
    for namespace, shape, size_m, exits in (
        ("sensors", Marker.SPHERE_LIST, dot_m, False),
        ("exits", Marker.CUBE_LIST, 1.3 * dot_m, True),
    ):
        if names := [name for name, view in result.network.items() if view.is_exit == exits]:
            marker = _marker(namespace, 0, shape, points=[_point(*places[n]) for n in names])
            marker.colors = [_colour(colours[name]) for name in names]
            marker.scale.x = marker.scale.y = marker.scale.z = size_m
            yield marker


def _routes(result: Result, places: Places, dot_m: float) -> Iterator[Marker]:
    """A line list has one width, so each class of rate gets a list. Lines darken downstream."""
    lines = [(r.rate_bps, places[r.sensor], places[r.next_hop]) for r in result.routes]
    if tour := tour_of(result.network):  # the mean of each route over a whole tour
        lines = [
            (
                stop.share * r.rate_bps,
                places[r.sensor],
                stop.position_m if r.next_hop == tour.sink else places[r.next_hop],
            )
            for stop in result.stops
            for r in stop.routes
        ]
    most = max((rate_bps for rate_bps, *_ in lines), default=0.0)
    classes: dict[int, list[Point]] = defaultdict(list)
    for rate_bps, tail, head in lines:
        if rate_bps > 0:
            width = math.ceil(_WIDTHS * math.sqrt(rate_bps / most))
            classes[width] += [_point(*tail), _point(*head)]
    for width, points in sorted(classes.items()):
        marker = _marker("routes", width, Marker.LINE_LIST, points=points)
        marker.colors = [_colour("#c3ccd4"), _colour(palette.ROUTE)] * (len(points) // 2)
        marker.scale.x = 0.5 * dot_m * width / _WIDTHS
        yield marker


def _labels(result: Result, places: Places, dot_m: float) -> Iterator[Marker]:
    names, texts = by_urgency(result), labels(result.network)
    for number, name in enumerate(names if len(names) <= _MOST_LABELS else names[:_FEW_LABELS]):
        marker = _marker("labels", number, Marker.TEXT_VIEW_FACING, text=_ascii(texts[name]))
        x, y, z = places[name]
        marker.pose.position = _point(x, y + dot_m, z + dot_m)
        marker.scale.z = dot_m
        yield marker


def _tour(result: Result, dot_m: float) -> Iterator[Marker]:
    stops = [stop for stop in result.stops if stop.share]
    if not stops:
        return
    points = [_point(*stop.position_m) for stop in stops]
    way = _marker("tour", 0, Marker.LINE_STRIP, points=[*points, points[0]])
    cubes = _marker("tour", 1, Marker.CUBE_LIST, points=points)
    way.color = cubes.color = _colour(palette.BOUND)
    way.scale.x = 0.15 * dot_m
    cubes.scale.x = cubes.scale.y = cubes.scale.z = 1.4 * dot_m
    yield from (way, cubes)
    for number, stop in enumerate(stops, 2):
        text = _ascii(f"{stop.id}:{percent(stop.share)}")
        label = _marker("tour", number, Marker.TEXT_VIEW_FACING, text=text)
        x, y, z = stop.position_m
        label.pose.position, label.scale.z = _point(x, y - 1.5 * dot_m, z + dot_m), dot_m
        yield label


def _marker(namespace: str, number: int, shape: int, **fields: Any) -> Marker:
    return Marker(ns=namespace, id=number, type=shape, color=_colour(palette.INK), **fields)


def _point(x: float, y: float, z: float) -> Point:
    return Point(x=float(x), y=float(y), z=float(z))


def _colour(code: str) -> ColorRGBA:
    red, green, blue = (level / 255 for level in bytes.fromhex(code[1:]))
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)


def _ascii(text: str) -> str:
    """RViz draws text byte by byte, which garbles anything but ASCII."""
    plain = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(plain).encode("ascii", "replace").decode()
