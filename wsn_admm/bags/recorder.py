"""Writes a run to a rosbag2 folder: one MCAP file and metadata.yaml.

Each flush leaves a whole bag on disk. It ends the MCAP file with a footer, which the next flush
writes over, so a recording that is killed lacks only its index and what came after that flush.

The MCAP records are the rosbags library's. Its `Writer` is not used, because it cannot flush
and searches all topics for each message, and a large network has ten thousand.
"""

import json
import os
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rosbags.interfaces import (
    Connection,
    ConnectionExtRosbag2,
    MessageDefinition,
    MessageDefinitionFormat,
)
from rosbags.rosbag2.enums import CompressionMode
from rosbags.rosbag2.storage_mcap import McapWriter

from wsn_admm.bags.edge_messages import TREE_TYPE
from wsn_admm.bags.storage.typestore import PREFIX, definition, serialise
from wsn_admm.base import topics
from wsn_admm.base.errors import InputError, RunError
from wsn_admm.protocol.methods import method_for
from wsn_admm.protocol.wire.codec import is_tree
from wsn_admm.results import ros_messages

_FLUSH_BYTES = 2**19
_FLUSH_S = 1.0
_MOST_TOPICS = 2**16 - 1
"""MCAP numbers its channels in 16 bits."""
_METADATA_VERSION = 8
"""The last version that gives QoS policies as numbers, which every ROS 2 release reads."""
_FOR_EVER = "{sec: 9223372036, nsec: 854775807}"
_QOS = (
    "- {history: 2, depth: 0, reliability: 1, durability: 1, "  # all, reliable, transient local
    f"deadline: {_FOR_EVER}, lifespan: {_FOR_EVER}, liveliness: 1, "
    f"liveliness_lease_duration: {_FOR_EVER}, avoid_ros_namespace_conventions: false}}"
)
_ENDING = struct.pack("<BQI BQQQI 8s", 0x0F, 4, 0, 0x02, 20, 0, 0, 0, b"\x89MCAP0\r\n")
"""MCAP's Data End record, a Footer that points to no index, and the closing magic."""


