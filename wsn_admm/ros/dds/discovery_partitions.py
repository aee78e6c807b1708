"""A large simulation as circles of nearby nodes, each a DDS participant that meets only the next.

Fast DDS compares each endpoint that a participant hears of with each of its own, so with everyone
in earshot the start takes quadratic time. Here the participants announce themselves to one socket
of ours, the switchboard, and listen beyond the ports where ROS looks for company. The switchboard
introduces those that share a link. It also holds one of the usual ports, so that any other
program, such as `ros2 topic echo`, is introduced to them all.
"""

import os
import socket
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from wsn_admm.base.errors import RunError
from wsn_admm.network.view import NodeView, Views, breadth_first
from wsn_admm.ros.dds import discovery_packets, profiles

_LINKS_EACH = 320
"""Smaller circles compare fewer endpoints, but hold more copies of their neighbours'."""
_MOST = 60
_ANNOUNCE_S = 20.0


def split(views: Views, names: Sequence[str]) -> list[list[str]]:
    """Divide the nodes into circles with about as many links each, and few between them."""
    links = sum(len(views[name].neighbours) for name in names)
    return _halved(views, list(names), max(min(links // _LINKS_EACH, _MOST, len(names)), 1))


def _halved(views: Views, names: list[str], count: int) -> list[list[str]]:
    """Cut across the longest way through them."""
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
    """Within `names`. Those out of reach count as furthest."""
    hops = dict.fromkeys(names, len(names)) | {start: 0}
    for name in breadth_first(
        [start], lambda at: [n.id for n in views[at].neighbours if n.id in hops]
    ):
        for near in views[name].neighbours:
            if near.id in hops:
                hops[near.id] = min(hops[near.id], hops[name] + 1)
    return hops


class DiscoveryServer:
    """Make it before the first participant, since it sets their environment."""

    def __init__(self, folder: Path, domain: int, circles: Sequence[Sequence[NodeView]]) -> None:
        number = {view.id: index for index, circle in enumerate(circles) for view in circle}
        ends = {(number[v.id], number[n.id]) for c in circles for v in c for n in v.neighbours}
        beside_stops = {number[v.id] for circle in circles for v in circle if v.stop_links}
        ends |= {
            pair for each in beside_stops for pair in ((0, each), (each, 0))
        }  # the sink's is 0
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
        self._guests: set[int] = set()
        os.environ.pop("ROS_LOCALHOST_ONLY", None)
        os.environ.update(profiles.partitions_environment(folder, domain, self._port))

    def enrol(self) -> None:
        """Take the announcement of the circle that has just been made, and introduce it."""
        self.socket.settimeout(_ANNOUNCE_S)
        try:
            while True:
                packet = self.socket.recv(65536)
                port, sender = (
                    discovery_packets.discovery_port(packet),
                    discovery_packets.participant_of(packet),
                )
                if (
                    port
                    and sender not in self._own
                    and discovery_packets.is_of_process(packet, os.getpid())
                ):
                    self._own[sender] = packet, port
                    break
        except TimeoutError:
            raise RunError("DDS made no announcement; try --processes 2") from None
        finally:
            self.socket.settimeout(None)
        self._introduce()

    def remind(self) -> None:
        """Packets may be lost. And a program that expects multicast does not call: it is called."""
        self._introduce()
        for announcement, _ in self._own.values():
            self._send(announcement, self._usual)

    def hear(self, packet: bytes, _sender: object) -> None:
        """Pass another program's announcement on to every circle."""
        if (port := discovery_packets.discovery_port(packet)) and discovery_packets.participant_of(
            packet
        ) not in self._own:
            self._guests.add(port)
            self._send(packet, [port for _, port in self._own.values()])

    def say_farewell(self) -> None:
        """Tell other programs that the circles are gone."""
        for announcement, _ in self._own.values():
            self._send(discovery_packets.farewell(announcement), {*self._usual, *self._guests})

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
