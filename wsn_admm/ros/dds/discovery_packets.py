"""The two packets by which DDS participants find and forget each other (DDSI-RTPS 2.3, 8.5.3)."""

import struct
from collections.abc import Iterator

_MAGIC, _HEADER_BYTES = b"RTPS", 20
_DATA, _LITTLE_ENDIAN, _INLINE_QOS, _HAS_DATA = 0x15, 1, 2, 4
_READER, _WRITER, _PARTICIPANT = map(bytes.fromhex, ("000100c7", "000100c2", "000001c1"))
_SENTINEL, _UNICAST_LOCATOR, _KEY_HASH, _STATUS_INFO = 0x01, 0x32, 0x70, 0x71
_DISPOSED_AND_UNREGISTERED = bytes((0, 0, 0, 3))


def participant_of(packet: bytes) -> bytes:
    """The sender's GUID prefix, which is new at each start."""
    return packet[8:_HEADER_BYTES]


def is_of_process(packet: bytes, pid: int) -> bool:
    """Whether that process sent the packet. Fast DDS puts 16 bits of the pid in the GUID."""
    return participant_of(packet)[4:6] == struct.pack("<H", pid % 2**16)


def discovery_port(packet: bytes) -> int | None:
    """The sender's discovery port, or None if the packet is no participant announcement."""
    at = _HEADER_BYTES
    try:
        while packet.startswith(_MAGIC) and at < len(packet):
            kind, flags = packet[at : at + 2]
            order = "<" if flags & _LITTLE_ENDIAN else ">"
            size, _, skip = struct.unpack_from(f"{order}3H", packet, at + 2)
            if kind == _DATA and flags & _HAS_DATA and packet[at + 12 : at + 16] == _WRITER:
                at += 8 + skip
                if flags & _INLINE_QOS:
                    *_, (_, at) = _parameters(packet, at, order)
                order = "<" if packet[at + 1] & _LITTLE_ENDIAN else ">"
                for key, value_at in _parameters(packet, at + 4, order):
                    if key == _UNICAST_LOCATOR:
                        return int(struct.unpack_from(f"{order}I", packet, value_at + 4)[0]) % 2**16
                return None
            at += 4 + size
    except (IndexError, ValueError, struct.error):
        pass
    return None


def dispose_packet(announcement: bytes) -> bytes:
    """The packet that the participant of this announcement would send on shutting down."""
    key = struct.pack("<2H", _KEY_HASH, 16) + participant_of(announcement) + _PARTICIPANT
    status = struct.pack("<2H", _STATUS_INFO, 4) + _DISPOSED_AND_UNREGISTERED
    body = struct.pack("<2H 4s 4s 2I", 0, 16, _READER, _WRITER, 0, 2**31)
    body += key + status + struct.pack("<2H", _SENTINEL, 0)
    head = struct.pack("<2BH", _DATA, _LITTLE_ENDIAN | _INLINE_QOS, len(body))
    return announcement[:_HEADER_BYTES] + head + body


def _parameters(packet: bytes, at: int, order: str) -> Iterator[tuple[int, int]]:
    """Each key of a parameter list, with the place of its value. The sentinel comes last."""
    key = None
    while key != _SENTINEL:
        key, size = struct.unpack_from(f"{order}2H", packet, at)
        yield key, at + 4
        at += 4 + size
