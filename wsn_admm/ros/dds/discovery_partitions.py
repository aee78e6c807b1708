"""Splits a large one-shot run into partitions of nearby nodes, each one DDS participant.

Fast DDS compares each remote endpoint with each local one, so if all participants discover each
other the start takes quadratic time. Here the participants announce themselves only to our
discovery server, and listen on ports beyond those that ROS probes. The server introduces the
partitions that share a link. It also holds one of the usual ports, so that any other program, such
as `ros2 topic echo`, is introduced to them all.

These are not DDS's PARTITION QoS, nor Fast DDS's own Discovery Server.
"""

import os
import socket
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from wsn_admm.base.errors import RunError
from wsn_admm.network.view import NodeView, Views, breadth_first
from wsn_admm.ros.dds import profiles
from wsn_admm.ros.dds.discovery_packets import (
    discovery_port,
    dispose_packet,
    is_of_process,
    participant_of,
)

_LINKS_EACH = 320
"""Smaller partitions compare fewer endpoints, but hold more copies of adjacent partitions'."""
_MOST = 60
_ANNOUNCE_S = 20.0


def split(views: Views, names: Sequence[str]) -> list[list[str]]:
    """Divide the nodes into partitions with about as many links each, and few between them."""
    links = sum(len(views[name].neighbours) for name in names)
    return _halved(views, list(names), max(min(links // _LINKS_EACH, _MOST, len(names)), 1))


def _halved(views: Views, names: list[str], count: int) -> list[list[str]]:
    """Bisect recursively into `count` parts, cutting across the line between two far nodes."""
    if count == 1:
        return [names]
    first = _hops(views, names, max(names, key=_hops(views, names, names[0]).__getitem__))
    second = _hops(views, names, max(names, key=first.__getitem__))
    side = {name: first[name] - second[name] for name in names}

    def place(name: str) -> tuple[int, float]:
        around = [side.get(near.id, side[name]) for near in views[name].neighbours]
        return side[name], sum(around) / len(around)

    order, cut = sorted(names, key=place), len(names) * (count // 2) // count
    return _halved(views, order[:cut], count // 2) + _halved(views, order[cut:], count - count // 2)


def _hops(views: Views, names: list[str], start: str) -> dict[str, int]:
    """Hop counts from `start`, using only `names`. Unreachable nodes count as furthest."""
    hops = dict.fromkeys(names, len(names)) | {start: 0}
    for name in breadth_first(
        [start], lambda at: [n.id for n in views[at].neighbours if n.id in hops]
    ):
        for near in views[name].neighbours:
            if near.id in hops:
                hops[near.id] = min(hops[near.id], hops[name] + 1)
    return hops


class DiscoveryServer:
    """Create it before the first participant, since it sets their environment."""

    def __init__(self, folder: Path, domain: int, partitions: Sequence[Sequence[NodeView]]) -> None:
        number = {
            view.id: index for index, partition in enumerate(partitions) for view in partition
        }
        ends = {(number[v.id], number[n.id]) for c in partitions for v in c for n in v.neighbours}
        beside_stops = {number[v.id] for partition in partitions for v in partition if v.stop_links}
        # A moving sink, which is in partition 0, must reach every node that is near a stop.
        ends |= {pair for each in beside_stops for pair in ((0, each), (each, 0))}
        self._pairs = sorted((one, other) for one, other in ends if one != other)
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self._usual = profiles.local_ports(domain)
        for port in (*self._usual, 0):
            with suppress(OSError):
                self.socket.bind(("127.0.0.1", port))
                break
        self._port = self.socket.getsockname()[1]
        self._own: dict[bytes, tuple[bytes, int]] = {}
        """Each participant's announcement and port, in the order in which they were made."""
        self._external_ports: set[int] = set()
        os.environ.pop("ROS_LOCALHOST_ONLY", None)
        os.environ.update(profiles.partitions_environment(folder, domain, self._port))

    def register_participant(self) -> None:
        """Wait for the announcement of the partition that was created last, and introduce it."""
        self.socket.settimeout(_ANNOUNCE_S)
        try:
            while True:
                packet = self.socket.recv(65536)
                port, sender = discovery_port(packet), participant_of(packet)
                if port and sender not in self._own and is_of_process(packet, os.getpid()):
                    self._own[sender] = packet, port
                    break
        except TimeoutError:
            raise RunError("DDS made no announcement; try --processes 2") from None
        finally:
            self.socket.settimeout(None)
        self._introduce()

    def repeat_announcements(self) -> None:
        """Introduce the partitions again, in case of loss, and announce them locally.

        A program that relies on multicast never contacts this server, so the announcements also go
        to all the usual ports.
        """
        self._introduce()
        for announcement, _ in self._own.values():
            self._send(announcement, self._usual)

    def take_external(self, packet: bytes, _sender: object) -> None:
        """Pass another program's announcement on to every partition."""
        if (port := discovery_port(packet)) and participant_of(packet) not in self._own:
            self._external_ports.add(port)
            self._send(packet, [port for _, port in self._own.values()])

    def announce_shutdown(self) -> None:
        """Tell other programs that the partitions are gone."""
        for announcement, _ in self._own.values():
            self._send(
                dispose_packet(announcement),
                {*self._usual, *self._external_ports},
            )

    def _introduce(self) -> None:
        own = list(self._own.values())
        for one, other in self._pairs:
            if max(one, other) < len(own):
                self._send(own[one][0], [own[other][1]])

    def _send(self, packet: bytes, ports: Iterable[int]) -> None:
        for port in ports:
            if port != self._port:
                with suppress(OSError):
                    self.socket.sendto(packet, ("127.0.0.1", port))
