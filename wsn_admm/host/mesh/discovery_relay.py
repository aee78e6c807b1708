"""DDS discovery on a mesh, with an exponential back-off like Trickle's (RFC 6206).

Fast DDS announces itself at one fixed period, which is too short for a battery or too long for a
restart. So on a mesh it announces itself only to this process, once, and never lets a peer expire.
The relay carries that announcement to each neighbouring host in a *hello packet*, for as long as
there is no link to that host, and ever more rarely. A linked host gets no hellos, because the
agents' heartbeats already check the link.

- A hello names the DDS participant that its sender has heard. DDS gets the hello's announcement
  only if that participant is ours, since over a one-way link DDS would retry for ever.
- For the same reason, DDS is told that a host has left once there has been no link to the host for
  a while, or the host has restarted.
- A hello carries a `Fingerprint`, so a host with an incompatible configuration is reported and
  never reaches DDS.
- Other ROS programs on this machine get the announcement over loopback, which costs no radio
  traffic: at once if they have the folder's settings, and otherwise within a few seconds.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from wsn_admm.host.config_fingerprint import Mismatch, find_mismatch
from wsn_admm.host.mesh.hello_packet import HelloPacket, read_hello
from wsn_admm.host.state.saved_peers import load_peers, save_peers
from wsn_admm.protocol.link.timing import backed_off
from wsn_admm.ros.bundle import Peer
from wsn_admm.ros.dds.discovery_packets import discovery_port, dispose_packet, participant_of

LOOPBACK = "127.0.0.1"
_QUICKEST_S = 0.5
_ANSWER_GAP_S = 0.2
GRACE_S = 30.0
"""How long DDS keeps a peer to which there is no link."""
MOST_UNLISTED_PEERS = 64
"""The limit on remembered peers that this host's bundle does not list."""


class Sockets(Protocol):
    """The clock and the network."""

    def now(self) -> float:
        """The time in seconds."""

    def wake_at(self, time_s: float) -> None:
        """Have `DiscoveryRelay.review` called no later than `time_s`."""

    def send(self, packet: bytes, address: str) -> None:
        """Send to another host's relay."""

    def send_local(self, packet: bytes, port: int) -> None:
        """Send to a DDS participant on this machine."""


class HostCallbacks(Protocol):
    """What the relay asks of, and tells, the nodes of this host."""

    def has_link_to(self, names: Sequence[str]) -> bool:
        """Whether any node of this host has a working link to any of the nodes `names`."""

    def on_hello(self, names: Sequence[str], address: str, mismatch: Mismatch | None) -> None:
        """A hello has come from the host that runs the nodes `names`."""

    def on_local_program(self) -> None:
        """Another ROS program is running on this host."""


@dataclass
class _Peer:
    address: str
    nodes: Sequence[str]
    listed_at: str | None = None
    """The address in this host's bundle. None for an unlisted peer."""
    announcement: bytes = b""
    heard: bool = False
    """Whether a hello has come since the peer was last forgotten, so DDS may know it."""
    missed_since: float | None = None
    hello_sent_at: float = -math.inf
    answered_at: float = -math.inf
    forget_at: float = math.inf


