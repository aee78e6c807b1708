"""The discovery of a few hosts on a mesh, in simulated time, and false packets to feed it.

DDS takes no part. What counts is which announcements and disposals each host would hand to it.
"""

import heapq
import itertools
import json
import math
import struct
import tempfile
from pathlib import Path

from hypothesis import strategies as st
from nonsense import DAMAGE

from wsn_admm.host.mesh.discovery_relay import GRACE_S, MOST_UNLISTED_PEERS, DiscoveryRelay
from wsn_admm.host.mesh.hello_packet import HelloPacket
from wsn_admm.host.state.saved_peers import load_peers
from wsn_admm.ros.bundle import Peer
from wsn_admm.ros.dds import discovery_packets

LONGEST_S = 16.0
ADDRESSES = {name: f"10.0.0.{n}" for n, name in enumerate(["a", "b", "c", "new"], 1)}
NAMES = {address: name for name, address in ADDRESSES.items()}
FINGERPRINT = {"protocol": 4, "namespace": "/wsn", "network": 7, "heartbeat": 2.0}


def announcement(number):
    """The least that counts as the announcement of a DDS participant."""
    locator = struct.pack("<2H 2I 16x", 0x32, 24, 1, 7412)
    data = bytes.fromhex("00001000 000100c7 000100c2 00000000 01000000 00030000")
    data += locator + b"\1\0\0\0"
    return b"RTPS" + number.to_bytes(16, "big") + b"\x15\5" + bytes([len(data), 0]) + data


HELLO = HelloPacket("a", ["1"], FINGERPRINT, "", True, announcement(0))


class Host:
    """Its one node has the host's name."""

    def __init__(self, mesh, name, listed, fingerprint):
        self.mesh, self.name, self.alarm_s = mesh, name, math.inf
        self.announcement = announcement(next(mesh.numbers))
        self.told, self.heard_of, self.sent = set(), [], []
        """The participants that its DDS has been told of, and not told to forget."""
        self.state = Path(mesh.folder, name)
        self.state.mkdir(exist_ok=True)
        peers = [Peer(other, ADDRESSES[other], (other,)) for other in listed]
        self.relay = DiscoveryRelay(
            HelloPacket(name, [name], fingerprint), peers, self.state, LONGEST_S, self, self
        )

    def now(self):
        return self.mesh.now_s

    def wake_at(self, time_s):
        self.alarm_s = min(self.alarm_s, time_s)

    def send(self, packet, address):
        self.sent.append((self.now(), address))
        if {self.name, receiver := NAMES.get(address)} not in self.mesh.cut:
            entry = (self.now() + 0.01, next(self.mesh.numbers), packet, self.name, receiver)
            heapq.heappush(self.mesh.in_flight, entry)

    def send_local(self, packet, port):
        is_dispose = packet == discovery_packets.dispose_packet(packet)
        (self.told.discard if is_dispose else self.told.add)(
            discovery_packets.participant_of(packet)
        )

    def has_link_to(self, names):
        return any(self.mesh.is_linked(self.name, name) for name in names)

    def on_hello(self, names, address, mismatch):
        self.heard_of.append(f"{names} {address} {mismatch and mismatch.text}".encode())

    def on_local_program(self):
        pass


class Mesh:
    """Hosts that are all in range of each other, but for the pairs that are `cut`."""

    def __init__(self, folder):
        self.folder, self.now_s, self.numbers = folder, 0.0, itertools.count(1)
        self.hosts, self.in_flight, self.cut = {}, [], []

    def start(self, name, listed, fingerprint=FINGERPRINT):
        self.hosts[name] = host = Host(self, name, listed, fingerprint)
        host.relay.take_announcement(host.announcement)
        return host

    def is_linked(self, a, b):
        pair = [self.hosts.get(a), self.hosts.get(b)]
        if None in pair or {a, b} in self.cut:
            return False
        return all(
            discovery_packets.participant_of(x.announcement) in y.told
            for x, y in (pair, pair[::-1])
        )

    def wait(self, seconds):
        """A host is told at once of a link that has changed, as its agents would tell it."""
        until_s, links = self.now_s + seconds, None
        while True:
            if links != (links := [self.is_linked(a, b) for a in self.hosts for b in self.hosts]):
                for host in self.hosts.values():
                    host.relay.review()
            first = min(self.hosts.values(), key=lambda host: host.alarm_s)
            arrival_s = self.in_flight[0][0] if self.in_flight else math.inf
            self.now_s = max(self.now_s, min(first.alarm_s, arrival_s, until_s))
            if self.now_s >= until_s:
                return
            if arrival_s <= first.alarm_s:
                *_, packet, sender, receiver = heapq.heappop(self.in_flight)
                if receiver in self.hosts:
                    self.hosts[receiver].relay.take_packet(packet, ADDRESSES[sender])
            else:
                first.alarm_s = math.inf
                first.relay.review()


_NAMES = st.sampled_from(["a", "b", "c", "other", "", "\ud800", "x" * 300])
_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | _NAMES,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(_NAMES, inner, max_size=2),
    max_leaves=3,
)
_FINGERPRINTS = st.just(FINGERPRINT) | st.dictionaries(
    st.sampled_from([*FINGERPRINT, "gap", "\ud800"]), _JSON
).map(lambda changes: FINGERPRINT | changes)
_HEARD = st.integers(0, 4).map(
    lambda number: discovery_packets.participant_of(announcement(number)).hex()
)
_FIELDS = (_NAMES, st.lists(_NAMES, max_size=2), _FINGERPRINTS, _HEARD, st.booleans())
PACKETS = st.tuples(
    st.sampled_from([0, 0.1, 1, GRACE_S + 1]),
    st.sampled_from("ab"),
    st.sampled_from([*NAMES, "127.0.0.1"]),
    st.tuples(*_FIELDS) | st.tuples(*(field | _JSON for field in _FIELDS)),
    st.integers(0, 6),
    st.none() | DAMAGE,
    st.sampled_from([1] * 30 + [2 * MOST_UNLISTED_PEERS]),
)
"""A pause, the receiver, the source, the fields, the participant, any damage, how many hosts."""
CASES = st.tuples(st.lists(PACKETS, min_size=1, max_size=6))


def run_case(packets):
    """Nothing raises, unlisted peers are few, and afterwards all the hosts meet, a newcomer too."""
    with tempfile.TemporaryDirectory() as folder:
        mesh = Mesh(folder)
        mesh.start("a", "b")
        mesh.start("b", "a")
        for pause_s, receiver, source, (name, *fields), participant, damage, copies in packets:
            mesh.wait(pause_s)
            host = mesh.hosts[receiver]
            for copy in range(copies):
                head = json.dumps([f"{name}{copy}" if copy else name, *fields]).encode()
                packet = b"WSNK" + head + b"\n" + announcement(participant + 100 * copy)
                host.relay.take_packet(damage.applied(packet) if damage else packet, source)
            assert len(host.relay._peers) <= 1 + MOST_UNLISTED_PEERS
            assert len(load_peers(host.state)) <= 1 + MOST_UNLISTED_PEERS
        mesh.start("new", "ab")
        mesh.wait(2 * GRACE_S + LONGEST_S)
        assert all(mesh.is_linked(a, b) for a, b in itertools.combinations(mesh.hosts, 2))
