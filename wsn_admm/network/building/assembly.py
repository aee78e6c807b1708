"""Complete a Draft into a Network.

For each value, a node's own entry comes first, then the option, then the file's network-wide
value, then the default. Whatever is assumed or left out becomes a note.
"""

import math
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from wsn_admm.base.declare import suggestion
from wsn_admm.base.errors import InputError
from wsn_admm.network.building import linking
from wsn_admm.network.building.node_selection import select_nodes
from wsn_admm.network.building.radio_choice import choose_radio, sleep_w
from wsn_admm.network.building.stops import choose_tour
from wsn_admm.network.draft import Draft, Entry
from wsn_admm.network.model import (
    DEFAULT_ENERGY_J,
    DEFAULT_RATE_BPS,
    Link,
    Network,
    Node,
    cut_off,
    listing,
)
from wsn_admm.network.options import NetworkOptions
from wsn_admm.network.proximity import connecting_range
from wsn_admm.network.radio.costs import Radio

DEFAULT_VOLTAGE_V = 3.0
_COULOMBS_PER_MAH = 3.6
_OPTION_OF = {
    "energy_j": "energy",
    "battery_mah": "battery_mah",
    "voltage_v": "voltage",
    "rate_bps": "rate",
    "packet_bytes": "packet_bytes",
    "period_s": "packet_period",
    "idle_w": "idle",
    "self_discharge": "self_discharge",
}
_ALTERNATIVES = (("energy_j", "battery_mah"), ("rate_bps", "packet_bytes"))
_DEFAULTS = {
    "energy_j": (DEFAULT_ENERGY_J, "J per battery"),
    "voltage_v": (DEFAULT_VOLTAGE_V, "V for batteries in mAh"),
    "rate_bps": (DEFAULT_RATE_BPS, "bit/s per sensor"),
    "idle_w": (0.0, "W of idle power"),
}


def assemble(draft: Draft, options: NetworkOptions) -> Network:
    """Apply `options` and the defaults to `draft`, which is modified and cannot be used again."""
    moves = bool(draft.stops or options.stops)
    if not moves and (options.mobility or options.tour_time or options.link_rate):
        raise draft.error("", "--mobility, --tour-time and --link-rate need --stops")
    if moves:
        return _with_moving_sink(draft, options)
    select_nodes(draft)
    exits = _exits(draft, options)
    values = _SensorValues(draft, options)
    nodes = _nodes(draft, options, values, exits)
    radio = choose_radio(draft, options, values.packet_bytes())
    links = linking.strong_links(draft, _links(draft, options, nodes, radio), options.min_pdr)
    lost = cut_off(nodes, links, exits)
    if lost and (not options.drop_unreachable or len(lost) + len(exits) == len(nodes)):
        raise draft.error("", _cut_off_cause(draft, nodes, exits, lost, radio))
    if gone := set(lost):
        nodes = [node for node in nodes if node.id not in gone]
        links = [link for link in links if link.source not in gone]
        draft.note_all(lost, "left out sensors with no path to the sink")
    unreachable = (*draft.unreachable, *lost)
    try:
        return Network(
            tuple(nodes), tuple(links), exits[0], exits[1:], radio, unreachable, tuple(draft.notes)
        )
    except InputError as error:
        raise draft.error("", str(error)) from None


def _with_moving_sink(draft: Draft, options: NetworkOptions) -> Network:
    """Assemble a network with stops. The sink keeps its id, but no position or links."""
    if (sink := options.sink or draft.sink) is None:
        raise draft.error("", "no sink is named; give --sink ID, a new id or a node's")
    if draft.gateways or options.gateway:
        raise draft.error("", "a moving sink cannot be combined with further gateways")
    if not draft.nodes.pop(sink := draft.resolve_id(sink), None) and options.sink:
        draft.notes.append(f"the sink {sink} is none of the file's nodes, which all stay sensors")
    if draft.readings is not None:
        draft.readings = [reading for reading in draft.readings if sink not in reading[:2]]
        draft.notes.append("links to stops go by the range and lose nothing, whatever is listed")
    select_nodes(draft)
    values = _SensorValues(draft, options)
    sensors = _nodes(draft, options, values, ())
    radio = choose_radio(draft, options, values.packet_bytes())
    if radio.range_m is None:
        raise draft.error("", "a stop is linked to the sensors in range; give --range M")
    links = linking.strong_links(draft, _links(draft, options, sensors, radio), options.min_pdr)
    tour, lost = choose_tour(draft, options, sensors, links, radio.range_m)
    if tour.stays and options.link_rate:
        draft.notes.append("--link-rate changes nothing: it is for --mobility collect")
    if lost and not options.drop_unreachable:
        cause = f"no path leads to {'the best' if tour.stays else 'any'} stop from {listing(lost)}"
        raise draft.error("", f"{cause}. --drop-unreachable goes on without them")
    draft.note_all(lost, "left out sensors with no path to the sink")
    gone = set(lost)
    nodes = (Node(sink), *(node for node in sensors if node.id not in gone))
    kept = tuple(link for link in links if link.source not in gone)
    rest = (radio, (*draft.unreachable, *lost), tuple(draft.notes), replace(tour, sink=sink))
    try:
        return Network(nodes, kept, sink, (), *rest)
    except InputError as error:
        raise draft.error("", str(error)) from None


