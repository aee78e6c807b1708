"""This package's own network file, in YAML or JSON. Every key is checked."""

from collections.abc import Collection, Iterator
from difflib import get_close_matches
from typing import Any

from wsn_admm.base.declare import flag, suggestion
from wsn_admm.network.draft import Draft, Entry, Reading
from wsn_admm.network.radio.costs import PRESETS
from wsn_admm.network.radio.macs import MACS
from wsn_admm.network.readers.syntax.yaml_tree import place_of
from wsn_admm.network.readers.tables.position_checks import drop_false_fixes
from wsn_admm.network.readers.unsupported_formats import unsupported_format
from wsn_admm.network.tour import MOBILITIES
from wsn_admm.network.value_checks import NODE_KEYS, RADIO_KEYS, TOUR_KEYS

_OF_A_TOUR = ("stops", "stops_left_out", "mobility", *TOUR_KEYS)
_TOP = (
    "version",
    "sink",
    "gateways",
    "radio",
    "defaults",
    "nodes",
    "links",
    "unreachable",
    *_OF_A_TOUR,
)
_METRIC, _GEOGRAPHIC = ("x", "y", "z"), ("lat", "lon", "alt")
_NODE = frozenset(("id", "mains", *_METRIC, *_GEOGRAPHIC, *NODE_KEYS))
_LINK = frozenset(("from", "to", "pdr", "reverse_pdr", "length_m"))
_ABSENT = (None, "", "~", "null")


def read(draft: Draft, document: Any) -> None:
    """Fill in `draft` from the parsed document."""
    if isinstance(document, dict) and {"status", "routes"} <= document.keys():
        raise draft.error("", "it is a result, not a network; `wsn-admm report` reads it")
    if sign := _sign_of_other_format(document):
        raise unsupported_format(draft, sign)
    top = _Section(draft, document, "", "the file", _TOP)
    if top.has("version") and top.text("version") not in ("1", "1.0"):
        raise top.error("version", f"version must be 1, not {top.text('version')!r}")
    if not top.has("nodes"):
        raise draft.error("", "it has no list of nodes")
    _read_radio(draft, top)
    if top.has("defaults"):
        draft.defaults = top.section("defaults", NODE_KEYS).numbers(NODE_KEYS)
    _read_nodes(draft, top)
    if top.content.get("sink") not in (None, ""):
        draft.sink = top.text("sink")
    draft.gateways = top.texts("gateways")
    draft.unreachable = top.texts("unreachable")
    if top.has("links"):
        _read_links(draft, top)
    _read_stops(draft, top)


def _sign_of_other_format(document: Any) -> str | None:
    """Return what shows that the document is another tool's, or None if it may be a network file.

    A network file with a typing mistake should get an error about that mistake. So a document
    counts as one if it has a key that only this format uses, or if all keys are close to known
    ones.
    """
    if not isinstance(document, dict):
        return "it is no mapping of keys to values"
    if not {"sink", "defaults", "gateways"}.isdisjoint(document):
        return None
    lists = ((document.get("nodes"), _NODE), (document.get("links"), _LINK))
    parts = [
        (document, _TOP),
        *((items[0], keys) for items, keys in lists if isinstance(items, list) and items),
    ]
    for part, keys in parts:
        for key in part if isinstance(part, dict) else ():
            if (
                key not in keys
                and not get_close_matches(key.lower(), keys, cutoff=0.75)
                and not _is_short_for(key, keys)
            ):
                return f"a network file of ours would not have the key {key!r}"
    return None


def _is_short_for(key: str, keys: Collection[str]) -> bool:
    return any(known.startswith(f"{key.lower()}_") for known in keys) or ":" in key


class _Section:
    """One mapping of the file. The constructor refuses any key that is not in `keys`."""

    def __init__(
        self, draft: Draft, content: Any, fallback: str, what: str, keys: Collection[str]
    ) -> None:
        self.draft, self.what = draft, what
        self.place = place_of(content, fallback)
        if not isinstance(content, dict):
            raise draft.error(self.place, f"{what} must be a mapping of keys to values")
        self.content: dict[str, Any] = content
        for key in content:
            if key not in keys:
                raise self.error(key, f"unknown key {key!r} in {what}{_hint(key, keys)}")

    def error(self, key: str, cause: str) -> Exception:
        return self.draft.error(place_of(self.content, self.place or key, key), cause)

    def has(self, key: str) -> bool:
        return self.content.get(key) not in _ABSENT

    def text(self, key: str) -> str:
        if self.content.get(key) is None:
            raise self.error(key, f"{self.what} needs the key {key!r}")
        return self._scalar(key, self.content[key])

    def texts(self, key: str) -> list[str]:
        value = self.content[key] if self.has(key) else []
        return [self._scalar(key, item) for item in (value if isinstance(value, list) else [value])]

    def flag(self, key: str) -> bool:
        try:
            return self.has(key) and flag(self.text(key))
        except ValueError:
            raise self.error(key, f"{key} must be true or false") from None

    def number(self, key: str) -> float:
        place = place_of(self.content, self.place, key)
        return self.draft.quantity(place, key, self.text(key))

    def numbers(self, keys: Collection[str]) -> dict[str, float]:
        return {key: self.number(key) for key in self.content if key in keys and self.has(key)}

    def section(self, key: str, keys: Collection[str]) -> "_Section":
        return _Section(self.draft, self.content[key], place_of(self.content, key, key), key, keys)

    def items(self, key: str, what: str, keys: Collection[str]) -> Iterator["_Section"]:
        if not isinstance(self.content[key], list):
            raise self.error(key, f"{key} must be a list")
        for number, item in enumerate(self.content[key], 1):
            yield _Section(self.draft, item, f"item {number} of {key}", what, keys)

    def _scalar(self, key: str, value: Any) -> str:
        if not isinstance(value, str | bool):
            raise self.error(key, f"{key} must be a single value")
        return value if isinstance(value, str) else str(value).lower()


