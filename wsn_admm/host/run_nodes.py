"""Runs a host's persistent nodes, until a signal stops it or a new IP address restarts it."""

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
from wsn_admm.host.mesh.own_addresses import (
    HOST_EVENTS,
    Addresses,
    NewAddressError,
    netlink_socket,
    restarting,
)
from wsn_admm.host.mesh.udp_sockets import UdpSockets
from wsn_admm.host.node.diagnostics import diagnose
from wsn_admm.host.node.persistent_node import PersistentNode
from wsn_admm.protocol import inputs
from wsn_admm.protocol.link.timing import backed_off
from wsn_admm.ros.bundle import Bundle
from wsn_admm.ros.dds import profiles
from wsn_admm.ros.dds.host_dds_env import security
from wsn_admm.ros.namespace_lock import claim
from wsn_admm.ros.node.read_only_parameters import ReadOnlyParameters
from wsn_admm.ros.runtime import Alarm, Runtime, publisher, timer

_POLL_S, _SLOWEST_POLL_S = 2.0, 10.0
"""The period of `Service._poll`. With a discovery relay it backs off while nothing happens."""
_SETTLE_S = 0.3
"""The wait after a netlink event, since an address and its routes arrive one by one."""


class HostResources(NamedTuple):
    """What a host needs besides its agents. Most of it must be made before DDS starts."""

    addresses: Addresses
    security: str
    sockets: UdpSockets | None = None
    kernel: KernelForwarding | None = None
    parameters: ReadOnlyParameters | None = None


def serve_bundle(bundle: Bundle, state: Path, arguments: Sequence[str]) -> int:
    """Start ROS with these `arguments`, create a node for each of the bundle's, and serve them."""
    secured = security(arguments)
    kernel = KernelForwarding(bundle, state) if bundle.forward else None
    make_folder(state)
    addresses, sockets = Addresses(bundle.mesh), None
    if bundle.mesh and bundle.mesh.peers and not profiles.is_local():
        sockets = UdpSockets()
        os.environ.update(
            profiles.mesh_environment(state, addresses.known, sockets.announcement_port)
        )
    with restarting(), Runtime(arguments) as runtime:
        nodes = [
            runtime.node(topics.node_name(h.view.id), bundle.namespace, light=h.view.role != "sink")
            for h in bundle.nodes
        ]
        resources = HostResources(
            addresses, secured, sockets, kernel, ReadOnlyParameters(bundle, nodes)
        )
        return Service(bundle, nodes, state, resources, runtime).run()


