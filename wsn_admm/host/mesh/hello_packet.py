"""The hello packet, by which the hosts of a mesh find each other. All other traffic is DDS."""

import json
from typing import NamedTuple

from wsn_admm.host.config_fingerprint import Fingerprint
from wsn_admm.protocol.wire.field_annotations import is_id
from wsn_admm.ros.dds import discovery_packets

_MAGIC = b"WSNK"


class HelloPacket(NamedTuple):
    """On the wire: `WSNK`, a JSON list of the first five fields, a newline, the announcement."""

    host: str
    nodes: list[str]
    fingerprint: Fingerprint
    heard: str = ""
    """The receiver's DDS participant, in hexadecimal, if the sender has heard it."""
    asks: bool = False
    """Whether the sender wants an answer."""
    announcement: bytes = b""
    """The sender's DDS participant announcement."""

    def packed(self) -> bytes:
        """The bytes to send."""
        head = json.dumps(self[:-1], separators=(",", ":")).encode()
        return _MAGIC + head + b"\n" + self.announcement


def read_hello(packet: bytes) -> HelloPacket | None:
    """None unless the packet is a valid hello. A later release may add fields to the list."""
    head, _, announcement = packet.removeprefix(_MAGIC).partition(b"\n")
    try:
        hello = HelloPacket._make([*json.loads(head)[:5], announcement])
    except (LookupError, RecursionError, TypeError, ValueError):
        return None
    is_sound = all(map(isinstance, hello, (str, list, dict, str, bool))) and all(
        isinstance(name, str) and is_id(name) for name in (hello.host, *hello.nodes)
    )
    is_ours = packet.startswith(_MAGIC) and discovery_packets.discovery_port(announcement)
    return hello if is_sound and is_ours else None