def _require_node(draft: Draft, name: str, role: str) -> str:
    """Return the id that `name` refers to. `role` names its use if there is no such node."""
    name = draft.resolve_id(name)
    if name in draft.nodes:
        return name
    if name in draft.left_out:
        raise draft.error("", f"the {role} {name!r} is among the nodes {draft.left_out[name]}")
    ids = list(draft.nodes)
    near = suggestion(name, ids[:5000])
    raise draft.error("", f"the {role} {name!r} is not a node{near}; the ids are {listing(ids, 5)}")


def _exits(draft: Draft, options: NetworkOptions) -> tuple[str, ...]:
    sink = options.sink or draft.sink
    if sink is None:
        ids = listing(list(draft.nodes), 5)
        raise draft.error("", f"no sink is named; give --sink ID (the ids are {ids})")
    if draft.sink in draft.nodes and draft.sink not in (sink, *options.gateway):
        draft.notes.append(f"the file's sink, {draft.sink}, is now an ordinary sensor")
    gateways = [
        _require_node(draft, name, "gateway") for name in (*draft.gateways, *options.gateway)
    ]
    return tuple(dict.fromkeys([_require_node(draft, sink, "sink"), *gateways]))


class _SensorValues:
    """Looks up each sensor's numbers, and remembers which network-wide ones were needed."""

    def __init__(self, draft: Draft, options: NetworkOptions) -> None:
        self.draft = draft
        given = {key: getattr(options, option) for key, option in _OPTION_OF.items()}
        self.from_options = {key: value for key, value in given.items() if value is not None}
        self.network_wide = dict(draft.defaults)
        self._refuse_both(self.network_wide, "defaults")
        asleep_w = sleep_w(draft, options)
        if asleep_w and self.network_wide.get("idle_w") == 0:  # generated files all say 0
            del self.network_wide["idle_w"]
        for keys in _ALTERNATIVES:
            if not self.from_options.keys().isdisjoint(keys):
                self.network_wide = {
                    key: value for key, value in self.network_wide.items() if key not in keys
                }
        self.network_wide.update(self.from_options)
        self.uses: Counter[str] = Counter()
        self._defaults = _DEFAULTS | {"idle_w": (asleep_w, _DEFAULTS["idle_w"][1])}
        self._packets_per_s: dict[float, float] = defaultdict(float)

    def sensor(self, entry: Entry) -> Node:
        self._refuse_both(entry.values, entry.place)
        energy = math.inf if entry.mains else self._battery_j(entry)
        rate = self._rate_bps(entry)
        has_leak = "self_discharge" in entry.values or "self_discharge" in self.network_wide
        leak = self._get(entry, "self_discharge") if has_leak and not entry.mains else 0.0
        return Node(entry.id, entry.position, energy, rate, self._get(entry, "idle_w"), leak)

    def _battery_j(self, entry: Entry) -> float:
        own = entry.values
        if "battery_mah" in own or ("energy_j" not in own and "battery_mah" in self.network_wide):
            charge = self._get(entry, "battery_mah") * _COULOMBS_PER_MAH
            energy = charge * self._get(entry, "voltage_v")
        else:
            energy = self._get(entry, "energy_j")
        share = own.get("battery_share", 1)
        if not share:
            raise self.draft.error(
                entry.place, f"the battery of {entry.id!r} is empty; take its row out"
            )
        return energy * share if share < 1 else energy

    def _rate_bps(self, entry: Entry) -> float:
        own = entry.values
        packets = "packet_bytes" in own or "period_s" in own or "packet_bytes" in self.network_wide
        if not packets or "rate_bps" in own:
            return self._get(entry, "rate_bps")
        size, period_s = self._get(entry, "packet_bytes"), self._get(entry, "period_s")
        self._packets_per_s[size] += 1 / period_s if size else 0.0
        return 8 * size / period_s

    def packet_bytes(self) -> float | None:
        """The mean packet size of the sensors read so far, or None if none is given in packets."""
        total = sum(self._packets_per_s.values())
        return sum(size * (n / total) for size, n in self._packets_per_s.items()) if total else None

    def note(self) -> None:
        """Note the defaults that were used, and the options that no sensor needed."""
        assumed = [
            f"{value:g} {what} (--{_OPTION_OF[key]})"
            for key, (value, what) in self._defaults.items()
            if self.uses[key] and key not in self.network_wide
        ]
        if assumed:
            self.draft.notes.append(f"assumed, where no value is given: {', '.join(assumed)}")
        for key in self.from_options:
            if not self.uses[key]:
                option = _OPTION_OF[key].replace("_", "-")
                self.draft.notes.append(f"--{option} changes nothing: no sensor needs that value")

    def _get(self, entry: Entry, key: str) -> float:
        if key in entry.values:
            return entry.values[key]
        self.uses[key] += 1
        if key in self.network_wide:
            return self.network_wide[key]
        if key in self._defaults:
            return self._defaults[key][0]
        option = _OPTION_OF[key].replace("_", "-")
        raise self.draft.error(
            entry.place, f"a rate needs a packet size and a period; give {key} or --{option}"
        )

    def _refuse_both(self, values: dict[str, float], place: str) -> None:
        for one, other in _ALTERNATIVES:
            if one in values and other in values:
                raise self.draft.error(place, f"give {one} or {other}, not both")


