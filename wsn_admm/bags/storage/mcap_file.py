"""Reads an MCAP file from front to back, so that it needs neither an index nor an end.

The rosbags library's reader refuses a file that is cut short, which is when a bag matters most.
"""

import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from rosbags.rosbag2.errors import ReaderError
from rosbags.rosbag2.storage_mcap import decompress

from wsn_admm.bags.storage.compression import ZstdError, readable_part

MAGIC = b"\x89MCAP0\r\n"
Stored = tuple[int, str, str, bytes]
"""A message's time in nanoseconds, topic, type and bytes."""

_HEADER, _FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = range(1, 7)
_DATA_END = 15
_RECORD = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")
_CHUNK_HEAD = struct.Struct("<16xQI")
_TAIL = struct.Struct("<BQQ12x8s")
_DAMAGE = (struct.error, ValueError, RuntimeError, ReaderError, ZstdError, EOFError)


class McapFile:
    """One MCAP file. `note` is called with each problem, in words that follow the file's name."""

    def __init__(self, path: Path, wanted: str, note: Callable[[str], None]) -> None:
        """Only messages whose type starts with `wanted` are read."""
        self._path, self._wanted, self._note = path, wanted, note
        self._size = path.stat().st_size
        self._schemas: dict[int, str] = {}
        self._channels: dict[int, tuple[str, str]] = {}
        self._library = ""

    def messages(self) -> Iterator[Stored]:
        """Yield the messages in the order of the file."""
        with self._path.open("rb") as stream:
            summary_at = self._read_summary(stream)
            stream.seek(len(MAGIC))
            for kind, body, whole in self._records(stream):
                if kind in (_DATA_END, _FOOTER):
                    if summary_at == 0 and self._library.startswith("rosbags"):
                        self._note("was never closed: it ends at the recorder's last flush")
                    return
                try:
                    if kind == _CHUNK:
                        yield from self._unpack(self._chunk(body, whole=whole))
                    elif whole:
                        yield from self._unpack(_RECORD.pack(kind, len(body)) + body)
                except _DAMAGE:
                    if whole:
                        self._note("has a damaged part, whose messages are lost")
        self._note("is cut short" if summary_at is None else "is damaged, and was read up to there")

    def _read_summary(self, stream: BinaryIO) -> int | None:
        """Read the channels from the summary, in case their records in the data are damaged.

        Return the summary's offset: 0 if there is no summary, and None if there is no footer.
        """
        if self._size < _TAIL.size:
            return None
        stream.seek(-_TAIL.size, 2)
        kind, _, summary_at, magic = _TAIL.unpack(stream.read())
        if (kind, magic) != (_FOOTER, MAGIC) or summary_at > self._size:
            return None
        if summary_at:
            stream.seek(summary_at)
            for kind, body, _ in self._records(stream):
                with suppress(*_DAMAGE):
                    self._read_definition(kind, body)
        return int(summary_at)

    def _records(self, stream: BinaryIO) -> Iterator[tuple[int, bytes, bool]]:
        """Each record that matters, and whether all of it is there."""
        left, read, head_size = self._size - stream.tell(), stream.read, _RECORD.size
        while left >= head_size and len(head := read(head_size)) == head_size and head[0]:
            kind, length = _RECORD.unpack(head)
            left -= head_size + length
            if kind <= _CHUNK or kind == _DATA_END:
                yield kind, read(length + min(left, 0)), left >= 0
            elif left >= 0:
                stream.seek(length, 1)

    def _chunk(self, body: bytes, *, whole: bool) -> bytes:
        size, crc = _CHUNK_HEAD.unpack_from(body)
        compression, offset = _text(body, _CHUNK_HEAD.size)
        (length,) = struct.unpack_from("<Q", body, offset)
        packed = body[offset + 8 : offset + 8 + length]
        if whole:
            return decompress(packed, compression, size, crc)
        return readable_part(packed) if compression == "zstd" else b"" if compression else packed

    def _unpack(self, records: bytes) -> Iterator[Stored]:
        channels, offset, size = self._channels, 0, len(records)
        record_at, message_at = _RECORD.unpack_from, _MESSAGE_HEAD.unpack_from
        record_size, head_size = _RECORD.size, _MESSAGE_HEAD.size
        while (start := offset + record_size) <= size:
            kind, length = record_at(records, offset)
            offset = start + length
            if offset > size:
                return
            if kind == _MESSAGE:
                number, time_ns = message_at(records, start)
                if channel := channels.get(number):
                    yield time_ns, channel[0], channel[1], records[start + head_size : offset]
            else:
                self._read_definition(kind, records[start:offset])

    def _read_definition(self, kind: int, body: bytes) -> None:
        if kind == _HEADER:
            self._library = _text(body, _text(body, 0)[1])[0]
        elif kind == _SCHEMA:
            self._schemas[struct.unpack_from("<H", body)[0]] = _text(body, 2)[0]
        elif kind == _CHANNEL:
            number, schema = struct.unpack_from("<HH", body)
            if self._schemas.get(schema, "").startswith(self._wanted):
                self._channels[number] = (_text(body, 4)[0], self._schemas[schema])


def _text(body: bytes, offset: int) -> tuple[str, int]:
    """A string, and where it ends."""
    end = offset + 4 + struct.unpack_from("<I", body, offset)[0]
    return body[offset + 4 : end].decode(), end
