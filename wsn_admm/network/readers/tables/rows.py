"""Turn the rows of a table, whose columns are known, into nodes or readings of links."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from statistics import median

from wsn_admm.network import limits
from wsn_admm.network.draft import Draft, Entry
from wsn_admm.network.options import NetworkOptions
from wsn_admm.network.readers.syntax.cell_grid import Row
from wsn_admm.network.readers.tables.ambiguity_errors import Choice, Columns, ambiguity_error
from wsn_admm.network.readers.tables.link_rows import read_links
from wsn_admm.network.readers.tables.numeric_columns import NumberReader, flag_in
from wsn_admm.network.readers.tables.position_checks import drop_false_fixes, looks_like_degrees
from wsn_admm.network.value_checks import NODE_KEYS

_ASSUMED_UNITS = {
    "energy_j": "joules",
    "rate_bps": "bit/s",
    "idle_w": "watts",
    "packet_bytes": "bytes",
    "period_s": "seconds",
}
_NODE_VALUES = (*NODE_KEYS, "battery_share")


def read_rows(
    draft: Draft,
    columns: Columns,
    rows: Sequence[Row],
    options: NetworkOptions,
    delimiter: str = "",
) -> None:
    """Add what each row describes to `draft`."""
    if "from" not in columns and len(rows) > 2 * limits.NODES:
        raise draft.error("", f"more than {limits.NODES:,} nodes, the limit")
    numbers = NumberReader(draft, columns, rows, options.decimal, delimiter)
    if "from" in columns:
        read_links(draft, columns, rows, numbers, options.noise_floor)
    else:
        _read_nodes(draft, columns, rows, numbers, options)


def _read_nodes(
    draft: Draft,
    columns: Columns,
    rows: Sequence[Row],
    numbers: NumberReader,
    options: NetworkOptions,
) -> None:
    _refuse_ambiguous_battery(draft, columns, numbers)
    draft.may_lack_positions, draft.geographic = True, "lat" in columns
    if options.last_position and "time" in columns:
        rows = _by_time(draft, rows, columns["time"].at)
    entries = _entries(draft, columns, rows, numbers)
    if draft.geographic:
        drop_false_fixes(draft, entries)
    elif "x" in columns and not columns["x"].unit and "x" in numbers.unitless:
        _refuse_likely_degrees(draft, columns, entries, options.range)
    is_map = any(column.heading.startswith("@") for column in columns.values())
    for entry in _latest(draft, entries) if options.last_position else entries:
        draft.add(entry, may_repeat=True, may_be_log=not is_map)
    if "id" not in columns:
        draft.notes.append(f"there is no id column: numbered the nodes 1 to {len(rows):,}")
    for role, unit in _ASSUMED_UNITS.items():
        if role in numbers.unitless and not columns[role].stated:
            what = role.partition("_")[0]
            draft.notes.append(f"the {what} column names no unit: read it as {unit}")


def _entries(
    draft: Draft, columns: Columns, rows: Sequence[Row], numbers: NumberReader
) -> list[Entry]:
    first, second = ("lat", "lon") if draft.geographic else ("x", "y")
    entries, nameless = [], []
    for count, row in enumerate(rows, 1):
        values = numbers.of(row)
        name = str(row.cell(columns["id"].at)) if "id" in columns else str(count)
        if not name and not values:
            nameless.append(row.place)
            continue
        entry = Entry(
            draft.canonical_id(name),
            row.place,
            values={k: v for k, v in values.items() if k in _NODE_VALUES},
        )
        if (first in values) != (second in values):
            raise draft.error(row.place, f"{second if first in values else first} is missing")
        if first in values:
            entry.position = (values[first], values[second], values.get("z", 0.0))
            entry.lacks_height = "z" in columns and "z" not in values
        entry.mains = "mains" in columns and flag_in(draft, row, columns, "mains")
        entries.append(entry)
        if "role" in columns:
            _take_role(draft, entry, row.cell(columns["role"].at).casefold())
    draft.note_all(nameless, "skipped rows with neither an id nor a position")
    return entries


def _take_role(draft: Draft, entry: Entry, role: str) -> None:
    if role == "sink" and draft.sink is None:
        draft.sink = entry.id
    elif role in ("sink", "gateway"):
        draft.gateways.append(entry.id)


def _by_time(draft: Draft, rows: Sequence[Row], at: int) -> Sequence[Row]:
    """Sort the rows by the time in column `at`, with those that have no time first.

    The order is left alone unless the times are all numbers or all ISO 8601.
    """
    timed, others = ([row for row in rows if bool(row.cell(at)) == has] for has in (True, False))
    for key in (float, lambda text: datetime.fromisoformat(text.replace("Z", "+00:00"))):
        with suppress(TypeError, ValueError):
            return others + sorted(timed, key=lambda row, key=key: key(row.cell(at)))  # type: ignore[misc]
    draft.notes.append("the times are not numbers or ISO dates: went by the order of the rows")
    return rows


def _latest(draft: Draft, entries: Sequence[Entry]) -> list[Entry]:
    """Merge the entries of each id into one, in which later values replace earlier ones."""
    latest: dict[str, Entry] = {}
    moved = {}
    for entry in entries:
        if earlier := latest.get(entry.id):
            if entry.position is None:
                entry.position, entry.lacks_height = earlier.position, earlier.lacks_height
            elif earlier.position not in (None, entry.position):
                moved[entry.id] = True
            entry.values = earlier.values | entry.values
        latest[entry.id] = entry
    draft.note_all(list(moved), "took the last position of the nodes that move")
    return list(latest.values())


def _refuse_ambiguous_battery(draft: Draft, columns: Columns, numbers: NumberReader) -> None:
    """Raise if a battery column without a unit could hold percent, volts or millivolts."""
    if max(numbers.unitless_values("battery_share"), default=0) > 1:
        share = columns["battery_share"]
        doubt = f"{share.heading or 'the level'!r} names no unit"
        levels: list[Choice] = [
            ("percent", {"battery_share": "level_pct"}),
            ("volts", {"battery_share": "-"}),
        ]
        raise ambiguity_error(draft, doubt, columns, levels)
    column, values = columns.get("energy_j"), numbers.unitless_values("energy_j")
    if not (column and values) or "energy" in (column.word or column.heading).casefold():
        return
    is_millivolts = all(1800 <= n <= 4300 for n in values) and (
        any(n % 10 for n in values) or all(2500 <= n <= 3700 and n != 3000 for n in values[:1])
    )
    if (median(values) <= 100 and max(values) <= 255) or is_millivolts:
        part = (
            ("percent", "level_pct") if max(values) > 1 else ("shares of a full battery", "level")
        )
        choices = [("joules", "energy"), ("a voltage, which says little of the energy", "-")]
        choices.insert(0, ("mAh", "battery_mah") if is_millivolts else part)
        doubt = f"{column.heading or column.word!r} names no unit, and goes up to {max(values):g}"
        raise ambiguity_error(
            draft, doubt, columns, [(what, {"energy_j": word}) for what, word in choices]
        )


def _refuse_likely_degrees(
    draft: Draft, columns: Columns, entries: Sequence[Entry], range_m: float | None
) -> None:
    points = [entry.position[:2] for entry in entries if entry.position]
    if looks_like_degrees(points, range_m, beyond_doubt=columns["x"].stated):
        choices: list[Choice] = [
            (f"{what} first", {"x": first, "y": second})
            for axis, what, first, second in (
                (1, "longitude", "lon", "lat"),
                (0, "latitude", "lat", "lon"),
            )
            if max(abs(point[axis]) for point in points) <= 90
        ]
        x, y = next(point for point in points if any(point))
        doubt = f"x and y look like degrees, such as {x:g} and {y:g}"
        raise ambiguity_error(
            draft, doubt, columns, [*choices, ("metres", {"x": "x_m", "y": "y_m"})]
        )
