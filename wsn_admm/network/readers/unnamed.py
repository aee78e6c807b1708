"""What the columns of a table without a header hold, where their content leaves no real doubt."""

from collections.abc import Sequence
from itertools import pairwise

from wsn_admm.network.draft import Draft
from wsn_admm.network.readers.cells import BLANKS, count_numbers, with_point
from wsn_admm.network.readers.grid import Row
from wsn_admm.network.readers.headings import Column, Columns


def columns_by_content(draft: Draft, rows: Sequence[Row], width: int, links_only: bool) -> Columns:
    """Return the columns, with a note on how they were read, or ask for `--columns`."""
    cells = [[row.cell(at) for row in rows] for at in range(min(width, 5))]
    roles = _link_roles(width) if links_only else _roles(cells)
    if roles is None:
        remedy = (
            "add a header such as from,to,pdr"
            if links_only
            else "say so with --columns, as in --columns "
            + ",".join((["x", "y"] + ["-"] * min(width - 3, 9) + ["energy"])[: max(2, width)])
            + " (- skips a column; others are id, z, lat, lon, rate, idle, from, to, pdr)"
        )
        cause = f"cannot tell what its {width} unnamed columns hold; {remedy}"
        raise draft.error(rows[0].place, cause if width > 1 else "it is not a table or a network")
    draft.notes.append(f"{draft.name} has no header: read its columns as {' '.join(roles)}")
    return {role: Column(at) for at, role in enumerate(roles)}


def _link_roles(width: int) -> tuple[str, ...] | None:
    return ("from", "to", "pdr")[:width] if width in (2, 3) else None


def _roles(cells: list[list[str]]) -> tuple[str, ...] | None:
    width = len(cells)
    if width not in (2, 3, 4):
        return None
    first, second = cells[0], cells[1]
    if not _is_numeric(second):
        return _link_roles(width) if not set(first).isdisjoint(second) else None
    if width == 2:
        return ("x", "y") if _is_numeric(first) else None
    whole = all(cell.isdecimal() and len(cell) < 30 for cell in first)
    named = not _has_fractions(first) and count_numbers(first) < len(first)
    if width == 3 and _could_be_links(cells):
        repeats = len(set(first)) < len(first)
        return _link_roles(3) if repeats and not all(map(str.isdecimal, cells[2])) else None
    if named or not _is_numeric(first) or (whole and _counts(first)):
        return ("id", "x", "y", "z")[:width] if all(map(_is_numeric, cells[2:])) else None
    return ("x", "y", "z") if width == 3 and _has_fractions(first) else None


def _is_numeric(column: list[str]) -> bool:
    """Mostly numbers; the odd mistyped one gets its own message later."""
    filled = [cell for cell in column[:1000] if cell.casefold() not in BLANKS]
    return 2 * count_numbers(filled) >= len(filled)


def _has_fractions(column: list[str]) -> bool:
    plain = (with_point(cell, ".") or with_point(cell, ",") for cell in column)
    return any(text and not float(text).is_integer() for text in plain)


def _counts(column: list[str]) -> bool:
    """Whether whole numbers look like ids: nearly all different, and rising or close together."""
    values = list(dict.fromkeys(map(int, column)))
    rising = all(a < b for a, b in pairwise(values))
    dense = max(values) - min(values) < 3 * len(values)
    return len(column) - len(values) <= max(1, len(column) // 10) and (rising or dense)


def _could_be_links(cells: list[list[str]]) -> bool:
    ratios = [with_point(cell, ".") or with_point(cell, ",") or "0" for cell in cells[2]]
    targets = set(cells[1])
    return (
        all(0 <= float(ratio) <= 1 for ratio in ratios)
        and any(float(ratio) for ratio in ratios)
        and all(cell.isdecimal() for cell in targets)
        and (len(targets) == 1 or 2 * len(targets & set(cells[0])) >= len(targets))
    )
