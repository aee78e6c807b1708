"""Writes CSV in which a spreadsheet takes no cell for a formula."""

import csv
import io
from collections.abc import Iterable

_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")  # and full-width
_DROPPED_STARTS = ("'", "\t", "\r", "\n")


def csv_cell(value: object) -> str:
    """Return the text to hand to `csv.writer`. None is an empty cell.

    Text that a spreadsheet would take for a formula gains a leading apostrophe. So does text that
    starts with an apostrophe, so that removing the first always gives the original back.
    """
    if not isinstance(value, str):
        return "" if value is None else str(value)
    risky = value.startswith(_DROPPED_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{value}" if risky else value


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Return a whole table, with every cell passed through `csv_cell`."""
    stream = io.StringIO()
    csv.writer(stream).writerows(map(csv_cell, row) for row in rows)
    return stream.getvalue()
