"""JSON as lists, mappings and text. Numbers stay as typed, since one may be an id."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from wsn_admm.network import limits
from wsn_admm.network.draft import Draft

# An unclosed string matches too, so that no part of a damaged file is scanned twice.
_STRING = re.compile(r'"[^"]*"?')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def parse_json(draft: Draft, text: str) -> Any:
    """Return the document. Its scalars are text, truth values and None."""
    _check_size(draft, text)

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result = dict(pairs)
        if len(result) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            start = json.dumps(result)[:60]
            raise draft.error("", f"the key {key!r} is given twice in the object {start}...")
        return result

    try:
        return json.loads(
            text, object_pairs_hook=mapping, parse_float=str, parse_int=str, parse_constant=str
        )
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise draft.error(place, f"it is not valid JSON: {error.msg}") from None


def _check_size(draft: Draft, text: str) -> None:
    if text.count('"') > 4 * limits.VALUES or text.count(",") > limits.VALUES:
        raise draft.error("", f"more than {limits.VALUES:,} values, the limit")
    bare = _STRING.sub("", text.replace("\\\\", "").replace('\\"', ""))
    brackets = bare.encode(errors="ignore").translate(None, _NOT_BRACKETS)
    if len(brackets) > 2 * limits.VALUES:
        raise draft.error("", f"more than {limits.VALUES:,} values, the limit")
    opens = np.isin(np.frombuffer(brackets, np.uint8), list(b"[{")).astype(np.int8)
    if np.cumsum(2 * opens - 1, dtype=np.int32).max(initial=0) > limits.NESTING:
        raise draft.error("", f"nested more than {limits.NESTING} deep, the limit")
