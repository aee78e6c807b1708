"""NetJSON's NetworkGraph, which OLSR, batman-adv and other Linux meshes export."""

from typing import Any

from wsn_admm.network.draft import Draft, Entry
from wsn_admm.network.options import NetworkOptions
from wsn_admm.network.readers.tables.objects_as_rows import Record, read_records


def read(draft: Draft, document: dict[str, Any], options: NetworkOptions) -> None:
    """Fill in `draft`. A link's cost is its ETX if `metric` says so; else the user is asked."""
    nodes, links = (document.get(key) for key in ("nodes", "links"))
    if not (isinstance(nodes, list) and isinstance(links, list) and links):
        raise draft.error("", "a NetworkGraph needs a list of nodes and a list of links")
    for number, node in enumerate(nodes, 1):
        if not (isinstance(node, dict) and isinstance(node.get("id"), str)):
            raise draft.error(f"node {number}", "it needs an id")
        draft.add(Entry(node["id"], f"node {number}"), may_repeat=True)
        others = node.get("local_addresses")
        draft.aliases |= {
            str(other): node["id"] for other in (others if isinstance(others, list) else ())
        }
    heading = "etx" if "etx" in str(document.get("metric")).casefold() else "cost"
    heading = "cost" if "=cost" in (options.columns or "") else heading
    records: list[Record] = []
    for number, link in enumerate(links, 1):
        if not (
            isinstance(link, dict)
            and all(isinstance(link.get(k), str) for k in ("source", "target"))
        ):
            raise draft.error(f"link {number}", "it needs a source and a target")
        source, target = (draft.resolve_id(link[key]) for key in ("source", "target"))
        values = {"@from": source, "@to": target, "@both_ways": True, heading: link.get("cost")}
        records.append((f"link {number}", values))
    read_records(draft, records, options, links_only=True)
