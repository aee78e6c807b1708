"""Routing tables and rules of our own: one for each neighbour, chosen by the packet's mark.

A program's socket needs some route before its packet is marked. So one more table, which comes
after the host's own, leads to the sink, or at the sink to every host.
"""

import errno
import socket
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from ipaddress import ip_address
from typing import Any, NamedTuple

from pyroute2 import IPRoute, NetlinkError
from pyroute2.netlink.rtnl.marshal import MarshalRtnl

from wsn_admm.host.kernel.nftables_rules import MARK_MASK, MARK_SHIFT

FIRST_TABLE = 22_272
"""The number of the fallback table. A neighbour's table is this plus its slot."""
MOST_SLOTS = MARK_MASK >> MARK_SHIFT
_PROTOCOL = 87
_BY_MARK, _LAST_RESORT = 8700, 87_000
"""The rules' priorities. The host's main table has 32,766."""
_METRIC, _WORST_METRIC, _UNREACHABLE, _ON_LINK, _LINK_SCOPE = 100, 4096, 7, 4, 253
_FAILED, _REACHABLE, _STALE, _ETHERNET = 0x20, 0x02, 0x04, 1
_UNICAST, _NAME_THE_TABLE = 1, 0x1000
_FAMILIES = (socket.AF_INET, socket.AF_INET6)


class Egress(NamedTuple):
    """The interface, and any router, by which the host's own routes reach a neighbour."""

    interface: int
    name: str
    router: str | None
    is_shared: bool
    """Whether the interface has MAC addresses, so that several neighbours may share it."""


class Entry(NamedTuple):
    """One route. With no interface, its destination is unreachable."""

    family: int
    table: int
    destination: str | None = None
    """None for a default route."""
    via: str | None = None
    interface: int | None = None
    source: str | None = None


class _Rule(NamedTuple):
    family: int
    table: int
    src: str | None = None
    dst: str | None = None


def family_of(address: str) -> int:
    """AF_INET or AF_INET6."""
    return socket.AF_INET6 if ip_address(address).version == 6 else socket.AF_INET


def neighbour_events(data: bytes) -> Iterator[tuple[str, str | None, bool]]:
    """From a netlink packet: each address, its MAC, and whether it has stopped answering."""
    for message in MarshalRtnl().parse(data):
        if message.get("event") == "RTM_NEWNEIGH":
            found = message.get_attr("NDA_DST"), message.get_attr("NDA_LLADDR")
            yield *found, message["state"] == _FAILED


