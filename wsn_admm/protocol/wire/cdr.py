"""Derives from a declaration how a value is written in CDR, and how it is read and checked.

CDR is the encoding of ROS 2. A number starts at a multiple of its size, counted from the end of
the four bytes that name the encoding. A list or a string starts with its length, and a string ends
with a zero byte. An optional value is a list of at most one.

The generated type support would do as well, but a simulation must run without ROS, and a sensor
without the rosbags library.
"""

import struct
from collections.abc import Callable
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple, get_args, get_origin

from wsn_admm.protocol.peer_error import PeerError, require
from wsn_admm.protocol.wire.field_annotations import (
    UNPRINTABLE,
    Declared,
    Stored,
    Within,
    fields_of,
    out_of_range,
)

MALFORMED = "wrong size or encoding"
_ENCODING_BYTES = 4


class Reader:
    """A place in some bytes, which moves on as they are read."""

    def __init__(self, data: bytes, at: int) -> None:
        self.data, self.at, self.is_little_endian = data, at, bool(data[1])


class Coder(NamedTuple):
    """Writes and reads one type."""

    write: Callable[[bytearray, Any], None]
    """Appends to a little-endian message."""
    read: Callable[[Reader], Any]
    """Raises PeerError."""


@cache
def coder(declared: Declared, fault: str) -> Coder:
    """`fault` is the text of the error for a value that is out of range."""
    kind, within = declared.type, declared.mark(Within)
    if optional := declared.optional:
        return _optional(_list(coder(optional, fault), Within(0, 1), fault))
    if get_origin(kind) is tuple:
        return _list(coder(Declared.of(get_args(kind)[0]), fault), within, fault)
    if issubclass(kind, tuple):
        return record_coder(kind)
    if issubclass(kind, (IntEnum, bool)):
        return _number("B", Within(0, 1 if kind is bool else len(kind) - 1), fault, kind)
    assert within, f"no range is declared: {fault}"
    if kind is str:
        return _string(within, fault)
    stored = declared.mark(Stored) or Stored("d" if kind is float else "I")
    return _number(stored.code, within, fault)


def field_coders(record: Any) -> list[Coder]:
    """A coder for each field of a NamedTuple."""
    return [coder(each, out_of_range(record, name)) for name, each in fields_of(record).items()]


@cache
def record_coder(record: Any) -> Coder:
    """The coder for a whole NamedTuple."""
    writers, readers = zip(*field_coders(record), strict=True)

    def write(out: bytearray, value: Any) -> None:
        for write_field, field in zip(writers, value, strict=True):
            write_field(out, field)

    return Coder(write, lambda reader: record._make([read(reader) for read in readers]))


def _number(code: str, within: Within, fault: str, kind: Any = None) -> Coder:
    big, little = layouts = struct.Struct(f">{code}"), struct.Struct(f"<{code}")
    size, least, most = big.size, within.least, within.most

    def write(out: bytearray, value: float) -> None:
        out += bytes((_ENCODING_BYTES - len(out)) % size)
        out += little.pack(value + 0)  # -0.0 becomes 0.0, so equal values have equal checksums

    def read(reader: Reader) -> Any:
        at = reader.at + (_ENCODING_BYTES - reader.at) % size
        reader.at = at + size
        if reader.at > len(reader.data):
            raise PeerError(MALFORMED)
        (value,) = layouts[reader.is_little_endian].unpack_from(reader.data, at)
        if not least <= value <= most:
            raise PeerError(fault)
        return kind(value) if kind else value

    return Coder(write, read)


def length_coder(most: float = 2**32, fault: str = MALFORMED) -> Coder:
    """The coder for the length that opens a list or a string."""
    return _number("I", Within(0, most), fault)


def _list(item: Coder, within: Within | None, fault: str) -> Coder:
    length = length_coder(within.most, fault) if within else length_coder()

    def write(out: bytearray, values: tuple[Any, ...]) -> None:
        length.write(out, len(values))
        for value in values:
            item.write(out, value)

    # Every item takes a byte at least, so a false length soon runs into the end of the message.
    return Coder(write, lambda r: tuple([item.read(r) for _ in range(length.read(r))]))


def _optional(items: Coder) -> Coder:
    return Coder(
        lambda out, value: items.write(out, () if value is None else (value,)),
        lambda reader: next(iter(items.read(reader)), None),
    )


def _string(within: Within, fault: str) -> Coder:
    length = length_coder()

    def write(out: bytearray, text: str) -> None:
        raw = text.encode() + b"\0"
        length.write(out, len(raw))
        out += raw

    def read(reader: Reader) -> str:
        size = length.read(reader)
        raw, reader.at = reader.data[reader.at : reader.at + size], reader.at + size
        require(len(raw) == size and raw.endswith(b"\0"), MALFORMED)
        text = raw[:-1].decode(errors="surrogateescape")  # which counts as unprintable
        require(within.least <= len(text) <= within.most and not UNPRINTABLE.search(text), fault)
        return text

    return Coder(write, read)
