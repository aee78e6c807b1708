"""The stops of a moving sink, from a file or a grid, and which of them can be used."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from wsn_admm.network.building.node_selection import ELEVATED_M
from wsn_admm.network.draft import Draft
from wsn_admm.network.model import Link, Node, listing
from wsn_admm.network.options import NetworkOptions, grid_of
from wsn_admm.network.proximity import connected_to, near_each
from wsn_admm.network.tour import DEFAULT_LINK_BPS, DEFAULT_TOUR_S, MOST_STOPS, Stop, Tour


def candidates(draft: Draft, options: NetworkOptions, sensors: Sequence[Node]) -> list[Stop]:
    """Return the listed stops, or the cell centres of a grid over the sensors' bounding box."""
    if unplaced := [node.id for node in sensors if node.position_m is None]:
        raise draft.error("", f"a moving sink needs positions, and {listing(unplaced)} have none")
    shape = grid_of(options.stops)
    if (shape[0] * shape[1] if shape else len(draft.stops)) > MOST_STOPS:
        raise draft.error("", f"more than {MOST_STOPS} stops, the limit")
    if not shape:
        return [Stop(entry.id, entry.position) for entry in draft.stops if entry.position]
    points = np.array([node.position_m for node in sensors])
    low, size = points.min(axis=0), np.ptp(points, axis=0)
    xs, ys = (low[a] + size[a] * (np.arange(n) + 0.5) / n for a, n in enumerate(shape))
    places = list(dict.fromkeys((float(x), float(y)) for y, x in itertools.product(ys, xs)))
    # A stop takes the height of the nearest sensor if heights are altitudes, and 0 otherwise.
    heights = points[KDTree(points[:, :2]).query(places)[1], 2]
    heights *= np.abs(points[:, 2]).min() >= ELEVATED_M
    return [Stop(f"stop{n + 1}", (*at, float(heights[n]))) for n, at in enumerate(places)]


def choose_tour(
    draft: Draft,
    options: NetworkOptions,
    sensors: Sequence[Node],
    links: Sequence[Link],
    range_m: float,
) -> tuple[Tour, list[str]]:
    """Return the tour, and the sensors that it cannot serve."""
    stops, index = candidates(draft, options, sensors), {n.id: at for at, n in enumerate(sensors)}
    points = np.array([node.position_m for node in sensors])
    near = near_each(points, np.array([stop.position_m for stop in stops]), range_m)
    ends = [index[link.source] for link in links], [index[link.target] for link in links]
    reach = [connected_to(heard, len(sensors), *ends) for heard in near]
    # The tour starts at the stop that most sensors can reach. A sink that stays must be reached
    # by all served sensors at every stop; a sink that collects, at any one stop.
    first = max(range(len(stops)), key=lambda at: reach[at].sum())
    mobility = options.mobility or draft.mobility or "stay"
    served = reach[first] if mobility == "stay" else np.any(reach, axis=0)
    if not served.any():
        gap_m = KDTree(points).query([stop.position_m for stop in stops])[0].min()
        cause = f"no sensor is within {range_m:g} m of any stop: the nearest is {gap_m:.4g} m away"
        raise draft.error("", cause + f" (--stops {options.stops})" * bool(options.stops))
    usable = [(row[served].all() if mobility == "stay" else row.any()) for row in reach]
    unusable = [stop.id for stop, fits in zip(stops, usable, strict=True) if not fits]
    who = "some sensor cannot" if mobility == "stay" else "no sensor can"
    draft.note_all(unusable, f"left out stops that {who} reach")
    order = sorted(np.flatnonzero(usable), key=lambda at: at != first)
    tour = Tour(
        draft.resolve_id(options.sink or draft.sink or ""),
        tuple(stops[at] for at in order),
        "stay" if mobility == "stay" else "collect",
        options.tour_time or draft.tour.get("tour_time_s", DEFAULT_TOUR_S),
        options.link_rate or draft.tour.get("link_rate_bps", DEFAULT_LINK_BPS),
        (*draft.stops_left_out, *unusable),
    )
    return tour, [node.id for node, is_served in zip(sensors, served, strict=True) if not is_served]
