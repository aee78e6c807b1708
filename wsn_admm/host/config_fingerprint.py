"""What two neighbours must agree on, and the words for it when they do not."""

import json
from dataclasses import asdict
from typing import Any, NamedTuple

from wsn_admm.base.settings import PlanSettings
from wsn_admm.network.view import NodeView
from wsn_admm.protocol.wire.constants import PROTOCOL
from wsn_admm.results import ros_messages
from wsn_admm.ros.bundle import Bundle

Fingerprint = dict[str, Any]
"""A setting that has its default is left out."""

_DEFAULTS = asdict(PlanSettings()) | {"overhearing": False, "mesh": False}
_FATAL = ("protocol", "namespace", "network", "algorithm", "asynchronous", "overhearing")
"""With any of these different, no message of one is of use to the other."""
_SINKS_OWN = ("max_iterations", "reports")


class Mismatch(NamedTuple):
    """How a neighbour differs."""

    text: str
    is_fatal: bool


def fingerprint_of(bundle: Bundle, namespace: str) -> Fingerprint:
    """This host's."""
    setup = {"settings": asdict(bundle.plan), "timing": asdict(bundle.timing)}
    setup_numbers = {"protocol": PROTOCOL, "network": bundle.network}
    return _card(setup | setup_numbers, namespace, bundle.nodes[0].view)


def fingerprint_in(info: Any, namespace: str) -> Fingerprint:
    """That of a NodeInfo. Raises ValueError if it cannot be read."""
    try:
        return _card(json.loads(info.settings), namespace, ros_messages.started_view(info))
    except (AttributeError, KeyError, TypeError) as error:
        raise ValueError(f"its settings cannot be read: {error!r}") from error


def mismatch(ours: Fingerprint, theirs: Fingerprint) -> Mismatch | None:
    """The gravest difference, if there is any."""
    for key in (*_FATAL, *sorted(ours.keys() | theirs.keys())):
        mine, its = (card.get(key, _DEFAULTS.get(key)) for card in (ours, theirs))
        if mine == its:
            continue
        if key == "protocol":
            age = "an earlier" if isinstance(its, int) and its < PROTOCOL else "a later"
            return Mismatch(f"it runs {age} release of wsn_admm", is_fatal=True)
        name = "network number" if key == "network" else _word(key).replace("_", " ")
        return Mismatch(f"its {name} is {_word(its)}, not {_word(mine)}", key in _FATAL)
    return None


def _card(setup: dict[str, Any], namespace: str, view: NodeView) -> Fingerprint:
    timing = setup["timing"] or {}
    card = {
        "protocol": setup.get("protocol", 0),
        "namespace": namespace,
        "network": setup["network"],
        **setup["settings"],
        "overhearing": view.overhears,
        "mesh": timing.get("mesh", False),
        "heartbeat": timing.get("heartbeat_s"),
        "longest_heartbeat": timing.get("longest_s") or None,
    }
    return {k: v for k, v in card.items() if v != _DEFAULTS.get(k) and k not in _SINKS_OWN}


def _word(value: object) -> str:
    if value is None or isinstance(value, bool):
        return {None: "unset", True: "on", False: "off"}[value]
    return "".join(c if c.isprintable() else "?" for c in str(value)[:80])
