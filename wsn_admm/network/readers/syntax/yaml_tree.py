"""YAML as lists, mappings and text.

The tree is built from the parser's events, so no scalar is ever converted: `007`, `no` and `0E1`
stay as typed. An alias shares its anchor's value, and nothing is expanded.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from wsn_admm.network import limits
from wsn_admm.network.draft import Draft

_ID_KEY = re.compile(r"[ {,]id: ")
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Block(dict[str, Any]):
    """A mapping that knows where it was written."""

    __slots__ = ("line", "lines")
    line: int
    lines: dict[str, int]
    """The line of each key that is not on the mapping's first line."""


def place_of(value: object, fallback: str, key: str = "") -> str:
    """The line of a mapping, or of one of its keys; `fallback` for any other value."""
    return f"line {value.lines.get(key, value.line)}" if isinstance(value, Block) else fallback


def parse_yaml(draft: Draft, text: str) -> Any:
    """Return the file's one document."""
    # Counting is a hundred times quicker than parsing, so an oversized file is refused at once.
    if sum(map(text.count, ",:\n")) > limits.VALUES:
        raise draft.error("", f"more than {limits.VALUES:,} values, the limit")
    if text.count("id:") > limits.NODES and len(_ID_KEY.findall(text)) > limits.NODES:
        raise draft.error("", f"more than {limits.NODES:,} nodes, the limit")
    try:
        documents = [root for root in _Builder(draft, text).documents() if root != ""]
    except yaml.MarkedYAMLError as error:
        place = f"line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cause = f"it is not valid YAML: {error.problem}"
        if error.context and error.context_mark:
            cause += f" {error.context} that starts on line {error.context_mark.line + 1}"
        if "\n\t" in text:
            cause += " (indent with spaces, not tabs)"
        elif "\N{NO-BREAK SPACE}" in text:
            cause += " (it holds no-break spaces; replace them with plain ones)"
        raise draft.error(place, cause) from None
    except yaml.YAMLError as error:
        raise draft.error("", f"it is not valid YAML: {' '.join(str(error).split())}") from None
    if len(documents) != 1:
        raise draft.error("", f"it holds {len(documents)} YAML documents instead of one")
    return documents[0]


class _Builder:
    def __init__(self, draft: Draft, text: str) -> None:
        self.draft = draft
        self.next = _LOADER(text).get_event
        self.anchors: dict[str, Any] = {}
        self.values = 0

    def documents(self) -> Iterator[Any]:
        while not isinstance(event := self.next(), yaml.StreamEndEvent):
            if isinstance(event, yaml.NodeEvent):
                yield self._value(event, 1)

    def _value(self, event: Any, depth: int) -> Any:
        self.values += 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = event.value
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._error(event, f"the alias *{event.anchor} has no anchor before it")
            return self.anchors[event.anchor]
        elif depth > limits.NESTING:
            raise self._error(event, f"nested more than {limits.NESTING} deep, the limit")
        elif isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(event, depth)
        else:
            value = []
            while not isinstance(item := self.next(), yaml.SequenceEndEvent):
                value.append(self._value(item, depth + 1))
        if self.values > limits.VALUES:
            raise self._error(event, f"more than {limits.VALUES:,} values, the limit")
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def _mapping(self, start: Any, depth: int) -> Block:
        block = Block()
        block.line, block.lines = start.start_mark.line + 1, {}
        while not isinstance(event := self.next(), yaml.MappingEndEvent):
            key = self._value(event, depth + 1)
            if not isinstance(key, str):
                raise self._error(event, "a key must be plain text")
            if key in block:
                first = place_of(block, "", key)
                raise self._error(event, f"the key {key!r} is already given at {first}")
            if (line := event.start_mark.line + 1) != block.line:
                block.lines[key] = line
            block[key] = self._value(self.next(), depth + 1)
        merged = block.pop("<<", [])
        for source in merged if isinstance(merged, list) else [merged]:
            if not isinstance(source, dict):
                raise self._error(start, "<< must name a mapping, or a list of mappings")
            self.values += 1 + len(source)
            if self.values > limits.VALUES or len(block) + len(source) > limits.COLUMNS:
                raise self._error(start, "<< merges more keys than the limit")
            for key, value in source.items():
                block.setdefault(key, value)
        return block

    def _error(self, event: Any, cause: str) -> Exception:
        return self.draft.error(f"line {event.start_mark.line + 1}", cause)
