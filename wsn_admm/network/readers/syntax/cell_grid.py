"""A table as rows of text cells, before anything is known of what they mean."""

from dataclasses import dataclass, field
from typing import NamedTuple


class NumberCell(str):
    """A cell that the format stores as a number, so its decimal mark is always a point."""

    __slots__ = ()


class Row(NamedTuple):
    """One row that is not empty. Its cells are trimmed."""

    place: str
    cells: list[str]

    def cell(self, index: int) -> str:
        """The cell at `index`, or empty text beyond the end of the row."""
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def width(self) -> int:
        """The number of cells up to the last one that holds something."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width


@dataclass
class Grid:
    """The rows of a file or sheet."""

    rows: list[Row]
    delimiter: str = ""
    """A space for any run of white space; empty for a sheet."""
    comments: list[Row] = field(default_factory=list)
    """The comments above the first row of numbers, one of which may be the header."""
