"""Numbers as people type them into tables: either decimal mark, grouped digits, a unit."""

import re
import unicodedata
from collections.abc import Iterable

from wsn_admm.network.draft import Draft
from wsn_admm.network.readers.syntax.cell_grid import NumberCell
from wsn_admm.network.value_checks import is_number

BLANKS = frozenset(("", "-", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "#n/a", "null", "none"))

_SPACES = (
    " \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'\N{RIGHT SINGLE QUOTATION MARK}"
)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other}{_SPACES}]\d{{3}})+(\{mark}\d*)?")
    for mark, other in ((".", ","), (",", "."))
}
_WITH_UNIT = re.compile(r"(.{0,60}?[\d.])\s?([^\d\s.,-][^\d.,]{0,11})")


def plain_number(text: str, mark: str) -> str | None:
    """Rewrite a number whose decimal mark is `mark` as 1234.5. None if it is no such number."""
    if isinstance(text, NumberCell):
        mark = "."
    if not text.isascii():
        text = "".join(_narrow(character) for character in text[:100])
    text = text.removeprefix("'")
    if mark == "." or "." not in text:
        plain = text.replace(mark, ".")
        if is_number(plain):
            return plain
    if _GROUPED[mark].fullmatch(text):
        return re.sub(rf"[^\d{mark}+-]", "", text).replace(mark, ".")
    return None


def _narrow(character: str) -> str:
    """The ASCII form of a typeset minus, or of a full-width digit or sign."""
    if character in "\N{MINUS SIGN}\N{EN DASH}":
        return "-"
    wide = unicodedata.east_asian_width(character) == "F"
    return unicodedata.normalize("NFKC", character) if wide else character


def count_numbers(cells: Iterable[str]) -> int:
    """How many of `cells` are numbers, with either decimal mark."""
    return sum(bool(plain_number(cell, ".") or plain_number(cell, ",")) for cell in cells)


def split_unit(text: str) -> tuple[str, str]:
    """Split '2.5 kJ' into its number and unit, dropping a comment that follows them."""
    kind = type(text)
    text = text.partition(" #")[0].rstrip()
    found = _WITH_UNIT.fullmatch(text)
    return (kind(found[1]), found[2]) if found else (kind(text), "")


def decimal_mark(draft: Draft, cells: Iterable[tuple[str, str]], delimiter: str) -> str:
    """Find a table's decimal mark from its numbers, given with their places.

    '1,234' fits both marks, so some other number has to settle it.
    """
    # For each mark, the first cell that fits only that mark, and the first that is ambiguous.
    certain: dict[str, str] = {}
    ambiguous: dict[str, str] = {}
    for place, cell in cells:
        if isinstance(cell, NumberCell) or not (
            "," in cell or ("." in cell and "." not in certain)
        ):
            continue
        number = split_unit(cell)[0]
        marks = [mark for mark in ".," if plain_number(number, mark)]
        if len(marks) == 1:
            certain.setdefault(marks[0], f"{cell!r} at {place}")
        elif marks and ("." in number or "," in number):
            ambiguous.setdefault("," if "," in number else ".", f"{cell!r} at {place}")
    if len(certain) == 2:
        raise draft.error("", f"it mixes decimal marks: {certain['.']} and {certain[',']}")
    mark = next(iter(certain), ".")
    other = ambiguous.get("," if mark == "." else ".")
    unsure = other or (ambiguous.get(".") if delimiter == ";" else None)
    if unsure and not certain:
        raise draft.error(
            "",
            f"{unsure} may hold a decimal mark or a thousands separator; "
            "give --decimal point or --decimal comma",
        )
    if other:
        draft.notes.append(f"{other} is taken to hold a thousands separator, given {certain[mark]}")
    return mark
