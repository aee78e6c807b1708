"""Keeps the kernel's forwarding in step with one node's routes, and reports dead next hops."""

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
    Egress,
    Entry,
    PolicyRoutes,
    family_of,
    neighbour_events,
)
from wsn_admm.protocol.events import Table
from wsn_admm.protocol.link.control_overhead import ARP_BYTES
from wsn_admm.ros.bundle import Bundle
from wsn_admm.ros.dds.profiles import our_ports
from wsn_admm.ros.namespace_lock import claim, domain

_PROBE_SHARE = 0.005
"""The bytes spent on faster ARP probes, as a share of the data that the host carries."""
_QUICKEST_PROBE_MS, _PROBE_TRIES, _LOOSE_RP_FILTER = 2000, 8, 2


class RouteSync:
    """The constructor changes nothing, and raises InputError if this host cannot forward."""

    def __init__(self, bundle: Bundle, state: Path) -> None:
        assert bundle.forward
        self._view, self._sink = bundle.nodes[0].view, bundle.forward.sink
        self._timing = bundle.timing
        self._addresses = dict(bundle.forward.addresses)
        self._neighbours = [n.id for n in self._view.neighbours if n.id in self._addresses]
        self._sink_addresses = self._addresses[self._sink]
        self._egresses: dict[str, Egress] = {}
        self._slots: dict[str, int] = {}
        self._macs: dict[str, str] = {}
        self._shares: Mapping[str, float] = {}
        self._loaded, self._carried = "", (time.monotonic(), 0)
        self._check_requirements()
        self._routes = PolicyRoutes()
        self._sysctls = sysctls.Sysctls(state)

    def set_routes(self, table: Table) -> None:
        """Store these routes without loading them. The next `refresh` puts them in force."""
        self._shares = table.next_hops or (
            {self._sink: 1.0} if table.node.role == "gateway" else {}
        )

    def apply_routes(self, table: Table) -> list[str]:
        """Put these routes in force. Return the next hops that the kernel cannot reach."""
        self.set_routes(table)
        self._load()
        return [name for name in self._shares if name not in self._egresses]

    def move(self, name: str, address: str) -> None:
        """Take the address of a neighbour's hello packet. The neighbour may be a new one."""
        if self._addresses.get(name, ("",))[0] != address or name not in self._neighbours:
            self._addresses[name] = (address, *self._addresses.get(name, ())[1:])
            self._neighbours = list(dict.fromkeys((*self._neighbours, name)))[:MOST_SLOTS]
            self.refresh()

    def refresh(self) -> list[str]:
        """Follow the host's interfaces and routes as they are now. Return any faults."""
        try:
            found = ((name, self._egress_to(name)) for name in self._neighbours)
            self._egresses = {name: egress for name, egress in found if egress}
            self._macs |= self._routes.macs()
            self._assign_slots()
            faults = self._routes.install(set(self._entries()), self._sink_addresses)
        except NetlinkError as error:
            raise RunError(f"cannot set the kernel's routes: {error.args[-1]}") from error
        for interface in {egress.name for egress in self._egresses.values()}:
            self._enable_forwarding(interface)
        self._load()
        return faults

    def take_neighbour_events(self, data: bytes) -> list[str]:
        """Take a netlink packet about neighbours. Return those that have stopped answering."""
        names = {address: name for name in self._egresses for address in self._addresses[name]}
        silent = []
        for address, mac, has_failed in neighbour_events(data):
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
            self._adapt_probe_interval(max(counts.carried_bytes - before, 0) / (now - then))
        return counts

    def remove(self) -> None:
        """Take out all that we put in."""
        nft("--file", "-", script=f"add table {TABLE}\ndelete table {TABLE}\n")
        self._routes.install(set(), ())
        self._sysctls.restore()

    def _check_requirements(self) -> None:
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
        sample_hops = {name: Hop(slot, 1, "") for slot, name in enumerate("ab", 1)}
        try:
            nft("--check", "--file", "-", script=self._ruleset(sample_hops, {"a": 0.5, "b": 0.5}))
        except RunError as error:
            raise InputError(
                f"--forward needs Linux 5.4 and nftables 0.9.3, or later ({error})"
            ) from error
        self._claim = claim("the kernel's forwarding", in_every_domain=True)
        if self._claim is None:
            raise RunError("another host is forwarding on this machine already")

    def _ruleset(self, hops: Mapping[str, Hop], shares: Mapping[str, float]) -> str:
        is_sink = self._view.role == "sink"
        return nftables_rules.ruleset(
            self._sink_addresses, hops, shares, our_ports(domain()), is_sink=is_sink
        )

    def _load(self) -> None:
        hops = {
            name: Hop(self._slots[name], egress.interface, self._mac(name, egress))
            for name, egress in self._egresses.items()
        }
        script = self._ruleset(hops, {n: share for n, share in self._shares.items() if n in hops})
        if script != self._loaded:
            nft("--file", "-", script=script)
            self._loaded = script

    def _egress_to(self, name: str) -> Egress | None:
        """How to reach a neighbour.

        Only a backhaul may pass through a router, and that router must not be one of our hosts.
        Any other routed path is a detour by an uplink or a routing daemon, so the neighbour keeps
        the egress that it last had.
        """
        address = self._addresses[name][0]
        egress = self._routes.egress_to(address)
        if egress is None or egress.router in (None, address):
            return egress and egress._replace(router=None)
        costs = [n.send_j_per_bit for n in self._view.neighbours if n.id == name]
        is_backhaul = self._view.is_exit and costs == [0]
        is_detour = any(egress.router in addresses for addresses in self._addresses.values())
        return egress if is_backhaul and not is_detour else self._egresses.get(name)

    def _mac(self, name: str, egress: Egress) -> str | None:
        if egress.router:
            return None  # replies go back over a routed backhaul by the host's own routes
        return self._macs.get(self._addresses[name][0]) if egress.is_shared else ""

    def _assign_slots(self) -> None:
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
        """The routes that the kernel should have. `index` is 0 for IPv4 and 1 for IPv6."""
        held = self._routes.own_addresses()
        for index, family in enumerate(map(family_of, self._sink_addresses)):
            for name in self._neighbours:
                yield from self._neighbour_entries(name, index, family)
            yield from self._fallback_entries(held, index, family)

    def _neighbour_entries(self, name: str, index: int, family: int) -> Iterator[Entry]:
        table, addresses = FIRST_TABLE + self._slots[name], self._addresses[name]
        yield Entry(family, table)  # "unreachable", for when there is no better route
        if (egress := self._egresses.get(name)) and index < len(addresses):
            via = addresses[index]
            if egress.router:
                egress = self._routes.egress_to(via) or egress
                via = egress.router or via
            yield Entry(family, table, None, via, egress.interface)

    def _fallback_entries(self, held: set[str], index: int, family: int) -> Iterator[Entry]:
        """Routes to the sink, or at the sink to every host. Any interface will do for these."""
        if not self._egresses:
            return
        interface = next(iter(self._egresses.values())).interface
        own = self._addresses[self._view.id][index]
        source = own if own in held else None
        is_sink = self._view.role == "sink"
        for name in self._addresses.keys() - {self._view.id} if is_sink else [self._sink]:
            for address in self._addresses[name][index : index + 1]:
                yield Entry(family, FIRST_TABLE, address, None, interface, source)

    def _enable_forwarding(self, interface: str) -> None:
        """Let that interface relay packets from any source, and on a mesh tune its ARP."""
        settings = self._sysctls
        if self._view.role != "sink":
            settings.set(f"ipv4/conf/{interface}/forwarding", 1)
            if len(self._sink_addresses) > 1:
                settings.forward_ipv6(interface)
        if any(sysctls.read(f"ipv4/conf/{scope}/rp_filter") for scope in ("all", interface)):
            settings.set(f"ipv4/conf/{interface}/rp_filter", _LOOSE_RP_FILTER)
            settings.set(f"ipv4/conf/{interface}/src_valid_mark", 1)
        for prefix in self._neighbour_sysctls(interface) if self._timing.mesh else ():
            settings.set(f"{prefix}/delay_first_probe_time", 1)
            settings.set(f"{prefix}/ucast_solicit", _PROBE_TRIES)
            settings.set(f"{prefix}/retrans_time_ms", round(3000 * max(self._timing.resend_s, 0.1)))

    def _neighbour_sysctls(self, interface: str) -> list[str]:
        return [f"{ip}/neigh/{interface}" for ip in ("ipv4", "ipv6")[: len(self._sink_addresses)]]

    def _adapt_probe_interval(self, bytes_per_s: float) -> None:
        """The kernel finds a dead next hop by ARP. The more data there is, the more often."""
        wanted_ms = 1000 * ARP_BYTES / (_PROBE_SHARE * bytes_per_s or 1e-9)
        for prefix in (
            p
            for egress in set(self._egresses.values())
            for p in self._neighbour_sysctls(egress.name)
        ):
            key = f"{prefix}/base_reachable_time_ms"
            now_ms, usual_ms = sysctls.read(key) or 0, self._sysctls.original(key) or 0
            new_ms = round(min(max(wanted_ms, _QUICKEST_PROBE_MS), usual_ms))
            if new_ms < now_ms / 1.5:
                self._sysctls.set(key, new_ms)
                self._routes.mark_stale(a for name in self._egresses for a in self._addresses[name])
            elif new_ms > now_ms * 1.5 or new_ms == usual_ms:
                self._sysctls.set(key, new_ms)
