"""Objects with named values, as JSON and GraphML hold them, read as the rows of a table."""

from collections.abc import Sequence
from typing import Any

from wsn_admm.network import limits
from wsn_admm.network.draft import Draft
from wsn_admm.network.options import NetworkOptions
from wsn_admm.network.readers.syntax.cell_grid import Row
from wsn_admm.network.readers.tables.headings import columns_by_heading, is_header
from wsn_admm.network.readers.tables.rows import read_rows
from wsn_admm.network.readers.unsupported_formats import unsupported_format

Record = tuple[str, Any]
"""A place in the file, and the mapping there. A key such as '@lat' states its column's role."""


def read_records(
    draft: Draft, records: Sequence[Record], options: NetworkOptions, *, links_only: bool = False
) -> None:
    """Add a node, or a reading of a link, for each record."""
    if not records:
        return
    keys: dict[str, None] = {}
    for place, record in records:
        if not isinstance(record, dict):
            raise draft.error(place, 'it must be an object, such as {"id": "a", "x": 0, "y": 5}')
        keys.update(dict.fromkeys(record))
        if len(keys) > limits.COLUMNS or len(keys) * len(records) > limits.VALUES:
            raise draft.error(place, "more different keys than the limit")
    header = Row(records[0][0], list(keys))
    rows = [Row(place, [_cell(record.get(key)) for key in keys]) for place, record in records]
    if (
        not (options.columns or options.links)
        and not is_header(header.cells)
        and _are_nested(records)
        and "@id" not in keys
    ):
        raise unsupported_format(draft, "its items hold further objects, and no position or link")
    if options.columns and "=" not in options.columns:
        raise draft.error("", "its values have names, so --columns takes pairs of WORD=NAME")
    columns = columns_by_heading(draft, header, rows, options.columns, links_only)
    read_rows(draft, columns, rows, options)


def _are_nested(records: Sequence[Record]) -> bool:
    return any(isinstance(value, dict | list) for value in records[0][1].values())


def _cell(value: Any) -> str:
    return value if isinstance(value, str) else "" if value is None else str(value)
