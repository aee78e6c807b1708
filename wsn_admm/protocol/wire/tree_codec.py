"""The bytes of msg/TreeEdge.msg: a link's header, a kind, a plan, and one list for each kind."""

import struct
from collections.abc import Sequence
from functools import lru_cache

from wsn_admm.protocol.peer_error import require
from wsn_admm.protocol.wire import cdr
from wsn_admm.protocol.wire.tree_messages import TREE_KINDS, NodeReport, TreeMessage

LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_START = struct.Struct("<4s 7I B 3x")
_LARGEST_BYTES = 2**20
_KIND_OF = {message: kind for kind, message in TREE_KINDS.items()}
_FIELDS = {kind: cdr.field_coders(message) for kind, message in TREE_KINDS.items()}
_LENGTH = cdr.length_coder()


def pack_tree(header: Sequence[int], message: TreeMessage) -> bytes:
    """Pack a TreeEdge. `header` is the seven fields of msg/LinkHeader.msg."""
    kind = _KIND_OF[type(message)]
    out = bytearray(_START.pack(LITTLE_ENDIAN, *header, kind))
    (plan_coder, plan), *content = zip(_FIELDS[kind], message, strict=True)
    plan_coder.write(out, plan)
    for listed in TREE_KINDS:
        _LENGTH.write(out, listed == kind)
        for coder, value in content if listed == kind else ():
            coder.write(out, value)
    return bytes(out)


def read_tree(kind: int, data: bytes) -> TreeMessage:
    """Read a TreeEdge, or raise PeerError. A middleware may pad it to a multiple of 8 bytes."""
    require(len(data) <= _LARGEST_BYTES, cdr.MALFORMED)
    reader, (plan_coder, *content) = cdr.Reader(data, _START.size), _FIELDS[kind]
    values = [plan_coder.read(reader)]
    for listed in TREE_KINDS:
        require(_LENGTH.read(reader) == (listed == kind), cdr.MALFORMED)
        values += [coder.read(reader) for coder in content if listed == kind]
    require(len(data) - reader.at < 8, cdr.MALFORMED)
    return TREE_KINDS[kind]._make(values)


def size_of(message: TreeMessage) -> int:
    """The size of the packed message in bytes, with its header."""
    return len(pack_tree((0,) * 7, message))


@lru_cache(maxsize=2048)  # in a simulation, every node on the way to the sink asks for the same
def report_bytes(report: NodeReport) -> bytes:
    """One node's report as a message of its own, to measure it and to take its checksum."""
    out = bytearray(LITTLE_ENDIAN)
    cdr.record_coder(NodeReport).write(out, report)
    return bytes(out)
