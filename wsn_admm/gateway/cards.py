"""What two neighbours must agree on, and the words for it when they do not."""

import json
from dataclasses import asdict
from typing import Any, NamedTuple

from wsn_admm.base.settings import PlanSettings
from wsn_admm.network.view import NodeView
from wsn_admm.protocol.wire import PROTOCOL
from wsn_admm.results import records

Card = dict[str, Any]
"""A setting that has its default is left out."""

_DEFAULTS = asdict(PlanSettings())
_FATAL = ("protocol", "namespace", "network", "algorithm", "asynchronous", "overhearing")
"""With any of these different, no message of one is of use to the other."""
_SINKS_OWN = ("max_iterations", "reports")


class Mismatch(NamedTuple):
    """How a neighbour differs."""

    text: str
    is_fatal: bool


def card_of(namespace: str, network: int, settings: PlanSettings, view: NodeView) -> Card:
    """This host's."""
    return _card(PROTOCOL, namespace, network, asdict(settings), view)


def card_in(info: Any, namespace: str) -> Card:
    """That of a NodeInfo. Raises ValueError if it cannot be read."""
    try:
        stored, view = json.loads(info.settings), records.started_view(info)
        protocol = stored.get("protocol", 0)
        return _card(protocol, namespace, stored["network"], dict(stored["settings"]), view)
    except (AttributeError, KeyError, TypeError) as error:
        raise ValueError(f"its settings cannot be read: {error!r}") from error


def mismatch(ours: Card, theirs: Card) -> Mismatch | None:
    """The gravest difference, if there is any."""
    for key in (*_FATAL, *sorted(ours.keys() | theirs.keys())):
        mine, its = (card.get(key, _DEFAULTS.get(key, False)) for card in (ours, theirs))
        if mine == its:
            continue
        if key == "protocol":
            age = "an earlier" if isinstance(its, int) and its < mine else "a later"
            return Mismatch(f"it runs {age} release of wsn_admm", is_fatal=True)
        name = "network number" if key == "network" else key
        return Mismatch(f"its {name} is {_word(its)}, not {_word(mine)}", key in _FATAL)
    return None


def _card(protocol: int, namespace: str, network: int, plan: Card, view: NodeView) -> Card:
    own = {k: v for k, v in plan.items() if v != _DEFAULTS.get(k) and k not in _SINKS_OWN}
    own |= {"overhearing": True} if view.overhears else {}
    return {"protocol": protocol, "namespace": namespace, "network": network, **own}


def _word(value: object) -> str:
    if value is None or isinstance(value, bool):
        return {None: "unset", True: "on", False: "off"}[value]
    return "".join(c if c.isprintable() else "?" for c in str(value)[:80])
