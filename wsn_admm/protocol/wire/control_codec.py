"""Derives from a message's declaration how it fills msg/Control.msg, and how it is read back.

Packing and reading run for every message of a plan. So each kind gets two functions that are
compiled once, as `dataclasses` compiles an `__init__`. For `Accept` they come to

    def pack(message):
        plan, is_child = message
        return (3, 0, (2 if is_child else 0), plan, 0, 0, ...), (), ()

    def read(values, variables, checked):
        kind, caution, flags, plan, ... = values[7:19]
        if not plan <= 2147483647: raise PeerError("Accept.plan is out of range")
        return new(Accept, (plan, flags & 2 > 0))
"""

from collections.abc import Callable
from enum import IntEnum
from itertools import compress, product
from typing import Any, NamedTuple

from wsn_admm.protocol.peer_error import PeerError
from wsn_admm.protocol.wire.field_annotations import (
    Declared,
    Flag,
    In,
    Within,
    fields_of,
    out_of_range,
)
from wsn_admm.protocol.wire.messages import EDGE_KINDS, NO_SUMS

HEADER = ("protocol", "network", "session", "peer_session", "serial", "sequence", "ack")
WHOLES = ("kind", "caution", "flags", "plan", "sweep", "iteration", "check")
REALS = ("load", "bias", "label", "traffic", "offer")
SUMS_AT = len((*HEADER, *WHOLES, *REALS))
VARIABLES_AT = SUMS_AT + len(NO_SUMS)

Values = tuple[Any, ...]


class Layout(NamedTuple):
    """The two functions of one kind of message."""

    pack: Callable[[Any], tuple[Values, Values, Values]]
    """Gives the values of Control in order, the variables, and the checked air and toll."""
    read: Callable[[Values, Values, Values], Any]
    """Takes all the values of an edge message, and the last two of the above."""


class _Compiler:
    """Collects the source of a Layout while it walks through a declaration."""

    def __init__(self, kind: int, message: Any) -> None:
        self._names: dict[str, Any] = {"new": tuple.__new__, "PeerError": PeerError}
        self._filled = {"kind": str(kind)}
        """The expression that each field of Control is packed from."""
        self._flags: list[str] = []
        self._unpacking: list[str] = []
        self._checks: list[str] = []
        self._made = self._record(message, "message")

    def layout(self) -> Layout:
        filled = {"flags": " | ".join(self._flags) or "0"} | self._filled
        numbers = [filled.get(name, "0") for name in WHOLES]
        numbers += [filled.get(name, "0.0") for name in REALS]
        sums, variables = filled.get("sums", NO_SUMS), filled.get("variables", ())
        lines = [
            "def pack(message):",
            *(f"    {line}" for line in self._unpacking),
            f"    return ({', '.join(numbers)}) + {sums}, {variables}, {filled.get('checked', ())}",
            "def read(values, variables, checked):",
            f"    {', '.join((*WHOLES, *REALS))} = values[{len(HEADER)}:{SUMS_AT}]",
            *(f"    {check}" for check in self._checks),
            f"    return {self._made}",
        ]
        exec("\n".join(lines), self._names)
        return Layout(self._names["pack"], self._names["read"])

    def _record(self, record: Any, name: str) -> str:
        """Return the expression that reads the NamedTuple which is packed from `name`."""
        self._names[record.__name__] = record
        fields = fields_of(record)
        if not fields:
            return f"{record.__name__}()"
        if all(each.mark(Flag) and each.type is bool for each in fields.values()):
            return self._flag_record(record, name)
        self._unpacking.append(f"{''.join(f'{name}_{field}, ' for field in fields)}= {name}")
        read = (
            self._field(declared, f"{name}_{field}", out_of_range(record, field))
            for field, declared in fields.items()
        )
        return f"new({record.__name__}, ({''.join(f'{field}, ' for field in read)}))"

    def _flag_record(self, record: Any, name: str) -> str:
        """A record of flags alone has few values, so it is looked up in a table of them all."""
        marks = (mark for each in fields_of(record).values() for mark in each.marks)
        bits = [mark.bit for mark in marks if isinstance(mark, Flag)]
        records = map(record._make, product((False, True), repeat=len(bits)))
        by_bits = {sum(compress(bits, each)): each for each in records}
        self._names[f"{name}_by_bits"] = by_bits
        self._names[f"{name}_bits"] = {each: key for key, each in by_bits.items()}
        self._flags.append(f"{name}_bits[{name}]")
        return f"{name}_by_bits[flags & {sum(bits)}]"

    def _field(self, declared: Declared, name: str, fault: str) -> str:
        slot, flag, optional = declared.mark(In), declared.mark(Flag), declared.optional
        if flag:
            self._flags.append(f"({flag.bit} if {name}{' is not None' * bool(optional)} else 0)")
        is_set = f"flags & {flag.bit} > 0" if flag else ""
        if slot is None:
            return is_set or self._record(declared.type, name)
        self._filled.setdefault(slot.field, f"{name} or 0.0" if optional else name)
        if slot.field == "sums":
            return f"values[{SUMS_AT}:{VARIABLES_AT}]"
        if slot.field in ("variables", "checked"):
            return slot.field
        value = self._number(optional or declared, slot.field, fault)
        return f"({value} if {is_set} else None)" if optional else value

    def _number(self, declared: Declared, field: str, fault: str) -> str:
        kind = declared.type
        is_choice = issubclass(kind, IntEnum)
        within = Within(0, len(kind) - 1) if is_choice else declared.mark(Within)
        assert within, f"no range is declared: {fault}"
        test = f"{float(within.least)} <= {field} <= {float(within.most)}"
        if field in WHOLES:
            assert not within.least, "whole numbers are unsigned, and are checked from above alone"
            test = f"{field} <= {within.most}"
        if not any(check.startswith(f"if not {test}:") for check in self._checks):
            self._checks.append(f"if not {test}: raise PeerError({fault!r})")
        if is_choice or (kind is int and field in REALS):
            self._names[kind.__name__] = kind
            return f"{kind.__name__}({field})"
        return field


LAYOUTS = {kind: _Compiler(kind, message).layout() for kind, message in EDGE_KINDS.items()}
