"""Write a network as YAML that reads back as the same network."""

import json
import math
import re
from collections import Counter
from collections.abc import Mapping

from wsn_admm.base.errors import InputError
from wsn_admm.network.building.linking import links_in_range
from wsn_admm.network.building.radio_choice import radio_from
from wsn_admm.network.model import Link, Network, Node
from wsn_admm.network.radio.costs import Radio
from wsn_admm.network.tour import Tour

_PLAIN = re.compile(r"[A-Za-z_][A-Za-z0-9_.-]*")
_VALUES = ("energy_j", "rate_bps", "idle_w", "self_discharge")
_RESERVED = {"y", "n", "yes", "no", "on", "off", "true", "false", "null"}


def to_yaml(network: Network) -> str:
    """Return the file's text: a line for each node, and for each link unless the range sets them.

    Lines are formatted here because a YAML library takes ten times as long over a large network.
    """
    lines = ["version: 1", f"sink: {_text(network.sink)}"]
    for key, names in (("gateways", network.gateways), ("unreachable", network.unreachable)):
        if names:
            lines.append(f"{key}: [{', '.join(map(_text, names))}]")
    lines.append("radio:")
    radio, defaults = _radio(network.radio), _defaults(network)
    lines += [f"  {key}: {v if isinstance(v, str) else _number(v)}" for key, v in radio.items()]
    if "mac" in radio and defaults.get("idle_w") == 0:
        del defaults["idle_w"]  # with a MAC, a default of 0 is read as the radio's sleep power
    if defaults:
        lines.append(f"defaults: {_mapping({key: _number(v) for key, v in defaults.items()})}")
    exits = set(network.exits)
    lines.append("nodes:")
    lines += [f"  - {_node(node, defaults, node.id in exits)}" for node in network.nodes]
    if tour := network.tour:
        lines += _tour(tour)
    if not _follows_range(network):
        lines.append("links:")
        lines += [f"  - {_link(link)}" for link in network.links]
    return "\n".join(lines) + "\n"


def _tour(tour: Tour) -> list[str]:
    lines = [
        f"mobility: {tour.mobility}",
        f"tour_time_s: {_number(tour.time_s)}",
        f"link_rate_bps: {_number(tour.link_rate_bps)}",
        *[f"stops_left_out: [{', '.join(map(_text, tour.left_out))}]"] * bool(tour.left_out),
        "stops:",
    ]
    for name, position_m in tour.stops:
        place = dict(zip("xyz", map(_number, position_m), strict=True))
        lines.append(f"  - {_mapping({'id': _text(name)} | place)}")
    return lines


def _radio(radio: Radio) -> Mapping[str, str | float]:
    """Return the keys under `radio:`.

    A radio that its preset and MAC still reproduce is written by their names, so that options can
    later change either. Any other radio is written as numbers.
    """
    if radio.origin and radio_from(dict(radio.origin)) == radio:
        return {key: "true" if key == "phase_lock" else value for key, value in radio.origin}
    usual = Radio().numbers()
    return {k: v for k, v in radio.numbers().items() if "_per_bit" in k or v != usual.get(k)}


def _defaults(network: Network) -> dict[str, float]:
    """The values that most sensors share."""
    defaults, sensors = {}, network.sensors
    for key in _VALUES:
        counts = Counter(value for node in sensors if (value := getattr(node, key)) < math.inf)
        for value, count in counts.most_common(1):
            if 2 * count > counts.total():
                defaults[key] = value
    return {key: value for key, value in defaults.items() if value or key != "self_discharge"}


def _follows_range(network: Network) -> bool:
    """Whether the links are exactly those that the range gives, and so need not be listed."""
    nodes = network.sensors if network.tour else network.nodes
    if network.radio.range_m is None or not all(node.position_m for node in nodes):
        return False
    try:
        return tuple(links_in_range(nodes, network.radio.range_m)) == network.links
    except InputError:  # the range would make too many links, so it did not make these
        return False


def _node(node: Node, defaults: Mapping[str, float], is_exit: bool) -> str:
    items = {"id": _text(node.id)}
    if node.position_m:
        axes = "xyz" if node.position_m[2] else "xy"
        items.update(zip(axes, map(_number, node.position_m), strict=False))
    for key in () if is_exit else _VALUES:
        value = getattr(node, key)
        if value == math.inf:
            items["mains"] = "true"
        elif value != defaults.get(key, 0 if key == "self_discharge" else None):
            items[key] = _number(value)
    return _mapping(items)


def _link(link: Link) -> str:
    items = {"from": _text(link.source), "to": _text(link.target)}
    if link.pdr != 1:
        items["pdr"] = _number(link.pdr)
    if link.reverse_pdr is not None:
        items["reverse_pdr"] = _number(link.reverse_pdr)
    if link.length_m is not None:
        items["length_m"] = _number(link.length_m)
    return _mapping(items)


def _mapping(items: Mapping[str, str]) -> str:
    return "{" + ", ".join(f"{key}: {value}" for key, value in items.items()) + "}"


def _text(name: str) -> str:
    """Quote whatever any YAML parser might take for a number, a truth value or syntax."""
    if _PLAIN.fullmatch(name) and name.lower() not in _RESERVED:
        return name
    return json.dumps(name, ensure_ascii=False).replace("\ufeff", "\\ufeff")


def _number(value: float) -> str:
    """Every digit is kept, and an exponent follows a point, as YAML 1.1 requires."""
    text = repr(float(value)).removesuffix(".0")
    return text.replace("e", ".0e") if "." not in text else text
