"""Neighbour messages as the bytes that ROS 2 puts on the wire and in bags (little-endian CDR).

Every field is a primitive of fixed size, laid out so that CDR needs no padding. One `struct` call
therefore does the work of the generated type support, several times faster and without ROS.
"""

import math
import struct

from wsn_admm.protocol.messages import Header, Message

LITTLE_ENDIAN = b"\x00\x01\x00\x00"
INTEGERS = "7I 2B H 4I"
"""The header's and the control's whole numbers, which follow those four bytes."""
_new = tuple.__new__  # skips the named tuples' Python-level constructors


class MalformedMessageError(ValueError):
    """The peer's bytes cannot be used. The text is the reason, as drops are counted by it."""


class Codec:
    """Packs and unpacks the edge messages of an algorithm with so many variables."""

    def __init__(self, variables: int) -> None:
        layout = f"{INTEGERS} {13 + variables}d"
        self._little = struct.Struct(f"<4s {layout}")
        self._readers = {1: struct.Struct(f"<4x {layout}"), 0: struct.Struct(f">4x {layout}")}
        self._zeros = (0.0,) * variables
        self.size = self._little.size

    def pack(self, header: tuple[int, ...], message: Message) -> bytes:
        """Serialise one message."""
        return self._little.pack(
            LITTLE_ENDIAN, *header, *message[:12], *message[12], *(message[13] or self._zeros)
        )

    def unpack(self, data: bytes) -> tuple[Header, Message]:
        """Read one message, and refuse it if a value is not finite."""
        # A middleware may pad the end to a multiple of 8 bytes.
        if not 0 <= len(data) - self.size < 8 or data[1] not in self._readers:
            raise MalformedMessageError("wrong size or encoding")
        values = self._readers[data[1]].unpack_from(data)
        if not math.isfinite(sum(values[14:])):
            raise MalformedMessageError("non-finite values")
        return _new(Header, values[:7]), _new(Message, (*values[7:19], values[19:27], values[27:]))
