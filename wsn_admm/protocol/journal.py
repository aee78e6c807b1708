"""A record of an agent's inputs, from which a replay can repeat them: msg/Journal.msg.

An entry's layout follows from the fields of its input.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

from wsn_admm.protocol import inputs

_PAGE_BYTES = 1024


@dataclass(frozen=True, slots=True)
class Received:
    """A `Receive` without its bytes, which the bag holds on the link's topic."""

    neighbour: str
    session: int
    serial: int


Entry = inputs.Input | Received
KINDS: dict[int, type[Entry]] = {
    0: inputs.Start,
    1: Received,
    2: inputs.Tick,
    3: inputs.Update,
    4: inputs.AddNeighbour,
    5: inputs.Trigger,
    6: inputs.Stop,
    7: inputs.AddNeighbour,
    8: inputs.Lose,
    9: inputs.Regain,
    10: inputs.Doubt,
    11: inputs.Explain,
    12: inputs.Leave,
    13: inputs.Shut,
    14: inputs.SetQuality,
    15: inputs.Arrive,
}
_WITHOUT_RATIOS = 4
"""This kind has only the first three fields. It is read, and no longer written."""


class _Layout:
    """How one kind of input is packed. A text is stored as its index in the page's `words`."""

    def __init__(self, kind: int) -> None:
        stored = fields(KINDS[kind])[: 3 if kind == _WITHOUT_RATIOS else None]
        types: list[Any] = [field.type for field in stored]
        self.kind, self.names = kind, [field.name for field in stored]
        self.words = {at: each for at, each in enumerate(types) if issubclass(each, str)}
        self.struct = struct.Struct("<B" + "".join("d" if t is float else "I" for t in types))


_LAYOUTS = {kind: _Layout(kind) for kind in KINDS}
_WRITTEN = {KINDS[kind]: each for kind, each in _LAYOUTS.items() if kind != _WITHOUT_RATIOS}


@dataclass(frozen=True)
class JournalPage:
    """Some consecutive inputs of one agent."""

    id: str
    boot: int
    number: int
    words: tuple[str, ...]
    entries: bytes

    def inputs(self) -> Iterator[Entry]:
        """The inputs in order. Raises ValueError where the page is damaged."""
        offset = 0
        while offset < len(self.entries):
            try:
                layout = _LAYOUTS[self.entries[offset]]
                _, *values = layout.struct.unpack_from(self.entries, offset)
                for at, kind in layout.words.items():
                    values[at] = kind(self.words[values[at]])
            except (LookupError, struct.error) as error:
                raise ValueError(f"the entry at byte {offset} cannot be read") from error
            offset += layout.struct.size
            yield KINDS[layout.kind](*values)


class Journal:
    """Collects the inputs of one start of one node into pages."""

    def __init__(self, node: str, boot: int) -> None:
        self._id, self._boot, self._pages = node, boot, 0
        self._entries = bytearray()
        self._words: dict[str, int] = {}

    def note(self, entry: Entry) -> None:
        """Add an input."""
        layout = _WRITTEN[type(entry)]
        values = [getattr(entry, name) for name in layout.names]
        for at in layout.words:
            values[at] = self._words.setdefault(str(values[at]), len(self._words))
        self._entries += layout.struct.pack(layout.kind, *values)

    def page(self, *, partial: bool = False) -> JournalPage | None:
        """Take the inputs noted so far, if they fill a page or a `partial` one will do."""
        if len(self._entries) < (1 if partial else _PAGE_BYTES):
            return None
        words, entries = tuple(self._words), bytes(self._entries)
        self._entries, self._words = bytearray(), {}
        self._pages += 1
        return JournalPage(self._id, self._boot, self._pages - 1, words, entries)
