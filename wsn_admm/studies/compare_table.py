"""Every algorithm's figures on one network, as a table, as JSON and as CSV."""

import json
from dataclasses import asdict, astuple, dataclass, fields

from wsn_admm.base.spreadsheet import csv_text
from wsn_admm.report.text.wording import duration

VERSION = 1


@dataclass(frozen=True)
class Row:
    """One algorithm's figures. If it failed, only the status, the error and the time are known."""

    algorithm: str
    status: str
    """As in a Result, or `failed`."""
    error: str | None = None
    lifetime_s: float | None = None
    share_of_optimum: float | None = None
    gap: float | None = None
    iterations: int | None = None
    rounds: float | None = None
    messages: int | None = None
    bytes: int | None = None
    time_s: float = 0.0
    battery_share: float | None = None
    """The largest share of any battery that finding the routes took, from 0 to 1."""
    worst_hit: str | None = None
    """The sensor with that battery."""
    traffic: str | None = None
    """`counted`, or `modelled` for an algorithm that runs at the sink."""


@dataclass(frozen=True)
class Comparison:
    """The rows, and what they are measured against."""

    engine: str
    sensors: int
    optimum_s: float | None
    """The central solver's bound on the lifetime."""
    collection_battery_share: float | None
    """The `battery_share` of collecting the topology at the sink and sending the routes back."""
    rows: tuple[Row, ...]


def to_json(comparison: Comparison) -> str:
    """Strict JSON."""
    document = {"version": VERSION, **asdict(comparison)}
    document["algorithms"] = document.pop("rows")
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def to_csv(comparison: Comparison) -> str:
    """One line for each algorithm."""
    return csv_text([[f.name for f in fields(Row)], *map(astuple, comparison.rows)])


def battery_text(share: float) -> str:
    """A percentage with two significant digits, and no exponent down to a millionth of one."""
    rounded = float(f"{100 * share:.2g}")
    if not 1e-6 <= rounded < 1e6:
        return f"{rounded:g}%"
    return f"{rounded:,.7f}".rstrip("0").rstrip(".") + "%"


def to_text(comparison: Comparison) -> str:
    """The table, with remarks that explain it."""
    heads = "algorithm,status,lifetime,of optimum,iterations,rounds,bytes,time,battery,worst hit"
    table = [heads.split(","), *map(_cells, comparison.rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [
        "  ".join(
            cell.rjust(width) if 2 <= index <= 8 else cell.ljust(width)
            for index, (cell, width) in enumerate(zip(cells, widths, strict=True))
        ).rstrip()
        for cells in table
    ]
    return "\n".join([*lines, "", *_remarks(comparison), ""])


def _cells(row: Row) -> list[str]:
    status, time = row.status.replace("_", " "), f"{row.time_s:.2f} s"
    if row.battery_share is None:
        return [row.algorithm, status, *["-"] * 5, time, "-", "-"]
    modelled = row.traffic == "modelled"
    mark = "~" if modelled else ""
    return [
        row.algorithm,
        status,
        duration(row.lifetime_s),
        "-" if row.share_of_optimum is None else f"{row.share_of_optimum:.1%}",
        "-" if modelled else f"{row.iterations:,}",
        f"{mark}{row.rounds:,.1f}",
        f"{mark}{row.bytes:,}",
        time,
        mark + battery_text(row.battery_share),
        row.worst_hit or "-",
    ]


def _remarks(comparison: Comparison) -> list[str]:
    lines = ["battery: the share of the worst-hit battery that goes on finding the routes"]
    if any(row.traffic == "modelled" for row in comparison.rows):
        lines.append("~ modelled: the topology is collected at the sink, and routes are sent back")
    counted = [(r.battery_share, r) for r in comparison.rows if r.traffic == "counted"]
    finished = [(share, r.algorithm) for share, r in counted if share and r.status == "converged"]
    if finished and (central := comparison.collection_battery_share):
        share, algorithm = min(finished)
        lines.append(
            f"Planning at the sink takes {battery_text(central)} of a battery; "
            f"{algorithm} takes {share / central:,.1f} times as much."
        )
    return lines + [f"{r.algorithm} failed: {r.error}" for r in comparison.rows if r.error]
