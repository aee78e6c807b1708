"""Messages that say which layer they belong to: msg/MobileEdge.msg."""

import struct
from typing import Any

from wsn_admm.protocol import messages as m
from wsn_admm.protocol.wire import Codec, Head, MalformedMessageError

TREE = -1
"""In place of a layer's number."""
_PLAIN = -2


class TaggingCodec(Codec):
    """The tag is the last of the variables."""

    def __init__(self, variables: int) -> None:
        super().__init__(variables)
        self._inner = Codec(variables - 1)
        self.room = self._inner.room

    def pack(self, header: tuple[int, ...], message: Any) -> bytes:
        """See Codec."""
        layer, inner = message if isinstance(message, m.Tagged) else (_PLAIN, message)
        return self._inner.pack(header, inner) + struct.pack("<d", layer - _PLAIN)

    def unpack(self, data: bytes) -> tuple[Head, m.Message]:
        """See Codec."""
        data = self.canonical(data)
        head, inner = self._inner.unpack(data[:-8])
        (tag,) = struct.unpack("<d", data[-8:])
        if not (0 <= tag < 2**16 and tag.is_integer()):
            raise MalformedMessageError("no such layer")
        return head, m.Tagged(int(tag) + _PLAIN, inner) if tag else inner
