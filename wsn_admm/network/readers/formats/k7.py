"""K7 connectivity traces: a line of JSON, then a CSV table with a row for each measurement."""

import re

from wsn_admm.network.draft import Draft
from wsn_admm.network.options import NetworkOptions
from wsn_admm.network.readers.syntax.json_tree import parse_json
from wsn_admm.network.readers.tables import delimited
from wsn_admm.network.readers.tables.find_table import read_table

_START = re.compile(r"\s*(\{.*\})[ \t]*\n\s*(?=[\"\w][^\n:{]*\bsrc\b)")


def recognises(text: str) -> bool:
    """Whether a one-line JSON object is followed by a heading with `src`."""
    return _START.match(text[:65536]) is not None


def read(draft: Draft, text: str, options: NetworkOptions) -> None:
    """Fill in `draft` with a reading for each row."""
    header, _, _ = text.lstrip().partition("\n")
    stated = str(parse_json(draft, header).get("node_count"))
    read_table(draft, delimited.split(draft, text.replace(header, "", 1)), options, links_only=True)
    if stated.isdecimal() and stated != str(len(draft.nodes)):
        draft.notes.append(f"the header counts {stated} nodes, but {len(draft.nodes)} are in rows")
