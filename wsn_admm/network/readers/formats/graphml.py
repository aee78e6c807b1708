"""GraphML: the data of nodes and edges are read as tables' columns."""

from dataclasses import replace

from wsn_admm.network.draft import Draft
from wsn_admm.network.options import NetworkOptions
from wsn_admm.network.readers.syntax.xml_tree import Element
from wsn_admm.network.readers.tables.objects_as_rows import Record, read_records


def read(draft: Draft, root: Element, options: NetworkOptions) -> None:
    """Fill in `draft`. A graph without edges leaves the links to the range."""
    graphs = list(root.all("graph"))
    if len(graphs) != 1:
        raise draft.error(root.place, f"it holds {len(graphs)} graphs instead of one")
    graph = graphs[0]
    for element in graph.children:
        if element.tag == "hyperedge" or element.first("graph"):
            raise draft.error(element.place, "hyperedges and nested graphs are not radio links")
    nodes = _records(draft, root, graph, "node", {"id": "@id"})
    edges = _records(draft, root, graph, "edge", {"source": "@from", "target": "@to"})
    node_options, edge_options = _split_columns(options, {key for _, edge in edges for key in edge})
    read_records(draft, nodes, node_options)
    if not edges:
        return
    directed = graph.attributes.get("edgedefault") == "directed"
    for edge, (_, values) in zip(graph.all("edge"), edges, strict=True):
        for name in (values["@from"], values["@to"]):
            if name not in draft.nodes:
                raise draft.error(edge.place, f"the edge names {name!r}, which is not a node")
        own = edge.attributes.get("directed")
        values["@both_ways"] = not (own in ("true", "1") if own else directed)
    read_records(draft, edges, edge_options, links_only=True)


def _split_columns(
    options: NetworkOptions, edge_keys: set[str]
) -> tuple[NetworkOptions, NetworkOptions]:
    """Share `--columns` out between the nodes' data and the edges'."""
    parts = options.columns.split(",") if options.columns else []
    of_edges = [
        part
        for part in parts
        if part.partition("=")[2].strip().casefold() in map(str.casefold, edge_keys)
    ]
    of_nodes = [part for part in parts if part not in of_edges]
    if "weight" in edge_keys and not any(part.endswith("=weight") for part in of_edges):
        of_edges.append("-=weight")  # graph libraries write one whether or not it means anything
    return (
        replace(options, columns=",".join(of_nodes) or None),
        replace(options, columns=",".join(of_edges) or None),
    )


def _records(
    draft: Draft, root: Element, graph: Element, tag: str, required: dict[str, str]
) -> list[Record]:
    names, defaults = {}, {}
    for key in root.all("key"):
        if key.attributes.get("for", "all") in (tag, "all"):
            own = key.attributes.get("id", "")
            names[own] = key.attributes.get("attr.name", own)
            if default := key.first("default"):
                defaults[names[own]] = default.text
    if len(names) > 100:
        raise draft.error(root.place, f"more than 100 keys for each {tag}, the limit")
    records: list[Record] = []
    for element in graph.all(tag):
        values = dict(defaults)
        for data in element.all("data"):
            own = data.attributes.get("key", "")
            values[names.get(own, own)] = data.text
        for attribute, heading in required.items():
            if attribute not in element.attributes:
                raise draft.error(element.place, f"the {tag} has no {attribute}")
            values[heading] = element.attributes[attribute]
        records.append((element.place, values))
    return records
