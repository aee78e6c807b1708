"""Turns a network with a moving sink into networks with fixed exits.

A layer is one set of routes (see `Tour.layers`). In a layer's network, its stops are gateways.
"""

import math
from collections.abc import Collection
from dataclasses import replace

from wsn_admm.base.errors import InputError
from wsn_admm.network.tour import Tour, exit_of
from wsn_admm.network.view import Neighbour, NodeView, Views, sink_of


def tour_of(views: Views) -> Tour | None:
    """Return the sink's tour, or None if the sink does not move."""
    return next((view.tour for view in views.values()), None)


def require_fixed(views: Views, what: str) -> None:
    """Refuse a moving sink."""
    if tour_of(views):
        raise InputError(f"{what} is for a fixed sink, and this network has stops")


def layer_view(view: NodeView, stops: Collection[str]) -> NodeView:
    """Return a sensor's view in one layer: its links to `stops` replace its link to the sink."""
    assert view.tour
    others = [end for end in view.neighbours if end.id != view.tour.sink]
    exits = [replace(end, id=exit_of(end.id)) for end in view.stop_links if end.id in stops]
    return replace(view, neighbours=(*others, *exits), tour=None, stop_links=())


def layer_views(views: Views, stops: Collection[str]) -> dict[str, NodeView]:
    """Return one layer's network. Its stops are gateways, and the sink has only backhauls."""
    sink = sink_of(views)
    assert sink.tour
    layer = {name: layer_view(view, stops) for name, view in views.items() if view is not sink}
    ends: dict[str, list[Neighbour]] = {name: [Neighbour(sink.id, 0.0, 0.0)] for name in stops}
    for name, view in views.items():
        for end in view.stop_links:
            if end.id in ends:
                ends[end.id].append(replace(end, id=name))
    for name, position_m in sink.tour.stops:
        if name in ends:
            own = (math.inf, 0.0, 0.0, tuple(ends[name]), position_m, sink.radio)
            layer[exit_of(name)] = NodeView(exit_of(name), "gateway", *own)
    backhauls = tuple(Neighbour(exit_of(name), 0.0, 0.0) for name in stops)
    return layer | {sink.id: replace(sink, neighbours=backhauls, tour=None)}


def at_stop(views: Views, stop: str) -> dict[str, NodeView]:
    """The network with the sink fixed at that stop."""
    sink = sink_of(views)
    assert sink.tour
    fixed, near = {}, []
    for name, view in views.items():
        own = [replace(end, id=sink.id) for end in view.stop_links if end.id == stop]
        near += [replace(end, id=name) for end in own]
        ends = (*(end for end in view.neighbours if end.id != sink.id), *own)
        fixed[name] = replace(view, neighbours=ends, tour=None, stop_links=())
    position_m = dict(sink.tour.stops)[stop]
    return fixed | {sink.id: replace(fixed[sink.id], neighbours=tuple(near), position_m=position_m)}
