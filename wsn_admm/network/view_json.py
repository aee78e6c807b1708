"""A node's view as JSON, for results and gateway bundles. Mains power is a null energy."""

import math
from collections.abc import Iterable
from typing import Any

from wsn_admm.network.view import Neighbour, NodeView


def view_document(view: NodeView) -> dict[str, Any]:
    """Write one view. Amounts are floats, so the text is the same after a trip through a bag."""
    return {
        "id": view.id,
        "role": view.role,
        "energy_j": float(view.energy_j) if view.has_battery else None,
        "rate_bps": float(view.rate_bps),
        "idle_w": float(view.idle_w),
        "position_m": view.position_m and tuple(map(float, view.position_m)),
        "links": links_document(view.neighbours),
    }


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
    return NodeView(name, node["role"], energy_j, rate_bps, idle_w, links, position)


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
