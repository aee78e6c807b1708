"""Which fields of two messages differ."""

import dataclasses
from collections.abc import Iterator
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from wsn_admm.bags.storage.typestore import deserialise, serialise
from wsn_admm.results.result import Result

_COUNTS = ("iterations", "messages", "bytes", "rounds", "unreachable", "failed")
"""Fields that depend on what else had reached the sink when it published the result."""


class Mismatch(NamedTuple):
    """A field, such as `control.sums[2]`, and its two values as text."""

    field: str
    recorded: str
    computed: str


def differences(recorded: Any, computed: Any) -> list[Mismatch]:
    """Compare two decoded messages of one type, in the order of its definition."""
    ours, theirs = dict(_leaves(computed, "")), dict(_leaves(recorded, ""))
    pairs = (
        Mismatch(name, theirs.get(name, "nothing"), ours.get(name, "nothing"))
        for name in theirs | ours
    )
    return [pair for pair in pairs if pair.recorded != pair.computed]


def result_differences(published: Any, result: Result, *, counts: bool) -> list[Mismatch]:
    """Compare a Result message with the result that its tables give."""
    rebuilt = deserialise(serialise(result), "Result")
    found = differences(_in_order(published), _in_order(rebuilt))
    if result.sensors and not published.sensors:  # the sink was not told the network
        return [pair for pair in found if pair.field in ("plan", "status", "algorithm")]
    return [pair for pair in found if counts or not pair.field.startswith(_COUNTS)]


def _in_order(result: Any) -> Any:
    """Sort the lists, since a bag that lacks its start does not give the network file's order."""
    return dataclasses.replace(
        result,
        routes=sorted(result.routes, key=attrgetter("sensor", "next_hop")),
        sensors=sorted(result.sensors, key=attrgetter("id")),
        unreachable=sorted(result.unreachable),
        failed=sorted(result.failed),
    )


def _leaves(value: Any, name: str) -> Iterator[tuple[str, str]]:
    if dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            if field.name.islower() and not field.name.startswith("_"):  # not a constant
                yield from _leaves(getattr(value, field.name), f"{name}.{field.name}".lstrip("."))
    elif isinstance(value, list | np.ndarray):
        for index, item in enumerate(value.tolist() if isinstance(value, np.ndarray) else value):
            yield from _leaves(item, f"{name}[{index}]")
    else:
        yield name, repr(value)
