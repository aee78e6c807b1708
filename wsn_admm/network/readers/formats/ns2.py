"""ns-2 scenario files. They are Tcl programs: start positions are picked out, and nothing runs."""

import re
from collections.abc import Iterator

from wsn_admm.network.draft import Draft, Entry

_SETTING = re.compile(r"\$\w{1,40}\((\S{1,200}?)\)[ \t]+set[ \t]+([XYZ])_[ \t]+([^;]*)")
_MOVE = re.compile(r"\bsetdest\b|\bset[ \t]+[XYZ]_")


def recognises(text: str) -> bool:
    """Whether the text sets a node's position as ns-2 does."""
    return "X_" in text and _SETTING.search(text) is not None


def read(draft: Draft, text: str) -> None:
    """Fill in `draft` with each node's position before the simulation starts."""
    found: dict[str, dict[str, tuple[float, str]]] = {}
    moves = 0
    for place, command in _commands(text):
        if not (setting := _SETTING.fullmatch(command)):
            moves += bool(_MOVE.search(command))
            continue
        name, axis = setting[1], setting[2].lower()
        if "$" in name or "$" in setting[3] or "[" in setting[3]:
            raise draft.error(place, "the position is computed, and Tcl is never run here")
        value = draft.quantity(place, axis, setting[3].strip('"'))
        if name not in found:
            draft.add(Entry(name, place))
        first, where = found.setdefault(name, {}).setdefault(axis, (value, place))
        if first != value:
            raise draft.error(place, f"node {name!r} already has another {axis} at {where}")
    for name, axes in found.items():
        entry = draft.nodes[name]
        if "x" not in axes or "y" not in axes:
            raise draft.error(entry.place, f"node {name!r} needs both X_ and Y_")
        entry.position = (axes["x"][0], axes["y"][0], axes["z"][0] if "z" in axes else 0.0)
    if moves:
        draft.notes.append(f"used the start positions; left out later movements ({moves:,})")


def _commands(text: str) -> Iterator[tuple[str, str]]:
    """Yield the place and the text of each Tcl command, leaving out comments."""
    for number, line in enumerate(text.split("\n"), 1):
        for command in map(str.strip, line.split(";")):
            if command.startswith("#"):
                break
            yield f"line {number}", command
