"""The end of a plan: reports go to the sink hop by hop, up the tree of the first routing.

A node reports once it has installed the final routes and all its children have reported, so a
plan that has come back is in force everywhere. A report holds a few totals for the subtree, and a
line of text for each node in it whose `Entry` has changed. The text is cut to fit the messages.

The sink marks each plan, and says which one it last had in full. A node that reported in that very
plan sends only what differs. Any other sends its whole entry.
"""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from types import MappingProxyType
from typing import Any, NamedTuple

from wsn_admm.protocol.messages import More, Outbox, Report, Totals

_BURST = 16
"""So many pieces go before the sender waits to be asked for more. A topic keeps twice as many."""
_MOST_BYTES = 2**26
"""The longest report that is taken from one child."""
_LARGEST = 1e300
"""The largest number that a report may hold. JSON has integers too large for a float."""
_TYPES = (str, Mapping, Real, Sequence, Mapping, Real, Real, Real, Mapping)
_NONE: Mapping[str, Any] = MappingProxyType({})


class Entry(NamedTuple):
    """What the sink knows of one node. The defaults cost no bytes."""

    shares: Mapping[str, float] = _NONE
    rate_bps: float = 0.0
    children: Sequence[str] = ()
    lost: Mapping[str, str] = _NONE
    """The neighbours that it cannot hear, each with the cause."""
    pinned_s: float = 0.0
    """How long it lasts, if it is beyond help."""
    price: float = 0.0
    """This and the rest only with `--reports full`."""
    energy_j: float = 0.0
    """0 on mains power."""
    node: Mapping[str, Any] = _NONE
    """The rest of its `view_document`."""


def whole_line(name: str, entry: Entry) -> bytes:
    """A JSON list: the id, then each field, or null where it has its default."""
    return _line([name, *(field or None for field in entry)])


def changes_line(name: str, new: Entry, old: Entry) -> bytes:
    """The same after a plus sign, with null where a field is as it was. Empty if all are."""
    fields = [a if a != b else None for a, b in zip(new, old, strict=True)]
    return b"+" + _line([name, *fields]) if new != old else b""


def _line(items: list[Any]) -> bytes:
    while items[-1] is None:
        items.pop()
    return json.dumps(items, separators=(",", ":"), default=dict).encode() + b"\n"


def updated(known: Mapping[str, Entry], text: bytes) -> dict[str, Entry]:
    """Apply such lines. Raises ValueError if one is malformed."""
    entries = dict(known)
    try:
        for line in text.splitlines():
            name, *fields = json.loads(line.removeprefix(b"+"))
            old = entries.get(name, Entry()) if line.startswith(b"+") else Entry()
            news = {k: v for k, v in zip(Entry._fields, fields, strict=False) if v is not None}
            entries[name] = old._replace(**news)
            if not all(map(isinstance, (name, *entries[name]), _TYPES)):
                raise TypeError(f"a field of {name!r} has the wrong type")
            _check_values(name, entries[name])
    except (TypeError, RecursionError) as error:
        raise ValueError(f"a report cannot be read: {error}") from error
    return entries


def _check_values(name: str, entry: Entry) -> None:
    """Raise ValueError or TypeError for what no node would report."""
    texts, shares = (*entry.children, *entry.lost.values()), entry.shares.values()
    if isinstance(entry.children, str) or not all(isinstance(text, str) for text in texts):
        raise ValueError(f"the report of {name!r} has an id or a cause that is no text")
    amounts = (entry.rate_bps, entry.pinned_s, entry.price, entry.energy_j, *shares)
    if not all(0 <= amount <= _LARGEST for amount in amounts):
        raise ValueError(f"the report of {name!r} has a number that is negative or not finite")
    if shares and not math.isclose(sum(shares), 1, rel_tol=1e-6):
        raise ValueError(f"the shares of {name!r} add up to {sum(shares):g}, not to 1")


class Gathering:
    """One node's part in the reports of one plan."""

    def __init__(self, plan: int, outbox: Outbox, room: int) -> None:
        """`room` is the number of bytes of text that fit in a message."""
        self._plan, self._outbox, self._room = plan, outbox, room
        self._pieces: dict[str, list[bytes]] = {}
        self._totals: dict[str, Totals] = {}
        self._waiting: Iterator[tuple[str, Report]] = iter(())
        self.unsent = 0

    def hear(self, child: str, report: Report) -> None:
        """Take a piece. After a gap, as when the link was reset, the rest are of no use.

        Raises ValueError for a report that does not end.
        """
        pieces = self._pieces.setdefault(child, [])
        if len(pieces) * self._room >= _MOST_BYTES:
            raise ValueError(f"a report is longer than {_MOST_BYTES} bytes")
        if report.number == len(pieces):
            pieces.append(report.text)
            if report.totals:
                self._totals[child] = report.totals
            elif len(pieces) % _BURST == 0:
                self._outbox.append((child, More(self._plan)))

    def has_heard(self, children: Sequence[str]) -> bool:
        """Whether the whole of each one's report is in."""
        return all(child in self._totals for child in children)

    def merged(self, line: bytes, own: Totals) -> tuple[bytes, Totals]:
        """The subtree's report, in an order that does not depend on which child came first."""
        texts = (b"".join(self._pieces[child]) for child in sorted(self._totals))
        messages, link_ends, net_loads = zip(own, *self._totals.values(), strict=True)
        return line + b"".join(texts), Totals(sum(messages), sum(link_ends), max(net_loads))

    def send(self, parent: str, text: bytes, totals: Totals) -> None:
        """The last piece bears the totals, which count these pieces too."""
        pieces = [text[at : at + self._room] for at in range(0, len(text) or 1, self._room)]
        totals = totals._replace(messages=totals.messages + len(pieces))
        reports = [Report(self._plan, number, piece) for number, piece in enumerate(pieces)]
        reports[-1] = reports[-1]._replace(totals=totals)
        self._waiting, self.unsent = ((parent, report) for report in reports), len(reports)
        self.send_more()

    def send_more(self) -> None:
        """Send the next burst."""
        for _ in range(min(_BURST, self.unsent)):
            self._outbox.append(next(self._waiting))
            self.unsent -= 1
