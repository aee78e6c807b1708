"""An index of the messages that verification must reproduce, in a temporary database.

A stream is all that one node sends to one neighbour, or in one kind of report. Messages are looked
up by their numbers or their bytes, so the order in which topics reached the bag does not matter.
"""

import zlib
from collections.abc import Iterator
from typing import NamedTuple

from wsn_admm.bags.recorded_run import Recording
from wsn_admm.bags.storage.typestore import deserialise, reserialise
from wsn_admm.protocol.wire.codec import head_of

TABLE = "ForwardingTable"
REPORTS = (TABLE, "StopRoutes", "Progress", "Levels")


class Stream(NamedTuple):
    """One stream. The sink's own reports have no sender in their topics, so `sender` is empty."""

    type: str
    sender: str = ""
    receiver: str | None = None


class Entry(NamedTuple):
    """One recorded message."""

    position: int
    time_ns: int
    data: bytes


class MessageIndex:
    """The recorded messages, and the `absent` ones that an agent made and the bag lacks.

    A recorded message is matched once a fresh agent has made the same bytes. Its `matched_by` is
    then the number of that agent's journal, and 0 before.
    """

    def __init__(self, recording: Recording) -> None:
        self.streams: dict[Stream, int] = {}
        self._recording = recording
        self._database = database = recording.scratch
        self._execute = database.cursor().execute
        # A report has no serial number, so its `serial` is a checksum by which to look it up.
        database.executescript(
            "CREATE TABLE recorded (stream, session, serial, sequence, time_ns, data, matched_by);"
            "CREATE TABLE absent (stream, session, serial, sequence, data, optional)"
        )
        database.executemany("INSERT INTO recorded VALUES (?, ?, ?, ?, ?, ?, 0)", self._rows())
        database.executescript(
            "CREATE INDEX by_serial ON recorded (stream, serial);"
            "CREATE INDEX absent_by_serial ON absent (stream, serial)"
        )

    def number(self, stream: Stream) -> int:
        """Return the number by which the other methods identify a stream."""
        return self.streams.setdefault(stream, len(self.streams))

    def match(self, stream: int, serial: int, data: bytes, journal: int) -> bool:
        """Mark the recorded message with exactly these bytes. Return whether there is one."""
        query = "UPDATE recorded SET matched_by = ? WHERE stream = ? AND serial = ? AND data = ?"
        return self._execute(query, (journal, stream, serial, data)).rowcount > 0

    def add_absent(
        self, stream: int, numbers: tuple[int, int, int], data: bytes, *, optional: bool = False
    ) -> None:
        """Keep a message that an agent made and the bag lacks: by session, serial and sequence."""
        self._execute(
            "INSERT INTO absent VALUES (?, ?, ?, ?, ?, ?)", (stream, *numbers, data, optional)
        )

    def made(self, stream: int, session: int, serial: int) -> bytes | None:
        """A message that its sender's fresh agent has made."""
        key = (stream, serial, session)
        where = "WHERE stream = ? AND serial = ? AND session = ?"
        row = (
            self._execute(f"SELECT data FROM recorded {where} AND matched_by", key).fetchone()
            or self._execute(f"SELECT data FROM absent {where}", key).fetchone()
        )
        return bytes(row[0]) if row else None

    def unmatched(self, stream: int, session: int, serial: int) -> Entry | None:
        """The recorded message with these numbers, if no fresh agent has made it."""
        query = (
            "SELECT rowid, time_ns, data FROM recorded"
            " WHERE stream = ? AND serial = ? AND session = ? AND NOT matched_by"
        )
        row = self._execute(query, (stream, serial, session)).fetchone()
        return Entry(*row) if row else None

    def absent(self, stream: int) -> Iterator[bytes]:
        """What was made for a stream and is not in the bag."""
        for (data,) in self._database.execute(
            "SELECT data FROM absent WHERE stream = ?", (stream,)
        ):
            yield data

    def unmatched_stretches(self) -> Iterator[tuple[int, Entry, bool]]:
        """Yield the first message of each unmatched stretch, and whether the stretch is enclosed.

        A stretch is enclosed if it lies between two matched messages of one journal, whose agent
        sent nothing else in between.
        """
        before: dict[int, int] = {}
        first: dict[int, Entry] = {}
        query = (
            "SELECT stream, matched_by, rowid, time_ns, CASE matched_by WHEN 0 THEN data END"
            " FROM recorded ORDER BY rowid"
        )
        for stream, matched_by, *entry in self._database.execute(query):
            if not matched_by:
                first.setdefault(stream, Entry(*entry))
                continue
            if stream in first:
                yield stream, first.pop(stream), before.get(stream) == matched_by
            before[stream] = matched_by
        for stream, unmatched in first.items():
            yield stream, unmatched, False

    def matched(self) -> dict[int, int]:
        """How many messages of each stream are matched."""
        query = "SELECT stream, count(*) FROM recorded WHERE matched_by GROUP BY stream"
        return dict(self._execute(query))

    def left_over(self, table: str) -> Iterator[tuple[int, bool, int]]:
        """Count the unmatched `recorded` or the `absent` messages, by stream and by being new.

        An acknowledgement, a heartbeat or the resend of a matched message carries nothing new.
        """
        where = "NOT matched_by" if table == "recorded" else "NOT optional"
        if not self._execute(f"SELECT 1 FROM {table} WHERE {where} LIMIT 1").fetchall():
            return
        self._execute("CREATE INDEX IF NOT EXISTS by_sequence ON recorded (stream, sequence)")
        yield from self._database.execute(
            "SELECT stream, sequence != 0 AND NOT EXISTS (SELECT 1 FROM recorded AS first"
            "  WHERE first.stream = it.stream AND first.sequence = it.sequence AND first.matched_by"
            "  AND first.session = it.session AND it.sequence > 0) AS is_new, count(*)"
            f" FROM {table} AS it WHERE {where} GROUP BY stream, is_new"
        )

    def _rows(self) -> Iterator[tuple[int, int, int, int, int, bytes]]:
        recording = self._recording
        for time_ns, link, data in recording.edges():
            stream, head = self.number(Stream(recording.edge_type, *link)), head_of(data)
            yield stream, head.session, head.serial, head.sequence, time_ns, data
        for time_ns, topic, data in recording.messages():
            if topic.type in REPORTS and (report := _canonical_report(data, topic.type)):
                stream = self.number(Stream(topic.type, *map(recording.id_of, topic.nodes)))
                yield stream, *report_numbers(report), time_ns, report


def report_numbers(data: bytes) -> tuple[int, int, int]:
    """Return what is stored as a report's session, serial and sequence, since it has none."""
    return 0, zlib.crc32(data), -1


def _canonical_report(data: bytes, kind: str) -> bytes | None:
    """Encode a report again, since a middleware may leave anything in the padding."""
    try:
        return reserialise(deserialise(data, kind))
    except Exception:  # noqa: BLE001 (as in recording.read, which has counted it)
        return None
