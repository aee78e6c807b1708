"""Decides which nodes of a Draft take part, and converts their positions to metres."""

import re
import unicodedata
from collections import defaultdict

import numpy as np
from scipy.spatial import KDTree

from wsn_admm.network.draft import Draft, Entry
from wsn_admm.network.proximity import local_metres

_NEAREST = 4
ELEVATED_M = 10.0
"""If all heights are at least this far from 0, they are taken as altitudes above sea level.

A missing height is then estimated from nearby nodes. Otherwise it is 0, the floor.
"""


def select_nodes(draft: Draft) -> None:
    """Remove the nodes that cannot take part, complete the positions, and add notes on both."""
    draft.note_all(draft.repeated, "counted once the nodes that are listed again, unchanged")
    if draft.may_lack_positions and draft.readings is None:
        for name in [name for name, entry in draft.nodes.items() if entry.position is None]:
            draft.left_out[draft.nodes.pop(name).id] = "without a position"
    for reason in dict.fromkeys(draft.left_out.values()):
        names = [name for name, why in draft.left_out.items() if why == reason]
        draft.note_all(names, f"left out nodes {reason}")
    if not draft.nodes:
        raise draft.error("", "; ".join(["it holds no usable nodes", *draft.notes]))
    _note_lookalikes(draft)
    if placed := [entry for entry in (*draft.nodes.values(), *draft.stops) if entry.position]:
        points = np.array([entry.position for entry in placed], dtype=float)
        _fill_heights(draft, placed, points)
        if draft.geographic:
            degrees, points = points[0], local_metres(points)
            draft.notes.append("latitude and longitude (WGS 84) became metres east, north and up")
            if draft.stops:  # a robot that visits the stops needs a reference point
                place = "{:.7f}, {:.7f} is at x {:.2f}, y {:.2f}".format(*degrees[:2], *points[0])
                draft.notes.append(f"on the map, {place}")
        for entry, (x, y, z) in zip(placed, points.tolist(), strict=True):
            entry.position = (x, y, z)


def _note_lookalikes(draft: Draft) -> None:
    groups = defaultdict(list)
    for name in draft.nodes:
        plain = unicodedata.normalize("NFKC", name).casefold()
        groups[re.sub(r"[\s\u200b-\u200d\u2060\ufeff]", "", plain)].append(name)
    alike = [" and ".join(map(repr, names)) for names in groups.values() if len(names) > 1]
    draft.note_all(alike, "ids that differ only in case or spacing are different nodes")


def _fill_heights(draft: Draft, placed: list[Entry], points: "np.ndarray") -> None:
    """Estimate missing heights in `points` from the nearest nodes, weighted by 1 / distance."""
    lacks = np.array([entry.lacks_height for entry in placed])
    if draft.geographic:  # a GPS receiver reports 0 when it has no height
        zero = points[:, 2] == 0
        zero_means_missing = (
            2 * zero.sum() <= len(placed) and np.abs(points[~zero, 2]).min() > 2 * ELEVATED_M
        )
        lacks |= zero & zero_means_missing
    if not lacks.any():
        return
    names = [entry.id for entry, lacking in zip(placed, lacks, strict=True) if lacking]
    heights = points[~lacks, 2]
    if not len(heights) or np.abs(heights).min() < ELEVATED_M:
        draft.note_all(names, "nodes without a height are put at 0")
        return
    ground = local_metres(points * (1, 1, 0)) if draft.geographic else points[:, :2]
    ranks = list(range(1, min(_NEAREST, len(heights)) + 1))
    distances, nearest = KDTree(ground[~lacks]).query(ground[lacks], k=ranks)
    points[lacks, 2] = np.average(heights[nearest], axis=1, weights=1 / (distances + 1e-9))
    filled = [f"{name} at {z:.1f} m" for name, z in zip(names, points[lacks, 2], strict=True)]
    draft.note_all(filled, "nodes without a height take one from their nearest neighbours")
