"""KML's placemarks and GPX's waypoints. Each point is a node, whose id is the point's name."""

from collections.abc import Iterator

from wsn_admm.network.draft import Draft
from wsn_admm.network.options import NetworkOptions
from wsn_admm.network.readers.syntax.cell_grid import NumberCell
from wsn_admm.network.readers.syntax.xml_tree import Element
from wsn_admm.network.readers.tables.objects_as_rows import Record, read_records


def read_kml(draft: Draft, root: Element, options: NetworkOptions) -> None:
    """Fill in `draft`. A placemark's extended data are read as a table's columns."""
    records: list[Record] = []
    shapes = []
    modes = {_text(point, "altitudeMode") for point in _within(root, "Point")}
    mode = "absolute" if "absolute" in modes else "relativeToGround"
    for mark in _within(root, "Placemark"):
        points = list(_within(mark, "Point"))
        if len(points) != 1:
            shapes.append(mark.place)
            continue
        parts = [NumberCell(part.strip()) for part in _text(points[0], "coordinates").split(",")]
        if len(parts) not in (2, 3):
            raise draft.error(points[0].place, "coordinates must be longitude,latitude")
        # An altitude in any other mode has a different reference level, or is ignored by KML.
        has_height = _text(points[0], "altitudeMode") == mode
        data = {d.attributes.get("name", ""): _text(d, "value") for d in _within(mark, "Data")}
        data |= {d.attributes.get("name", ""): d.text for d in _within(mark, "SimpleData")}
        position = dict(zip(("@lon", "@lat", "@z")[: 2 + has_height], parts, strict=False))
        records.append((mark.place, data | _named(mark) | position))
    draft.note_all(shapes, "left out placemarks that are not points")
    read_records(draft, records, options)


def read_gpx(draft: Draft, root: Element, options: NetworkOptions) -> None:
    """Fill in `draft`."""
    records: list[Record] = []
    for point in root.all("wpt"):
        position = {f"@{key}": NumberCell(point.attributes.get(key, "")) for key in ("lat", "lon")}
        height = {"@z": NumberCell(text)} if (text := _text(point, "ele")) else {}
        records.append((point.place, _named(point) | position | height))
    ways = [each.place for each in root.children if each.tag in ("trk", "rte")]
    draft.note_all(ways, "left out tracks and routes, since only waypoints are nodes")
    read_records(draft, records, options)


def _named(element: Element) -> dict[str, str]:
    return {"@id": name} if (name := _text(element, "name")) else {}


def _text(parent: Element, tag: str) -> str:
    return child.text if (child := parent.first(tag)) else ""


def _within(element: Element, tag: str) -> Iterator[Element]:
    for child in element.children:
        yield from [child] if child.tag == tag else _within(child, tag)
