"""Connects one node to its host's kernel, for `deploy --forward`.

The node's routes go to the kernel. The measured data rate, and the next hops that have stopped
answering, come back to the node.
"""

import sys
import time
from pathlib import Path

from wsn_admm.base.errors import InputError
from wsn_admm.host.kernel.rate_meter import RateMeter
from wsn_admm.host.mesh.own_addresses import NEIGHBOUR_EVENTS, netlink_socket
from wsn_admm.host.node.persistent_node import PersistentNode
from wsn_admm.protocol import inputs
from wsn_admm.protocol.events import Table
from wsn_admm.ros.bundle import Bundle
from wsn_admm.ros.runtime import Runtime

_DRAIN_S = 0.3
"""After the node has said that it is leaving, the time for neighbours to reroute."""


class KernelForwarding:
    """The constructor changes nothing, and raises InputError if this host cannot forward."""

    def __init__(self, bundle: Bundle, state: Path) -> None:
        if sys.platform != "linux":
            raise InputError("--forward needs Linux")
        try:
            from wsn_admm.host.kernel.route_sync import RouteSync
        except ModuleNotFoundError as error:
            raise InputError(f"--forward needs the Python package {error.name}") from error
        self._route_sync, self._is_mesh = RouteSync(bundle, state), bool(bundle.mesh)

    def start(self, persistent_node: PersistentNode, runtime: Runtime) -> None:
        """Begin forwarding, by the routes that the node has restored from disk."""
        self._persistent_node, agent = persistent_node, persistent_node.agent_node.agent
        self._meter = RateMeter(agent.view.rate_bps)
        runtime.watch(netlink_socket(NEIGHBOUR_EVENTS), self._take_neighbour_events)
        persistent_node.on_table = self._apply_routes
        self._route_sync.set_routes(agent.table())
        self.refresh()

    def refresh(self) -> None:
        """Call it when the host's interfaces or routes may have changed."""
        for fault in self._route_sync.refresh():
            self._persistent_node.warn("route", f"cannot add the route to {fault}")

    def move(self, name: str, address: str) -> None:
        """Take a neighbour's address from its hello packet."""
        self._route_sync.move(name, address)

    def measure(self) -> None:
        """Update the node's data rate from the kernel's counters. Call it every few seconds."""
        packets, size_bytes, _ = self._route_sync.count()
        is_sensor = self._persistent_node.agent_node.agent.setup.view.role == "sensor"
        if is_sensor and self._meter.take(time.monotonic(), packets, size_bytes):
            self._persistent_node.readings.set_rate(self._meter.rate_bps)

    def stop(self) -> None:
        """Remove our rules and routes from the kernel. Call it only after a clean stop."""
        time.sleep(_DRAIN_S)
        self._route_sync.remove()

    def _apply_routes(self, table: Table) -> None:
        if lacking := self._route_sync.apply_routes(table):
            text = (
                f"cannot forward to {', '.join(lacking)}: this host has no address or route for it"
            )
            self._persistent_node.warn("forward", text)

    def _take_neighbour_events(self, data: bytes, _: object) -> None:
        """Act on neighbours that have stopped answering ARP.

        On a mesh heartbeats are rare, so the link counts as lost. Elsewhere they are frequent, so
        the link is only probed at once.
        """
        agent_node = self._persistent_node.agent_node
        for name in self._route_sync.take_neighbour_events(data):
            if name in agent_node.agent.links_up() and agent_node.agent.hears(name):
                agent_node.handle(inputs.Lose(name) if self._is_mesh else inputs.Doubt(name))
