"""Messages between neighbours as the bytes that ROS 2 puts on the wire and in bags.

An edge message is msg/LinkHeader.msg, msg/Control.msg and the method's variables. These are all of
fixed size, and laid out so that CDR needs no padding. One `struct` call therefore does the work of
the generated type support, several times faster and without ROS.

A TreeEdge has its `kind` and `plan` in the same places, so the bytes alone tell the two apart.
"""

import struct
from collections.abc import Collection, Sequence
from math import isfinite
from typing import Any, NamedTuple

from wsn_admm.network.tour import MOST_STOPS
from wsn_admm.protocol.peer_error import PeerError, require
from wsn_admm.protocol.wire import constants as c
from wsn_admm.protocol.wire import messages as m
from wsn_admm.protocol.wire.cdr import MALFORMED
from wsn_admm.protocol.wire.control_codec import LAYOUTS, REALS, SUMS_AT, VARIABLES_AT, Values
from wsn_admm.protocol.wire.tree_codec import LITTLE_ENDIAN, pack_tree, read_tree
from wsn_admm.protocol.wire.tree_messages import TREE_KINDS

CHECKED = ("checked_air", "checked_toll")
"""With overhearing, these follow the method's own variables."""
LAYER = "layer"
"""With a moving sink, this comes last."""
KIND_AT = 32
"""The place of the byte that holds a message's kind."""

_FIRST_STOP = 2
"""The value of LAYER for layer 0. The tree has 1, and a message with no tag has 0."""
_INTEGERS = "7I 2B H 4I"
_HEADS = {0: struct.Struct(f">4x {_INTEGERS}"), 1: struct.Struct(f"<4x {_INTEGERS}")}
_CENSUS_FLAGS = {c.OUTWARD: c.CENSUS, c.RETURN: c.CENSUS_TAKEN}
"""For the two kinds of a sweep, the flag that marks a census."""
_PACKERS = {message: LAYOUTS[kind].pack for kind, message in m.EDGE_KINDS.items()}
_READERS = {kind: layout.read for kind, layout in LAYOUTS.items()}
_SUMS = slice(SUMS_AT, VARIABLES_AT)
_new = tuple.__new__  # skips the named tuples' Python-level constructors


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


_HEAD_FIELDS = len(Head._fields)


def is_tree(data: bytes) -> bool:
    """Whether the message is a TreeEdge."""
    return len(data) > KIND_AT and data[KIND_AT] in TREE_KINDS


def head_of(data: bytes) -> Head:
    """Read the start of a message; a TreeEdge has 0 for what it lacks. Raises PeerError."""
    require(len(data) >= _HEADS[1].size and data[1] in _HEADS, MALFORMED)
    head = _new(Head, _HEADS[data[1]].unpack_from(data))
    return Head(*head[:8], 0, 0, head.plan, 0, 0, 0) if head.kind in TREE_KINDS else head


def layer_of(value: float) -> int | None:
    """What a value of LAYER stands for: a layer's number, TREE, or None if there is no tag."""
    require(0 <= value < _FIRST_STOP + MOST_STOPS and value.is_integer(), "no such layer")
    return int(value) - _FIRST_STOP if value else None