class Service:
    """Runs the bundle's agents on their ROS nodes, and implements `HostCallbacks`."""

    def __init__(
        self,
        bundle: Bundle,
        nodes: Sequence[Any],
        state: Path | None,
        resources: HostResources,
        runtime: Runtime,
    ) -> None:
        """`state` is the folder for saved state, or None to save nothing."""
        self._bundle, self._runtime, self._clock = bundle, runtime, nodes[0]
        self._addresses, self._security, self._sockets, self._kernel, self._parameters = resources
        self._relay: DiscoveryRelay | None = None
        if self._sockets and bundle.mesh and state:
            names = [hosted.view.id for hosted in bundle.nodes]
            own = HelloPacket(bundle.host, names, fingerprint_of(bundle, bundle.namespace))
            self._relay = DiscoveryRelay(
                own, bundle.mesh.peers, state, bundle.timing.dead_s, self._sockets, self
            )
        has_own_battery = bundle.service.battery and any(h.view.has_battery for h in bundle.nodes)
        supply = find_supply(bundle.service.battery or "") if has_own_battery else None
        self._persistent_nodes = [
            PersistentNode(node, hosted, bundle, state, supply)
            for node, hosted in zip(nodes, bundle.nodes, strict=True)
        ]
        self._agent_nodes = [
            persistent_node.agent_node for persistent_node in self._persistent_nodes
        ]
        self._poll_alarm, self._active_at = Alarm(self._clock, self._poll), time.monotonic()
        self._host_change_alarm = Alarm(self._clock, self._follow_host)
        self._usable, self._new_addresses = self._addresses.known, set[str]()

    def run(self) -> int:
        """Return the exit status, or raise NewAddressError."""
        self._start()
        # The claim makes one-shot runs choose another namespace. Several hosts of one network may
        # share a machine, so it is no error if the namespace is claimed already.
        with claim(self._clock.get_namespace()) or nullcontext():
            self._runtime.sleep()
        is_stopping = self._runtime.signalled
        for persistent_node in self._persistent_nodes if is_stopping else ():
            persistent_node.leave()
        if self._relay and self._sockets:
            self._relay.close()
            self._sockets.drain()
        if not is_stopping:
            addresses = ", ".join(sorted(self._new_addresses))
            self._clock.get_logger().info(f"starting again, to use {addresses}")
            raise NewAddressError
        if self._kernel:
            self._kernel.stop()
        return 0

    def has_link_to(self, names: Sequence[str]) -> bool:
        """See HostCallbacks."""
        agents = [agent_node.agent for agent_node in self._agent_nodes]
        return any(a.hears(name) for a in agents for name in a.links_up().keys() & names)

    def on_hello(self, names: Sequence[str], address: str, mismatch: Mismatch | None) -> None:
        """See HostCallbacks."""
        if self._kernel and names and not (mismatch and mismatch.is_fatal):
            self._kernel.move(names[0], address)
        for persistent_node in self._persistent_nodes:
            agent_node = persistent_node.agent_node
            linked = sorted(agent_node.agent.links_up().keys() & names)
            for name in linked or names[:1]:
                persistent_node.discovery.report_mismatch(name, mismatch)
            for name in linked:
                agent_node.handle(inputs.Doubt(name))
        self._on_activity()

    def on_local_program(self) -> None:
        """See HostCallbacks."""
        self._on_activity()

    def _start(self) -> None:
        bundle, clock, runtime = self._bundle, self._clock, self._runtime
        if bundle.service.diagnostics:
            report = publisher(clock, DiagnosticArray, "/diagnostics", 10).publish
            period_s = bundle.service.diagnostics
            timer(clock, period_s, lambda: report(diagnose(self._persistent_nodes, bundle.host)))
        if self._kernel:
            self._kernel.start(self._persistent_nodes[0], runtime)
        if self._relay and self._sockets:
            self._sockets.start(runtime, clock, self._relay)
        if self._relay or self._kernel:
            events = netlink_socket(HOST_EVENTS)
            runtime.watch(
                events, lambda *_: self._host_change_alarm.set(time.monotonic() + _SETTLE_S)
            )
        names = ", ".join(agent_node.id for agent_node in self._agent_nodes)
        clock.get_logger().info(f"running {names} in {clock.get_namespace()}; {self._security}")
        if not (self._addresses.known or profiles.is_local()):
            clock.get_logger().warning("this host has no address yet; it joins once it has one")
        for persistent_node in self._persistent_nodes:
            persistent_node.on_change = self._on_activity
            persistent_node.agent_node.start()
        self._on_activity()

    def _on_activity(self, neighbour: str | None = None) -> None:
        """End the back-off of polling, and of the hello packets to `neighbour`'s host."""
        self._active_at = now = time.monotonic()
        self._poll_alarm.set(now + _POLL_S)
        if self._relay:
            if neighbour:
                self._relay.reset_backoff(neighbour)
            self._relay.review()

    def _poll(self) -> None:
        """Check whatever neither ROS nor Linux has an event for. This sends nothing."""
        names = [name for name, _ in self._clock.get_topic_names_and_types()]
        for persistent_node in self._persistent_nodes:
            persistent_node.discovery.find_newcomers(names)
            persistent_node.readings.look_for_latched()
            persistent_node.agent_node.flush_logs()
        if self._parameters:
            self._parameters.look_for_clients()
        if self._kernel:
            self._kernel.measure()
        if not self._relay:
            self._check_addresses()
        now, longest_s = time.monotonic(), _SLOWEST_POLL_S if self._relay else 0
        self._poll_alarm.set(now + backed_off((now - self._active_at) / 4, _POLL_S, longest_s))

    def _follow_host(self) -> None:
        self._check_addresses()
        if self._kernel:
            self._kernel.refresh()

    def _check_addresses(self) -> None:
        """End `run` if DDS must restart to use a new address."""
        if profiles.is_local():
            return
        was, self._usable = self._usable, self._addresses.usable()
        all_links_up = all(
            all(agent_node.agent.links_up().values()) for agent_node in self._agent_nodes
        )
        self._new_addresses = self._addresses.needed(self._usable, misses_a_link=not all_links_up)
        if self._new_addresses:
            self._runtime.wake()
        elif self._relay and self._usable - was:  # the same address is back
            self._relay.reset_backoff()
