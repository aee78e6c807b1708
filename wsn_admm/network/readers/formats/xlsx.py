"""The cells of one sheet of an Excel workbook. Formulas give the values that Excel last saved."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from wsn_admm.base.errors import InputError
from wsn_admm.network import limits
from wsn_admm.network.draft import Draft
from wsn_admm.network.readers.source_file import TOO_LARGE
from wsn_admm.network.readers.syntax.cell_grid import Grid, NumberCell, Row
from wsn_admm.network.readers.tables.headings import is_header
from wsn_admm.network.readers.tables.number_text import count_numbers

_LAST_ROW = 1_048_576


def read_sheet(draft: Draft, data: bytes, sheet: str | None) -> Grid:
    """Return the named sheet, or else the only one that holds a table."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions it skips
            has_formulas = _inspect(draft, data)
            return _read(draft, data, sheet, has_formulas)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever a damaged part happens to cause
        cause = f"it is not a readable xlsx workbook ({str(error).splitlines()[:1]})"
        raise draft.error("", cause) from error


def _inspect(draft: Draft, data: bytes) -> bool:
    """Refuse a workbook that would expand too far. Return whether it holds any formula."""
    has_formulas = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise draft.error("", "it is a zip archive but not xlsx; unpack it, or save it as xlsx")
        if sum(part.file_size for part in archive.infolist()) > limits.FILE_BYTES:
            raise draft.error("", f"unpacked, it is {TOO_LARGE}")
        tags = 0
        for part in archive.infolist():
            with archive.open(part) as stream:
                content = stream.read(part.file_size).replace(b"\0", b"")  # UTF-16 too
            if not content.lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n").startswith(b"<"):
                continue
            if b"<!ENTITY" in content or b"<!ATTLIST" in content:
                raise draft.error(
                    part.filename, "a DOCTYPE with declarations can expand without limit"
                )
            tags += content.count(b"<")
            has_formulas |= any(tag in content for tag in (b"<f>", b"<f ", b":f>"))
    if tags > 2 * limits.ELEMENTS:
        raise draft.error("", f"more than {limits.ELEMENTS:,} XML elements, the limit")
    return has_formulas


def _read(draft: Draft, data: bytes, wanted: str | None, has_formulas: bool) -> Grid:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    formulas = load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
    names = [sheet.title for sheet in book.worksheets]
    if wanted is not None and wanted not in names:
        raise draft.error("", f"it has no sheet {wanted!r}; the sheets are {', '.join(names)}")
    shown = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
    sheets = {
        name: list(_rows(draft, book[name], formulas[name] if formulas else None))
        for name in ([wanted] if wanted else shown)
    }
    headed = [name for name, rows in sheets.items() if any(is_header(r.cells) for r in rows[:30])]
    tables = headed or [
        name for name, rows in sheets.items() if any(count_numbers(r.cells) > 1 for r in rows[:30])
    ]
    if len(tables) > 1:
        raise draft.error("", f"the sheets {', '.join(tables)} hold tables; pick one with --sheet")
    name = (tables or list(sheets))[0]
    if len(names) > 1 and not wanted:
        draft.notes.append(f"read the sheet {name!r} alone (--sheet)")
    rows = sheets[name]
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return Grid([Row(row.place, row.cells[margin:]) for row in rows])


def _rows(draft: Draft, sheet: Any, formulas: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # the size that a sheet states is often wrong
    written = None
    if formulas is not None:
        formulas.reset_dimensions()
        written = formulas.iter_rows()
    count = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        place = f"row {number} of sheet {sheet.title!r}"
        count += len(row)
        if count > limits.VALUES or number > _LAST_ROW:
            raise draft.error(place, f"more than {limits.VALUES:,} cells, the limit")
        cells = [_text(cell) for cell in row]
        for index, source in enumerate(next(written) if written else ()):
            # A formula whose result is empty text has a text type. One that was never
            # calculated has the numeric type "n".
            if source.data_type == "f" and not cells[index] and row[index].data_type == "n":
                cells[index] = "=(a formula with no saved value)"
        if any(cells) and not (cells[0].startswith("# ") and not any(cells[1:])):
            yield Row(place, cells)


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    digits = repr(value).removesuffix(".0")
    shown = cell.number_format or ""
    if digits.isdigit() and set(shown) == {"0"}:
        digits = digits.zfill(len(shown))  # an id displayed as 007
    return NumberCell(f"{value * 100!r}%" if shown.endswith("%") else digits)
