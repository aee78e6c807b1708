"""The numbers in a table's rows, in its decimal mark and each column's unit."""

import math
from collections.abc import Sequence

from wsn_admm.base.declare import flag
from wsn_admm.network.draft import Draft
from wsn_admm.network.quantities import NODE_KEYS, quantity
from wsn_admm.network.readers.syntax.cell_grid import Row
from wsn_admm.network.readers.tables.column_questions import Columns, offers, respelt
from wsn_admm.network.readers.tables.number_text import BLANKS, decimal_mark, split_unit, with_point
from wsn_admm.network.readers.tables.position_checks import sexagesimal
from wsn_admm.network.readers.tables.units import UNITS, convert

_ENDLESS = ("inf", "+inf", "infinite", "infinity", "\N{INFINITY}")


class Numbers:
    """Reads the numeric cells of a row."""

    def __init__(
        self,
        draft: Draft,
        columns: Columns,
        rows: Sequence[Row],
        decimal: str | None,
        delimiter: str,
    ) -> None:
        self._draft, self._all, self._rows = draft, columns, rows
        self._columns = [(role, column) for role, column in columns.items() if role in UNITS]
        cells = ((row.place, row.cell(column.at)) for row in rows for _, column in self._columns)
        marks = {"point": ".", "comma": ","}
        self._mark = marks[decimal] if decimal else decimal_mark(draft, cells, delimiter)
        self.unitless: set[str] = set()

    def bare(self, role: str) -> list[float]:
        """The plain numbers in a column that has no unit."""
        if role not in self._all or self._all[role].unit:
            return []
        cells = (with_point(row.cell(self._all[role].at), self._mark) for row in self._rows)
        return [float(cell) for cell in cells if cell]

    def of(self, row: Row) -> dict[str, float]:
        """The row's values by quantity, without its blank cells."""
        values = {}
        for role, column in self._columns:
            cell = row.cell(column.at)
            plain, unit = with_point(cell, self._mark), column.unit
            try:
                if plain is None:
                    if cell.strip().casefold() in BLANKS:
                        continue
                    if (special := self._special(role, cell)) is not None:
                        values[role] = special
                        continue
                    number, own_unit = split_unit(cell)
                    plain = with_point(number, self._mark)
                    unit = own_unit or unit
                if plain is None:
                    raise ValueError(f"{role} must be a finite number, not {cell[:40]!r}")
                if not unit:
                    self.unitless.add(role)
                key, scale = convert(role, unit)
                values[key] = quantity(key, plain, scale)
            except ValueError as error:
                hint = ""
                if role in NODE_KEYS and plain is None and not column.stated:
                    skipping = respelt(self._all, {role: "-"})
                    hint = f". {offers(self._draft, [('a column to skip', skipping)])}"
                raise self._draft.error(row.place, f"{error}{hint}") from None
        return values

    def _special(self, role: str, cell: str) -> float | None:
        if role == "etx" and cell.casefold() in _ENDLESS:
            return math.inf
        return sexagesimal(cell, role) if role in ("lat", "lon") else None


def flag_in(draft: Draft, row: Row, columns: Columns, role: str) -> bool:
    """A cell that says yes or no."""
    cell = row.cell(columns[role].at).casefold()
    try:
        return cell not in (*BLANKS, "n") and (cell in ("x", "y") or flag(cell))
    except ValueError:
        raise draft.error(row.place, f"{role} must be yes or no, not {cell[:40]!r}") from None
