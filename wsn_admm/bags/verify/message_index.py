"""Every message that a check must account for, in the recording's temporary database.

A stream is all that one node says to one neighbour, or in one kind of report. Messages are looked
up by their numbers or their bytes, so the order in which topics reached the bag does not matter.
"""

import zlib
from collections.abc import Iterator
from typing import NamedTuple

from wsn_admm.bags.recording import Recording
from wsn_admm.bags.storage.typestore import deserialise, reserialise
from wsn_admm.protocol.wire.codec import head_of

TABLE = "ForwardingTable"
REPORTS = (TABLE, "StopRoutes", "Progress", "Levels")


class Stream(NamedTuple):
    """The sink's own reports have no sender in their topics, so their `sender` is empty."""

    type: str
    sender: str = ""
    receiver: str | None = None


class Entry(NamedTuple):
    """One recorded message."""

    position: int
    time_ns: int
    data: bytes


class MessageIndex:
    """A message is ticked off with the number of the journal whose agent has made it again."""

    def __init__(self, recording: Recording) -> None:
        self.streams: dict[Stream, int] = {}
        self._recording = recording
        self._database = database = recording.scratch
        self._ask = database.cursor().execute
        # For a report, `serial` is a checksum: something to find it by.
        database.executescript(
            "CREATE TABLE recorded (stream, session, serial, sequence, time_ns, data, tick);"
            "CREATE TABLE absent (stream, session, serial, sequence, data, optional)"
        )
        database.executemany("INSERT INTO recorded VALUES (?, ?, ?, ?, ?, ?, 0)", self._rows())
        database.executescript(
            "CREATE INDEX by_serial ON recorded (stream, serial);"
            "CREATE INDEX absent_by_serial ON absent (stream, serial)"
        )

    def number(self, stream: Stream) -> int:
        """What the other methods know a stream by."""
        return self.streams.setdefault(stream, len(self.streams))

    def tick_off(self, stream: int, serial: int, data: bytes, journal: int) -> bool:
        """ResultFromReports for a recorded message with just these bytes, if there is one."""
        query = "UPDATE recorded SET tick = ? WHERE stream = ? AND serial = ? AND data = ?"
        return self._ask(query, (journal, stream, serial, data)).rowcount > 0

    def add_absent(
        self, stream: int, numbers: tuple[int, int, int], data: bytes, *, optional: bool = False
    ) -> None:
        """Keep a message that an agent made and the bag lacks: by session, serial and sequence."""
        self._ask(
            "INSERT INTO absent VALUES (?, ?, ?, ?, ?, ?)", (stream, *numbers, data, optional)
        )

    def made(self, stream: int, session: int, serial: int) -> bytes | None:
        """A message that its sender's fresh agent has made."""
        key = (stream, serial, session)
        where = "WHERE stream = ? AND serial = ? AND session = ?"
        row = (
            self._ask(f"SELECT data FROM recorded {where} AND tick", key).fetchone()
            or self._ask(f"SELECT data FROM absent {where}", key).fetchone()
        )
        return bytes(row[0]) if row else None

    def unticked(self, stream: int, session: int, serial: int) -> Entry | None:
        """A recorded message that no agent has accounted for."""
        query = (
            "SELECT rowid, time_ns, data FROM recorded"
            " WHERE stream = ? AND serial = ? AND session = ? AND NOT tick"
        )
        row = self._ask(query, (stream, serial, session)).fetchone()
        return Entry(*row) if row else None

    def absent(self, stream: int) -> Iterator[bytes]:
        """What was made for a stream and is not in the bag."""
        for (data,) in self._database.execute(
            "SELECT data FROM absent WHERE stream = ?", (stream,)
        ):
            yield data

    def strays(self) -> Iterator[tuple[int, Entry, bool]]:
        """The first of each stretch of unticked messages in a stream, and whether it is enclosed.

        It is if it lies between two messages of one journal, whose agent sent nothing else there.
        """
        before: dict[int, int] = {}
        first: dict[int, Entry] = {}
        query = "SELECT stream, tick, rowid, time_ns, CASE tick WHEN 0 THEN data END FROM recorded"
        for stream, tick, *entry in self._database.execute(f"{query} ORDER BY rowid"):
            if not tick:
                first.setdefault(stream, Entry(*entry))
                continue
            if stream in first:
                yield stream, first.pop(stream), before.get(stream) == tick
            before[stream] = tick
        for stream, stray in first.items():
            yield stream, stray, False

    def ticked(self) -> dict[int, int]:
        """How many messages of each stream are accounted for."""
        return dict(self._ask("SELECT stream, count(*) FROM recorded WHERE tick GROUP BY stream"))

    def left_over(self, table: str) -> Iterator[tuple[int, bool, int]]:
        """Count the unticked `recorded` or the `absent` messages, by stream and by being news.

        An acknowledgement, a heartbeat or the resend of a ticked message is no news.
        """
        where = "NOT tick" if table == "recorded" else "NOT optional"
        if not self._ask(f"SELECT 1 FROM {table} WHERE {where} LIMIT 1").fetchall():
            return
        self._ask("CREATE INDEX IF NOT EXISTS by_sequence ON recorded (stream, sequence)")
        yield from self._database.execute(
            "SELECT stream, sequence != 0 AND NOT EXISTS (SELECT 1 FROM recorded AS first"
            "  WHERE first.stream = it.stream AND first.sequence = it.sequence AND first.tick"
            "  AND first.session = it.session AND it.sequence > 0) AS news, count(*)"
            f" FROM {table} AS it WHERE {where} GROUP BY stream, news"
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
    """What stands in for a report's session, serial and sequence."""
    return 0, zlib.crc32(data), -1


def _canonical_report(data: bytes, kind: str) -> bytes | None:
    """A middleware may leave anything in the padding between fields."""
    try:
        return reserialise(deserialise(data, kind))
    except Exception:  # noqa: BLE001 (as in recording.read, which has counted it)
        return None
