"""A replay as CSV files."""

import csv
import math
from collections.abc import Iterable, Iterator
from dataclasses import astuple, fields
from pathlib import Path

from wsn_admm.bags.analysis.link_statistics import gaps_text
from wsn_admm.bags.analysis.replay import Findings
from wsn_admm.bags.edge_messages import CODECS, VARIABLES
from wsn_admm.bags.export.iterates import iterate_rows
from wsn_admm.bags.recorded_run import Recording
from wsn_admm.base.files import replacing
from wsn_admm.base.spreadsheet import csv_cell
from wsn_admm.protocol.wire.codec import Head, head_of, is_tree
from wsn_admm.protocol.wire.constants import KIND_NAMES
from wsn_admm.protocol.wire.control_codec import REALS
from wsn_admm.protocol.wire.messages import NO_SUMS
from wsn_admm.results.result import Progress, Result

_Rows = Iterable[Iterable[object]]


def write_traces(
    folder: Path, recording: Recording, findings: Findings, result: Result | None
) -> list[str]:
    """Write into a folder that exists, and return the files' names."""
    tables = {
        "messages.csv": _messages(recording),
        "iterates.csv": iterate_rows(recording),
        "links.csv": _cells(_links(findings)),
        "waits.csv": _cells(_waits(findings)),
        "plans.csv": _cells(_plans(findings)),
        "progress.csv": _cells(_progress(result)),
        "routes.csv": _cells(_routes(result)),
    }
    for name, rows in tables.items():
        with replacing(folder / name) as stream:
            csv.writer(stream).writerows(rows)
    return list(tables)


def _cells(rows: _Rows) -> _Rows:
    return (map(csv_cell, row) for row in rows)


def _messages(recording: Recording) -> Iterator[Iterable[object]]:
    """There may be millions of rows, so only the ids go through `csv_cell`."""
    yield (
        *("time_s", "from", "to"),
        *Head._fields,
        *REALS,
        *(f"sum_{index}" for index in range(len(NO_SUMS))),
        *(f"x_{name}" for name in VARIABLES.get(recording.edge_type, ())),
    )
    blanks = ("",) * (len(REALS) + len(NO_SUMS) + len(VARIABLES.get(recording.edge_type, ())))
    for time_ns, link, data in recording.edges():
        start = ((time_ns - recording.start_ns) / 1e9, *map(csv_cell, link))
        head = head_of(data)
        reals = () if is_tree(data) else CODECS[recording.edge_type].values(data)[len(head) :]
        cells = reals if reals and math.isfinite(sum(reals)) else blanks
        yield (*start, *head[:7], KIND_NAMES.get(head.kind, head.kind), *head[8:], *cells)


def _links(findings: Findings) -> Iterator[Iterable[object]]:
    yield (
        *("from", "to", "messages", "bytes", "resent", "missing", "missing_serials", "repeated"),
        *("delays", "mean_delay_s", "longest_delay_s", "mean_round_trip_s", "longest_round_trip_s"),
    )
    for link, s in sorted(findings.links.items()):
        counts = (s.messages, s.bytes, s.resent, s.missing + s.before, gaps_text(s), s.repeated)
        delays = (s.delay.count, s.delay.mean_s, s.delay.longest_s)
        yield (*link, *counts, *delays, s.round_trip.mean_s, s.round_trip.longest_s)


def _waits(findings: Findings) -> Iterator[Iterable[object]]:
    yield "node", "to", "waited_s", "share", "times"
    yield from map(astuple, (*findings.waits.nodes, *findings.waits.links))


def _plans(findings: Findings) -> Iterator[Iterable[object]]:
    yield "plan", "status", "iterations", "lifetime_s", "whole"
    yield from map(astuple, findings.plans)


def _progress(result: Result | None) -> Iterator[Iterable[object]]:
    yield (*(field.name for field in fields(Progress)), "gap")
    for line in result.history if result else ():
        yield (*astuple(line), line.gap)


def _routes(result: Result | None) -> Iterator[Iterable[object]]:
    heading = ("from", "to", "rate_bps", "share")
    if result and result.stops:
        yield *heading, "stop", "stop_share"
        for stop in (stop for stop in result.stops if stop.share):
            yield from ((*astuple(route), stop.id, stop.share) for route in stop.routes)
    else:
        yield heading
        yield from map(astuple, result.routes if result else ())
