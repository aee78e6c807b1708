"""A moving sink's result as a picture: the tour, and the routes for each stop."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from wsn_admm.network.stop_networks import at_stop
from wsn_admm.network.view import sink_of
from wsn_admm.report.picture import palette
from wsn_admm.report.picture.layout import Layout, extent, spans
from wsn_admm.report.picture.maps import (
    draw_label,
    draw_map,
    finish_map,
    keep_in_view,
    titled_figure,
)
from wsn_admm.report.text.wording import duration, labels, percent
from wsn_admm.results.result import Result, StopResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 12


def draw_tour(result: Result) -> "Figure":
    """The tour beside a small map for each of the stops with the largest shares."""
    largest = sorted(result.stops, key=lambda stop: -stop.share)[:_MOST_PANELS]
    shown = [stop for stop in result.stops if stop.share and stop in largest]
    places = [view.position_m[:2] for view in result.network.values() if view.position_m]
    wide, high = spans(places)
    counts = range(1, len(shown) + 1)
    columns = min(counts, key=lambda n: max(n * wide, math.ceil(len(shown) / n) * high))
    figure = titled_figure(result, (12.5, 6.4), columns=135)
    halves = figure.add_gridspec(1, 2)
    cells = halves[1].subgridspec(math.ceil(len(shown) / columns), columns)
    for number, stop in enumerate(shown):
        draw_stop(figure.add_subplot(cells[number]), result, stop, 0.5)
    draw_overview(overview := figure.add_subplot(halves[0]), result)
    finish_map(figure, overview)
    return figure


def draw_overview(axes: "Axes", result: Result) -> None:
    """Draw the sensors, the sink's path through the stops, and each stop's share."""
    _draw_path(axes, result.stops)
    sink = sink_of(result.network).id
    views = {
        name: replace(view, neighbours=tuple(n for n in view.neighbours if n.id != sink))
        for name, view in result.network.items()
        if name != sink
    }
    sensors = replace(result, network=views, routes=())
    places = [stop.position_m[:2] for stop in result.stops]
    keep_in_view(axes, places, max(math.dist(places[0], place) for place in places))
    axes.spines[["top", "right"]].set_visible(False)
    draw_map(axes, sensors, _from_above(sensors))


def _draw_path(axes: "Axes", stops: Sequence[StopResult]) -> None:
    names, used = labels([stop.id for stop in stops]), [stop for stop in stops if stop.share]
    xs, ys, _ = zip(*(stop.position_m for stop in (*used, used[0])), strict=True)
    axes.plot(xs, ys, "s--", color=palette.BOUND, ms=9, lw=1.2, label="tour", zorder=5)
    if unused := [stop.position_m for stop in stops if not stop.share]:
        xs, ys, _ = zip(*unused, strict=True)
        axes.plot(xs, ys, "s", color=palette.BOUND, mfc="white", label="stop not visited", zorder=5)
    for stop in used:
        text = f"{stop.id if len(stop.id) < 9 else names[stop.id]}: {percent(stop.share)}"
        point = stop.position_m[:2]
        draw_label(axes, text, point, above_pt=-16, outline_pt=3, weight="bold", zorder=7)


def draw_stop(axes: "Axes", result: Result, stop: StopResult, scale: float) -> None:
    """The routes of the data that ends at one stop."""
    fixed = replace(result, network=at_stop(result.network, stop.id), routes=stop.routes)
    draw_map(axes, fixed, _from_above(fixed), scale)
    places = [each.position_m[:2] for each in result.stops]  # so that every map has the same frame
    keep_in_view(axes, places, extent(places))
    title = f"{stop.id[-16:]}: {percent(stop.share)}, {duration(stop.wait_s)}"
    axes.set_title(title, fontsize=9, parse_math=False)


def _from_above(result: Result) -> Layout:
    points = {name: view.position_m[:2] for name, view in result.network.items() if view.position_m}
    return Layout(points, to_scale=True, note="")
