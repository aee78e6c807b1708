"""Refusals that offer each reading of a table with the very option that gives it."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from wsn_admm.network.draft import Draft


class Column(NamedTuple):
    """Where a table keeps one role, and the unit that it is in."""

    at: int
    unit: str = ""
    stated: bool = False
    """Whether the user or the format said so, which puts it beyond doubt."""
    heading: str = ""
    """Empty if it goes by its place."""
    word: str = ""
    """What `--columns` calls it, if that is where it came from or there is no header."""


Columns = dict[str, Column]
"""By role. A column that `--columns` skips has a role that begins with a hyphen."""
Offer = tuple[str, Mapping[str, str]]
"""What the columns may hold, and the new word for each role that this changes."""


def respelt(columns: Columns, changes: Mapping[str, str]) -> str:
    """The value of `--columns` that says all that it has said so far, with these changes."""
    words = {role: changes.get(role, column.word) for role, column in columns.items()}
    if any(column.heading for column in columns.values()):
        return ",".join(f"{word}={columns[role].heading}" for role, word in words.items() if word)
    by_place = {columns[role].at: word for role, word in words.items()}
    return ",".join(by_place.get(at) or "-" for at in range(max(by_place) + 1))


def offers(draft: Draft, choices: Iterable[tuple[str, str]]) -> str:
    """A clause for each thing that the columns may hold, with its value of `--columns`."""
    option = draft.columns_option
    parts = (
        f"for {what}, give {option}{' ='[value[0] == '-']}{shlex.quote(value)}"
        for what, value in choices
    )
    text = "; ".join(parts)
    return text[:1].upper() + text[1:]


def question(draft: Draft, doubt: str, columns: Columns, choices: Sequence[Offer]) -> Exception:
    """The error to raise."""
    spelt = ((what, respelt(columns, changes)) for what, changes in choices)
    return draft.error("", f"{doubt}. {offers(draft, spelt)}")
