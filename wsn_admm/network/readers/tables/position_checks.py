"""Parses degrees and minutes, and detects degrees headed x and y, and missing GPS fixes."""

import re
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from wsn_admm.network.draft import Draft, Entry

_SEXAGESIMAL = re.compile(
    r"""([NSEW+-]?) \s* (\d{1,3}) \s* [°º˚d:\s] \s*
    (\d{1,2} (?:[.,]\d+)?) \s* (?:['\u2032\u2019m:\s] \s*
    (?: (\d{1,2} (?:[.,]\d+)?) \s* (?:["\u2033\u201d] | '' | (?-i:s))? )? )? \s* ([NSEW]?)""",
    re.VERBOSE | re.IGNORECASE,
)
_FAR_DEGREES = 1.0


def sexagesimal(text: str, role: str) -> float | None:
    """The degrees in 49°00'01.5"N or N 49 00.025, if it is written so. Raises ValueError."""
    found = _SEXAGESIMAL.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    if not found:
        return None
    side = (found[1] + found[5]).upper()
    degrees, minutes, seconds = (float((found[n] or "0").replace(",", ".")) for n in (2, 3, 4))
    if (
        side not in ("", "+", "-", *("NS" if role == "lat" else "EW"))
        or max(minutes, seconds) >= 60
    ):
        raise ValueError(f"{text[:40]!r} is no {'latitude' if role == 'lat' else 'longitude'}")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("-", "S", "W") else 1)


def looks_like_degrees(
    points: Sequence[tuple[float, float]],
    range_m: float | None = None,
    *,
    beyond_doubt: bool = False,
) -> bool:
    """Whether points that are given as metres are more likely latitudes and longitudes.

    Read as metres, degrees lie implausibly close together, and far from the origin. A radio range
    that suits the points as metres counts against degrees; one that is many times their extent
    counts for degrees. `beyond_doubt` asks for stronger evidence.
    """
    distinct = np.unique([point for point in points if any(point)] or [(0, 0)], axis=0)
    near, far = sorted(np.abs(distinct).max(axis=0))
    if len(distinct) < 2 or near > 90 or far > 180:
        return False
    step = float(np.median(KDTree(distinct).query(distinct[:2000], k=2)[0][:, 1]))
    span, offset = np.ptp(distinct, axis=0).max(), np.abs(distinct.mean(axis=0)).max()
    if range_m and step >= 0.02 and range_m < span:
        return False
    if range_m and step < 0.5 and offset > 2 * span and range_m > 100 * span and range_m > 100:
        return True
    if beyond_doubt or far <= 5:
        return step < 0.01 and offset > 100 * step and (far > 5 or offset > 10 * span)
    has_many_decimals = np.mean(np.round(distinct, 3) != distinct) > 0.5
    return bool(span < 1 or step < 0.02 or (step < 0.1 and has_many_decimals and offset > span))


def drop_false_fixes(draft: Draft, entries: Sequence[Entry]) -> None:
    """Remove positions of 0,0, which a GPS receiver reports when it has no fix.

    They are kept if another node is within a degree of 0,0, since they may then be real.
    """
    points = [entry.position[:2] for entry in entries if entry.position]
    others = [max(map(abs, point)) for point in points if any(point)]
    if others and min(others) > _FAR_DEGREES:
        unfixed = [entry for entry in entries if entry.position and not any(entry.position[:2])]
        for entry in unfixed:
            entry.position = None
        draft.note_all(
            [entry.id for entry in unfixed], "took 0,0 to mean that there was no GPS fix"
        )
