"""A host whose nodes stay up, until a signal or a new address ends it."""

import os
import time
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray

from wsn_admm.base import topics
from wsn_admm.base.files import make_folder
from wsn_admm.host.battery_drivers import find_supply
from wsn_admm.host.config_fingerprint import Mismatch, fingerprint_of
from wsn_admm.host.kernel_forwarding import KernelForwarding
from wsn_admm.host.mesh.discovery_relay import DiscoveryRelay
from wsn_admm.host.mesh.hello_packet import HelloPacket
from wsn_admm.host.mesh.ip_addresses import (
    HOST_NEWS,
    Addresses,
    NewAddressError,
    news_socket,
    restarting,
)
from wsn_admm.host.mesh.udp_sockets import UdpSockets
from wsn_admm.host.node.diagnostics import diagnose
from wsn_admm.host.node.persistent_node import PersistentNode
from wsn_admm.protocol import inputs
from wsn_admm.protocol.link.timing import backed_off
from wsn_admm.ros.bundle import Bundle
from wsn_admm.ros.dds import profiles
from wsn_admm.ros.dds.environment_file import security
from wsn_admm.ros.namespace_lock import claim
from wsn_admm.ros.node.read_only_parameters import ReadOnlyParameters
from wsn_admm.ros.runtime import Alarm, Runtime, publisher, timer

_CHORES_S, _SLOWEST_CHORES_S = 2.0, 10.0
_SETTLE_S = 0.3
"""An address and its routes come one after the other."""


class HostResources(NamedTuple):
    """What a host has besides its agents. Most of it must be had before DDS starts."""

    addresses: Addresses
    security: str
    sockets: UdpSockets | None = None
    kernel: KernelForwarding | None = None
    shown: ReadOnlyParameters | None = None


def serve_bundle(bundle: Bundle, state: Path, arguments: Sequence[str]) -> int:
    """Start ROS with these `arguments`, create a node for each of the bundle's, and serve them."""
    secured = security(arguments)
    kernel = KernelForwarding(bundle, state) if bundle.forward else None
    make_folder(state)
    addresses, sockets = Addresses(bundle.mesh), None
    if bundle.mesh and bundle.mesh.peers and not profiles.is_local():
        sockets = UdpSockets()
        os.environ.update(profiles.mesh_environment(state, addresses.known, sockets.tap_port))
    with restarting(), Runtime(arguments) as runtime:
        nodes = [
            runtime.node(topics.node_name(h.view.id), bundle.namespace, light=h.view.role != "sink")
            for h in bundle.nodes
        ]
        footing = HostResources(
            addresses, secured, sockets, kernel, ReadOnlyParameters(bundle, nodes)
        )
        return Service(bundle, nodes, state, footing, runtime).run()


