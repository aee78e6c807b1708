"""The one packet of ours that is not DDS: how a host of a mesh calls its neighbour."""

import json
from typing import NamedTuple

from wsn_admm.host.config_fingerprint import Fingerprint
from wsn_admm.protocol.wire.fields import is_id
from wsn_admm.ros.dds import discovery_packets

_MAGIC = b"WSNK"


class HelloPacket(NamedTuple):
    """On the wire: the magic, a JSON list of all but the last field, a newline, and that field."""

    host: str
    nodes: list[str]
    card: Fingerprint
    heard: str = ""
    """The receiver's participant, in hexadecimal, if the sender has heard it."""
    asks: bool = False
    """It is to be answered."""
    announcement: bytes = b""

    def packed(self) -> bytes:
        """For `read_hello`."""
        head = json.dumps(self[:-1], separators=(",", ":")).encode()
        return _MAGIC + head + b"\n" + self.announcement


def read_hello(packet: bytes) -> HelloPacket | None:
    """None if it is something else. A later release may add to the list."""
    head, _, announcement = packet.removeprefix(_MAGIC).partition(b"\n")
    try:
        knock = HelloPacket._make([*json.loads(head)[:5], announcement])
    except (LookupError, RecursionError, TypeError, ValueError):
        return None
    is_sound = all(map(isinstance, knock, (str, list, dict, str, bool))) and all(
        isinstance(name, str) and is_id(name) for name in (knock.host, *knock.nodes)
    )
    is_ours = packet.startswith(_MAGIC) and discovery_packets.discovery_port(announcement)
    return knock if is_sound and is_ours else None
