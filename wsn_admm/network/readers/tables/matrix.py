"""A square table with a cell for each link: rows send to columns."""

from wsn_admm.network.draft import Draft, Entry
from wsn_admm.network.options import NetworkOptions
from wsn_admm.network.readers.syntax.cell_grid import Grid, Row
from wsn_admm.network.readers.tables.headings import columns_in_order, is_header, meaning
from wsn_admm.network.readers.tables.link_rows import MEASURES
from wsn_admm.network.readers.tables.number_text import BLANKS, count_numbers, with_point
from wsn_admm.network.readers.tables.rows import read_rows
from wsn_admm.network.readers.tables.unnamed_columns import columns_by_content

_MOST_TITLES = 5


def read_matrix(draft: Draft, grid: Grid, options: NetworkOptions) -> bool:
    """Fill in `draft` if that is what the table is. `--columns from,to,X` says what it holds."""
    if any(is_header(row.cells) for row in grid.rows[:_MOST_TITLES]):
        return False
    found = _labelled(grid) or _bare(grid)
    if not found or (options.columns and not options.columns.startswith("from,to,")):
        return False
    senders, receivers, body = found
    cells = {
        (a, b): Row(row.place, [a, b, row.cell(at)])
        for a, row in zip(senders, body, strict=True)
        for at, b in enumerate(receivers)
        if a != b and row.cell(at).casefold() not in BLANKS
    }
    corner = grid.rows[-len(body) - 1].cell(0) if len(grid.rows) > len(body) else ""
    is_named = (meaning(corner) or [""])[0] in MEASURES and "," not in corner
    order = options.columns or (f"from,to,{corner}" if is_named else None)
    columns = columns_in_order(draft, order) if order else None
    is_loss = bool(columns and "loss" in columns)  # its 0 is the best, and its 1 is no link
    heard = {pair for pair, row in cells.items() if is_loss or not _is_zero(row.cells[2])}
    # A 0 stands for no link. Opposite a number it is a measurement, unless a whole half is 0.
    is_half = len({senders.index(a) < senders.index(b) for a, b in heard}) == 1
    rows = [
        row for pair, row in cells.items() if pair in heard or (pair[::-1] in heard and not is_half)
    ]
    for name, row in zip(senders, body, strict=True):
        draft.add(Entry(name, row.place))
    if not rows:
        raise draft.error("", "its matrix holds no link")
    notes = len(draft.notes)
    heard_rows = [cells[pair] for pair in cells if pair in heard]
    columns = columns or columns_by_content(draft, heard_rows, 3, links_only=True)
    if "pdr" not in columns:  # only for a delivery ratio is 0 the worst
        rows = heard_rows
    draft.notes[notes:] = [
        f"read a matrix of {list(columns.values())[-1].word}: rows send to columns"
    ]
    read_rows(draft, columns, rows, options, grid.delimiter)
    return True


def _labelled(grid: Grid) -> tuple[list[str], list[str], list[Row]] | None:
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


def _bare(grid: Grid) -> tuple[list[str], list[str], list[Row]] | None:
    """With fewer than five columns, it could as well be a list of positions."""
    rows, size = grid.rows, len(grid.rows)
    if size < 5 or not all(row.width == size == count_numbers(row.cells) for row in rows):
        return None
    if len({row.cell(at) for at, row in enumerate(rows)}) > 1:
        return None
    names = [str(number) for number in range(1, size + 1)]
    return names, names, rows


def _is_zero(cell: str) -> bool:
    plain = with_point(cell, ".") or with_point(cell.rstrip("% "), ",")
    return plain is not None and float(plain) == 0
