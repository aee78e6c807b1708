"""A node's view as JSON, for results and gateway.json. Mains power is a null energy."""

import math
from collections.abc import Iterable
from dataclasses import asdict, replace
from functools import lru_cache
from typing import Any

from wsn_admm.base.errors import InputError
from wsn_admm.network.limits import LEAST_PDR
from wsn_admm.network.model import check_radio
from wsn_admm.network.radio.costs import Radio
from wsn_admm.network.tour import MOBILITIES, Stop, Tour
from wsn_admm.network.view import Neighbour, NodeView, with_ratios


def view_document(view: NodeView) -> dict[str, Any]:
    """Write one view. Amounts are always floats, so a view read from a bag gives the same text."""
    return {
        "id": view.id,
        "role": view.role,
        "energy_j": float(view.energy_j) if view.has_battery else None,
        "rate_bps": float(view.rate_bps),
        "idle_w": float(view.idle_w),
        "position_m": view.position_m and tuple(map(float, view.position_m)),
        "links": links_document(view.neighbours),
        **air_document(view),
    }


def air_document(view: NodeView) -> dict[str, Any]:
    """Write the key `air`: the radio, the battery's leak, delivery ratios and the tour.

    A view without a radio has no such key. Zeros and perfect links are left out.
    """
    if view.radio is None:
        return {}
    lossy = [n for n in view.neighbours if n.pdr * n.reverse_pdr < 1]
    air: dict[str, Any] = {
        "radio": {key: float(value) for key, value in view.radio.numbers().items() if value},
        "origin": dict(view.radio.origin),
        "leak_w": float(view.leak_w),
        "pdr": {n.id: (float(n.pdr), float(n.reverse_pdr)) for n in lossy},
    }
    if view.tour:
        air |= {"tour": asdict(view.tour), "stops": links_document(view.stop_links)}
    return {"air": {key: value for key, value in air.items() if value}}


def with_air(view: NodeView, air: dict[str, Any] | None) -> NodeView:
    """Return `view` with the values of the key `air`, as `air_document` wrote them."""
    if air is None:
        return view
    if unknown := dict(air).keys() - {"radio", "origin", "leak_w", "pdr", "tour", "stops"}:
        raise ValueError(f"the air of {view.id!r} has the unknown key {min(unknown)!r}")
    numbers = tuple((key, float(value)) for key, value in dict(air["radio"]).items())
    radio = _radio(numbers, tuple(dict(air.get("origin", {})).items()))
    leak_w = _amount(air.get("leak_w", 0), "leak_w")
    # A gateway that has lost its backhaul is a sensor on mains power, and has no idle_w.
    if view.has_battery and leak_w + radio.listen_w > view.idle_w * (1 + 1e-9):
        raise ValueError(f"idle_w of {view.id!r} must include its leak_w and listen_w")
    ratios = {name: (float(a), float(b)) for name, (a, b) in dict(air.get("pdr", {})).items()}
    if not all(LEAST_PDR <= ratio <= 1 for pair in ratios.values() for ratio in pair):
        raise ValueError(f"the delivery ratios of {view.id!r} must be from 1e-12 to 1")
    ends = with_ratios(view.neighbours, ratios)
    if "tour" in air:
        view = replace(view, tour=_tour(air["tour"]), stop_links=links_from(air.get("stops", ())))
    return replace(view, neighbours=ends, radio=radio, leak_w=leak_w)


def _tour(stored: dict[str, Any]) -> Tour:
    stops = tuple(Stop(str(n), (float(x), float(y), float(z))) for n, (x, y, z) in stored["stops"])
    if not stops or stored["mobility"] not in MOBILITIES:
        raise ValueError("a tour needs stops, and the mobility stay or collect")
    numbers = (_amount(stored[key], key) or 1.0 for key in ("time_s", "link_rate_bps"))
    time_s, link_rate_bps = numbers
    left_out = tuple(map(str, stored["left_out"]))
    return Tour(str(stored["sink"]), stops, stored["mobility"], time_s, link_rate_bps, left_out)


def check_radios(views: Iterable[NodeView]) -> None:
    """Raise ValueError if some views have a radio and others have none."""
    if len({view.radio is None for view in views}) > 1:
        raise ValueError("either all of its nodes or none must have the key air")


@lru_cache(maxsize=4)
def _radio(numbers: tuple[tuple[str, Any], ...], origin: tuple[tuple[str, Any], ...]) -> Radio:
    radio = replace(Radio(0.0, 0.0, 0.0, 0.0), origin=origin, **dict(numbers))
    try:
        check_radio(radio)
    except InputError as error:
        raise ValueError(str(error)) from None
    if not 1 <= float(dict(origin).get("slotframe", 1)) < math.inf:
        raise ValueError("slotframe must be 1 or more")
    return radio


def links_document(links: Iterable[Neighbour]) -> list[tuple[str, float, float]]:
    """Each link as [neighbour, J/bit to send, J/bit to receive]."""
    return [(n.id, float(n.send_j_per_bit), float(n.receive_j_per_bit)) for n in links]


def view_from(node: dict[str, Any]) -> NodeView:
    """Read one view. Raises KeyError, TypeError or ValueError if it cannot be used."""
    name, links, position = str(node["id"]), links_from(node["links"]), None
    if node["position_m"] is not None:
        x, y, z = map(float, node["position_m"])
        position = (x, y, z)
    if node["role"] not in ("sensor", "gateway", "sink"):
        raise ValueError(f"the role of {name!r} must be sensor, gateway or sink")
    if len({name, *(n.id for n in links)}) <= len(links):
        raise ValueError(f"{name!r} lists a neighbour twice, or itself")
    energy_j = math.inf if node["energy_j"] is None else _amount(node["energy_j"], "energy_j")
    if not energy_j:
        raise ValueError(f"energy_j of {name!r} must be above 0")
    rate_bps, idle_w = _amount(node["rate_bps"], "rate_bps"), _amount(node["idle_w"], "idle_w")
    view = NodeView(name, node["role"], energy_j, rate_bps, idle_w, links, position)
    return with_air(view, node.get("air"))


def links_from(links: Any) -> tuple[Neighbour, ...]:
    """Read what `links_document` wrote."""
    return tuple(
        Neighbour(str(name), _amount(send, "a sending cost"), _amount(take, "a receiving cost"))
        for name, send, take in links
    )


def _amount(value: Any, what: str) -> float:
    if not 0 <= float(value) < math.inf:
        raise ValueError(f"{what} must be a finite number of at least 0, not {value!r}")
    return float(value)
