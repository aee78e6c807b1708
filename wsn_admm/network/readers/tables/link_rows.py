"""The rows of a table of links, with their quality in whatever way it was recorded."""

from collections.abc import Mapping, Sequence

from wsn_admm.network.draft import Draft, Reading
from wsn_admm.network.readers.signal_strength import NOISE_FLOOR_DBM, pdr_at
from wsn_admm.network.readers.syntax.cell_grid import Row
from wsn_admm.network.readers.tables.column_questions import Columns, Offer, question
from wsn_admm.network.readers.tables.numeric_columns import Numbers, flag_in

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
"""The best first, each with how it gives the delivery ratio. A table uses the best that it has."""
_SCALES = (128, 256, 1024)
"""Contiki, RPL and olsrd keep ETX as whole multiples of these."""


def read_links(
    draft: Draft, columns: Columns, rows: Sequence[Row], numbers: Numbers, floor_dbm: float | None
) -> None:
    """Add a reading for each row."""
    measure, of_graph = (
        next((role for role in MEASURES if role in columns), None),
        "both_ways" in columns,
    )
    floor_dbm = NOISE_FLOOR_DBM if floor_dbm is None else floor_dbm
    if measure:
        _ask_if_in_doubt(draft, columns, measure, numbers.bare(measure))
    blank, surplus, unrated = [], [], 0
    for row in rows:
        source, target = row.cell(columns["from"].at), row.cell(columns["to"].at)
        values = numbers.of(row)
        if "tx_count" not in columns and values.keys() >= {"rx_count", "lost_count"}:
            values["tx_count"] = values["rx_count"] + values["lost_count"]
        if values.get("rssi_dbm", -1) >= 0:  # 0 and 127 are what drivers say for no signal
            del values["rssi_dbm"]
        pdr = _ratio(values, floor_dbm)
        if not (source and target and (pdr is not None or not measure or of_graph)):
            blank.append(row.place)
            continue
        if pdr is not None and not 0 <= pdr <= 1:
            surplus.append(row.place)
        unrated += pdr is None
        both_ways = flag_in(draft, row, columns, "both_ways") if of_graph else not measure
        facts = (values.get("tx_count", 1.0), both_ways, values.get("length_m"))
        pdr = 1.0 if pdr is None else min(max(pdr, 0.0), 1.0)
        draft.measure(Reading(source, target, row.place, pdr, *facts))
        if "reverse_pdr" in values:
            draft.measure(Reading(target, source, row.place, values["reverse_pdr"], *facts))
    draft.note_all(blank, "left out rows that lack an end or a delivery ratio")
    draft.note_all(surplus, "rows that count more packets than were sent are taken to count all")
    if unrated:
        draft.notes.append(f"links without a delivery ratio ({unrated:,}) are taken to be perfect")
    if how := MEASURES.get(measure or ""):
        has_floor = measure in ("rssi_dbm", "path_loss_db")
        noise = f", with noise at {floor_dbm:g} dBm (--noise-floor)" if has_floor else ""
        draft.notes.append(f"a link's delivery ratio is {how}{noise}")


def _ratio(values: Mapping[str, float], floor_dbm: float) -> float | None:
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


def _ask_if_in_doubt(draft: Draft, columns: Columns, measure: str, bare: list[float]) -> None:
    column, least, most = columns[measure], min(bare, default=0), max(bare, default=0)
    name = repr(column.heading.lstrip("@")) if column.heading else f"column {column.at + 1}"
    choices: list[Offer] = []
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
    elif measure == "etx" and least >= _SCALES[0] and not column.word:
        doubt = f"no ETX in {name} is below {least:g}"
        choices = [(f"{n} times the ETX", {measure: f"etx_x{n}"}) for n in _SCALES if n <= least]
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
        raise question(draft, doubt, columns, choices)
