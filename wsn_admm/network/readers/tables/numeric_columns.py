"""The numbers in a table's rows, in its decimal mark and each column's unit."""

import math
from collections.abc import Sequence

from wsn_admm.base.declare import flag
from wsn_admm.network.draft import Draft
from wsn_admm.network.readers.syntax.cell_grid import Row
from wsn_admm.network.readers.tables.ambiguity_errors import (
    Columns,
    columns_value,
    describe_choices,
)
from wsn_admm.network.readers.tables.number_text import (
    BLANKS,
    decimal_mark,
    plain_number,
    split_unit,
)
from wsn_admm.network.readers.tables.position_checks import sexagesimal
from wsn_admm.network.readers.tables.units import UNITS, convert
from wsn_admm.network.value_checks import NODE_KEYS, quantity

_INFINITY = ("inf", "+inf", "infinite", "infinity", "\N{INFINITY}")


class NumberReader:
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

    def unitless_values(self, role: str) -> list[float]:
        """The numbers in the column of `role` that have no unit, in the heading or the cell."""
        if role not in self._all or self._all[role].unit:
            return []
        cells = (plain_number(row.cell(self._all[role].at), self._mark) for row in self._rows)
        return [float(cell) for cell in cells if cell]

    def of(self, row: Row) -> dict[str, float]:
        """The row's values by quantity, without its blank cells."""
        values = {}
        for role, column in self._columns:
            cell = row.cell(column.at)
            plain, unit = plain_number(cell, self._mark), column.unit
            try:
                if plain is None:
                    if cell.strip().casefold() in BLANKS:
                        continue
                    if (special := self._special(role, cell)) is not None:
                        values[role] = special
                        continue
                    number, own_unit = split_unit(cell)
                    plain = plain_number(number, self._mark)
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
                    skipping = columns_value(self._all, {role: "-"})
                    hint = f". {describe_choices(self._draft, [('a column to skip', skipping)])}"
                raise self._draft.error(row.place, f"{error}{hint}") from None
        return values

    def _special(self, role: str, cell: str) -> float | None:
        if role == "etx" and cell.casefold() in _INFINITY:
            return math.inf
        return sexagesimal(cell, role) if role in ("lat", "lon") else None


def flag_in(draft: Draft, row: Row, columns: Columns, role: str) -> bool:
    """Read the cell of `role` as yes or no. A blank means no, and an x means yes."""
    cell = row.cell(columns[role].at).casefold()
    try:
        return cell not in (*BLANKS, "n") and (cell in ("x", "y") or flag(cell))
    except ValueError:
        raise draft.error(row.place, f"{role} must be yes or no, not {cell[:40]!r}") from None
