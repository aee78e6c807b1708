"""Neighbour messages as the bytes that ROS 2 puts on the wire and in bags (little-endian CDR).

Every kind of message has the same fields there: msg/LinkHeader.msg, msg/Control.msg and the
method's variables. Only this module knows which field a kind uses for what.

The fields are primitives of fixed size, laid out so that CDR needs no padding. One `struct` call
therefore does the work of the generated type support, several times faster and without ROS.
"""

import math
import struct
from functools import cache, lru_cache
from typing import Any, NamedTuple, TypeVar

from wsn_admm.protocol import messages as m

PROTOCOL = 3
"""Agents of two versions cannot plan together, so each drops the other's messages."""
LITTLE_ENDIAN = b"\x00\x01\x00\x00"

_NAMES = "HELLO PROBE JOIN ACCEPT EXPAND ECHO OUTWARD RETURN STEP INSTALL WITHDRAW REQUEST"
KINDS = dict(enumerate(f"{_NAMES} REPORT MORE GOODBYE QUALITY FIGURES SWITCH".split()))
HELLO, PROBE, JOIN, ACCEPT, EXPAND, ECHO, OUTWARD, RETURN = range(8)
STEP, INSTALL, WITHDRAW, REQUEST, REPORT, MORE, GOODBYE, QUALITY = range(8, 16)
FIGURES, SWITCH = range(16, len(KINDS))

FULL, NEW_ROUTES, SETTLE, NEW_PRICES, KEEP_PRICES, COLD = (2**bit for bit in range(6))
AWAKE, WANTS, USES, CHANGED, UNSETTLED, ROUTED, DIVERGED, FINAL, HELD = (2**b for b in range(6, 15))
EXIT, CHILD = 1, 2
BEGIN, CENSUS, OVER_PIN, ODD, HAND_OVER, RETURNING = FINAL, 2**15, 2**15, 1, 1, 1
_BITS = {
    m.Orders: (FULL, NEW_ROUTES, SETTLE, NEW_PRICES, KEEP_PRICES, COLD, HELD, BEGIN, CENSUS),
    m.Alerts: (CHANGED, UNSETTLED, ROUTED, DIVERGED, OVER_PIN, ODD),
}

_INTEGERS = "7I 2B H 4I"
_HEAD = struct.Struct(f"<4x {_INTEGERS}")
_Flags = TypeVar("_Flags", m.Orders, m.Alerts)
_START, _SWEEPS, _WORDY = (LITTLE_ENDIAN,), (m.Outward, m.Return), (m.Report, m.Request)
_TEXT_FROM, _TEXT_BYTES = 17, 7
"""Text fills the numbers from `traffic` on: 7 bytes of each, and one to keep it finite."""
_answered = lru_cache(maxsize=8)(m.Command)  # every answer to a sweep echoes the same one
_new = tuple.__new__  # skips the named tuples' Python-level constructors


class MalformedMessageError(ValueError):
    """The peer's bytes cannot be used. The text is the reason, as drops are counted by it."""


class Head(NamedTuple):
    """The whole numbers that open every message: the link's header, then the control's."""

    protocol: int
    network: int
    session: int
    peer_session: int
    serial: int
    sequence: int
    ack: int
    kind: int
    caution: int
    flags: int
    plan: int
    sweep: int
    iteration: int
    check: int


REALS = ("load", "bias", "label", "traffic", "offer")
"""These follow the head. Then come the sums, and then the variables."""
MOST_FIGURES = len(REALS) + len(m.NO_SUMS)


def head_of(data: bytes) -> Head:
    """Read the start of a little-endian message. Most of a replay needs nothing else."""
    return _new(Head, _HEAD.unpack_from(data))


