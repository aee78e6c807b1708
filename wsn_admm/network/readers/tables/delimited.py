"""Split a text table into cells, finding out what separates them."""

import csv
import re
from collections.abc import Iterable, Iterator

from wsn_admm.network import limits
from wsn_admm.network.draft import Draft
from wsn_admm.network.readers.syntax.cell_grid import Grid, Row
from wsn_admm.network.readers.tables.headings import is_header
from wsn_admm.network.readers.tables.number_text import count_numbers

DELIMITERS = ("\t", ";", "|", ",", " ")
"""In order of preference, where several fit equally well."""

_COMMENT = re.compile(r"[ \t]*(#+|%+|//)")
_WORD = re.compile(r'"([^"]*)"|(#(?:\s.*|$))|(\S+)')
_DECLARATION = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_SAMPLE = 200


def split(draft: Draft, text: str) -> Grid:
    """Return the rows of `text`, without its empty lines and comments."""
    lines = text.split("\n")
    if len(lines) - lines.count("") > limits.ROWS:
        raise draft.error("", f"more than {limits.ROWS:,} rows, the limit")
    if max(map(len, lines)) > limits.LINE_CHARACTERS:
        raise draft.error("", f"a line is longer than {limits.LINE_CHARACTERS:,} characters")
    if declared := _DECLARATION.match(lines[0]):
        delimiter, lines[0] = declared[1], ""
    else:
        delimiter = _delimiter(lines)
    if text.count(delimiter) > limits.VALUES * (2 if delimiter == " " else 1):
        raise draft.error("", f"more than {limits.VALUES:,} cells, the limit")
    grid = Grid([], delimiter)
    _fill(draft, grid, lines)
    return grid


def cells_of(line: str, delimiter: str) -> list[str]:
    """Split one line on its own."""
    if delimiter == " ":
        return _words(line)
    try:
        return [cell.strip() for cell in next(_reader([line], delimiter), [])]
    except csv.Error:
        return [line]


def _reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _words(line: str) -> list[str]:
    if not any(mark in line for mark in '"#(['):
        return line.split()
    words: list[str] = []
    for quoted, comment, plain in _WORD.findall(line):
        if words and plain[:1] + plain[-1:] in ("()", "[]"):
            words[-1] += f" {plain}"  # the unit in a heading such as 'x (m)'
        elif not comment:
            words.append(quoted or plain)
    return words


def _delimiter(lines: list[str]) -> str:
    """Pick the delimiter under which most lines look like rows of a table."""
    filled = [line[:2000] for line in lines[: 50 * _SAMPLE] if line.strip()]
    sample = ([line for line in filled if not _COMMENT.match(line)] or filled)[:_SAMPLE]
    tables = {mark: [cells_of(line, mark) for line in sample] for mark in DELIMITERS}

    def fit(mark: str) -> tuple[bool, int, int, int]:
        rows = [cells for cells in tables[mark] if len(cells) > 1]
        numbers = [count_numbers(cells) for cells in rows]
        headed = 2 * len(rows) > len(sample) and any(map(is_header, rows[:30]))
        most = [2 * sum(count >= least for count in numbers) > len(sample) for least in (2, 1)]
        return (headed and mark != " ", most[0], most[1], 2 * len(rows) > len(sample))

    best = max(DELIMITERS, key=fit)
    if best == "\t":  # tabs that only line the columns up are white space
        by_tab, by_space = ({len(c) for c in tables[m] if count_numbers(c)} for m in ("\t", " "))
        padded = all("\t\t" in line for line in sample[1:]) and not fit("\t")[0]
        if len(by_space) == 1 and (len(by_tab) > 1 or padded):
            return " "
    return best


def _fill(draft: Draft, grid: Grid, lines: list[str]) -> None:
    """Add the rows of `lines` to `grid`, and the last comments above the first row of numbers."""
    commented_rows: list[str] = []
    keep_hashes = _ids_start_with_hash(lines, grid.delimiter)
    numbered = enumerate(lines, 1)
    started, cell_count = False, 0
    for number, line in numbered:
        place = f"line {number}"
        if not line or line.isspace():
            continue
        comment = _COMMENT.match(line)
        if comment and not (keep_hashes and re.match(r"#\w", line)):
            cells = cells_of(line[comment.end() :], grid.delimiter)
            if count_numbers(cells) >= max(2, len(cells) - 1):
                commented_rows.append(place)
            elif not started:
                grid.comments = [*grid.comments[-30:], Row(place, cells)]
            continue
        cells = _split_row(draft, place, line, numbered, grid.delimiter)
        cell_count += len(cells)
        if cell_count > limits.VALUES:
            raise draft.error(place, f"more than {limits.VALUES:,} cells, the limit")
        if any(cells):
            started = started or count_numbers(cells) > 1
            grid.rows.append(Row(place, cells))
    draft.note_all(commented_rows, "skipped comments that look like rows")


def _split_row(
    draft: Draft, place: str, line: str, rest: Iterator[tuple[int, str]], delimiter: str
) -> list[str]:
    """Return the cells of the row that starts at `line`. A quoted cell may continue in `rest`."""
    if delimiter == " ":
        return _words(line)
    if '"' in line:
        return _quoted(draft, place, line, rest, delimiter)
    return [cell.strip() for cell in line.split(delimiter)]


def _ids_start_with_hash(lines: list[str], delimiter: str) -> bool:
    """Whether most rows start like '#12', which is then an id and not a comment."""
    rows = [line for line in lines[:_SAMPLE] if count_numbers(cells_of(line, delimiter)) > 1]
    return 2 * sum(bool(re.match(r"#\w", line)) for line in rows) > len(rows)


def _quoted(
    draft: Draft, place: str, line: str, rest: Iterator[tuple[int, str]], delimiter: str
) -> list[str]:
    """Read a row with quotes, in which a cell may run on over further lines."""

    def lines() -> Iterator[str]:
        yield line + "\n"
        yield from (later + "\n" for _, later in rest)
        raise csv.Error

    try:
        cells = next(_reader(lines(), delimiter))
        if any("\n" in cell for cell in cells):
            # Two stray quotes would silently merge the rows between them into one cell.
            inner = [part for cell in cells for part in cell.split("\n")[1:]]
            if any(count_numbers(part.split(delimiter)) > 1 for part in inner):
                raise csv.Error
    except csv.Error:
        raise draft.error(place, "a quote opens here and is not closed in this row") from None
    return [cell.strip() for cell in cells]
