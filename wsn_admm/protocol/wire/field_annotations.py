"""The annotations that declare a message's fields: their ranges, and where they travel.

A declaration is a NamedTuple whose annotations carry these marks, such as

    hops: Annotated[int, Within(0, 250_000), In("check")]
"""

import re
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, NamedTuple, TypeVar, get_args, get_origin, get_type_hints

from wsn_admm.network import limits
from wsn_admm.protocol.peer_error import require
from wsn_admm.protocol.plan_numbers import LAST_PLAN

LARGEST = 1e300
"""No real number in a message is larger, which leaves room to add some up."""
_LONGEST_TEXT = 400
UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")
_Mark = TypeVar("_Mark")


@dataclass(frozen=True)
class Within:
    """The least and the most that a number may be, or the length of a string or a list."""

    least: float
    most: float


@dataclass(frozen=True)
class In:
    """The value travels in this field of msg/Control.msg."""

    field: str


@dataclass(frozen=True)
class Flag:
    """This bit of `Control.flags` is set if the value is true, or for an optional one not None."""

    bit: int


@dataclass(frozen=True)
class Stored:
    """In a TreeEdge, a whole number has this code of the `struct` module. The default is I."""

    code: str


Real = Annotated[float, Within(-LARGEST, LARGEST)]
Amount = Annotated[float, Within(0, LARGEST)]
Share = Annotated[float, Within(0, 1 + 1e-9)]
Whole = Annotated[int, Within(0, 2**32 - 1)]
Count = Annotated[int, Within(0, 2**31 - 1)]
"""A counter. Its range leaves room to go on counting in 32 bits."""
Nodes = Annotated[int, Within(0, limits.NODES)]
PlanNumber = Annotated[int, Within(0, LAST_PLAN), In("plan")]
Id = Annotated[str, Within(1, limits.ID_CHARACTERS)]
Text = Annotated[str, Within(0, _LONGEST_TEXT)]


class Declared(NamedTuple):
    """An annotation, taken apart."""

    type: Any
    marks: tuple[object, ...]

    @classmethod
    def of(cls, hint: Any) -> "Declared":
        """Read one annotation."""
        bare, *marks = get_args(hint) if get_origin(hint) is Annotated else (hint,)
        return cls(bare, tuple(marks))

    def mark(self, kind: "type[_Mark]") -> _Mark | None:
        """The annotation's mark of that kind, or None."""
        return next((mark for mark in self.marks if isinstance(mark, kind)), None)

    @property
    def optional(self) -> "Declared | None":
        """X if the type is `X | None`, and otherwise None."""
        choices = get_args(self.type)
        return Declared.of(choices[0]) if type(None) in choices else None


@cache
def fields_of(record: Any) -> dict[str, Declared]:
    """The fields of a NamedTuple, in order."""
    hints = get_type_hints(record, include_extras=True)
    return {name: Declared.of(hints[name]) for name in record._fields}


def out_of_range(record: Any, name: str) -> str:
    """The reason under which such a message is counted."""
    return f"{record.__name__}.{name} is out of range"


def check(record: Any) -> None:
    """Raise PeerError unless each field of a NamedTuple of numbers is within its range."""
    kind: Any = type(record)
    for value, (name, declared) in zip(record, fields_of(kind).items(), strict=True):
        within = declared.mark(Within)
        assert within
        require(within.least <= value <= within.most, out_of_range(kind, name))


def is_id(text: str) -> bool:
    """Whether it is a valid `Id`."""
    return 0 < len(text) <= limits.ID_CHARACTERS and not UNPRINTABLE.search(text)


def as_text(text: str) -> str:
    """Cut and clean a text, so that it is a valid `Text`."""
    return UNPRINTABLE.sub("?", text[:_LONGEST_TEXT])
