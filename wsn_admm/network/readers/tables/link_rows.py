"""The rows of a table of links, with their quality in whatever way it was recorded."""

from collections.abc import Mapping, Sequence

from wsn_admm.network.draft import Draft, Reading
from wsn_admm.network.readers.signal_strength import NOISE_FLOOR_DBM, pdr_at
from wsn_admm.network.readers.syntax.cell_grid import Row
from wsn_admm.network.readers.tables.ambiguity_errors import Choice, Columns, ambiguity_error
from wsn_admm.network.readers.tables.numeric_columns import NumberReader, flag_in

MEASURES = {
    "pdr": "",
    "rx_count": "received over sent",
    "lost_count": "1 less lost over sent",
    "loss": "1 less the loss",
    "etx": "1 over ETX",
    "snr_db": "from the SNR by the CC2420's curve",
    "rssi_dbm": "from the signal by the CC2420's curve",
    "path_loss_db": "from the path loss at 0 dBm by the CC2420's curve",
}
"""The measures of link quality, best first. A table is read by the best that it has.

The text says, for a note, how the measure is turned into a delivery ratio.
"""
_ETX_SCALES = (128, 256, 1024)
"""Contiki, RPL and olsrd keep ETX as whole multiples of these."""


def read_links(
    draft: Draft,
    columns: Columns,
    rows: Sequence[Row],
    numbers: NumberReader,
    floor_dbm: float | None,
) -> None:
    """Add a reading for each row."""
    measure = next((role for role in MEASURES if role in columns), None)
    is_graph = "both_ways" in columns  # the edges of a graph are links even without a measure
    floor_dbm = NOISE_FLOOR_DBM if floor_dbm is None else floor_dbm
    if measure:
        _refuse_ambiguous_measure(draft, columns, measure, numbers.unitless_values(measure))
    blank, surplus, unrated = [], [], 0
    for row in rows:
        source, target = row.cell(columns["from"].at), row.cell(columns["to"].at)
        values = _link_values(row, columns, numbers)
        pdr = _ratio(values, floor_dbm)
        if not (source and target and (pdr is not None or not measure or is_graph)):
            blank.append(row.place)
            continue
        if pdr is not None and not 0 <= pdr <= 1:
            surplus.append(row.place)
        unrated += pdr is None
        both_ways = flag_in(draft, row, columns, "both_ways") if is_graph else not measure
        facts = (values.get("tx_count", 1.0), both_ways, values.get("length_m"))
        pdr = 1.0 if pdr is None else min(max(pdr, 0.0), 1.0)
        draft.add_reading(Reading(source, target, row.place, pdr, *facts))
        if "reverse_pdr" in values:
            draft.add_reading(Reading(target, source, row.place, values["reverse_pdr"], *facts))
    draft.note_all(blank, "left out rows that lack an end or a delivery ratio")
    draft.note_all(surplus, "rows that count more packets than were sent are taken to count all")
    if unrated:
        draft.notes.append(f"links without a delivery ratio ({unrated:,}) are taken to be perfect")
    _note_conversion(draft, measure, floor_dbm)


def _link_values(row: Row, columns: Columns, numbers: NumberReader) -> dict[str, float]:
    values = numbers.of(row)
    if "tx_count" not in columns and values.keys() >= {"rx_count", "lost_count"}:
        values["tx_count"] = values["rx_count"] + values["lost_count"]
    if values.get("rssi_dbm", -1) >= 0:  # drivers report 0 or 127 when there is no signal
        del values["rssi_dbm"]
    return values


def _note_conversion(draft: Draft, measure: str | None, floor_dbm: float) -> None:
    if how := MEASURES.get(measure or ""):
        has_floor = measure in ("rssi_dbm", "path_loss_db")
        noise = f", with noise at {floor_dbm:g} dBm (--noise-floor)" if has_floor else ""
        draft.notes.append(f"a link's delivery ratio is {how}{noise}")


def _ratio(values: Mapping[str, float], floor_dbm: float) -> float | None:
    """Return the delivery ratio from the best measure in `values`, or None if there is none."""
    measure = next((role for role in MEASURES if role in values), None)
    if measure is None:
        return None
    value, sent = values[measure], values.get("tx_count")
    if measure.endswith("_count"):
        share = value / (sent or 1)
        return None if sent is None else share if measure == "rx_count" else 1 - share
    if measure.endswith(("_db", "_dbm")):
        signal = -value if measure == "path_loss_db" else value
        return pdr_at(signal if measure == "snr_db" else signal - floor_dbm)
    return value if measure == "pdr" else 1 - value if measure == "loss" else 1 / value


def _refuse_ambiguous_measure(
    draft: Draft, columns: Columns, measure: str, values: list[float]
) -> None:
    """Raise if the unitless `values` do not fit `measure`, and list what else they could be."""
    column, least, most = columns[measure], min(values, default=0), max(values, default=0)
    name = repr(column.heading.lstrip("@")) if column.heading else f"column {column.at + 1}"
    choices: list[Choice] = []
    if measure.endswith("_count") and sum(role.endswith("_count") for role in columns) < 2:
        doubt = f"{name} counts packets, and no column says how many were sent"
        choices = [("links that are all perfect", {measure: "-"})]
        doubt += "; add one headed sent"
    elif measure in ("pdr", "loss") and 1 < most <= 100 and least >= 0:
        doubt = f"{name} goes up to {most:g}, so it is no share"
        percent = {role: f"{role}_pct" for role in (measure, "reverse_pdr") if role in columns}
        choices = [("percentages", percent)]
        if measure == "loss":
            choices += [("a path loss in dB", {measure: "pathloss"})]
            choices += [("a count of packets", {measure: "lost"})] * ("tx_count" in columns)
    elif measure == "etx" and least >= _ETX_SCALES[0] and not column.word:
        doubt = f"no ETX in {name} is below {least:g}"
        choices = [
            (f"{n} times the ETX", {measure: f"etx_x{n}"}) for n in _ETX_SCALES if n <= least
        ]
        choices += [("ETX as it stands", {measure: "etx"})]
    elif measure == "rssi_dbm" and least > 0:
        doubt = f"{name} is above 0 throughout, so it is not in dBm"
        choices = [
            ("dBm without the sign", {measure: "pathloss"}),
            ("dB above the noise", {measure: "snr"}),
        ]
    elif measure == "path_loss_db" and most < 0:
        doubt, choices = f"{name} is below 0 throughout", [("a gain", {measure: "gain"})]
    if choices:
        raise ambiguity_error(draft, doubt, columns, choices)
