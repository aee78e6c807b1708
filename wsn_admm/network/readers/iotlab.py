"""FIT IoT-LAB node lists. A node's id is its network address."""

from collections import Counter
from typing import Any

from wsn_admm.network.draft import Draft, Entry

_WORKING = ("alive", "busy", "")


def recognises(items: list[Any]) -> bool:
    """Whether the items are IoT-LAB nodes."""
    return any(isinstance(item, dict) and "network_address" in item for item in items[:10])


def read(draft: Draft, items: list[Any]) -> None:
    """Fill in `draft` with the nodes that are in working order."""
    draft.may_lack_positions = True
    mobile, sites = [], set()
    radios: Counter[str] = Counter()
    aliases: dict[str, set[str]] = {}
    for number, item in enumerate(items, 1):
        place = f"item {number}"
        if not isinstance(item, dict):
            raise draft.error(place, "a node must be an object")
        facts = {key: str(value).strip() for key, value in item.items() if value is not None}
        name = facts.get("network_address", "")
        for alias in (name.partition(".")[0], facts.get("uid", "")):
            aliases.setdefault(alias, set()).add(name)
        if (state := facts.get("state", "")).lower() not in _WORKING:
            draft.left_out[name] = f"in the state {state}"
            continue
        entry = Entry(name, place)
        if facts.get("x") or facts.get("y"):
            x, y = (draft.quantity(place, axis, facts.get(axis, "")) for axis in "xy")
            entry.position = (x, y, draft.quantity(place, "z", facts.get("z") or "0"))
            radios[facts.get("archi", "").partition(":")[2] or "unnamed"] += 1
            sites.add(facts.get("site", ""))
            if facts.get("mobile", "").lower() in ("1", "true"):
                mobile.append(name)
        draft.add(entry, may_repeat=True)
    if len(sites) > 1:
        cause = f"it mixes sites ({', '.join(sorted(sites))}), each with its own origin"
        raise draft.error("", f"{cause}; export one site")
    draft.aliases = {alias: min(names) for alias, names in aliases.items() if len(names) == 1}
    draft.note_all(mobile, "mobile nodes are taken to stay at their listed positions")
    if len(radios) > 1:
        kinds = ", ".join(f"{count} {radio}" for radio, count in radios.most_common())
        draft.notes.append(f"nodes with different radios are taken to hear each other: {kinds}")
