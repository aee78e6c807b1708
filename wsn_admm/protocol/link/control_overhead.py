"""What the network's own messages take from one battery on a mesh.

A byte costs what a byte of data does on that link. The sizes are those of Fast DDS over IPv4, with
a link header of 14 bytes. `make bench` compares them with an interface's counters.
"""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from wsn_admm.network.view import NodeView
from wsn_admm.protocol.link.reliable_link import TimedLink
from wsn_admm.protocol.link.timing import Timing

FRAMING_BYTES = 174
"""RTPS, UDP, IP and the link header, around each message."""
ARP_BYTES = 84
"""A request and a reply, which each end sends when a link has been silent for a while."""
HELLO_BYTES = 690
"""A hello packet to a host that does not answer."""
NEXT_HOP_CHECK_S = 31.0
"""While data flows, Linux checks at this interval that its next hop is reachable."""
_DISCOVERY_BYTES, _DISCOVERY_BYTES_PER_LINK = 13_000, 1_200
_ENDPOINT_BYTES = _DISCOVERY_BYTES_PER_LINK // 2
"""What DDS sends to each host that it has discovered, to announce one publisher or subscription."""


class LinkOverhead(NamedTuple):
    """The control traffic on one link, from this node and to it."""

    out_bits: float
    in_bits: float
    """These two are paid once: all that has crossed, and the heartbeats until they back off."""
    out_bps: float
    in_bps: float


def beat_bits(message_bytes: int) -> int:
    """What each end of an idle link sends for one heartbeat."""
    return 8 * (message_bytes + FRAMING_BYTES + ARP_BYTES)


def idle_bps(timing: Timing, message_bytes: int) -> float:
    """Each way on a link that carries data, once its heartbeats have backed off."""
    checks_bps = 8 * ARP_BYTES / 2 / NEXT_HOP_CHECK_S if timing.forwards else 0.0
    return beat_bits(message_bytes) / timing.idle_s + checks_bps


def meeting_bits(links: int) -> int:
    """What DDS at a node with this many links sends to each host that it discovers."""
    return 8 * (_DISCOVERY_BYTES + _DISCOVERY_BYTES_PER_LINK * links)


def overhead_by_link(
    links: Collection[TimedLink], in_use: set[str], timing: Timing, message_bytes: int
) -> dict[str, LinkOverhead]:
    """The overhead by neighbour. Each is assumed to have this node's count of links and topics."""
    trees = sum(link.carried.trees_out + link.carried.trees_in for link in links)
    early_beats = 1 + math.log2(timing.idle_s / timing.heartbeat_s)

    def overhead_of(link: TimedLink) -> LinkOverhead:
        beats, carried = link.neighbour in in_use, link.carried
        discovery_bits = carried.sessions * meeting_bits(len(links)) + 8 * _ENDPOINT_BYTES * trees
        once_bits = discovery_bits + beats * early_beats * beat_bits(message_bytes)
        beat_bps = beats * idle_bps(timing, message_bytes)
        return LinkOverhead(
            once_bits + 8 * (carried.bytes_out + carried.messages_out * FRAMING_BYTES),
            once_bits + 8 * (carried.bytes_in + carried.messages_in * FRAMING_BYTES),
            beat_bps if link.up else 8 * HELLO_BYTES / timing.dead_s,
            beat_bps,
        )

    return {link.neighbour: overhead_of(link) for link in links}


def net_load(view: NodeView, load: float, overheads: Mapping[str, LinkOverhead]) -> float:
    """The load with the control overhead, if the routes alone give `load`.

    A node cannot know what its neighbours send to others. It is charged for overhearing them as if
    each sent as much as it does itself.
    """
    if not view.has_battery:
        return 0.0
    all_bits = sum(overhead.out_bits for overhead in overheads.values())
    all_bps = sum(overhead.out_bps for overhead in overheads.values())
    once_j = power_w = 0.0
    for n in view.neighbours:
        overhead, overhear = overheads[n.id], 0.0
        if view.radio:
            overhear = view.radio.overhear_j_per_bit * sum(view.radio.on_air(n.reverse_pdr, n.pdr))
        once_j += overhead.out_bits * n.send_j_per_bit + overhead.in_bits * n.receive_j_per_bit
        once_j += (all_bits - overhead.out_bits) * overhear
        power_w += overhead.out_bps * n.send_j_per_bit + overhead.in_bps * n.receive_j_per_bit
        power_w += (all_bps - overhead.out_bps) * overhear
    left_j = max(view.energy_j - once_j, 1e-9 * view.energy_j)
    return (load * view.energy_j + power_w) / left_j
