"""Reads a link matrix: a square table whose rows are senders and whose columns are receivers."""

from wsn_admm.network.draft import Draft, Entry
from wsn_admm.network.options import NetworkOptions
from wsn_admm.network.readers.syntax.cell_grid import Grid, Row
from wsn_admm.network.readers.tables.headings import columns_in_order, is_header, meaning
from wsn_admm.network.readers.tables.link_rows import MEASURES
from wsn_admm.network.readers.tables.number_text import BLANKS, count_numbers, plain_number
from wsn_admm.network.readers.tables.rows import read_rows
from wsn_admm.network.readers.tables.unnamed_columns import columns_by_content

_MOST_TITLES = 5


def read_matrix(draft: Draft, grid: Grid, options: NetworkOptions) -> bool:
    """If the table is a link matrix, fill in `draft` and return True.

    `--columns from,to,X`, or else the corner cell, says which measure the cells hold.
    """
    if any(is_header(row.cells) for row in grid.rows[:_MOST_TITLES]):
        return False
    found = _labelled(grid) or _unlabelled(grid)
    if not found or (options.columns and not options.columns.startswith("from,to,")):
        return False
    senders, receivers, body = found
    cells = {
        (a, b): Row(row.place, [a, b, row.cell(at)])
        for a, row in zip(senders, body, strict=True)
        for at, b in enumerate(receivers)
        if a != b and row.cell(at).casefold() not in BLANKS
    }
    order = options.columns or _order_from_corner(grid, len(body))
    columns = columns_in_order(draft, order) if order else None
    is_loss = bool(columns and "loss" in columns)  # a loss of 0 is a perfect link
    linked = {pair: row for pair, row in cells.items() if is_loss or not _is_zero(row.cells[2])}
    for name, row in zip(senders, body, strict=True):
        draft.add(Entry(name, row.place))
    if not linked:
        raise draft.error("", "its matrix holds no link")
    rows, notes = list(linked.values()), len(draft.notes)
    columns = columns or columns_by_content(draft, rows, 3, links_only=True)
    # A 0 means no link. But a delivery ratio of 0 whose reverse is above 0 is a measurement,
    # unless the matrix is filled in on one side of the diagonal only.
    is_triangular = len({senders.index(a) < senders.index(b) for a, b in linked}) == 1
    if "pdr" in columns and not is_triangular:
        rows = [row for (a, b), row in cells.items() if (a, b) in linked or (b, a) in linked]
    draft.notes[notes:] = [
        f"read a matrix of {list(columns.values())[-1].word}: rows send to columns"
    ]
    read_rows(draft, columns, rows, options, grid.delimiter)
    return True


def _order_from_corner(grid: Grid, size: int) -> str | None:
    """Return 'from,to,X' if the top left cell X names a measure of link quality."""
    corner = grid.rows[-size - 1].cell(0) if len(grid.rows) > size else ""
    is_named = (meaning(corner) or [""])[0] in MEASURES and "," not in corner
    return f"from,to,{corner}" if is_named else None


def _labelled(grid: Grid) -> tuple[list[str], list[str], list[Row]] | None:
    """Return senders, receivers and values if a header and the first column hold the same ids."""
    for start, header in enumerate(grid.rows[:_MOST_TITLES], 1):
        size = len(grid.rows) - start
        is_below_titles = all(row.width < size for row in grid.rows[: start - 1])
        if size >= 2 and size <= header.width <= size + 1 and is_below_titles:
            senders, receivers = (
                [row.cell(0) for row in grid.rows[start:]],
                header.cells[header.width - size : header.width],
            )
            if len(set(senders)) == size and set(senders) == set(receivers):
                return (
                    senders,
                    receivers,
                    [Row(row.place, row.cells[1:]) for row in grid.rows[start:]],
                )
    return None


def _unlabelled(grid: Grid) -> tuple[list[str], list[str], list[Row]] | None:
    """Return the same for a square of numbers with a constant diagonal, numbering the nodes.

    A square of fewer than five columns is not accepted, since it could be a list of positions.
    """
    rows, size = grid.rows, len(grid.rows)
    if size < 5 or not all(row.width == size == count_numbers(row.cells) for row in rows):
        return None
    if len({row.cell(at) for at, row in enumerate(rows)}) > 1:
        return None
    names = [str(number) for number in range(1, size + 1)]
    return names, names, rows


def _is_zero(cell: str) -> bool:
    plain = plain_number(cell, ".") or plain_number(cell.rstrip("% "), ",")
    return plain is not None and float(plain) == 0
