"""A node's data as `--reports full` sends them, and back."""

from dataclasses import fields

from wsn_admm.network.radio.costs import PRESETS, Radio
from wsn_admm.network.radio.macs import KNOBS, MACS
from wsn_admm.network.view import NodeView
from wsn_admm.network.view_json import view_from
from wsn_admm.protocol.peer_error import PeerError, require
from wsn_admm.protocol.wire.tree_messages import LinkInfo, NodeDetails, NodeReport, RadioModel

_NUMBERS = tuple(field.name for field in fields(Radio) if field.name != "origin")
_SETTING_TYPES = {"phase_lock": bool, "slotframe": int}
_IMPOSSIBLE = "a report describes no possible node"


def details_of(view: NodeView) -> NodeDetails:
    """All of a node's data but its id, its energy and its rate."""
    ends = view.neighbours
    lossy = ends if view.radio and any(n.pdr * n.reverse_pdr < 1 for n in ends) else ()
    return NodeDetails(
        view.role,
        view.idle_w,
        view.leak_w,
        view.position_m or (),
        tuple(LinkInfo(n.id, n.send_j_per_bit, n.receive_j_per_bit) for n in ends),
        tuple(n.pdr for n in lossy),
        tuple(n.reverse_pdr for n in lossy),
        _model_of(view.radio) if view.radio else None,
    )


def view_of(report: NodeReport) -> NodeView:
    """The node that a full report describes. It must pass the same checks as a node in a file."""
    details = report.details
    if details is None:
        raise PeerError("a report lacks its details")
    require(len(details.pdr) == len(details.reverse_pdr) in (0, len(details.links)), _IMPOSSIBLE)
    document: dict[str, object] = {
        "id": report.id,
        "role": details.role,
        "energy_j": report.energy_j or None,
        "rate_bps": report.rate_bps,
        "idle_w": details.idle_w,
        "position_m": details.position_m or None,
        "links": details.links,
    }
    if model := details.radio:
        ratios = zip(details.links, details.pdr, details.reverse_pdr, strict=False)
        document["air"] = {
            "radio": {name: value for name in _NUMBERS if (value := getattr(model, name))},
            "origin": _origin_of(model),
            "leak_w": details.leak_w,
            "pdr": {link.neighbour: (out, back) for link, out, back in ratios},
        }
    try:
        return view_from(document)
    except ValueError as error:
        raise PeerError(_IMPOSSIBLE) from error


def _model_of(radio: Radio) -> RadioModel:
    settings = dict(radio.origin)
    preset, mac = (str(settings.pop(key, "")) for key in ("preset", "mac"))
    numbers = (getattr(radio, name) or 0.0 for name in _NUMBERS)
    return RadioModel._make(
        (*numbers, preset, mac, tuple(settings), tuple(map(float, settings.values())))
    )


def _origin_of(model: RadioModel) -> dict[str, str | float]:
    if not model.mac:
        return {}
    names, values = model.setting_names, model.setting_values
    require(model.preset in PRESETS and model.mac in MACS, _IMPOSSIBLE)
    require(len(names) == len(values) and {*names} <= {*_NUMBERS, *KNOBS}, _IMPOSSIBLE)
    settings = {n: _SETTING_TYPES.get(n, float)(v) for n, v in zip(names, values, strict=True)}
    return {"preset": model.preset, "mac": model.mac, **settings}
