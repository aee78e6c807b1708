"""Reads a rosbag2 sqlite3 file without changing it, and as far as it goes if it is damaged."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from wsn_admm.bags.storage.mcap_file import Stored

MAGIC = b"SQLite format 3\x00"


def sqlite_messages(path: Path, wanted: str, note: Callable[[str], None]) -> Iterator[Stored]:
    """The messages whose type starts with `wanted`, in the order in which they were stored."""
    # A recorder that was killed may have left its last messages in the write-ahead log.
    mode = "mode=ro" if path.with_name(f"{path.name}-wal").exists() else "immutable=1"
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)) as database:
            database.execute("PRAGMA writable_schema = ON")  # or a short file is refused whole
            topics, damage = _topics(database, wanted)
            database.create_function("ours", 1, topics.__contains__)  # skips other topics' data
            for time_ns, number, data in database.execute(
                "SELECT timestamp, topic_id, data FROM messages WHERE ours(topic_id) ORDER BY id"
            ):
                if isinstance(time_ns, int) and isinstance(data, bytes):
                    yield time_ns, *topics[number], data
    except sqlite3.Error as error:
        damage = error
    if damage:
        note(f"is cut short or damaged, and was read up to there ({damage})")


def _topics(
    database: sqlite3.Connection, wanted: str
) -> tuple[dict[int, tuple[str, str]], sqlite3.Error | None]:
    """Return topic names and types by number, and any error that cut the list short.

    In a damaged file, the topics that began late may be in the lost part.
    """
    topics = {}
    try:
        for number, name, kind in database.execute("SELECT id, name, type FROM topics"):
            if str(kind).startswith(wanted):
                topics[number] = (str(name), str(kind))
    except sqlite3.Error as error:
        return topics, error
    return topics, None
