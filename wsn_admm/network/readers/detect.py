"""Detects a file's format from its content. The extension counts only for YAML and JSON."""

import re
from pathlib import Path

from wsn_admm.network.draft import Draft
from wsn_admm.network.options import NetworkOptions
from wsn_admm.network.readers.formats import (
    cooja,
    geojson,
    graphml,
    iotlab,
    k7,
    native,
    netjson,
    ns2,
    tossim,
    waypoints,
    xlsx,
)
from wsn_admm.network.readers.source_file import decode, read_bytes
from wsn_admm.network.readers.syntax.json_tree import parse_json
from wsn_admm.network.readers.syntax.xml_tree import parse_xml
from wsn_admm.network.readers.syntax.yaml_tree import parse_yaml
from wsn_admm.network.readers.tables import delimited
from wsn_admm.network.readers.tables.find_table import read_table
from wsn_admm.network.readers.tables.objects_as_rows import read_records
from wsn_admm.network.readers.unsupported_formats import unsupported_format

_YAML_NODES = re.compile(r"""^ {0,8}["']?nodes["']? *: *($|[\[#&])""", re.MULTILINE)
_JSON_START = re.compile(r"""\{\s*["}]|\[\s*[\[\]{]""")


def read_draft(
    path: Path, name: str, options: NetworkOptions, *, links_only: bool = False
) -> Draft:
    """Read the file at `path`, which messages call `name`. `links_only` is for `--links`."""
    draft, data = Draft(name), read_bytes(path, name)
    if links_only:
        shared = {key: getattr(options, key) for key in ("encoding", "decimal", "noise_floor")}
        options = NetworkOptions(columns=options.link_columns, **shared)
        draft.columns_option = "--link-columns"
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise draft.error("", "it is an old or password-protected workbook; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        read_table(draft, xlsx.read_sheet(draft, data, options.sheet), options, links_only)
    else:
        _read_text(draft, _unfenced(decode(draft, data, options.encoding)), options, links_only)
    return draft


def _read_text(draft: Draft, text: str, options: NetworkOptions, links_only: bool) -> None:
    start = text.lstrip()[:4096]
    suffix = draft.name.lower().removesuffix(".gz").rpartition(".")[2]
    named_yaml = suffix in ("yaml", "yml")
    if not start:
        raise draft.error("", "it is empty")
    if start.startswith("<"):
        _read_xml(draft, text, options)
    elif k7.recognises(text):
        k7.read(draft, text, options)
    elif suffix in ("json", "geojson") or (_JSON_START.match(start) and not named_yaml):
        _read_json(draft, text, options, links_only)
    elif named_yaml or start.startswith("{") or _YAML_NODES.search(text):
        # The YAML parser also reads JSON, unless the JSON is indented with tabs.
        tabbed = _JSON_START.match(start) and "\t" in text
        native.read(draft, (parse_json if tabbed else parse_yaml)(draft, text))
    elif tossim.recognises(text):
        tossim.read(draft, text, options)
    elif ns2.recognises(text):
        ns2.read(draft, text)
    else:
        read_table(draft, delimited.split(draft, text), options, links_only)


def _unfenced(text: str) -> str:
    """Remove the Markdown fence around text that was pasted from a page, keeping line numbers."""
    if text.startswith("```") and text.rstrip().endswith("\n```"):
        return text[text.index("\n") :].rstrip().removesuffix("```")
    return text


def _read_xml(draft: Draft, text: str, options: NetworkOptions) -> None:
    root = parse_xml(draft, text)
    if root.tag == "simconf":
        cooja.read(draft, root, use_medium=options.links is None, has_range=bool(options.range))
    elif root.tag == "graphml":
        graphml.read(draft, root, options)
    elif root.tag in ("kml", "gpx"):
        (waypoints.read_kml if root.tag == "kml" else waypoints.read_gpx)(draft, root, options)
    else:
        raise unsupported_format(draft, f"its XML begins with <{root.tag}>")


def _read_json(draft: Draft, text: str, options: NetworkOptions, links_only: bool) -> None:
    document = parse_json(draft, text)
    if isinstance(document, dict) and document.get("type") in ("FeatureCollection", "Feature"):
        geojson.read(draft, document, options)
        return
    if isinstance(document, dict) and document.get("type") == "NetworkGraph":
        netjson.read(draft, document, options)
        return
    items = document.get("items") if isinstance(document, dict) else document
    if not isinstance(items, list):
        native.read(draft, document)
    elif iotlab.recognises(items):
        iotlab.read(draft, items, options.sink)
    else:
        records = [(f"item {number}", item) for number, item in enumerate(items, 1)]
        read_records(draft, records, options, links_only=links_only)
