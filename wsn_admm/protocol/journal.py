"""A record of the calls that an agent got, from which a replay can repeat them: msg/Journal.msg."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from wsn_admm.network.view import Neighbour
from wsn_admm.protocol.agent import Agent, AgentSetup
from wsn_admm.protocol.events import Status
from wsn_admm.protocol.wire import Head

_CALLS = {
    "start": "",
    "receive": "III",
    "tick": "d",
    "update": "dd",
    "add_neighbour": "Idd",
    "trigger": "",
    "stop": "I",
    "add_lossy_neighbour": "Idddd",
    "lose": "I",
    "regain": "I",
    "doubt": "I",
    "explain": "II",
    "leave": "",
    "shut": "I",
    "set_quality": "Idd",
    "arrive": "II",
}
"""In the order of their kind numbers. A leading I is the position of a word, as are both of
`explain`."""
_NAMES = tuple(_CALLS)
_LAYOUTS = {name: struct.Struct("<B" + layout) for name, layout in _CALLS.items()}
_PAGE_BYTES = 1024


@dataclass(frozen=True)
class JournalPage:
    """Some consecutive calls to one agent."""

    id: str
    boot: int
    number: int
    words: tuple[str, ...]
    entries: bytes

    def calls(self) -> Iterator[tuple[str, list[Any]]]:
        """Each call's name and values. `receive` has (neighbour, session, serial)."""
        offset = 0
        while offset < len(self.entries):
            name = _NAMES[self.entries[offset]]
            _, *values = _LAYOUTS[name].unpack_from(self.entries, offset)
            offset += _LAYOUTS[name].size
            if _CALLS[name].startswith("I"):
                values[0] = self.words[values[0]]
            if name == "explain":
                values[1] = self.words[values[1]]
            yield name.replace("_lossy", ""), values


class JournalledAgent(Agent):
    """An agent that notes every call that could change it."""

    def __init__(self, setup: AgentSetup) -> None:
        super().__init__(setup)
        self._entries = bytearray()
        self._words: dict[str, int] = {}
        self._pages = 0

    def page(self, *, partial: bool = False) -> JournalPage | None:
        """Take the calls noted so far, if they fill a page or a `partial` one will do."""
        if len(self._entries) < (1 if partial else _PAGE_BYTES):
            return None
        page = JournalPage(
            self.view.id, self.setup.boot, self._pages, tuple(self._words), bytes(self._entries)
        )
        self._entries, self._words = bytearray(), {}
        self._pages += 1
        return page

    def start(self) -> None:
        """See Agent."""
        self._note("start")
        super().start()

    def receive(self, sender: str, data: bytes) -> Head | None:
        """See Agent. A refused message changes nothing, so it is not noted."""
        header = super().receive(sender, data)
        if header is not None:
            self._note("receive", self._word(sender), header.session, header.serial)
        return header

    def tick(self, now_s: float) -> None:
        """See Agent."""
        self._note("tick", now_s)
        super().tick(now_s)

    def update(self, energy_j: float, rate_bps: float) -> bool:
        """See Agent."""
        self._note("update", energy_j, rate_bps)
        return super().update(energy_j, rate_bps)

    def add_neighbour(self, neighbour: Neighbour) -> None:
        """See Agent."""
        costs = (neighbour.send_j_per_bit, neighbour.receive_j_per_bit)
        ratios = (neighbour.pdr, neighbour.reverse_pdr)
        if ratios == (1, 1):
            self._note("add_neighbour", self._word(neighbour.id), *costs)
        else:
            self._note("add_lossy_neighbour", self._word(neighbour.id), *costs, *ratios)
        super().add_neighbour(neighbour)

    def set_quality(self, neighbour: str, pdr: float, reverse_pdr: float) -> None:
        """See Agent."""
        self._note("set_quality", self._word(neighbour), pdr, reverse_pdr)
        super().set_quality(neighbour, pdr, reverse_pdr)

    def lose(self, neighbour: str) -> None:
        """See Agent."""
        self._note("lose", self._word(neighbour))
        super().lose(neighbour)

    def shut(self, neighbour: str) -> None:
        """See Agent."""
        self._note("shut", self._word(neighbour))
        super().shut(neighbour)

    def regain(self, neighbour: str) -> None:
        """See Agent."""
        self._note("regain", self._word(neighbour))
        super().regain(neighbour)

    def doubt(self, neighbour: str) -> None:
        """See Agent."""
        self._note("doubt", self._word(neighbour))
        super().doubt(neighbour)

    def explain(self, neighbour: str, cause: str) -> None:
        """See Agent."""
        self._note("explain", self._word(neighbour), self._word(cause))
        super().explain(neighbour, cause)

    def leave(self) -> None:
        """See Agent."""
        self._note("leave")
        super().leave()

    def arrive(self, stop: str, visit: int) -> None:
        """See Agent."""
        self._note("arrive", self._word(stop), visit)
        super().arrive(stop, visit)

    def trigger(self) -> None:
        """See Agent."""
        self._note("trigger")
        super().trigger()

    def stop(self, status: Status) -> None:
        """See Agent."""
        self._note("stop", self._word(str(status)))
        super().stop(status)

    def _word(self, text: str) -> int:
        return self._words.setdefault(text, len(self._words))

    def _note(self, name: str, *values: float) -> None:
        self._entries += _LAYOUTS[name].pack(_NAMES.index(name), *values)