class Codec:
    """Packs and unpacks the edge messages of an algorithm with so many variables."""

    def __init__(self, variables: int) -> None:
        layout = f"{_INTEGERS} {len(REALS) + len(m.NO_SUMS) + variables}d"
        self._little = struct.Struct(f"<4s {layout}")
        self._readers = {1: struct.Struct(f"<4x {layout}"), 0: struct.Struct(f">4x {layout}")}
        self._zeros = (0.0,) * variables
        self.size = self._little.size
        self.room = _TEXT_BYTES * (len(REALS) - 3 + len(m.NO_SUMS) + variables)
        """How many bytes of text fit in a message."""

    def pack(self, header: tuple[int, ...], message: m.Message) -> bytes:
        """Serialise one message. `header` is the first seven fields of its Head."""
        fields: tuple[float, ...]
        if isinstance(message, _SWEEPS):
            fields, variables = _sweep_fields(message), message.end.variables
        elif isinstance(message, _WORDY):
            return self._little.pack(*_START + header + _wordy_fields(message, self.room))
        elif isinstance(message, m.Figures):
            padding, variables = (0.0,) * (MOST_FIGURES - len(message.values)), ()
            fields = (
                FIGURES,
                len(message.values),
                0,
                message.plan,
                0,
                0,
                0,
                *message.values,
                *padding,
            )
        else:
            fields = _plain_fields(message) + m.NO_SUMS
            variables = message.variables if isinstance(message, m.Step) else ()
        return self._little.pack(*_START + header + fields + (variables or self._zeros))

    def fields(self, data: bytes) -> tuple[Any, ...]:
        """Every field in order. A middleware may pad the end to a multiple of 8 bytes."""
        if not 0 <= len(data) - self.size < 8 or data[1] not in self._readers:
            raise MalformedMessageError("wrong size or encoding")
        return self._readers[data[1]].unpack_from(data)

    def canonical(self, data: bytes) -> bytes:
        """The bytes that an agent would have made: unpadded and little-endian."""
        if len(data) == self.size and data.startswith(LITTLE_ENDIAN):
            return data
        return self._little.pack(LITTLE_ENDIAN, *self.fields(data))

    def unpack(self, data: bytes) -> tuple[Head, m.Message]:
        """Read one message, and refuse it if a value is not finite."""
        fields = self.fields(data)
        if not math.isfinite(sum(fields[14:])):
            raise MalformedMessageError("non-finite values")
        read = _sweep_message if OUTWARD <= fields[7] <= RETURN else _plain_message
        return _new(Head, fields[:14]), read(fields)


@cache
def _bits(flags: m.Orders | m.Alerts) -> int:
    return sum(bit for bit, is_set in zip(_BITS[type(flags)], flags, strict=True) if is_set)


@cache
def _flags(kind: type[_Flags], bits: int) -> _Flags:
    return kind(*(bool(bits & bit) for bit in _BITS[kind]))


def _sweep_fields(message: m.Outward | m.Return) -> tuple[float, ...]:
    plan, sweep, iteration, check, caution, bias, load, orders, sums = message.command
    label, wants, traffic, offer, _ = message.end
    if isinstance(message, m.Outward):
        kind, flags = OUTWARD, _bits(orders)
    else:
        load, bias, alerts, sums = message.findings
        kind, flags = RETURN, _bits(alerts) | (AWAKE if message.awake else 0)
    flags |= (WANTS if wants else 0) | (0 if traffic is None else USES)
    numbers = (kind, caution, flags, plan, sweep, iteration, check)
    return numbers + (load, bias, label, traffic or 0.0, offer) + sums  # noqa: RUF005 (faster)


def _sweep_message(fields: tuple[Any, ...]) -> m.Outward | m.Return:
    kind, caution, flags, plan, sweep, iteration, check = fields[7:14]
    (load, bias, label, traffic, offer), sums = fields[14:19], fields[19:27]
    sent = traffic if flags & USES else None
    end = _new(m.End, (label, flags & WANTS > 0, sent, offer, fields[27:]))
    if kind == OUTWARD:
        asked = (plan, sweep, iteration, check, caution, bias, load, _flags(m.Orders, flags), sums)
        return _new(m.Outward, (plan, _new(m.Command, asked), end))
    findings = _new(m.Findings, (load, bias, _flags(m.Alerts, flags), sums))
    command = _answered(plan, sweep, iteration, check, caution)
    return _new(m.Return, (plan, command, end, findings, flags & AWAKE > 0))