class Codec:
    """Packs and unpacks the messages of one method."""

    def __init__(
        self, variables: Sequence[str], never_negative: Collection[str], *, rides_sweeps: bool
    ) -> None:
        """`variables` are all the fields of its edge message after `header` and `control`."""
        layout = f"{_INTEGERS} {len(REALS) + len(m.NO_SUMS) + len(variables)}d"
        self._little = struct.Struct(f"<4s {layout}")
        self._readers = {1: struct.Struct(f"<4x {layout}"), 0: struct.Struct(f">4x {layout}")}
        self._read_little = self._readers[1].unpack
        self.size = self._little.size
        """The size of an edge message, in bytes."""
        self.blank = LITTLE_ENDIAN.ljust(self.size, b"\0")
        """An edge message of zeros: the `previous` message of a link that has sent nothing."""
        self._rides_sweeps, self._has_layers = rides_sweeps, LAYER in variables
        checked_at = VARIABLES_AT + len({*variables} - {*CHECKED, LAYER})
        self._own = slice(VARIABLES_AT, checked_at)
        self._checked = slice(checked_at, VARIABLES_AT + len(variables) - self._has_layers)
        self._has_checked = CHECKED[0] in variables
        self._never_negative = [
            at for at, name in enumerate(variables, VARIABLES_AT) if name in never_negative
        ]

    def pack(self, header: tuple[int, ...], message: Any, previous: bytes) -> bytes:
        """`header` is the first seven fields of a Head.

        Variables that the message lacks are repeated from the link's `previous` edge message.
        """
        layer: Values = ()
        if self._has_layers:
            number, message = message if type(message) is m.Tagged else (-_FIRST_STOP, message)
            layer = (number + _FIRST_STOP,)
        if (packer := _PACKERS.get(type(message))) is None:
            return pack_tree(header, message)
        control, own, checked = packer(message)
        if not own or (self._has_checked and not checked):
            last = self._read_little(previous)
            own, checked = own or last[self._own], checked or last[self._checked]
        return self._little.pack(LITTLE_ENDIAN, *header, *control, *own, *checked, *layer)

    def unpack(self, data: bytes) -> tuple[Head, m.Message]:
        """Read a message. Bad content gives `Unusable`, and a bad head raises PeerError."""
        if len(data) == self.size and data[1] == 1 and data[KIND_AT] not in TREE_KINDS:
            values = self._read_little(data)  # the usual case, for which the rest is too slow
        else:
            values = () if is_tree(data) else self.values(data)
        head = _new(Head, values[:_HEAD_FIELDS]) if values else head_of(data)
        try:
            return head, self._read(head, values) if values else read_tree(head.kind, data)
        except PeerError as error:
            return head, m.Unusable(str(error))

    def values(self, data: bytes) -> Any:
        """Every field of an edge message. A middleware may pad the end to a multiple of 8 bytes."""
        if not 0 <= len(data) - self.size < 8 or data[1] not in self._readers:
            raise PeerError(MALFORMED)
        return self._readers[data[1]].unpack_from(data)

    def canonical(self, data: bytes) -> bytes:
        """The bytes that an agent would have made: unpadded and little-endian."""
        if is_tree(data):
            head = head_of(data)
            return pack_tree(head[:7], read_tree(head.kind, data))
        if len(data) == self.size and data.startswith(LITTLE_ENDIAN):
            return data
        return self._little.pack(LITTLE_ENDIAN, *self.values(data))

    def carries_step(self, head: Head, layer: int | None) -> bool:
        """Whether the variables of that edge message are new, and not just repeated."""
        if not self._rides_sweeps:
            return head.kind == c.STEP
        census = _CENSUS_FLAGS.get(head.kind)
        return census is not None and head.sweep > 0 and layer != m.TREE and not head.flags & census

    def _read(self, head: Head, values: Values) -> m.Message:
        if (read := _READERS.get(head.kind)) is None:
            raise PeerError("no such kind of message")
        layer = layer_of(values[-1]) if self._has_layers else None
        own = values[self._own] if self.carries_step(head, layer) else ()
        is_checked = self._has_checked and head.kind in _CENSUS_FLAGS and layer != m.TREE
        checked = values[self._checked] if is_checked else ()
        # Usually all are finite. Variables that are only repeated do no harm if they are not.
        if not (isfinite(sum(values[SUMS_AT:])) or isfinite(sum(values[_SUMS] + own + checked))):
            raise PeerError("non-finite values")
        for at in self._never_negative:
            if values[at] < 0.0 and (checked if at >= self._checked.start else own):
                raise PeerError("a variable is out of range")
        message: m.Message = read(values, own, checked)
        if layer is None:
            return message
        if not isinstance(message, m.Taggable):
            raise PeerError("no such layer")
        return _new(m.Tagged, (layer, message))
