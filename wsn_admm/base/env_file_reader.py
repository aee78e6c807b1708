"""Reads a file of environment variables as a shell would source it, without running anything.

Assignments, `export`, `unset`, quotes, comments, `~` and plain expansions are supported. Any other
shell syntax is refused.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from wsn_admm.base.errors import InputError

_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_DEFAULT = r"(?P<unless>:?-)(?P<default>[\w./:@+ -]*)"
_DOLLAR = rf"\$(?:(?P<name>{_NAME})|\{{(?P<braced>{_NAME})(?:{_DEFAULT})?\}})"
_SPECIAL = r"[\w{(@*#?$!'\"-]"
_PART = re.compile(
    rf"""'(?P<single>[^']*)' | "(?P<double>(?:[^"\\]|\\.)*)" | \\(?P<escaped>.) | {_DOLLAR}
    | (?P<plain>[^\s'"\\$`;&|<>()]+ | \$(?!{_SPECIAL}))""",
    re.VERBOSE | re.DOTALL,
)
_IN_QUOTES = re.compile(rf"""\\(?P<escaped>[$`"\\\n])|{_DOLLAR}|(?P<unknown>`|\$[\w{{(@*#?$!-])""")
_BLANK = re.compile(r"(?:[ \t]|\\\n)*(?:#[^\n]*)?")
_ASSIGNMENT = re.compile(rf"({_NAME})=")
_EXPORTS = (["export"], ["declare", "-x"], ["typeset", "-x"])
_HARMLESS = (["set", "-a"], ["set", "+a"], ["set", "-e"], ["set", "-o", "allexport"])

_Word = list[re.Match[str]]


def read_variables(path: Path, inherited: Mapping[str, str]) -> dict[str, str | None]:
    """Return the variables that the file sets, exported or not, with None for those it unsets."""
    try:
        text = path.read_bytes().decode("utf-8-sig").replace("\r\n", "\n")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not text; save it as UTF-8") from error
    found: dict[str, str | None] = {}
    at = 0
    try:
        for words, end in _commands(text):
            _apply_command(words, found, inherited)
            at = end
    except ValueError as error:
        line = text.count("\n", 0, at) + 1
        raise InputError(f"{path}, line {line}: {error}; write NAME=value") from None
    return found


def _commands(text: str) -> Iterator[tuple[list[_Word], int]]:
    """Yield the words of each command, and the offset at which the next command begins."""
    at, words = 0, list[_Word]()
    if "\0" in text or "\r" in text:
        raise ValueError("it is not plain text")
    while True:
        at = blank.end() if (blank := _BLANK.match(text, at)) else at
        if at >= len(text) or text[at] in "\n;":
            yield words, at + 1
            if at >= len(text):
                return
            at, words = at + 1, []
            continue
        words.append([])
        while part := _PART.match(text, at):
            words[-1].append(part)
            at = part.end()
        if at < len(text) and text[at] not in " \t\n;":
            raise ValueError(f"cannot follow {text[at:].splitlines()[0][:30]!r}")


def _apply_command(
    words: list[_Word], found: dict[str, str | None], inherited: Mapping[str, str]
) -> None:
    unexpanded = ["".join(part[0] for part in word) for word in words]
    if unexpanded in _HARMLESS:
        return
    command = next((c for c in (*_EXPORTS, ["unset"]) if unexpanded[: len(c)] == c), [])
    before = {**inherited, **found}
    for word, text in list(zip(words, unexpanded, strict=True))[len(command) :]:
        # A shell expands all arguments of `export` before it assigns any. Bare assignments take
        # effect one by one.
        known = before if command else {**inherited, **found}
        whole = "".join(_expanded(part, known) for part in word)
        if command != ["unset"] and (assignment := _ASSIGNMENT.match(whole if command else text)):
            value, raw = whole[assignment.end() :], text[assignment.end() :]
            if raw.partition("/")[0] == "~":
                value = (known.get("HOME") or "") + value[1:]
            found[assignment[1]] = value
        elif not (command and re.fullmatch(_NAME, whole)):
            raise ValueError(f"{text[:30]!r} is no assignment")
        elif command == ["unset"]:
            found[whole] = None


def _expanded(part: re.Match[str], known: Mapping[str, str | None]) -> str:
    groups = part.groupdict()
    if groups.get("unknown"):
        raise ValueError(f"cannot follow {part[0]!r}")
    if name := groups["name"] or groups["braced"]:
        value = known.get(name)
        if groups["unless"] and (value is None or (groups["unless"] == ":-" and not value)):
            return str(groups["default"])
        if value is None:
            raise ValueError(f"${name} is not set")
        return value
    if groups.get("double") is not None:
        return _IN_QUOTES.sub(lambda inner: _expanded(inner, known), groups["double"])
    if groups["escaped"]:
        return str(groups["escaped"]).strip("\n")
    return groups.get("single") or groups.get("plain") or ""
