"""FIT IoT-LAB node lists. A node's id is its network address."""

from collections import Counter
from typing import Any

from wsn_admm.network.draft import Draft, Entry
from wsn_admm.network.readers.tables.number_text import BLANKS

_WORKING = ("alive", "busy", "")


def recognises(items: list[Any]) -> bool:
    """Whether the items are IoT-LAB nodes, or sites that hold some."""
    return any(isinstance(item, dict) and "network_address" in item for item in _nodes(items[:10]))


def read(draft: Draft, items: list[Any], sink: str | None) -> None:
    """Fill in `draft` with the nodes of the sink's site that are in working order."""
    draft.may_lack_positions = True
    mobile = []
    radios: Counter[str] = Counter()
    aliases: dict[str, set[str]] = {}
    for place, fields in _one_site(draft, _nodes(items), sink):
        name = fields.get("network_address", "")
        for alias in _aliases(fields):
            aliases.setdefault(alias, set()).add(name)
        if (state := fields.get("state", "")).lower() not in _WORKING:
            draft.left_out[name] = f"in the state {state}"
            continue
        entry = Entry(name, place)
        if fields.get("x") or fields.get("y"):
            x, y = (draft.quantity(place, axis, fields.get(axis, "")) for axis in "xy")
            entry.position = (x, y, draft.quantity(place, "z", fields.get("z") or "0"))
            radios[fields.get("archi", "").partition(":")[2] or "unnamed"] += 1
            if fields.get("mobile", "").lower() in ("1", "true"):
                mobile.append(name)
        draft.add(entry, may_repeat=True)
    draft.aliases = {alias: min(names) for alias, names in aliases.items() if len(names) == 1}
    draft.note_all(mobile, "mobile nodes are taken to stay at their listed positions")
    if len(radios) > 1:
        kinds = ", ".join(f"{count} {radio}" for radio, count in radios.most_common())
        draft.notes.append(f"nodes with different radios are taken to hear each other: {kinds}")


def _aliases(fields: dict[str, str]) -> tuple[str, str]:
    """A node's other names: the first part of its network address, and its uid."""
    return fields.get("network_address", "").partition(".")[0], fields.get("uid", "")


def _nodes(items: list[Any]) -> list[Any]:
    lists = (item.get("nodes", [item]) if isinstance(item, dict) else [item] for item in items)
    return [node for nodes in lists if isinstance(nodes, list) for node in nodes]


def _one_site(draft: Draft, items: list[Any], sink: str | None) -> list[tuple[str, dict[str, str]]]:
    """Return the nodes of the sink's site. Sites have separate origins, so cannot be mixed."""
    sites: dict[str, list[tuple[str, dict[str, str]]]] = {}
    for number, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise draft.error(f"item {number}", "a node must be an object")
        texts = {key: str(value).strip() for key, value in item.items()}
        fields = {key: text for key, text in texts.items() if text.casefold() not in BLANKS}
        site = fields.get("site") or fields.get("network_address", "").partition(".")[2]
        sites.setdefault(site, []).append((f"item {number}", fields))
    placed = [site for site, nodes in sites.items() if any("x" in fields for _, fields in nodes)]
    if len(placed) < 2:
        return [node for nodes in sites.values() for node in nodes]
    addresses = {
        site: fields.get("network_address", "")
        for site in placed
        for _, fields in sites[site]
        if sink in (fields.get("network_address", ""), *_aliases(fields))
    }
    if len(addresses) != 1:
        whole = "; ".join(
            f"for {site}, give --sink {address}" for site, address in addresses.items()
        )
        cause = f"it holds several sites ({', '.join(placed)}), and the sink picks one"
        raise draft.error("", f"{cause}: {whole or 'give --sink with a network address in it'}")
    (site,) = addresses
    draft.note_all(
        [other for other in sites if other != site], f"left out the sites besides {site}"
    )
    return sites[site]
