"""DDS discovery on a mesh, backed off as Trickle is.

Fast DDS announces itself at one fixed pace, which is too fast for a battery or too slow for a
restart. So on a mesh it announces itself only to this process, once, and never lets a peer expire.
The herald carries that announcement to the neighbouring hosts in a *knock*, for as long as it has
no link to them, and ever more rarely. A host that is linked gets no knocks: the agents' heartbeats
watch over it.

- A knock names the participant that its sender has heard. Only when that is our own does DDS get
  the announcement in it, since DDS would call for ever over a link that works one way.
- For the same reason DDS is told that a host has left once it has had no link for a while, or has
  started again.
- A knock bears a `Card`, so a host that does not fit is named without DDS meeting it.
- Other ROS programs on this machine get the announcement over loopback, which costs no radio: at
  once if they have the folder's settings, and otherwise within a few seconds.
"""

import math
import socket
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from wsn_admm.base.errors import RunError
from wsn_admm.gateway.cards import Card, Mismatch, mismatch
from wsn_admm.gateway.knocks import Knock, read_knock
from wsn_admm.gateway.saved_peers import load_peers, save_peers
from wsn_admm.protocol.timing import backed_off
from wsn_admm.ros import spdp
from wsn_admm.ros.bundle import Mesh, Peer
from wsn_admm.ros.claim import domain
from wsn_admm.ros.dds import herald_port, local_ports
from wsn_admm.ros.runtime import Alarm, Runtime, timer

_LOOPBACK = "127.0.0.1"
_QUICKEST_S = 0.5
_ANSWER_GAP_S = 0.2
_GRACE_S = 30.0
"""How long DDS keeps a host to which there is no link."""
_LOCAL_S = 10.0
_CLOSING_S = 0.05
_MOST_GUESTS = 64


class Household(Protocol):
    """The nodes of this host."""

    def hears(self, names: Sequence[str]) -> bool:
        """Whether any has a link that is up to one of these."""

    def knocked(self, names: Sequence[str], address: str, misfit: Mismatch | None) -> None:
        """The host of these is in range."""

    def visited(self) -> None:
        """Another ROS program is running on this host."""


@dataclass
class _Peer:
    address: str
    nodes: Sequence[str]
    listed_at: str | None = None
    """Its address in this host's folder. A guest has none."""
    announcement: bytes = b""
    heard: bool = False
    """Whether DDS may know it by that."""
    missed_since: float | None = None
    knocked_at: float = -math.inf
    answered_at: float = -math.inf
    forget_at: float = math.inf