class DiscoveryRelay:
    """Sends and answers hello packets, from the time that DDS has announced itself."""

    def __init__(
        self,
        own: HelloPacket,
        peers: Iterable[Peer],
        state: Path,
        longest_s: float,
        sockets: Sockets,
        callbacks: HostCallbacks,
    ) -> None:
        """`own` describes this host. Hellos back off until they are `longest_s` apart."""
        self._own, self._longest_s = own, longest_s
        self._sockets, self._callbacks = sockets, callbacks
        self._peers = {peer.host: _Peer(peer.address, peer.nodes, peer.address) for peer in peers}
        self._state, self._saved = state, load_peers(state)
        for peer in self._saved:
            unlisted = _Peer(peer.address, peer.nodes, forget_at=sockets.now() + 20 * GRACE_S)
            self._peers.setdefault(peer.host, unlisted).address = peer.address
        self._dds_port = 0

    def reset_backoff(self, name: str | None = None) -> None:
        """Restart the back-off for the host of the node `name`, or for all peers."""
        for peer in self._peers.values():
            if name is None or name in peer.nodes:
                peer.missed_since = None
        self.review()

    def close(self) -> None:
        """Forget all peers first, so that DDS sends no dispose messages over the radio."""
        for peer in self._peers.values() if self._dds_port else ():
            self._forget(peer)

    def review(self) -> None:
        """Forget peers and send hellos, as is due. Call it whenever a link has changed."""
        if not self._dds_port:
            return
        now = self._sockets.now()
        for host, peer in list(self._peers.items()):
            if self._callbacks.has_link_to(peer.nodes):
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
            self._send_hello_if_due(peer, now)

    def take_announcement(self, packet: bytes) -> None:
        """Take a packet from this process's DDS."""
        if not self._dds_port and (port := discovery_port(packet)):
            self._own, self._dds_port = self._own._replace(announcement=packet), port
            self.review()

    def take_packet(self, packet: bytes, address: str) -> None:
        """Take a packet from the hello port: a hello, or a local program's announcement."""
        if not self._dds_port:
            return
        if address == LOOPBACK and (port := discovery_port(packet)):
            self.announce_to([port])
            self._callbacks.on_local_program()
        elif (hello := read_hello(packet)) and hello.host != self._own.host:
            self._take_hello(hello, address)

    def announce_to(self, ports: Iterable[int]) -> None:
        """Tell other ROS programs on this machine of this one."""
        for port in {*ports} - {self._dds_port} if self._dds_port else ():
            self._sockets.send_local(self._own.announcement, port)

    def _send_hello_if_due(self, peer: _Peer, now: float) -> None:
        if peer.missed_since is None:
            peer.missed_since = now
        if now >= self._next_hello_at(peer, peer.missed_since):
            peer.hello_sent_at = now
            self._send_hello(peer, asks=True)
        self._sockets.wake_at(min(self._next_hello_at(peer, peer.missed_since), peer.forget_at))

    def _next_hello_at(self, peer: _Peer, since: float) -> float:
        return peer.hello_sent_at + backed_off(
            peer.hello_sent_at - since, _QUICKEST_S, self._longest_s
        )

    def _send_hello(self, peer: _Peer, *, asks: bool) -> None:
        heard = participant_of(peer.announcement).hex() if peer.heard else ""
        hello = self._own._replace(heard=heard, asks=asks)
        for address in {peer.address, (asks and peer.listed_at) or peer.address}:
            self._sockets.send(hello.packed(), address)

    def _take_hello(self, hello: HelloPacket, address: str) -> None:
        now, peer = self._sockets.now(), self._peers.get(hello.host)
        mismatch = find_mismatch(self._own.fingerprint, hello.fingerprint)
        is_fatal = mismatch is not None and mismatch.is_fatal
        if is_fatal and not (peer and peer.address == address):
            self._refuse(hello, address, mismatch)
            return
        if peer is None:
            self._make_room()
            peer = self._peers[hello.host] = _Peer(address, hello.nodes)
        if participant_of(hello.announcement) != participant_of(peer.announcement):  # it restarted
            self._forget(peer)
            peer.missed_since = None
        is_first = not peer.heard
        peer.address, peer.nodes = address, hello.nodes
        peer.announcement, peer.heard, peer.forget_at = hello.announcement, True, now + GRACE_S
        self._save()

        is_mutual = hello.heard == participant_of(self._own.announcement).hex()
        if is_mutual and not is_fatal:
            self._tell_dds(hello.announcement)
        if hello.asks or is_first or mismatch:
            self._callbacks.on_hello(hello.nodes, address, mismatch)
        if is_first or (hello.asks and now - peer.answered_at >= _ANSWER_GAP_S):
            peer.answered_at = peer.hello_sent_at = now
            self._send_hello(peer, asks=False)
        self.review()

    def _refuse(self, hello: HelloPacket, address: str, mismatch: Mismatch | None) -> None:
        """Report an incompatible host, and answer so that it can report the mismatch too.

        It is not remembered, since it may have the same name as a real neighbour.
        """
        sender = f"the host {hello.host[:63]!r} at {address}"
        self._callbacks.on_hello((sender,), address, mismatch)
        if hello.asks:
            self._send_hello(_Peer(address, ()), asks=False)

    def _make_room(self) -> None:
        """At the limit, drop the oldest unlisted peer with no link, or else the oldest.

        Refusing the new peer instead would let false names keep every newcomer out for good.
        """
        unlisted = {host: peer for host, peer in self._peers.items() if not peer.listed_at}
        if len(unlisted) >= MOST_UNLISTED_PEERS:
            host = min(unlisted, key=lambda host: self._callbacks.has_link_to(unlisted[host].nodes))
            self._forget(self._peers.pop(host))

    def _save(self) -> None:
        moved = {host: peer for host, peer in self._peers.items() if peer.address != peer.listed_at}
        peers = tuple(Peer(host, peer.address, tuple(peer.nodes)) for host, peer in moved.items())
        if peers != self._saved:
            save_peers(self._state, peers)
            self._saved = peers

    def _forget(self, peer: _Peer) -> None:
        if peer.announcement:
            self._tell_dds(dispose_packet(peer.announcement))
        peer.heard, peer.forget_at = False, math.inf

    def _tell_dds(self, packet: bytes) -> None:
        self._sockets.send_local(packet, self._dds_port)
