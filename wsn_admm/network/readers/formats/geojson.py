"""GeoJSON: each Point is a node, and its properties are read as a table's columns."""

import json
import re
from typing import Any

from wsn_admm.network.draft import Draft
from wsn_admm.network.options import NetworkOptions
from wsn_admm.network.readers.tables.objects_as_rows import Record, read_records

_DEGREES = re.compile(r"CRS:?84|\b(4326|4979|4269|4258|4283)\b")
"""WGS 84, and the national datums that lie within a few metres of it."""


def read(draft: Draft, document: dict[str, Any], options: NetworkOptions) -> None:
    """Fill in `draft` from a FeatureCollection or a Feature."""
    if document.get("crs") and not _DEGREES.search(crs := json.dumps(document["crs"])):
        raise draft.error("crs", f"{crs[:100]} is not latitude and longitude; export as EPSG:4326")
    features = [document] if document["type"] == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise draft.error("", "a FeatureCollection needs a list of features")
    records: list[Record] = []
    shapes = []
    for number, feature in enumerate(features, 1):
        place = f"feature {number}"
        parts = feature if isinstance(feature, dict) else {"geometry": "missing"}
        geometry, properties = parts.get("geometry") or {}, parts.get("properties") or {}
        if not isinstance(geometry, dict) or not isinstance(properties, dict):
            raise draft.error(place, "a feature, its geometry and its properties must be objects")
        kind, point = geometry.get("type"), geometry.get("coordinates") or []
        if kind == "MultiPoint" and isinstance(point, list) and len(point) == 1:
            kind, point = "Point", point[0]
        if geometry and kind != "Point":
            shapes.append(place)
            continue
        if not isinstance(point, list) or len(point) == 1:
            raise draft.error(place, "coordinates must be [longitude, latitude]")
        fixed = {"lon": None, "lat": None, **dict(zip(("lon", "lat", "z"), point, strict=False))}
        own_id = {"feature id": parts["id"]} if "id" in parts else {}
        records.append((place, {**properties, **own_id, **_as_role_keys(fixed)}))
    draft.note_all(shapes, "left out features that are not points")
    read_records(draft, records, options)


def _as_role_keys(values: dict[str, Any]) -> dict[str, Any]:
    """Prefix each key with '@', which tells `read_records` that the key is the column's role."""
    return {f"@{key}": value for key, value in values.items()}
