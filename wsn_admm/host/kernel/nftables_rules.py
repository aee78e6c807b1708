"""The nftables table that gives each packet its next hop, as a mark for `policy_routes`.

To the sink: a counter walks through a cycle of the next hops, in which each has its share of the
places. Linux's own multipath routes would keep each flow on one path.

From the sink: each packet that passes puts its source in a set for the neighbour that it came from.
A reply goes to the neighbour whose set has its destination, so it retraces the latest packet.

A load replaces all the rules in one transaction, and leaves the sets and counters as they are.
"""

import json
import shutil
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from wsn_admm.algorithms.forwarder import Forwarder
from wsn_admm.base.errors import RunError

TABLE = "inet wsn_admm"
MARK_SHIFT, MARK_MASK = 24, 0xFF000000
_CYCLE = 1000
_ADDRESS_TYPES = {"ip": "ipv4_addr", "ip6": "ipv6_addr"}
_HOOKS = {
    "prerouting": " { type filter hook prerouting priority mangle; }",
    "output": " { type route hook output priority mangle; }",
}
_LEARNT = "flags dynamic,timeout; timeout 30d; size 65535;"
_OUR_PACKETS = "@th,64,32 { 0x52545053, 0x57534e4b }"
"""Matches RTPS and hello packets. They must cross the link to a neighbour, never a detour."""


class Hop(NamedTuple):
    """The link to one neighbour."""

    slot: int
    """From 1. It numbers the mark, the routing table and the sets."""
    interface: int
    mac: str | None
    """The source address of its frames: None if not known yet, or empty if no other neighbour can
    be on that interface.
    """


class Counts(NamedTuple):
    """Counters of the packets for the sink. The bytes include IP headers."""

    own_packets: int
    own_bytes: int
    carried_bytes: int
    """This host's own bytes and those that it relays."""


def ruleset(
    sink: Sequence[str],
    hops: Mapping[str, Hop],
    shares: Mapping[str, float],
    our_ports: str,
    *,
    is_sink: bool,
) -> str:
    """The script for `nft --file`.

    `sink` has the IPv4 and perhaps the IPv6 address of the sink's host. Every name in `shares` must
    be in `hops`.
    """
    ips = list(_ADDRESS_TYPES)[: len(sink)]
    slots = sorted(hop.slot for hop in hops.values())
    ours = f"udp dport {{ {our_ports} }} {_OUR_PACKETS}"
    chains = _neighbour_chains(ips, hops, slots)
    chains["split"] = [f"counter name carried {_cycle(hops, shares)}"] if shares else []
    # With no next hop, this host's own packets may take its ordinary routes. Relayed packets are
    # dropped, since those routes could send them back.
    chains["relay"] = [f"{ours} drop", "jump split", f"meta mark & {MARK_MASK} == 0 drop"]
    chains["prerouting"], chains["output"] = [], [*_icmp_rules(hops), f"{ours} accept"]
    for ip, address in zip(ips, sink, strict=False):
        chains["prerouting"].append(f"{ip} daddr {address} jump learn")
        if is_sink:
            chains["output"].append(f"{ip} saddr {address} goto back")
        else:
            chains["prerouting"] += [
                f"{ip} daddr {address} goto relay",
                f"{ip} saddr {address} goto back",
            ]
            chains["output"].append(f"{ip} daddr {address} counter name own goto split")
    return _script(ips, slots, chains)


def _neighbour_chains(
    ips: Sequence[str], hops: Mapping[str, Hop], slots: Sequence[int]
) -> dict[str, list[str]]:
    """The chains that mark a packet for a neighbour, and that learn and use the reverse path."""
    chains = {
        f"to_{slot}": [f"meta mark set meta mark & {~MARK_MASK % 2**32} | {slot << MARK_SHIFT}"]
        for slot in slots
    }
    for slot in slots:
        rules = chains[f"from_{slot}"] = []
        for ip in ips:
            rules.append(f"update @{ip}_{slot} {{ {ip} saddr }}")
            rules += [f"delete @{ip}_{other} {{ {ip} saddr }}" for other in slots if other != slot]
    chains["learn"] = [
        f"iif {hop.interface} {hop.mac and f'ether saddr {hop.mac}'} goto from_{hop.slot}"
        for hop in hops.values()
        if hop.mac is not None
    ]
    chains["back"] = [f"{ip} daddr @{ip}_{slot} goto to_{slot}" for ip in ips for slot in slots]
    return chains


def _script(ips: Sequence[str], slots: Sequence[int], chains: Mapping[str, list[str]]) -> str:
    lines = [f"add table {TABLE}", f"flush table {TABLE}"]
    lines += [f"add counter {TABLE} {name}" for name in ("own", "carried")]
    lines += [
        f"add set {TABLE} {ip}_{slot} {{ type {_ADDRESS_TYPES[ip]}; {_LEARNT} }}"
        for ip in ips
        for slot in slots
    ]
    lines += [f"add chain {TABLE} {name}{_HOOKS.get(name, '')}" for name in chains]
    lines += [f"add rule {TABLE} {name} {rule}" for name, rules in chains.items() for rule in rules]
    return "\n".join(lines) + "\n"


def _icmp_rules(hops: Mapping[str, Hop]) -> Iterator[str]:
    if interfaces := ", ".join(map(str, sorted({hop.interface for hop in hops.values()}))):
        # On a shared radio the kernel would tell senders of a next hop that they cannot hear.
        yield f"oif {{ {interfaces} }} icmp type redirect drop"
        yield f"oif {{ {interfaces} }} icmpv6 type nd-redirect drop"
    yield "icmpv6 type { nd-neighbor-solicit, nd-neighbor-advert } accept"


def _cycle(hops: Mapping[str, Hop], shares: Mapping[str, float]) -> str:
    """The rule that splits packets by the shares.

    Next hops are interleaved, so that any stretch of the cycle has the right shares. That matters
    because each load restarts the counter.
    """
    if len(shares) == 1:
        return f"goto to_{hops[next(iter(shares))].slot}"
    forwarder = Forwarder(shares)
    places = (f"{at}: goto to_{hops[forwarder.next_hop() or ''].slot}" for at in range(_CYCLE))
    return f"numgen inc mod {_CYCLE} vmap {{ {', '.join(places)} }}"


def find_nft() -> str | None:
    """The path of `nft`. A service's PATH may lack the sbin folders."""
    return shutil.which("nft") or shutil.which("nft", path="/usr/sbin:/sbin")


def nft(*arguments: str, script: str = "") -> str:
    """Run `nft` and return its output. Raises RunError with the first line of its error."""
    command = [find_nft() or "nft", *arguments]
    try:
        # In a session of its own, so that Ctrl-C does not cut a load short.
        done = subprocess.run(
            command,
            input=script,
            capture_output=True,
            text=True,
            check=False,
            start_new_session=True,
        )
    except OSError as error:
        raise RunError(f"cannot run nft: {error.strerror}") from error
    if done.returncode:
        raise RunError(f"nft failed: {done.stderr.strip().partition(chr(10))[0]}")
    return done.stdout


def counts() -> Counts:
    """Read the counters. Raises RunError if the table has gone."""
    listed = json.loads(nft("--json", "list", "counters", "table", *TABLE.split()))["nftables"]
    found = {item["counter"]["name"]: item["counter"] for item in listed if "counter" in item}
    if not found.keys() >= {"own", "carried"}:
        raise RunError(f"the table {TABLE} has gone")
    return Counts(found["own"]["packets"], found["own"]["bytes"], found["carried"]["bytes"])
