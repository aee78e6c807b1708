"""Makes bags, and copies them with changes, by other code than the replay's own."""

import json
import struct
from typing import NamedTuple

from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer

from wsn_admm.cli.main import main

OFFSETS = {"session": 12, "serial": 20, "sequence": 24, "iteration": 44, "traffic": 76, "flow": 156}


class Stored(NamedTuple):
    topic: str
    type: str
    time_ns: int
    data: bytes

    @property
    def is_edge(self):
        return "/to/" in self.topic and not self.is_tree

    @property
    def is_tree(self):
        return "/to/tree/to/" in self.topic

    @property
    def link_topic(self):
        """The edge topic of its link, for a message on either of that link's topics."""
        return self.topic.replace("/to/tree/", "/") if "/to/" in self.topic else None

    def number(self, field):
        return struct.unpack_from("<I", self.data, OFFSETS[field])[0]

    def with_value(self, field, value):
        data = bytearray(self.data)
        struct.pack_into("<d" if isinstance(value, float) else "<I", data, OFFSETS[field], value)
        return self._replace(data=bytes(data))


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def command(capsys, *arguments):
    capsys.readouterr()
    status = main([str(argument) for argument in arguments])
    return Outcome(status, *capsys.readouterr())


def load(bag):
    """Every message, through the mcap package."""
    with next(bag.glob("*.mcap")).open("rb") as stream:
        return [
            Stored(channel.topic, schema.name, message.log_time, message.data)
            for schema, channel, message in make_reader(stream).iter_messages(log_time_order=False)
        ]


def save(messages, path, compression=CompressionType.NONE, **options):
    """One MCAP file with no definitions and no metadata.yaml, through the mcap package."""
    with path.open("wb") as stream:
        writer = Writer(stream, **{"chunk_size": 2**14, "compression": compression, **options})
        writer.start("ros2")
        schemas, channels = {}, {}
        for topic, kind, time_ns, data in messages:
            if kind not in schemas:
                schemas[kind] = writer.register_schema(kind, "", b"")
            if topic not in channels:
                channels[topic] = writer.register_channel(topic, "cdr", schemas[kind])
            writer.add_message(channels[topic], time_ns, data, time_ns)
        writer.finish()
    return path


def restamped(messages, start_ns=10**18):
    """In the order given, a microsecond apart."""
    return [m._replace(time_ns=start_ns + 1000 * i) for i, m in enumerate(messages)]