class Service:
    """The bundle's agents on their nodes. It is the herald's `HostCallbacks`."""

    def __init__(
        self,
        bundle: Bundle,
        nodes: Sequence[Any],
        state: Path | None,
        footing: HostResources,
        runtime: Runtime,
    ) -> None:
        """`state` is where they save."""
        self._bundle, self._runtime, self._clock = bundle, runtime, nodes[0]
        self._addresses, self._security, self._sockets, self._kernel, self._shown = footing
        self._herald: DiscoveryRelay | None = None
        if self._sockets and bundle.mesh and state:
            names = [hosted.view.id for hosted in bundle.nodes]
            own = HelloPacket(bundle.host, names, fingerprint_of(bundle, bundle.namespace))
            known = (own, bundle.mesh.peers, state, bundle.timing.dead_s)
            self._herald = DiscoveryRelay(*known, self._sockets, self)
        has_own_battery = bundle.service.battery and any(h.view.has_battery for h in bundle.nodes)
        supply = find_supply(bundle.service.battery or "") if has_own_battery else None
        self._residents = [
            PersistentNode(node, hosted, bundle, state, supply)
            for node, hosted in zip(nodes, bundle.nodes, strict=True)
        ]
        self._stations = [resident.station for resident in self._residents]
        self._chores, self._stirred_at = Alarm(self._clock, self._do_chores), time.monotonic()
        self._host_news = Alarm(self._clock, self._follow_host)
        self._usable, self._new_addresses = self._addresses.known, set[str]()

    def run(self) -> int:
        """Return the exit status, or raise NewAddressError."""
        self._start()
        # The claim makes simulations step aside. Gateways may share a machine, so it may fail.
        with claim(self._clock.get_namespace()) or nullcontext():
            self._runtime.sleep()
        is_stopping = self._runtime.signalled
        for resident in self._residents if is_stopping else ():
            resident.leave()
        if self._herald and self._sockets:
            self._herald.close()
            self._sockets.drain()
        if not is_stopping:
            addresses = ", ".join(sorted(self._new_addresses))
            self._clock.get_logger().info(f"starting again, to use {addresses}")
            raise NewAddressError
        if self._kernel:
            self._kernel.stop()
        return 0

    def hears(self, names: Sequence[str]) -> bool:
        """See HostCallbacks."""
        agents = [station.agent for station in self._stations]
        return any(a.hears(name) for a in agents for name in a.links_up().keys() & names)

    def knocked(self, names: Sequence[str], address: str, misfit: Mismatch | None) -> None:
        """See HostCallbacks."""
        if self._kernel and names and not (misfit and misfit.is_fatal):
            self._kernel.move(names[0], address)
        for resident in self._residents:
            station = resident.station
            linked = sorted(station.agent.links_up().keys() & names)
            for name in linked or names[:1]:
                resident.acquaintance.judge(name, misfit)
            for name in linked:
                station.handle(inputs.Doubt(name))
        self._stir()

    def visited(self) -> None:
        """See HostCallbacks."""
        self._stir()

    def _start(self) -> None:
        bundle, clock, runtime = self._bundle, self._clock, self._runtime
        if bundle.service.diagnostics:
            report = publisher(clock, DiagnosticArray, "/diagnostics", 10).publish
            period_s = bundle.service.diagnostics
            timer(clock, period_s, lambda: report(diagnose(self._residents, bundle.host)))
        if self._kernel:
            self._kernel.start(self._residents[0], runtime)
        if self._herald and self._sockets:
            self._sockets.start(runtime, clock, self._herald)
        if self._herald or self._kernel:
            news = news_socket(HOST_NEWS)
            runtime.watch(news, lambda *_: self._host_news.set(time.monotonic() + _SETTLE_S))
        names = ", ".join(station.id for station in self._stations)
        clock.get_logger().info(f"running {names} in {clock.get_namespace()}; {self._security}")
        if not (self._addresses.known or profiles.is_local()):
            clock.get_logger().warning("this host has no address yet; it joins once it has one")
        for resident in self._residents:
            resident.on_news = self._stir
            resident.station.start()
        self._stir()

    def _stir(self, hoped_for: str | None = None) -> None:
        self._stirred_at = now = time.monotonic()
        self._chores.set(now + _CHORES_S)
        if self._herald:
            if hoped_for:
                self._herald.hurry(hoped_for)
            self._herald.review()

    def _do_chores(self) -> None:
        """All that neither ROS nor Linux has an event for. None of it sends anything."""
        names = [name for name, _ in self._clock.get_topic_names_and_types()]
        for resident in self._residents:
            resident.acquaintance.scout(names)
            resident.senses.look_for_latched()
            resident.station.keep_house()
        if self._shown:
            self._shown.look_for_clients()
        if self._kernel:
            self._kernel.measure()
        if not self._herald:
            self._check_addresses()
        now, longest_s = time.monotonic(), _SLOWEST_CHORES_S if self._herald else 0
        self._chores.set(now + backed_off((now - self._stirred_at) / 4, _CHORES_S, longest_s))

    def _follow_host(self) -> None:
        self._check_addresses()
        if self._kernel:
            self._kernel.survey()

    def _check_addresses(self) -> None:
        if profiles.is_local():
            return
        was, self._usable = self._usable, self._addresses.usable()
        whole = all(all(station.agent.links_up().values()) for station in self._stations)
        self._new_addresses = self._addresses.needed(self._usable, misses_a_link=not whole)
        if self._new_addresses:
            self._runtime.wake()
        elif self._herald and self._usable - was:  # the same address is back
            self._herald.hurry()
