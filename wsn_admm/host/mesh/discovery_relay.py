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
- A knock bears a `Fingerprint`, so a host that does not fit is named without DDS meeting it.
- Other ROS programs on this machine get the announcement over loopback, which costs no radio: at
  once if they have the folder's settings, and otherwise within a few seconds.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from wsn_admm.host.config_fingerprint import Mismatch, mismatch
from wsn_admm.host.mesh.hello_packet import HelloPacket, read_hello
from wsn_admm.host.state.peers import load_peers, save_peers
from wsn_admm.protocol.link.timing import backed_off
from wsn_admm.ros.bundle import Peer
from wsn_admm.ros.dds import discovery_packets

LOOPBACK = "127.0.0.1"
_QUICKEST_S = 0.5
_ANSWER_GAP_S = 0.2
GRACE_S = 30.0
"""How long DDS keeps a host to which there is no link."""
MOST_GUESTS = 64
"""Of the hosts that are not in this one's folder, so many are remembered."""


class Sockets(Protocol):
    """The clock and the network."""

    def now(self) -> float:
        """In seconds."""

    def wake_at(self, time_s: float) -> None:
        """Have `review` called no later than that."""

    def send(self, packet: bytes, address: str) -> None:
        """To another host."""

    def send_local(self, packet: bytes, port: int) -> None:
        """To DDS on this machine."""


class HostCallbacks(Protocol):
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


class DiscoveryRelay:
    """It begins to knock once DDS has announced itself."""

    def __init__(
        self,
        own: HelloPacket,
        peers: Iterable[Peer],
        state: Path,
        longest_s: float,
        sockets: Sockets,
        household: HostCallbacks,
    ) -> None:
        """`own` describes this host. Knocks back off until they are `longest_s` apart."""
        self._own, self._longest_s = own, longest_s
        self._sockets, self._household = sockets, household
        self._peers = {peer.host: _Peer(peer.address, peer.nodes, peer.address) for peer in peers}
        self._state, self._saved = state, load_peers(state)
        for peer in self._saved:
            guest = _Peer(peer.address, peer.nodes, forget_at=sockets.now() + 20 * GRACE_S)
            self._peers.setdefault(peer.host, guest).address = peer.address
        self._dds_port = 0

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

    def review(self) -> None:
        """Do what is due. Call it whenever a link has changed."""
        now = self._sockets.now()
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
                peer.forget_at = min(peer.forget_at, now + GRACE_S)
            if peer.missed_since is None:
                peer.missed_since = now
            if now >= self._knock_at(peer, peer.missed_since):
                peer.knocked_at = now
                self._knock(peer, asks=True)
            self._sockets.wake_at(min(self._knock_at(peer, peer.missed_since), peer.forget_at))

    def take_announcement(self, packet: bytes) -> None:
        """Take a packet from this process's DDS."""
        if not self._dds_port and (port := discovery_packets.discovery_port(packet)):
            self._own, self._dds_port = self._own._replace(announcement=packet), port
            self.review()

    def take_packet(self, packet: bytes, address: str) -> None:
        """Take whatever has come from that address."""
        if not self._dds_port:
            return
        if address == LOOPBACK and (port := discovery_packets.discovery_port(packet)):
            self.announce_to([port])
            self._household.visited()
        elif (knock := read_hello(packet)) and knock.host != self._own.host:
            self._take_knock(knock, address)

    def announce_to(self, ports: Iterable[int]) -> None:
        """Tell other ROS programs on this machine of this one."""
        for port in {*ports} - {self._dds_port} if self._dds_port else ():
            self._sockets.send_local(self._own.announcement, port)

    def _knock_at(self, peer: _Peer, since: float) -> float:
        return peer.knocked_at + backed_off(peer.knocked_at - since, _QUICKEST_S, self._longest_s)

    def _knock(self, peer: _Peer, *, asks: bool) -> None:
        heard = discovery_packets.participant_of(peer.announcement).hex() if peer.heard else ""
        knock = self._own._replace(heard=heard, asks=asks)
        for address in {peer.address, (asks and peer.listed_at) or peer.address}:
            self._sockets.send(knock.packed(), address)

    def _take_knock(self, knock: HelloPacket, address: str) -> None:
        now = self._sockets.now()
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
            self._make_room()
            peer = self._peers[knock.host] = _Peer(address, knock.nodes)
        if discovery_packets.participant_of(knock.announcement) != discovery_packets.participant_of(
            peer.announcement
        ):
            self._forget(peer)
            peer.missed_since = None
        is_news = not peer.heard
        peer.address, peer.nodes = address, knock.nodes
        peer.announcement, peer.heard, peer.forget_at = knock.announcement, True, now + GRACE_S
        self._save()
        is_mutual = knock.heard == discovery_packets.participant_of(self._own.announcement).hex()
        if is_mutual and not (misfit and misfit.is_fatal):
            self._tell_dds(knock.announcement)
        if knock.asks or is_news or misfit:
            self._household.knocked(knock.nodes, address, misfit)
        if is_news or (knock.asks and now - peer.answered_at >= _ANSWER_GAP_S):
            peer.answered_at = peer.knocked_at = now
            self._knock(peer, asks=False)
        self.review()

    def _make_room(self) -> None:
        """Drop a guest if there are too many: the oldest with no link, or else the oldest.

        Refusing the new one instead would let false names keep every newcomer out for good.
        """
        guests = {host: peer for host, peer in self._peers.items() if not peer.listed_at}
        if len(guests) >= MOST_GUESTS:
            host = min(guests, key=lambda host: self._household.hears(guests[host].nodes))
            self._forget(self._peers.pop(host))

    def _save(self) -> None:
        moved = {host: peer for host, peer in self._peers.items() if peer.address != peer.listed_at}
        peers = tuple(Peer(host, peer.address, tuple(peer.nodes)) for host, peer in moved.items())
        if peers != self._saved:
            save_peers(self._state, peers)
            self._saved = peers

    def _forget(self, peer: _Peer) -> None:
        if peer.announcement:
            self._tell_dds(discovery_packets.farewell(peer.announcement))
        peer.heard, peer.forget_at = False, math.inf

    def _tell_dds(self, packet: bytes) -> None:
        self._sockets.send_local(packet, self._dds_port)
