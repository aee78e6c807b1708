"""Where to draw each node on a flat map. NumPy is loaded only if some node has no position."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from wsn_admm.network.view import Views

Point = tuple[float, float]

_CELLS = (25, 50, 100)
"""Cells along the site's longest side, in three grids that measure how crowded a view is.

Nodes that share a cell of the finest grid hide each other.
"""
_LEAST_SLANT_GAIN = 0.1
"""A slanted view is used if it uncovers more than this share of the nodes."""
_SLANTS = [(k * x, k * y) for k in (0.2, 0.3, 0.1) for x, y in ((0.6, 0.8), (0.8, 0.6), (0.3, 1))]
"""The slants to try: how far the highest node moves in x and y, as a share of the site's size."""
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


@dataclass(frozen=True)
class Layout:
    """Where each node is drawn. No two nodes share a point."""

    points: dict[str, Point]
    to_scale: bool
    """Whether the points are in metres."""
    note: str
    """How the map differs from a plan of the site, if it does."""


def layout(views: Views) -> Layout:
    """Use the positions that there are, and place the other nodes by their links."""
    points, notes = _flatten({n: v.position_m for n, v in views.items() if v.position_m})
    missing = len(views) - len(points)
    to_scale = not missing or len(set(points.values())) > 1
    if missing:
        from wsn_admm.report.picture.embedding import embed

        points = embed(views, points if to_scale else {})
        if to_scale:
            notes.append(f"Nodes without a position ({missing:,}) are placed by their links.")
        else:
            notes = ["Nodes are placed by their links: the map is not to scale."]
    if _fan_out(points) and to_scale:
        notes.append("Nodes at one spot are drawn side by side.")
    return Layout(points, to_scale, " ".join(notes))


def spans(points: Collection[tuple[float, ...]]) -> list[float]:
    """Return the length of the box around `points` along each axis."""
    return [max(axis) - min(axis) for axis in zip(*points, strict=True)]


def extent(points: Collection[tuple[float, ...]]) -> float:
    """Return the longest side of the box around `points`, or 1 if they are all at one spot."""
    return max(spans(points), default=0.0) or 1.0


def _flatten(
    positions: Mapping[str, tuple[float, float, float]],
) -> tuple[dict[str, Point], list[str]]:
    """Look from above, unless a slanted view shows many nodes that others would hide."""
    size, heights = extent(positions.values()), [z for _, _, z in positions.values()]
    above = {name: (x, y) for name, (x, y, _) in positions.items()}
    if len(set(heights)) < 2:
        return above, []
    floor, stretch = min(heights), size / (max(heights) - min(heights))

    def project(slant: Point) -> dict[str, Point]:
        return {
            name: (x + slant[0] * stretch * (z - floor), y + slant[1] * stretch * (z - floor))
            for name, (x, y, z) in positions.items()
        }

    def visible(points: dict[str, Point], cells: int = _CELLS[-1]) -> int:
        return len({(round(x * cells / size), round(y * cells / size)) for x, y in points.values()})

    slanted = max(map(project, _SLANTS), key=lambda view: sum(visible(view, n) for n in _CELLS))
    if visible(slanted) - visible(above) > _LEAST_SLANT_GAIN * len(positions):
        return slanted, ["Seen at a slant: higher nodes are drawn further up."]
    return above, []


def _fan_out(points: dict[str, Point]) -> bool:
    """Move nodes that share a spot onto a small spiral. Return whether there were any."""
    size = extent(points.values())
    step = size * min(0.03, 0.2 / math.sqrt(len(points) or 1))
    spots = defaultdict(list)
    for name, (x, y) in points.items():
        spots[round(1e6 * x / size), round(1e6 * y / size)].append(name)
    for names in spots.values():
        for turn, name in enumerate(names[1:], 1):
            (x, y), radius, angle = points[name], step * math.sqrt(turn), turn * _GOLDEN_ANGLE
            points[name] = (x + radius * math.cos(angle), y + radius * math.sin(angle))
    return len(spots) < len(points)
