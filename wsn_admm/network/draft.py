"""What a file says, before options and defaults complete it. Every reader returns a Draft."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from wsn_admm.base.errors import InputError
from wsn_admm.network import limits
from wsn_admm.network.model import Position, id_fault, listing
from wsn_admm.network.value_checks import quantity


@dataclass(slots=True)
class Entry:
    """One node as the file gives it. `place` is its location for messages, such as 'line 7'."""

    id: str
    place: str
    position: Position | None = None
    values: dict[str, float] = field(default_factory=dict)
    """Keyed by `quantities.NODE_KEYS`, and by `battery_share` for a battery that is not full."""
    mains: bool = False
    lacks_height: bool = False
    """Whether the file gives heights, but none for this node. `position` then has z = 0."""


class Reading(NamedTuple):
    """One measurement of a link in one direction. A link may have many, which are averaged."""

    source: str
    target: str
    place: str
    pdr: float = 1.0
    weight: float = 1.0
    """The weight in that average: the number of packets sent, if it is known."""
    both_ways: bool = False
    """Whether it also holds from target to source, where no reading says otherwise."""
    length_m: float | None = None


@dataclass
class Draft:
    """One file's content."""

    name: str
    nodes: dict[str, Entry] = field(default_factory=dict)
    readings: list[Reading] | None = None
    """None if the file lists no links, so that they follow from positions and the range."""
    geographic: bool = False
    """Whether positions are (latitude, longitude, height) instead of metres."""
    sink: str | None = None
    gateways: list[str] = field(default_factory=list)
    preset: str | None = None
    mac: str | None = None
    radio: dict[str, float] = field(default_factory=dict)
    """Keyed by the fields of Radio and by `macs.KNOBS`."""
    defaults: dict[str, float] = field(default_factory=dict)
    pdr_in_range: Callable[[float], float] | None = None
    """The delivery ratio as a function of distance over range; perfect if None."""
    left_out: dict[str, str] = field(default_factory=dict)
    """Nodes that the file names but that take no part, with the reason."""
    may_lack_positions: bool = False
    """Whether a node that needs a position and has none is left out, instead of refused."""
    aliases: dict[str, str] = field(default_factory=dict)
    """Other names by which an option may refer to a node."""
    unreachable: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    dropped_links: int = 0
    """How many links were left out as weak or one-way."""
    repeated: list[str] = field(default_factory=list)
    """The ids of nodes that are listed again with the same values."""
    columns_option: str = "--columns"
    """The option that names this file's columns, for use in messages."""
    stops: list[Entry] = field(default_factory=list)
    """The places where a moving sink may stop."""
    stops_left_out: list[str] = field(default_factory=list)
    mobility: str | None = None
    tour: dict[str, float] = field(default_factory=dict)
    """Keyed by `quantities.TOUR_KEYS`."""
    _spellings: dict[str, str] = field(default_factory=dict)

    def canonical_id(self, name: str) -> str:
        """Return the first spelling seen of `name`, among those that are equal in Unicode NFC."""
        if name.isascii():
            return name
        return self._spellings.setdefault(unicodedata.normalize("NFC", name), name)

    def resolve_id(self, name: str) -> str:
        """Return the id of the node that `name` or its alias refers to, or else `name` itself."""
        name = self.canonical_id(name)
        return name if name in self.nodes else self.aliases.get(name, name)

    def error(self, place: str, cause: str) -> InputError:
        """An error at `place`, or about the whole file if that is empty."""
        return InputError(f"{self.name}, {place}: {cause}" if place else f"{self.name}: {cause}")

    def quantity(self, place: str, key: str, text: str) -> float:
        """Read and check the number for `key` that stands at `place`."""
        try:
            return quantity(key, text)
        except ValueError as error:
            raise self.error(place, str(error)) from None

    def add(self, entry: Entry, *, may_repeat: bool = False, may_be_log: bool = False) -> None:
        """Add a node. With `may_repeat`, an exact copy of an earlier entry counts once.

        With `may_be_log`, the error about a repeated id suggests `--last-position`.
        """
        entry.id = self.canonical_id(entry.id)
        if fault := id_fault(entry.id):
            raise self.error(entry.place, fault)
        if self.geographic and entry.position:
            lat, lon, _ = entry.position
            if abs(lat) > 90 or not -180 <= lon <= 360:
                raise self.error(
                    entry.place,
                    f"latitude {lat:g} and longitude {lon:g} are not degrees on the globe "
                    "(are they swapped, or in metres?)",
                )
        first = self.nodes.setdefault(entry.id, entry)
        if first is not entry:
            twice = f"the id {entry.id!r} is already used at {first.place}"
            log = (
                "; two nodes need two ids, and for a log of one, give --last-position" * may_be_log
            )
            if first.position != entry.position:
                raise self.error(entry.place, f"{twice}, with a different position{log}")
            if not may_repeat or (first.values, first.mains) != (entry.values, entry.mains):
                raise self.error(entry.place, twice + f", with other values{log}" * may_repeat)
            self.repeated.append(entry.id)
        if len(self.nodes) > limits.NODES:
            raise self.error(entry.place, f"more than {limits.NODES:,} nodes, the limit")

    def add_reading(self, reading: Reading) -> None:
        """Add a reading, and its ends as nodes if they are new."""
        if not (reading.source.isascii() and reading.target.isascii()):
            reading = reading._replace(
                source=self.canonical_id(reading.source), target=self.canonical_id(reading.target)
            )
        for name in (reading.source, reading.target):
            if name not in self.nodes:
                self.add(Entry(name, reading.place))
        if self.readings is None:
            self.readings = []
        self.readings.append(reading)
        if len(self.readings) > 2 * limits.LINKS:
            raise self.error(reading.place, f"more than {2 * limits.LINKS:,} link rows, the limit")

    def note_all(self, names: list[str], what: str) -> None:
        """Add the note `what`, with the count and the first few `names`, if there are any."""
        if names:
            self.notes.append(f"{what} ({len(names):,}): {listing(names)}")