def _wordy_fields(message: m.Report | m.Request, room: int) -> tuple[float, ...]:
    fields: tuple[float, ...]
    if isinstance(message, m.Request):
        text = message.why.encode()[:room]
        fields = (REQUEST, len(text), int(message.reason), message.plan, 0, 0, 0, 0.0, 0.0, 0.0)
    else:
        plan, number, text, totals = message
        messages, link_ends, net_load = totals or (0, 0, 0.0)
        numbers = (REPORT, len(text), FINAL if totals else 0, plan, 0, 0, number)
        fields = (*numbers, net_load, float(messages), float(link_ends))
    padded = text.ljust(room, b"\0")
    raw = b"".join(padded[at : at + _TEXT_BYTES] + b"@" for at in range(0, room, _TEXT_BYTES))
    return fields + struct.unpack(f"<{len(raw) // 8}d", raw)


def _text(fields: tuple[Any, ...], size: int) -> bytes:
    return b"".join(struct.pack("<d", real)[:_TEXT_BYTES] for real in fields[_TEXT_FROM:])[:size]


def _plain_fields(message: m.Message) -> tuple[float, ...]:
    if isinstance(message, m.Step):
        return STEP, 0, 0, message.plan, 0, message.iteration, 0, 0.0, 0.0, 0.0, 0.0, 0.0
    flags = check = detail = 0
    load = label = offer = 0.0
    match message:
        case m.Hello(wants_answer):
            kind, plan = PROBE if wants_answer else HELLO, 0
        case m.Join(plan, check, is_exit, label, offer):
            kind, flags = JOIN, EXIT * is_exit
        case m.Accept(plan, is_child):
            kind, flags = ACCEPT, CHILD * is_child
        case m.Expand(plan, hand_over):
            kind, flags = EXPAND, HAND_OVER * hand_over
        case m.Echo(plan, check):
            kind, flags = ECHO, CHANGED if check else 0
        case m.Goodbye(returning):
            kind, flags, plan = GOODBYE, RETURNING * returning, 0
        case m.Install(plan, check, final, keep_prices, detail, label, offer, load):
            kind, flags = INSTALL, FINAL * final | KEEP_PRICES * keep_prices
        case m.Withdraw(plan):
            kind = WITHDRAW
        case m.Quality(label, offer):
            kind, plan = QUALITY, 0
        case m.More(plan):
            kind = MORE
        case m.Switch(plan, check, detail):
            kind = SWITCH
    return kind, detail, flags, plan, 0, 0, check, load, 0.0, label, 0.0, offer


def _plain_message(fields: tuple[Any, ...]) -> m.Message:
    kind, caution, flags, plan, _, iteration, check, load, bias, label, _, offer = fields[7:19]
    if kind == STEP:
        return _new(m.Step, (plan, iteration, fields[27:]))
    if kind in (HELLO, PROBE):
        return m.Hello(kind == PROBE)
    if kind == JOIN:
        return m.Join(plan, check, bool(flags & EXIT), label, offer)
    if kind == ACCEPT:
        return m.Accept(plan, bool(flags & CHILD))
    if kind == ECHO:
        return m.Echo(plan, check)
    if kind == INSTALL and caution <= max(m.Detail):
        asks = (m.Detail(caution), int(label), int(offer), load)
        return m.Install(plan, check, bool(flags & FINAL), bool(flags & KEEP_PRICES), *asks)
    if kind == REPORT:
        if not all(0 <= total < 2**40 for total in (bias, label)) or load < 0:
            raise MalformedMessageError("impossible totals")
        totals = m.Totals(int(bias), int(label), load) if flags & FINAL else None
        return m.Report(plan, check, _text(fields, caution), totals)
    if kind == QUALITY and all(1e-12 <= (ratio or 1) <= 1 for ratio in (label, offer)):
        return m.Quality(label, offer)
    if kind in (MORE, GOODBYE):
        return m.More(plan) if kind == MORE else m.Goodbye(bool(flags & RETURNING))
    if kind == REQUEST and flags <= max(m.Reason):
        return m.Request(plan, m.Reason(flags), _text(fields, caution).decode(errors="ignore"))
    if kind in (EXPAND, WITHDRAW):
        return m.Expand(plan, bool(flags & HAND_OVER)) if kind == EXPAND else m.Withdraw(plan)
    if kind == FIGURES and caution <= MOST_FIGURES:
        return m.Figures(plan, fields[14 : 14 + caution])
    if kind == SWITCH:
        return m.Switch(plan, check, caution)
    raise MalformedMessageError("another protocol version")
