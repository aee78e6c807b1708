"""Keeps the kernel's forwarding in step with one node's routes, and its news with the node."""

import os
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from pyroute2 import NetlinkError

from wsn_admm.base.errors import InputError, RunError
from wsn_admm.host.kernel import nftables_rules, sysctls
from wsn_admm.host.kernel.nftables_rules import TABLE, Counts, Hop, nft
from wsn_admm.host.kernel.policy_routes import (
    FIRST_TABLE,
    MOST_SLOTS,
    Entry,
    PolicyRoutes,
    Way,
    family_of,
    neighbour_news,
)
from wsn_admm.protocol.events import Table
from wsn_admm.protocol.link.control_overhead import ARP_BYTES
from wsn_admm.ros.bundle import Bundle
from wsn_admm.ros.dds.profiles import our_ports
from wsn_admm.ros.namespace_lock import claim, domain

_CHECK_SHARE = 0.005
"""Of the data that it carries, what a host spends on checking its next hops more often."""
_QUICKEST_CHECK_MS, _CHECK_TRIES, _LOOSE = 2000, 8, 2


class RouteSync:
    """Made before anything changes. Raises InputError if this host cannot forward."""

    def __init__(self, bundle: Bundle, state: Path) -> None:
        assert bundle.forward
        self._view, self._sink, self._timing = (
            bundle.nodes[0].view,
            bundle.forward.sink,
            bundle.timing,
        )
        self._addresses = dict(bundle.forward.addresses)
        self._neighbours = [n.id for n in self._view.neighbours if n.id in self._addresses]
        self._sink_addresses = self._addresses[self._sink]
        self._ways: dict[str, Way] = {}
        self._slots: dict[str, int] = {}
        self._macs: dict[str, str] = {}
        self._shares: Mapping[str, float] = {}
        self._loaded, self._carried = "", (time.monotonic(), 0)
        self._check()
        self._routes = PolicyRoutes()
        self._sysctls = sysctls.Sysctls(state)

    def aim(self, table: Table) -> None:
        """Take these routes, for the first `survey` to put in force."""
        self._shares = table.next_hops or (
            {self._sink: 1.0} if table.node.role == "gateway" else {}
        )

    def steer(self, table: Table) -> list[str]:
        """Put these routes in force. Return the next hops that the kernel has no way to."""
        self.aim(table)
        self._load()
        return [name for name in self._shares if name not in self._ways]

    def move(self, name: str, address: str) -> None:
        """A neighbour has knocked from there. It may be new to this host."""
        if self._addresses.get(name, ("",))[0] != address or name not in self._neighbours:
            self._addresses[name] = (address, *self._addresses.get(name, ())[1:])
            self._neighbours = list(dict.fromkeys((*self._neighbours, name)))[:MOST_SLOTS]
            self.survey()

    def survey(self) -> list[str]:
        """Follow the host's interfaces and routes as they are now. Return any faults."""
        try:
            found = ((name, self._way_to(name)) for name in self._neighbours)
            self._ways = {name: way for name, way in found if way}
            self._macs |= self._routes.macs()
            self._give_slots()
            faults = self._routes.install(set(self._entries()), self._sink_addresses)
        except NetlinkError as error:
            raise RunError(f"cannot set the kernel's routes: {error.args[-1]}") from error
        for interface in {way.name for way in self._ways.values()}:
            self._open(interface)
        self._load()
        return faults

    def take_news(self, data: bytes) -> list[str]:
        """Take a netlink packet about neighbours. Return those that have stopped answering."""
        names = {address: name for name in self._ways for address in self._addresses[name]}
        silent = []
        for address, mac, has_failed in neighbour_news(data):
            if address in names and has_failed:
                silent.append(names[address])
            elif address in names and mac and mac != self._macs.get(address):
                self._macs[address] = mac
                self._load()
        return silent

    def count(self) -> Counts:
        """Read the counters. If a firewall's reload has taken our table, put it back."""
        try:
            counts = nftables_rules.counts()
        except RunError:
            self._loaded = ""
            self._load()
            counts = nftables_rules.counts()
        (then, before), now = self._carried, time.monotonic()
        if self._timing.mesh and now - then >= 1:
            self._carried = (now, counts.carried_bytes)
            self._pace_checks(max(counts.carried_bytes - before, 0) / (now - then))
        return counts

    def remove(self) -> None:
        """Take out all that we put in."""
        nft("--file", "-", script=f"add table {TABLE}\ndelete table {TABLE}\n")
        self._routes.install(set(), ())
        self._sysctls.restore()

    def _check(self) -> None:
        if not nftables_rules.find_nft():
            raise InputError("--forward needs the command nft: install the package nftables")
        try:
            nft("list", "tables")
            os.close(os.open(sysctls.ROOT / "ipv4/conf/all/forwarding", os.O_WRONLY))
        except (OSError, RunError) as error:
            raise InputError(
                "--forward needs the right to change the network: run as root, or with "
                f"CAP_NET_ADMIN as the systemd unit does ({error})"
            ) from error
        if len(self._neighbours) > MOST_SLOTS:
            raise InputError(f"--forward allows a host {MOST_SLOTS} neighbours")
        if len(self._sink_addresses) > 1 and sysctls.read("ipv6/conf/all/forwarding") is None:
            raise InputError("the hosts file gives an address6, and this kernel has no IPv6")
        trial = {name: Hop(slot, 1, "") for slot, name in enumerate("ab", 1)}
        try:
            nft("--check", "--file", "-", script=self._ruleset(trial, {"a": 0.5, "b": 0.5}))
        except RunError as error:
            raise InputError(
                f"--forward needs Linux 5.4 and nftables 0.9.3, or later ({error})"
            ) from error
        self._claim = claim("the kernel's forwarding", in_every_domain=True)
        if self._claim is None:
            raise RunError("another gateway is forwarding on this machine already")

    def _ruleset(self, hops: Mapping[str, Hop], shares: Mapping[str, float]) -> str:
        is_sink = self._view.role == "sink"
        return nftables_rules.ruleset(
            self._sink_addresses, hops, shares, our_ports(domain()), is_sink=is_sink
        )

    def _load(self) -> None:
        hops = {
            name: Hop(self._slots[name], way.interface, self._mac(name, way))
            for name, way in self._ways.items()
        }
        script = self._ruleset(hops, {n: share for n, share in self._shares.items() if n in hops})
        if script != self._loaded:
            nft("--file", "-", script=script)
            self._loaded = script

    def _way_to(self, name: str) -> Way | None:
        """Only a backhaul may have routers on it, and none of them is a neighbour.

        Any other routed way is an uplink's or a daemon's detour, and the link is where it last was.
        """
        address = self._addresses[name][0]
        way, costs = (
            self._routes.way_to(address),
            [n.send_j_per_bit for n in self._view.neighbours if n.id == name],
        )
        if way is None or way.router in (None, address):
            return way and way._replace(router=None)
        is_detour = any(way.router in addresses for addresses in self._addresses.values())
        return (
            way if self._view.is_exit and costs == [0] and not is_detour else self._ways.get(name)
        )

    def _mac(self, name: str, way: Way) -> str | None:
        if way.router:
            return None  # replies go back over a routed backhaul by the host's own routes
        return self._macs.get(self._addresses[name][0]) if way.is_shared else ""

    def _give_slots(self) -> None:
        """A neighbour keeps its slot through a restart, so marks and sets keep their meaning."""
        had = {
            entry.via: entry.table - FIRST_TABLE for entry in self._routes.installed() if entry.via
        }
        for name in self._neighbours:
            slot = had.get(self._addresses[name][0])
            if name not in self._slots and slot and slot not in self._slots.values():
                self._slots[name] = slot
        free = (slot for slot in range(1, MOST_SLOTS + 1) if slot not in self._slots.values())
        for name in self._neighbours:
            self._slots[name] = self._slots.get(name) or next(free)

    def _entries(self) -> Iterator[Entry]:
        held, own = self._routes.held(), self._addresses[self._view.id]
        far = (
            self._addresses.keys() - {self._view.id} if self._view.role == "sink" else [self._sink]
        )
        for index, family in enumerate(map(family_of, self._sink_addresses)):
            for name in self._neighbours:
                table, addresses = FIRST_TABLE + self._slots[name], self._addresses[name]
                yield Entry(family, table)
                if (way := self._ways.get(name)) and index < len(addresses):
                    via = addresses[index]
                    if way.router:
                        way = self._routes.way_to(via) or way
                        via = way.router or via
                    yield Entry(family, table, None, via, way.interface)
            for way in list(self._ways.values())[:1]:
                source = own[index] if own[index] in held else None
                for name in far:
                    for address in self._addresses[name][index : index + 1]:
                        yield Entry(family, FIRST_TABLE, address, None, way.interface, source)

    def _open(self, interface: str) -> None:
        """Let that interface carry others' packets, wherever they come from."""
        settings = self._sysctls
        if self._view.role != "sink":
            settings.set(f"ipv4/conf/{interface}/forwarding", 1)
            if len(self._sink_addresses) > 1:
                settings.forward_ipv6(interface)
        if any(sysctls.read(f"ipv4/conf/{scope}/rp_filter") for scope in ("all", interface)):
            settings.set(f"ipv4/conf/{interface}/rp_filter", _LOOSE)
            settings.set(f"ipv4/conf/{interface}/src_valid_mark", 1)
        for prefix in self._checked(interface) if self._timing.mesh else ():
            settings.set(f"{prefix}/delay_first_probe_time", 1)
            settings.set(f"{prefix}/ucast_solicit", _CHECK_TRIES)
            settings.set(f"{prefix}/retrans_time_ms", round(3000 * max(self._timing.resend_s, 0.1)))

    def _checked(self, interface: str) -> list[str]:
        return [f"{ip}/neigh/{interface}" for ip in ("ipv4", "ipv6")[: len(self._sink_addresses)]]

    def _pace_checks(self, bytes_per_s: float) -> None:
        """The kernel finds a dead next hop by asking for its MAC. Much data pays to ask often."""
        wanted_ms = 1000 * ARP_BYTES / (_CHECK_SHARE * bytes_per_s or 1e-9)
        for prefix in (p for way in set(self._ways.values()) for p in self._checked(way.name)):
            key = f"{prefix}/base_reachable_time_ms"
            now_ms, usual_ms = sysctls.read(key) or 0, self._sysctls.original(key) or 0
            new_ms = round(min(max(wanted_ms, _QUICKEST_CHECK_MS), usual_ms))
            if new_ms < now_ms / 1.5:
                self._sysctls.set(key, new_ms)
                self._routes.distrust(a for name in self._ways for a in self._addresses[name])
            elif new_ms > now_ms * 1.5 or new_ms == usual_ms:
                self._sysctls.set(key, new_ms)