class Herald:
    """Made before DDS starts, which must be told of `tap_port`."""

    def __init__(self, host: str, nodes: list[str], mesh: Mesh, card: Card, state: Path) -> None:
        self._own = Knock(host, nodes, card, "", asks=False, announcement=b"")
        self._peers = {
            peer.host: _Peer(peer.address, peer.nodes, peer.address) for peer in mesh.peers
        }
        self._state, self._saved = state, load_peers(state)
        for peer in self._saved:
            guest = _Peer(peer.address, peer.nodes, forget_at=time.monotonic() + 20 * _GRACE_S)
            self._peers.setdefault(peer.host, guest).address = peer.address
        self._domain, self._port, self._dds_port = domain(), herald_port(domain()), 0
        self._air, self._tap = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
        self._tap.bind((_LOOPBACK, 0))
        self.tap_port: int = self._tap.getsockname()[1]
        try:
            self._air.bind(("", self._port))
        except OSError as error:
            raise RunError(
                f"cannot use UDP port {self._port} ({error.strerror}): a machine runs one gateway "
                "of a mesh in each --domain"
            ) from error

    def start(self, runtime: Runtime, node: Any, household: Household, longest_s: float) -> None:
        """Begin to knock, as soon as DDS has announced itself."""
        self._household, self._longest_s = household, longest_s
        self._alarm = Alarm(node, self.review)
        timer(node, _LOCAL_S, lambda: self._announce_to(local_ports(self._domain)))
        runtime.watch(self._tap, self._take_announcement)
        runtime.watch(self._air, self._take_packet)

    def hurry(self, name: str | None = None) -> None:
        """Be quick again with the host of that node, or with all, if it is missing."""
        for peer in self._peers.values():
            if name is None or name in peer.nodes:
                peer.missed_since = None
        self.review()

    def close(self) -> None:
        """Spare the neighbours the word that DDS would send of each topic as it shuts down."""
        for peer in self._peers.values() if self._dds_port else ():
            self._forget(peer)
        time.sleep(_CLOSING_S)

    def review(self) -> None:
        """Do what is due. Call it whenever a link has changed."""
        now = time.monotonic()
        for host, peer in list(self._peers.items()) if self._dds_port else ():
            if self._household.hears(peer.nodes):
                peer.forget_at = math.inf
                if peer.heard:
                    peer.missed_since = None
                    continue
            elif now >= peer.forget_at:
                self._forget(peer)
                if not peer.listed_at:
                    del self._peers[host]
                    self._save()
                    continue
            elif peer.heard:
                peer.forget_at = min(peer.forget_at, now + _GRACE_S)
            if peer.missed_since is None:
                peer.missed_since = now
            if now >= self._knock_at(peer, peer.missed_since):
                peer.knocked_at = now
                self._knock(peer, asks=True)
            self._alarm.set(min(self._knock_at(peer, peer.missed_since), peer.forget_at))

    def _knock_at(self, peer: _Peer, since: float) -> float:
        return peer.knocked_at + backed_off(peer.knocked_at - since, _QUICKEST_S, self._longest_s)

    def _knock(self, peer: _Peer, *, asks: bool) -> None:
        heard = spdp.participant_of(peer.announcement).hex() if peer.heard else ""
        knock = self._own._replace(heard=heard, asks=asks)
        for address in {peer.address, (asks and peer.listed_at) or peer.address}:
            with suppress(OSError):  # there may be no address or route yet
                self._air.sendto(knock.packed(), socket.MSG_DONTWAIT, (address, self._port))

    def _take_announcement(self, packet: bytes, _: Any) -> None:
        if not self._dds_port and (port := spdp.discovery_port(packet)):
            self._own, self._dds_port = self._own._replace(announcement=packet), port
            self.review()

    def _take_packet(self, packet: bytes, source: tuple[str, int] | None) -> None:
        if not (source and self._dds_port):
            return
        if source[0] == _LOOPBACK and (port := spdp.discovery_port(packet)):
            self._announce_to([port])
            self._household.visited()
        elif (knock := read_knock(packet)) and knock.host != self._own.host:
            self._take_knock(knock, source[0])

    def _announce_to(self, ports: Iterable[int]) -> None:
        for port in {*ports} - {self._dds_port} if self._dds_port else ():
            self._tap.sendto(self._own.announcement, (_LOOPBACK, port))

    def _take_knock(self, knock: Knock, address: str) -> None:
        now = time.monotonic()
        misfit, peer = mismatch(self._own.card, knock.card), self._peers.get(knock.host)
        if misfit and misfit.is_fatal and not (peer and peer.address == address):
            # A stranger, perhaps under a neighbour's name. It is told why, and not remembered.
            self._household.knocked(
                (f"the host {knock.host[:63]!r} at {address}",), address, misfit
            )
            if knock.asks:
                self._knock(_Peer(address, ()), asks=False)
            return
        if peer is None:
            if sum(not peer.listed_at for peer in self._peers.values()) >= _MOST_GUESTS:
                return
            peer = self._peers[knock.host] = _Peer(address, knock.nodes)
        if spdp.participant_of(knock.announcement) != spdp.participant_of(peer.announcement):
            self._forget(peer)
            peer.missed_since = None
        is_news = not peer.heard
        peer.address, peer.nodes = address, knock.nodes
        peer.announcement, peer.heard, peer.forget_at = knock.announcement, True, now + _GRACE_S
        self._save()
        is_mutual = knock.heard == spdp.participant_of(self._own.announcement).hex()
        if is_mutual and not (misfit and misfit.is_fatal):
            self._tell_dds(knock.announcement)
        if knock.asks or is_news or misfit:
            self._household.knocked(knock.nodes, address, misfit)
        if is_news or (knock.asks and now - peer.answered_at >= _ANSWER_GAP_S):
            peer.answered_at = peer.knocked_at = now
            self._knock(peer, asks=False)
        self.review()

    def _save(self) -> None:
        moved = {host: peer for host, peer in self._peers.items() if peer.address != peer.listed_at}
        peers = tuple(Peer(host, peer.address, tuple(peer.nodes)) for host, peer in moved.items())
        if peers != self._saved:
            save_peers(self._state, peers)
            self._saved = peers

    def _forget(self, peer: _Peer) -> None:
        if peer.announcement:
            self._tell_dds(spdp.farewell(peer.announcement))
        peer.heard, peer.forget_at = False, math.inf

    def _tell_dds(self, packet: bytes) -> None:
        self._tap.sendto(packet, (_LOOPBACK, self._dds_port))