class PolicyRoutes:
    """Holds no state of its own: it reads the kernel's tables, which outlast a crash."""

    def __init__(self) -> None:
        self._netlink = IPRoute()

    def egress_to(self, address: str) -> Egress | None:
        """None if no route but ours leads to `address`."""
        with suppress(NetlinkError, IndexError):
            route = self._netlink.route("get", dst=address, flags=_NAME_THE_TABLE)[0]
            link = self._netlink.get_links(route.get_attr("RTA_OIF"))[0]
            router = route.get_attr("RTA_GATEWAY")
            egress = (link.get_attr("IFLA_IFNAME"), router, link["ifi_type"] == _ETHERNET)
            if route["type"] == _UNICAST and route.get_attr("RTA_TABLE") != FIRST_TABLE:
                return Egress(link["index"], *egress)
        return None

    def macs(self) -> dict[str, str]:
        """The MAC address of each IPv4 neighbour that the kernel knows, by IP address."""
        known = self._netlink.get_neighbours(family=socket.AF_INET)
        return {n.get_attr("NDA_DST"): mac for n in known if (mac := n.get_attr("NDA_LLADDR"))}

    def own_addresses(self) -> set[str]:
        """This host's addresses."""
        return {
            a.get_attr("IFA_LOCAL") or a.get_attr("IFA_ADDRESS") for a in self._netlink.get_addr()
        }

    def mark_stale(self, addresses: Iterable[str]) -> None:
        """Have the kernel probe these neighbours with the next packet for them."""
        wanted = set(addresses)
        for n in list(self._netlink.get_neighbours(family=socket.AF_UNSPEC)):
            if n.get_attr("NDA_DST") in wanted and n["state"] == _REACHABLE:
                place = {
                    "dst": n.get_attr("NDA_DST"),
                    "ifindex": n["ifindex"],
                    "family": n["family"],
                }
                with suppress(NetlinkError):
                    self._netlink.neigh(
                        "replace", lladdr=n.get_attr("NDA_LLADDR"), state=_STALE, **place
                    )

    def installed(self) -> set[Entry]:
        """Our routes."""
        found = set()
        for family in _FAMILIES:
            for route in self._netlink.route("dump", family=family):
                table = route.get_attr("RTA_TABLE")
                if route["family"] == family and route["proto"] == _PROTOCOL and _is_ours(table):
                    keys = ("RTA_DST", "RTA_GATEWAY", "RTA_OIF", "RTA_PREFSRC")
                    values = () if route["type"] == _UNREACHABLE else map(route.get_attr, keys)
                    found.add(Entry(family, table, *values))
        return found

    def install(self, wanted: set[Entry], sink: Sequence[str]) -> list[str]:
        """Replace our routes and rules by those of `wanted`. Return what could not be added.

        A mark counts only on packets to or from the addresses in `sink`, since other programs may
        use the same bits.
        """
        had, faults = self.installed(), []
        for entry in wanted - had:
            try:
                self._netlink.route("replace", **_fields(entry))
            except NetlinkError as error:
                faults.append(f"{entry.via or entry.destination}: {error.args[-1]}")
        needed = {rule for entry in wanted for rule in _rules_for(entry, sink)}
        present = self._rules()
        for command, rules in (("add", needed - present), ("del", present - needed)):
            for rule in rules:
                self._netlink.rule(command, **_rule_fields(rule))
        for entry in self.installed() - wanted:
            try:
                self._netlink.route("del", **_fields(entry))
            except NetlinkError as error:
                if error.code != errno.ESRCH:
                    raise
        return faults

    def _rules(self) -> set[_Rule]:
        return {
            _Rule(family, *map(rule.get_attr, ("FRA_TABLE", "FRA_SRC", "FRA_DST")))
            for family in _FAMILIES
            for rule in self._netlink.get_rules(family=family)
            if rule["family"] == family
            and _is_ours(rule.get_attr("FRA_TABLE"))
            and rule.get_attr("FRA_PRIORITY") in (_BY_MARK, _LAST_RESORT)
        }


def _is_ours(table: int | None) -> bool:
    return FIRST_TABLE <= (table or 0) <= FIRST_TABLE + MOST_SLOTS


def _rules_for(entry: Entry, sink: Sequence[str]) -> list[_Rule]:
    rule = _Rule(entry.family, entry.table)
    if entry.table == FIRST_TABLE:
        return [rule]
    address = next(each for each in sink if family_of(each) == entry.family)
    return [rule._replace(src=address), rule._replace(dst=address)]


def _rule_fields(rule: _Rule) -> dict[str, Any]:
    fields: dict[str, Any] = {"family": rule.family, "table": rule.table, "priority": _LAST_RESORT}
    if slot := rule.table - FIRST_TABLE:
        fields |= {"priority": _BY_MARK, "fwmark": slot << MARK_SHIFT, "fwmask": MARK_MASK}
    for key, address in (("src", rule.src), ("dst", rule.dst)):
        if address:
            fields |= {key: address, f"{key}_len": ip_address(address).max_prefixlen}
    return fields


def _fields(entry: Entry) -> dict[str, Any]:
    family, table, destination, via, interface, source = entry
    fields: dict[str, Any] = {"family": family, "table": table, "proto": _PROTOCOL, "dst_len": 0}
    if destination:
        fields |= {"dst": destination, "dst_len": ip_address(destination).max_prefixlen}
    if interface is None:
        return fields | {"type": _UNREACHABLE, "priority": _WORST_METRIC}
    fields |= {"oif": interface, "priority": _METRIC} | ({"prefsrc": source} if source else {})
    return fields | ({"gateway": via, "flags": _ON_LINK} if via else {"scope": _LINK_SCOPE})
