"""Find a table's header and body among titles and footers, and read it."""

import re
from collections import Counter

from wsn_admm.network import limits
from wsn_admm.network.draft import Draft
from wsn_admm.network.options import NetworkOptions
from wsn_admm.network.readers.syntax.cell_grid import Grid, Row
from wsn_admm.network.readers.tables import headings
from wsn_admm.network.readers.tables.delimited import DELIMITERS, cells_of
from wsn_admm.network.readers.tables.matrix import read_matrix
from wsn_admm.network.readers.tables.number_text import count_numbers
from wsn_admm.network.readers.tables.rows import read_rows
from wsn_admm.network.readers.tables.unnamed_columns import columns_by_content

_TITLE_ROWS = 50
_NEARLY_A_NUMBER = re.compile(r"\W{0,2}\d|(nan|-?inf)$", re.IGNORECASE)
_SUMMARIES = ("total", "totals", "grand total", "sum", "average", "mean")


def read_table(draft: Draft, grid: Grid, options: NetworkOptions, links_only: bool) -> None:
    """Add a node, or a reading of a link, for each row of the body."""
    if not grid.rows:
        raise draft.error("", "it holds no rows")
    if read_matrix(draft, grid, options):
        return
    pairs = options.columns if options.columns and "=" in options.columns else None
    order = None if pairs else options.columns
    header, start = _find_header(grid, pairs)
    body = _body(draft, grid, start, header)
    width = Counter(row.width for row in body).most_common(1)[0][0]
    if max(width, header.width if header else 0) > limits.COLUMNS:
        raise draft.error(body[0].place, f"more than {limits.COLUMNS:,} columns, the limit")
    if order:
        columns = headings.columns_in_order(draft, order)
        _check_column_count(draft, grid, header, body, width, order.count(",") + 1)
    elif header:
        if not pairs and not headings.is_header(header.cells) and not options.links:
            raise headings.unknown_headings(draft, header, body, links_only)
        header = _with_index_heading(header, body, width)
        _check_widths(draft, grid, body, len(header.cells), "the header has")
        columns = headings.columns_by_heading(draft, header, body, pairs, links_only)
    elif pairs:
        raise draft.error(
            "", f"it has no header with the headings of {draft.columns_option} {pairs}"
        )
    else:
        _check_widths(draft, grid, body, width, "most rows have")
        columns = columns_by_content(draft, body, width, links_only)
    read_rows(draft, columns, body, options, grid.delimiter)


def _check_column_count(
    draft: Draft, grid: Grid, header: Row | None, body: list[Row], width: int, count: int
) -> None:
    """Check the table, whose usual row has `width` cells, against the `count` in `--columns`."""
    option = draft.columns_option
    if count > max(len(row.cells) for row in body):
        raise draft.error("", f"{option} names {count} columns, but the table has {width}")
    full = max(count, width, len(header.cells) if header else 0)
    _check_widths(draft, grid, body, full, "the table has")
    if width > count:
        draft.notes.append(f"ignored the columns after the {count} that {option} names")


def _with_index_heading(header: Row, body: list[Row], width: int) -> Row:
    """Add an empty heading over the row numbers that R and pandas write without one."""
    unnamed_first = width == len(header.cells) + 1 and _is_numbered(body)
    if unnamed_first and "id" not in {m[0] for m in map(headings.meaning, header.cells) if m}:
        return Row(header.place, ["", *header.cells])
    return header


def _find_header(grid: Grid, pairs: str | None) -> tuple[Row | None, int]:
    """Return the header, if there is one, and the index of the first row of the body."""
    named = {pair.partition("=")[2].strip().casefold() for pair in (pairs or "").split(",")} - {""}
    sample = grid.rows[: 4 * _TITLE_ROWS]
    width = Counter(row.width for row in reversed(sample)).most_common(1)[0][0]
    found = []
    for at, row in enumerate(sample[:_TITLE_ROWS]):
        if header := _as_header(row, width, named):
            found.append((header, at + 1))
    if found:  # a title can mention x and y too, so a row as wide as the table is preferred
        return min(found, key=lambda candidate: candidate[0].width != width)
    start = _first_data_row(sample, width)
    for comment in reversed(grid.comments):
        labelled = comment.cell(0).endswith(":")  # as in '# columns: id x y'
        header = _as_header(Row(comment.place, comment.cells[labelled:]), width, named)
        if header and header.width in (width, width - 1):
            return header, start
    if start and (above := sample[start - 1]).width == width:
        prose = grid.delimiter == " " and not any(map(headings.meaning, above.cells))
        if not prose:
            return above, start
    return None, start


def _as_header(row: Row, width: int, named: set[str]) -> Row | None:
    """Return `row` if it names a position or a link, or holds all the `named` headings."""
    # A header is sometimes typed with another separator than the rows below it.
    alone = [cells_of(row.cells[0], mark) for mark in DELIMITERS] if row.width == 1 else []
    for cells in (row.cells, *(cells for cells in alone if len(cells) == width)):
        if named <= set(map(str.casefold, cells)) and (named or headings.is_header(cells)):
            return None if count_numbers(cells) > len(cells) / 2 else Row(row.place, cells)
    return None


def _first_data_row(sample: list[Row], width: int) -> int:
    numbers = [count_numbers(row.cells) for row in sample]
    usual = min(2, sorted(numbers)[len(numbers) * 3 // 4])
    for at, row in enumerate(sample):
        # A mistyped number must be reported, not passed over as a title.
        nearly = sum(bool(_NEARLY_A_NUMBER.match(cell)) for cell in row.cells)
        mostly_numbers = numbers[at] >= max(2, row.width - 1)
        if mostly_numbers or (row.width == width and nearly >= usual):
            return at
    return 0


def _body(draft: Draft, grid: Grid, start: int, header: Row | None) -> list[Row]:
    """The rows from `start` on, without repeats of the header, ruled lines or totals."""
    above = grid.rows[start - 1].cells if start else None
    rows = [row for row in grid.rows[start:] if row.cells != above and not _is_rule(row)]
    titles = [row.place for row in grid.rows[:start] if not _looks_like_header(row)]
    titles = [place for place in titles if not header or place != header.place]
    draft.note_all(titles, "skipped as titles")
    totals = []
    while len(rows) > 1 and rows[-1].cells[0].casefold().rstrip(":") in _SUMMARIES:
        totals.append(rows.pop().place)
    draft.note_all(totals, "skipped as totals")
    if not rows:
        raise draft.error("", "it holds a header but no rows")
    return rows


def _looks_like_header(row: Row) -> bool:
    return headings.is_header(row.cells if row.width > 1 else row.cells[0].split())


def _is_numbered(rows: list[Row]) -> bool:
    first = [row.cells[0] for row in rows]
    return any(first == [str(n + start) for n in range(len(rows))] for start in (0, 1))


def _is_rule(row: Row) -> bool:
    return len(line := "".join(row.cells)) > 2 * row.width and not line.strip("-=+:")


def _check_widths(draft: Draft, grid: Grid, rows: list[Row], width: int, source: str) -> None:
    """Refuse a row whose cells may have slipped into the wrong columns."""
    for row in rows:
        short = len(row.cells) < width and grid.delimiter == " "
        if short or (len(row.cells) > width and row.width > width):
            commas = not short and grid.delimiter == ","
            hint = " (a cell with a comma in it needs quotes)" if commas else ""
            raise draft.error(
                row.place, f"the row has {row.width} cells, but {source} {width}{hint}"
            )
