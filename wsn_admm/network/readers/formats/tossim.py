"""TOSSIM's topologies: lines of `gain FROM TO DB`, and of `noise NODE FLOOR VARIANCE`."""

import re

from wsn_admm.network.draft import Draft
from wsn_admm.network.options import NetworkOptions
from wsn_admm.network.readers.signal_strength import NOISE_FLOOR_DBM
from wsn_admm.network.readers.syntax.cell_grid import NumberCell, Row
from wsn_admm.network.readers.tables.ambiguity_errors import Column
from wsn_admm.network.readers.tables.rows import read_rows

_GAIN = re.compile(r"^[ \t]*gain[ \t]+\w+[ \t]+\w+[ \t]+-?[\d.]+[ \t]*$", re.MULTILINE)


def recognises(text: str) -> bool:
    """Whether some line has the form `gain FROM TO DB`."""
    return "gain" in text and _GAIN.search(text) is not None


def read(draft: Draft, text: str, options: NetworkOptions) -> None:
    """Fill in `draft`. Every node sends at 0 dBm, against its receiver's own noise floor."""
    gains, floors = [], {}
    for number, line in enumerate(text.split("\n"), 1):
        place = f"line {number}"
        match line.partition("#")[0].split():
            case ["gain", source, target, gain]:
                gains.append((place, source, target, draft.quantity(place, "rssi_dbm", gain)))
            case ["noise", node, floor, *_]:
                floors[node] = draft.quantity(place, "rssi_dbm", floor)
            case [_, *_]:
                raise draft.error(
                    place, "it must be `gain FROM TO DB` or `noise NODE FLOOR VARIANCE`"
                )
    usual = NOISE_FLOOR_DBM if options.noise_floor is None else options.noise_floor
    without_floor = dict.fromkeys(target for _, _, target, _ in gains if target not in floors)
    draft.note_all(
        list(without_floor), f"nodes with no noise of their own get {usual:g} dBm (--noise-floor)"
    )
    rows = [Row(at, [a, b, NumberCell(gain - floors.get(b, usual))]) for at, a, b, gain in gains]
    columns = {role: Column(at, stated=True) for at, role in enumerate(("from", "to", "snr_db"))}
    read_rows(draft, columns, rows, options)
