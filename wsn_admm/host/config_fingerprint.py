"""The configuration that neighbouring hosts must share, and how a difference is reported."""

import json
from dataclasses import asdict
from typing import Any, NamedTuple

from wsn_admm.base.settings import PlanSettings
from wsn_admm.network.view import NodeView
from wsn_admm.protocol.wire.constants import PROTOCOL
from wsn_admm.results import ros_messages
from wsn_admm.ros.bundle import Bundle

Fingerprint = dict[str, Any]
"""A host's settings by name. A setting that has its default value is left out."""

_DEFAULTS = asdict(PlanSettings()) | {"overhearing": False, "mesh": False}
_FATAL = ("protocol", "namespace", "network", "algorithm", "asynchronous", "overhearing")
"""If any of these differ, two hosts cannot use each other's messages."""
_SINK_ONLY = ("max_iterations", "reports")


class Mismatch(NamedTuple):
    """How a neighbour's configuration differs. A fatal difference keeps the link down."""

    text: str
    is_fatal: bool


def fingerprint_of(bundle: Bundle, namespace: str) -> Fingerprint:
    """The fingerprint of the host that runs `bundle`."""
    setup = {"settings": asdict(bundle.plan), "timing": asdict(bundle.timing)}
    setup_numbers = {"protocol": PROTOCOL, "network": bundle.network}
    return _fingerprint(setup | setup_numbers, namespace, bundle.nodes[0].view)


def fingerprint_in(info: Any, namespace: str) -> Fingerprint:
    """The fingerprint in a NodeInfo message. Raises ValueError if it cannot be read."""
    try:
        return _fingerprint(json.loads(info.settings), namespace, ros_messages.started_view(info))
    except (AttributeError, KeyError, TypeError) as error:
        raise ValueError(f"its settings cannot be read: {error!r}") from error


def find_mismatch(ours: Fingerprint, theirs: Fingerprint) -> Mismatch | None:
    """The most serious difference, or None if the two agree."""
    for key in (*_FATAL, *sorted(ours.keys() | theirs.keys())):
        mine, its = (fingerprint.get(key, _DEFAULTS.get(key)) for fingerprint in (ours, theirs))
        if mine == its:
            continue
        if key == "protocol":
            age = "an earlier" if isinstance(its, int) and its < PROTOCOL else "a later"
            return Mismatch(f"it runs {age} release of wsn_admm", is_fatal=True)
        name = "network number" if key == "network" else _word(key).replace("_", " ")
        return Mismatch(f"its {name} is {_word(its)}, not {_word(mine)}", key in _FATAL)
    return None


def _fingerprint(setup: dict[str, Any], namespace: str, view: NodeView) -> Fingerprint:
    timing = setup["timing"] or {}
    fingerprint = {
        "protocol": setup.get("protocol", 0),
        "namespace": namespace,
        "network": setup["network"],
        **setup["settings"],
        "overhearing": view.overhears,
        "mesh": timing.get("mesh", False),
        "heartbeat": timing.get("heartbeat_s"),
        "longest_heartbeat": timing.get("longest_s") or None,
    }
    return {k: v for k, v in fingerprint.items() if v != _DEFAULTS.get(k) and k not in _SINK_ONLY}


def _word(value: object) -> str:
    if value is None or isinstance(value, bool):
        return {None: "unset", True: "on", False: "off"}[value]
    return "".join(c if c.isprintable() else "?" for c in str(value)[:80])
