"""Which points are near each other."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree, QhullError

from wsn_admm.base.errors import InputError
from wsn_admm.network import limits

Points = NDArray[np.float64]
Pairs = NDArray[np.intp]

_ROUNDING = 1 + 1e-9
"""Slack for rounding: nodes exactly one range apart, as 0.1 and 0.4 at 0.3, must be linked."""


def pairs_within(points: Points, range_m: float) -> Pairs:
    """Return, in order, the rows (i, j) with i < j of points at most `range_m` apart."""
    tree = KDTree(points)
    reach = range_m * _ROUNDING
    # Count the pairs first, in small batches, so that too many links are refused early.
    ends, batch = 0, max(1, 10 * limits.LINKS // len(points))
    for start in range(0, len(points), batch):
        counts = tree.query_ball_point(points[start : start + batch], reach, return_length=True)
        ends += int(np.sum(counts - 1))
        if ends > 2 * limits.LINKS:
            raise InputError(
                f"a range of {range_m:g} m makes more than {limits.LINKS:,} links, the limit; "
                "give a shorter --range"
            )
    pairs: Pairs = tree.query_pairs(reach, output_type="ndarray")
    return pairs[np.lexsort((pairs[:, 1], pairs[:, 0]))]


def near_each(points: ArrayLike, places: ArrayLike, range_m: float) -> list[list[int]]:
    """For each of `places`, the points that are at most `range_m` from it."""
    return [sorted(near) for near in KDTree(points).query_ball_point(places, range_m * _ROUNDING)]


def connected_to(
    exits: Sequence[int], count: int, sources: ArrayLike, targets: ArrayLike
) -> NDArray[np.bool_]:
    """Mark which of `count` points the links connect with any of the `exits`."""
    ends = np.array([sources, targets], dtype=np.intp)
    graph = coo_matrix((np.ones(ends.shape[1]), tuple(ends)), shape=(count, count))
    labels = connected_components(graph, directed=False)[1]
    return np.isin(labels, labels[list(exits)])


def connecting_range(points: Points, exits: Sequence[int]) -> float:
    """Return the least range, rounded up to four digits, at which every point reaches an exit.

    It is the longest edge of the minimum spanning tree, whose edges are all Delaunay edges.
    """
    distinct, index = np.unique(points, axis=0, return_inverse=True)
    pairs = _spanning_candidates(distinct)
    lengths = np.linalg.norm(distinct[pairs[:, 0]] - distinct[pairs[:, 1]], axis=1)
    # An extra vertex, joined to every exit at almost no cost, models the backhaul.
    hub = len(distinct)
    exit_indices = np.unique(index.ravel()[list(exits)])
    rows = np.concatenate([pairs[:, 0], exit_indices])
    columns = np.concatenate([pairs[:, 1], np.full(len(exit_indices), hub)])
    weights = np.concatenate([lengths, np.full(len(exit_indices), 1e-300)])
    graph = coo_matrix((weights, (rows, columns)), shape=(hub + 1, hub + 1))
    longest = float(minimum_spanning_tree(graph).max())
    step = 10.0 ** (math.floor(math.log10(longest)) - 3)
    return float(f"{math.ceil(longest / step - 1e-7) * step:.4g}")


def _spanning_candidates(points: Points) -> Pairs:
    """Return pairs of points that include every edge of the minimum spanning tree."""
    count = len(points)
    if count <= 500:
        return np.column_stack(np.triu_indices(count, 1))
    # Qhull fails on collinear or coplanar points, so project onto the axes that they span.
    centred = points - points.mean(axis=0)
    _, spread, axes = np.linalg.svd(centred, full_matrices=False)
    flat = centred @ axes[spread > 1e-6 * spread[0]].T
    order = np.argsort(flat[:, 0])
    edges = [np.column_stack([order[:-1], order[1:]])]
    if flat.shape[1] > 1:
        try:
            mesh = Delaunay(flat)
        except QhullError:
            mesh = Delaunay(flat, qhull_options="QJ")
        corners = np.column_stack(np.triu_indices(flat.shape[1] + 1, 1))
        edges += [mesh.simplices[:, corners].reshape(-1, 2), mesh.coplanar[:, [0, 2]]]
    keys = np.unique(np.sort(np.concatenate(edges), axis=1).astype(np.intp) @ [count, 1])
    return np.column_stack(np.divmod(keys, count))


def local_metres(degrees: Points) -> Points:
    """Turn rows of (latitude, longitude, height) into metres east, north and up of their middle.

    The points are placed on the WGS 84 ellipsoid and the frame is only turned and shifted, so
    every distance is the true straight line, at the poles and across the date line too.
    """
    equator_m, eccentricity2 = 6378137.0, 6.69437999014e-3
    lat, lon, height = np.radians(degrees[:, 0]), np.radians(degrees[:, 1]), degrees[:, 2]
    normals = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    radius = equator_m / np.sqrt(1 - eccentricity2 * np.sin(lat) ** 2)
    ground = normals * radius[:, None] * [1, 1, 1 - eccentricity2]
    x, y, z = normals.mean(axis=0)
    lon0, lat0 = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
    east = np.array([-math.sin(lon0), math.cos(lon0), 0.0])
    up = np.array([math.cos(lat0) * east[1], -math.cos(lat0) * east[0], math.sin(lat0)])
    offsets = ground - ground.mean(axis=0) + normals * height[:, None]
    return np.asarray(offsets @ np.array([east, np.cross(up, east), up]).T)
