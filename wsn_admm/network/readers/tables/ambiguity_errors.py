"""Errors for ambiguous tables, which list each interpretation with the `--columns` to give."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from wsn_admm.network.draft import Draft


class Column(NamedTuple):
    """The index and the unit of the column that has one role, such as `x` or `energy_j`."""

    at: int
    unit: str = ""
    stated: bool = False
    """Whether the role comes from the user or the file format, and so is not a guess."""
    heading: str = ""
    """Empty if the column is identified by its index alone."""
    word: str = ""
    """The column's name in `--columns`. Empty if the role was recognised from a heading."""


Columns = dict[str, Column]
"""Keyed by role. A column that `--columns` skips has a key that begins with a hyphen."""
Choice = tuple[str, Mapping[str, str]]
"""One interpretation: its description, and the new `--columns` word for each changed role."""


def columns_value(columns: Columns, changes: Mapping[str, str]) -> str:
    """Return a value for `--columns`: the words that were given so far, with `changes` applied."""
    words = {role: changes.get(role, column.word) for role, column in columns.items()}
    if any(column.heading for column in columns.values()):
        return ",".join(f"{word}={columns[role].heading}" for role, word in words.items() if word)
    by_place = {columns[role].at: word for role, word in words.items()}
    return ",".join(by_place.get(at) or "-" for at in range(max(by_place) + 1))


def describe_choices(draft: Draft, choices: Iterable[tuple[str, str]]) -> str:
    """Word each (description, value) as 'for DESCRIPTION, give --columns VALUE'."""
    option = draft.columns_option
    parts = (
        f"for {what}, give {option}{' ='[value[0] == '-']}{shlex.quote(value)}"
        for what, value in choices
    )
    text = "; ".join(parts)
    return text[:1].upper() + text[1:]


def ambiguity_error(
    draft: Draft, doubt: str, columns: Columns, choices: Sequence[Choice]
) -> Exception:
    """Return the error to raise: `doubt`, then how to select each of the `choices`."""
    values = ((what, columns_value(columns, changes)) for what, changes in choices)
    return draft.error("", f"{doubt}. {describe_choices(draft, values)}")
