"""Guesses what the columns of a table without a header hold, where the content is unambiguous."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from wsn_admm.network.draft import Draft
from wsn_admm.network.readers.syntax.cell_grid import Row
from wsn_admm.network.readers.tables.ambiguity_errors import Column, Columns, describe_choices
from wsn_admm.network.readers.tables.number_text import BLANKS, count_numbers, plain_number
from wsn_admm.network.readers.tables.position_checks import looks_like_degrees
from wsn_admm.network.view import breadth_first

_WORDS = "id, x, y, z, lat, lon, energy, rate, idle, from, to, pdr, etx, rssi, length"
_WEAKEST_DBM, _STRONGEST_DBM = -150, -20
_Guess = tuple[str, dict[int, str]]
"""One interpretation: its description, and the `--columns` word for each column index."""


def columns_by_content(draft: Draft, rows: Sequence[Row], width: int, links_only: bool) -> Columns:
    """Return the columns, with a note on how they were read, or ask for `--columns`."""
    cells = [[row.cell(at) for row in rows] for at in range(min(width, 5))]
    words = _link_words(cells) if links_only else _guess_words(cells)
    if words is None:
        cause = f"cannot tell what its {width} unnamed columns hold"
        cause += f". {ways_to_read(draft, rows, [''] * width, links_only)}"
        raise draft.error(rows[0].place, cause if width > 1 else "it is not a table or a network")
    draft.notes.append(f"{draft.name} has no header: read its columns as {' '.join(words)}")
    roles = {"rssi": "rssi_dbm"}
    return {roles.get(word, word): Column(at, word=word) for at, word in enumerate(words)}


def ways_to_read(
    draft: Draft, rows: Sequence[Row], headings: Sequence[str], links_only: bool
) -> str:
    """Return advice for an error: each interpretation that fits, then how `--columns` works."""
    cells = [[row.cell(at) for row in rows[:5000]] for at in range(min(len(headings), 4))]
    guesses = [*_link_guesses(cells, links_only), *(() if links_only else _node_guesses(cells))]
    by_heading = all(headings[:4]) and not any("," in heading for heading in headings[:4])

    def as_option(words: dict[int, str]) -> str:
        if by_heading:
            return ",".join(f"{word}={headings[at]}" for at, word in words.items())
        return ",".join(words.get(at, "-") for at in range(max(words) + 1))

    how = "as WORD=HEADING" if by_heading else "in order, with - for one to skip"
    rule = f"{draft.columns_option} names the columns {how}; its words include {_WORDS}"
    choices = describe_choices(
        draft, ((what, as_option(words)) for what, words in guesses if len(headings) <= 4)
    )
    return f"{choices}; otherwise {rule}" if choices else rule


def measures_like(column: list[str]) -> list[tuple[str, str]]:
    """Return the description and `--columns` word of each link measure that fits the values."""
    values = _numbers(column)
    if not values:
        return []
    least, most = min(values), max(values)
    fits = {
        ("delivery ratios", "pdr"): least >= 0 and most <= 1,
        ("losses", "loss"): least >= 0 and most <= 1,
        ("lengths in metres", "length"): least > 0,
        ("ETX", "etx"): least >= 1,
        ("delivery in percent", "pdr_pct"): least >= 0 and 1 < most <= 100,
        ("loss in percent", "loss_pct"): least >= 0 and 1 < most <= 100,
        ("RSSI or gain in dB", "rssi"): _is_signal(values),
    }
    return [measure for measure, does_fit in fits.items() if does_fit]


def looks_like_quality(column: list[str]) -> bool:
    """Whether the column holds signal strengths, or shares that are not all 0 or 1."""
    values = _numbers(column)
    return bool(values) and (
        _is_signal(values) or (0 <= min(values) <= max(values) <= 1 and _has_fractions(column))
    )


def _link_guesses(cells: list[list[str]], links_only: bool) -> Iterator[_Guess]:
    if len(cells) > 1 and (links_only or _are_ends(*cells[:2])):
        ends = {0: "from", 1: "to"}
        for what, word in measures_like(cells[2]) if len(cells) == 3 else ():
            yield f"links with {what}", ends | {2: word}
        if len(cells) == 2:
            yield "links", ends


def _node_guesses(cells: list[list[str]]) -> Iterator[_Guess]:
    has_ids = (
        len(cells) > 2 and len(set(cells[0])) == len(cells[0]) and not _has_fractions(cells[0])
    )
    ids, (x, y) = ({0: "id"}, (1, 2)) if has_ids else ({}, (0, 1))
    if len(cells) != y + 1 or not (_is_numeric(cells[x]) and _is_numeric(cells[y])):
        return
    whose = "ids and " * has_ids
    if looks_like_degrees(list(zip(_numbers(cells[x]), _numbers(cells[y]), strict=False))):
        yield f"{whose}latitude first", ids | {x: "lat", y: "lon"}
        yield f"{whose}longitude first", ids | {x: "lon", y: "lat"}
    else:
        yield f"{whose}positions in metres", ids | {x: "x", y: "y"}


def _link_words(cells: list[list[str]]) -> tuple[str, ...] | None:
    if len(cells) == 3 and _is_signal(_numbers(cells[2])):
        return ("from", "to", "rssi")
    is_plain = len(cells) == 2 or (len(cells) == 3 and all(0 <= n <= 1 for n in _numbers(cells[2])))
    return ("from", "to", "pdr")[: len(cells)] if is_plain else None


def _guess_words(cells: list[list[str]]) -> tuple[str, ...] | None:
    """Return the `--columns` word of each column, or None if the content is ambiguous."""
    width = len(cells)
    if width not in (2, 3, 4):
        return None
    first, second = cells[0], cells[1]
    if not _is_numeric(second):
        return _link_words(cells) if not set(first).isdisjoint(second) else None
    if width == 3 and _could_be_links(cells):
        repeats = len(set(first)) < len(first)
        return _link_words(cells) if repeats and not all(map(str.isdecimal, cells[2])) else None
    if _are_ends(first, second) and (width == 2 or _is_unlike_ids(cells[2], {*first, *second})):
        return None
    return _node_words(cells)


def _node_words(cells: list[list[str]]) -> tuple[str, ...] | None:
    width, first = len(cells), cells[0]
    if width == 2:
        return ("x", "y") if _is_numeric(first) else None
    whole = all(cell.isdecimal() and len(cell) < 30 for cell in first)
    named = not _has_fractions(first) and count_numbers(first) < len(first)
    if named or not _is_numeric(first) or (whole and _look_like_ids(first)):
        return ("id", "x", "y", "z")[:width] if all(map(_is_numeric, cells[2:])) else None
    return ("x", "y", "z") if width == 3 and _has_fractions(first) else None


def _are_ends(first: list[str], second: list[str]) -> bool:
    """Whether two columns look like the ends of links.

    Names must occur in both columns. Numbers must never be equal within a row, and must either form
    a connected graph of closely spaced ids, or give each node a parent.
    """
    if not _is_numeric(second):
        return not set(first).isdisjoint(second)
    near: dict[str, set[str]] = {}
    for a, b in zip(first, second, strict=True):
        if a == b or not b.isdecimal():
            return False
        near.setdefault(a, set()).add(b)
        near.setdefault(b, set()).add(a)
    is_joined = sum(1 for _ in breadth_first(first[:1], near.__getitem__)) == len(near)
    numbers = [int(name) for name in near if name.isdecimal() and len(name) < 30]
    is_dense = max(numbers, default=0) - min(numbers, default=0) < 2 * len(near)
    are_parents = len(set(first)) == len(first) and 2 * sum(
        b in near.keys() & first for b in second
    ) > len(second)
    return len(first) > 2 and ((is_joined and is_dense) or are_parents)


def _is_unlike_ids(column: list[str], ids: set[str]) -> bool:
    """Whether a third column varies and is mostly unlike `ids`, as a link's measure would be.

    Small whole coordinates can pass for the ends of links, but the third column then tends to hold
    the same small numbers.
    """
    return len(set(column)) > 1 and 2 * sum(cell not in ids for cell in column) > len(column)


def _numbers(column: list[str]) -> list[float]:
    plain = (plain_number(cell, ".") or plain_number(cell, ",") for cell in column)
    return [float(text) for text in plain if text]


def _is_signal(values: list[float]) -> bool:
    return bool(values) and min(values) >= _WEAKEST_DBM and max(values) <= _STRONGEST_DBM


def _is_numeric(column: list[str]) -> bool:
    """Whether at least half the cells are numbers. A mistyped cell gets its own error later."""
    filled = [cell for cell in column[:1000] if cell.casefold() not in BLANKS]
    return 2 * count_numbers(filled) >= len(filled)


def _has_fractions(column: list[str]) -> bool:
    return not all(number.is_integer() for number in _numbers(column))


def _look_like_ids(column: list[str]) -> bool:
    """Whether whole numbers look like ids: nearly all different, and rising or close together."""
    values = list(dict.fromkeys(map(int, column)))
    rising = all(a < b for a, b in pairwise(values))
    dense = max(values) - min(values) < 3 * len(values)
    return len(column) - len(values) <= max(1, len(column) // 10) and (rising or dense)


def _could_be_links(cells: list[list[str]]) -> bool:
    ratios, targets = _numbers(cells[2]), set(cells[1])
    return (
        all(0 <= ratio <= 1 for ratio in ratios)
        and any(ratios)
        and all(cell.isdecimal() for cell in targets)
        and (len(targets) == 1 or 2 * len(targets & set(cells[0])) >= len(targets))
    )