def _nodes(
    draft: Draft, options: NetworkOptions, values: _SensorValues, exits: tuple[str, ...]
) -> list[Node]:
    for name in options.mains:
        draft.nodes[_require_node(draft, name, "mains-powered sensor")].mains = True
    exit_ids = set(exits)
    nodes = [
        Node(entry.id, entry.position) if entry.id in exit_ids else values.sensor(entry)
        for entry in draft.nodes.values()
    ]
    values.note()
    return nodes


def _links(draft: Draft, options: NetworkOptions, nodes: list[Node], radio: Radio) -> list[Link]:
    if draft.readings is not None:
        links = linking.links_from_readings(draft, options.one_way)
        _note_lengths(draft, options, links, radio)
        return links
    for entry in draft.nodes.values():
        if entry.position is None:
            raise draft.error(
                entry.place,
                f"node {entry.id!r} has no position; give it one, or list the links (--links FILE)",
            )
    if radio.range_m is None:
        least = _least_range(nodes, _exits(draft, options))
        hint = f" ({least:g} m is the least that connects every sensor)" if least > 1e-200 else ""
        raise draft.error("", f"no radio range is given; give --range M{hint}")
    try:
        links = linking.links_in_range(nodes, radio.range_m)
    except InputError as error:
        raise draft.error("", str(error)) from None
    return linking.with_distance_loss(draft, nodes, links, radio.range_m)


def _note_lengths(draft: Draft, options: NetworkOptions, links: list[Link], radio: Radio) -> None:
    unplaced = {entry.id for entry in draft.nodes.values() if entry.position is None}
    unknown = sum(
        link.length_m is None and (link.source in unplaced or link.target in unplaced)
        for link in links
    )
    if unknown and radio.amplifier_j_per_bit_m2 > 0:
        cost = (
            f"are charged as if {radio.range_m:g} m long, the range"
            if radio.range_m
            else "cost the electronics alone; --range M charges them as if M metres long"
        )
        draft.notes.append(f"links of unknown length ({unknown:,}) {cost}")
    elif options.range is not None and not (draft.stops or options.stops):
        draft.notes.append("--range changes nothing: the links are listed")


def _least_range(nodes: list[Node], exits: tuple[str, ...]) -> float:
    points = np.array([node.position_m for node in nodes], dtype=float)
    return connecting_range(points, [i for i, node in enumerate(nodes) if node.id in exits])


def _cut_off_cause(
    draft: Draft, nodes: list[Node], exits: tuple[str, ...], lost: list[str], radio: Radio
) -> str:
    sensors = len(nodes) - len(exits)
    cause = f"no path leads to the sink from {len(lost):,} of {sensors:,} sensors: {listing(lost)}"
    remedies = []
    if draft.readings is None and (least := _least_range(nodes, exits)) > (radio.range_m or 0):
        remedies.append(f"The smallest range that connects them is {least:g} m (--range {least:g})")
    if draft.dropped_links:
        remedies.append(f"{draft.dropped_links:,} links were left out as weak or one-way")
    if len(lost) < sensors:
        remedies.append("--drop-unreachable goes on without them")
    return ". ".join([cause, *remedies])