def _hint(key: str, keys: Collection[str]) -> str:
    if key.isdigit():
        return " (a number takes a decimal point, and no commas)"
    if ":" in key:
        return " (put a space after the colon)"
    longer = [known for known in sorted(keys) if known.startswith(f"{key.lower()}_")]
    near = suggestion(longer[0] if longer else key.lower(), keys)
    return near or f"; the keys are {', '.join(sorted(keys))}"


def _read_radio(draft: Draft, top: _Section) -> None:
    if not top.has("radio"):
        return
    if isinstance(top.content["radio"], str):
        draft.preset = top.text("radio")
    else:
        radio = top.section("radio", ("preset", "mac", "phase_lock", *RADIO_KEYS))
        draft.radio = radio.numbers(RADIO_KEYS)
        draft.preset = radio.text("preset") if radio.has("preset") else None
        draft.mac = radio.text("mac") if radio.has("mac") else None
        if radio.flag("phase_lock"):
            draft.radio["phase_lock"] = True
        if draft.mac is not None and draft.mac not in MACS:
            raise radio.error("mac", f"the MAC {draft.mac!r} is not one of {', '.join(MACS)}")
    if draft.preset is not None and draft.preset not in PRESETS:
        raise top.error("radio", f"the radio {draft.preset!r} is not one of {', '.join(PRESETS)}")


def _read_nodes(draft: Draft, top: _Section) -> None:
    frame: tuple[str, str, str] | None = None
    for node in top.items("nodes", "a node", _NODE):
        entry = Entry(node.text("id"), node.place, values=node.numbers(NODE_KEYS))
        if given := node.numbers(_METRIC + _GEOGRAPHIC):
            frame = frame or (_GEOGRAPHIC if "lat" in given or "lon" in given else _METRIC)
            draft.geographic = frame is _GEOGRAPHIC
            if not given.keys() <= set(frame):
                raise node.error("", "positions must be all x, y, z or all lat, lon, alt")
            entry.position = (node.number(frame[0]), node.number(frame[1]), given.get(frame[2], 0))
            entry.lacks_height = draft.geographic and "alt" not in given
        entry.mains = node.flag("mains")
        if entry.mains and not entry.values.keys().isdisjoint(("energy_j", "battery_mah")):
            raise node.error("mains", "a node on mains power has no battery; give only one")
        draft.add(entry)
    if draft.geographic:
        entries = list(draft.nodes.values())
        drop_false_fixes(draft, entries)
        for entry in entries if all(entry.lacks_height for entry in entries) else ():
            entry.lacks_height = False


def _read_stops(draft: Draft, top: _Section) -> None:
    draft.tour, draft.stops_left_out = top.numbers(TOUR_KEYS), top.texts("stops_left_out")
    draft.mobility = top.text("mobility") if top.has("mobility") else None
    if draft.mobility not in (None, *MOBILITIES):
        raise top.error("mobility", f"mobility must be {' or '.join(MOBILITIES)}")
    frame = _GEOGRAPHIC if draft.geographic else _METRIC
    has_heights = any(entry.position and entry.position[2] for entry in draft.nodes.values())
    for stop in top.items("stops", "a stop", ("id", *frame)) if top.has("stops") else ():
        name = stop.text("id") if stop.has("id") else f"stop{len(draft.stops) + 1}"
        height = stop.number(frame[2]) if stop.has(frame[2]) else 0.0
        entry = Entry(name, stop.place, (stop.number(frame[0]), stop.number(frame[1]), height))
        entry.lacks_height = has_heights and not stop.has(frame[2])
        draft.stops.append(entry)


def _read_links(draft: Draft, top: _Section) -> None:
    draft.readings = []
    seen: dict[tuple[str, str], str] = {}
    for link in top.items("links", "a link", _LINK):
        a, b = draft.canonical_id(link.text("from")), draft.canonical_id(link.text("to"))
        values = link.numbers(_LINK - {"from", "to"})
        for key, name in (("from", a), ("to", b)):
            if name not in draft.nodes:
                near = suggestion(name, list(draft.nodes)[:5000])
                raise link.error(key, f"{name!r} is not a node{near}")
        directions = [(a, b, values.get("pdr", 1.0))]
        if "reverse_pdr" in values and a != b:
            directions.append((b, a, values["reverse_pdr"]))
        for source, target, pdr in directions:
            if first := seen.get((source, target)):
                cause = f"the link from {source!r} to {target!r} is already given at {first}"
                raise link.error("", cause)
            seen[source, target] = link.place
            length = values.get("length_m")
            draft.add_reading(Reading(source, target, link.place, pdr, 1.0, True, length))