def check_new(folder: str | Path) -> None:
    """Refuse a folder that holds anything, or that cannot be made."""
    path = Path(folder)
    try:
        if path.is_dir():
            if any(path.iterdir()):
                raise InputError(f"cannot record to {folder}: it is not empty; name a new folder")
        elif os.path.lexists(path):
            raise InputError(f"cannot record to {folder}: it is not a folder")
        nearest = next(p for p in (path, *path.absolute().parents) if os.path.lexists(p))
    except OSError as error:
        raise InputError(f"cannot record to {folder}: {error.strerror}") from error
    if not nearest.is_dir():
        raise InputError(f"cannot record to {folder}: {nearest} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"cannot record to {folder}: no permission to write in {nearest}")


class Recorder:
    """A `ros_messages.Tap` and a context manager, which closes the bag however the block ends."""

    def __init__(self, folder: str | Path, namespace: str = topics.NAMESPACE) -> None:
        self._edge_type = ""
        """Known from the first Info, which comes before any edge."""
        self._prefix = "/".join(["", *filter(None, namespace.split("/")), ""])
        self._topics: dict[str, Connection] = {}
        self._edges: dict[tuple[str, str], Connection] = {}
        self._types: set[str] = set()
        self._time_ns = self._pending_bytes = self._messages_since_metadata = 0
        self._topics_in_metadata = -1
        self._flush_at = time.monotonic() + _FLUSH_S
        self._folder = Path(folder).resolve()
        check_new(folder)
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._file = McapWriter(self._folder, CompressionMode.STORAGE)
        except OSError as error:
            raise InputError(f"cannot record to {folder}: {error.strerror}") from error
        self.flush()

    def __enter__(self) -> "Recorder":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def edge(self, sender: str, receiver: str, data: bytes, time_ns: int) -> None:
        """Write a message between neighbours."""
        connection = self._edges.get((sender, receiver))
        if is_tree(data):
            connection = self._connection(topics.tree(sender, receiver), TREE_TYPE)
        elif connection is None:
            connection = self._connection(topics.edge(sender, receiver), self._edge_type)
            self._edges[sender, receiver] = connection
        self._write(connection, data, time_ns)

    def record(self, item: ros_messages.Record, time_ns: int) -> None:
        """Write a monitoring message: any that is not between neighbours."""
        if isinstance(item, ros_messages.Info):
            self._edge_type = method_for(item.setup.settings, item.setup.view).edge_type
        self._write(self._connection(*ros_messages.address(item)), serialise(item), time_ns)

    def flush(self) -> None:
        """Put all that has been written on disk, as a bag that opens."""
        stream = self._file.bio
        if stream.closed:
            return
        with self._writing():
            if self._pending_bytes:
                stream.truncate()
                self._file.close_chunk()
            stream.write(_ENDING)
            stream.flush()
            stream.seek(-len(_ENDING), os.SEEK_CUR)
            if self._is_metadata_due():
                self._write_metadata()
        self._pending_bytes, self._flush_at = 0, time.monotonic() + _FLUSH_S

    def close(self) -> None:
        """Write the index and the final counts."""
        if not self._file.bio.closed:
            with self._writing():
                self._file.bio.truncate()
                self._file.close(_METADATA_VERSION, self._metadata())
                self._write_metadata()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._abort(error) from error

    def _abort(self, error: OSError) -> RunError:
        with suppress(OSError):
            self._file.abort()
        return RunError(f"cannot record to {self._folder}: {error.strerror}")

    def _write(self, connection: Connection, data: bytes, time_ns: int) -> None:
        # Readers sort by time, so a clock that steps back must not reorder a topic.
        self._time_ns = max(self._time_ns, time_ns)
        try:
            self._file.write(connection, self._time_ns, data)
        except OSError as error:
            raise self._abort(error) from error
        self._pending_bytes += len(data)
        self._messages_since_metadata += 1
        if self._pending_bytes >= _FLUSH_BYTES or time.monotonic() >= self._flush_at:
            self.flush()

    def _connection(self, topic: str, type_name: str) -> Connection:
        if topic in self._topics:
            return self._topics[topic]
        if len(self._topics) == _MOST_TOPICS:
            raise InputError(f"cannot record this network: a bag holds {_MOST_TOPICS:,} topics")
        text, digest = definition(type_name)
        connection = self._topics[topic] = Connection(
            len(self._topics) + 1,
            self._prefix + topic,
            PREFIX + type_name,
            MessageDefinition(MessageDefinitionFormat.MSG, text),
            digest,
            0,
            ConnectionExtRosbag2("cdr", []),
            self,
        )
        if type_name not in self._types:
            self._types.add(type_name)
            self._file.add_msgtype(connection)
        self._file.add_connection(connection, _QOS)
        return connection

    def _is_metadata_due(self) -> bool:
        """With many topics the counts may lag, so that they never cost more than the messages."""
        has_new_topic = len(self._topics) > self._topics_in_metadata
        return has_new_topic or self._messages_since_metadata >= max(1, len(self._topics) - 1000)

    def _write_metadata(self) -> None:
        indented = "".join(f"  {line}\n" for line in self._metadata().splitlines())
        draft = self._folder / "metadata.yaml.tmp"
        draft.write_text(f"rosbag2_bagfile_information:\n{indented}", encoding="utf-8")
        draft.replace(self._folder / "metadata.yaml")
        self._topics_in_metadata, self._messages_since_metadata = len(self._topics), 0

    def _metadata(self) -> str:
        """Return the body of metadata.yaml.

        Each value is JSON, which is valid YAML and is written a hundred times as fast.
        """
        file = self._file
        start_ns = min(file.message_start_time, file.message_end_time)
        extent = {
            "starting_time": {"nanoseconds_since_epoch": start_ns},
            "duration": {"nanoseconds": file.message_end_time - start_ns},
            "message_count": sum(file.channel_stats.values()),
        }
        facts = {
            "version": _METADATA_VERSION,
            "storage_identifier": "mcap",
            **extent,
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [file.path.name],
            "files": [{"path": file.path.name, **extent}],
            "custom_data": None,
            "ros_distro": "rosbags",
        }
        lines = [f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in facts.items()]
        lines.append("topics_with_message_count:" + ("" if self._topics else " []"))
        for connection in self._topics.values():
            topic = {
                "name": connection.topic,
                "type": connection.msgtype,
                "serialization_format": "cdr",
                "offered_qos_profiles": _QOS,
                "type_description_hash": connection.digest,
            }
            entry = {"topic_metadata": topic, "message_count": file.channel_stats[connection.id]}
            lines.append(f"  - {json.dumps(entry)}")
        return "\n".join(lines)
