"""Joins one node to its host's kernel: routes go down; its rate and dead next hops come up."""

import sys
import time
from pathlib import Path

from wsn_admm.base.errors import InputError
from wsn_admm.host.kernel.rate_meter import RateMeter
from wsn_admm.host.mesh.ip_addresses import NEIGHBOUR_NEWS, news_socket
from wsn_admm.host.node.persistent_node import PersistentNode
from wsn_admm.protocol import inputs
from wsn_admm.protocol.events import Table
from wsn_admm.ros.bundle import Bundle
from wsn_admm.ros.runtime import Runtime

_PARTING_S = 0.3
"""After a goodbye, how long the neighbours have to stop sending this way."""


class KernelForwarding:
    """Made before anything changes. Raises InputError if this host cannot forward."""

    def __init__(self, bundle: Bundle, state: Path) -> None:
        if sys.platform != "linux":
            raise InputError("--forward needs Linux")
        try:
            from wsn_admm.host.kernel.route_sync import RouteSync
        except ModuleNotFoundError as error:
            raise InputError(f"--forward needs the Python package {error.name}") from error
        self._steering, self._is_mesh = RouteSync(bundle, state), bool(bundle.mesh)

    def start(self, resident: PersistentNode, runtime: Runtime) -> None:
        """Take over with the routes that the node has restored."""
        self._resident, agent = resident, resident.station.agent
        self._meter = RateMeter(agent.view.rate_bps)
        runtime.watch(news_socket(NEIGHBOUR_NEWS), self._take_news)
        resident.on_table = self._steer
        self._steering.aim(agent.table())
        self.survey()

    def survey(self) -> None:
        """Call it when the host's interfaces or routes may have changed."""
        for fault in self._steering.survey():
            self._resident.complain("route", f"cannot add the route to {fault}")

    def move(self, name: str, address: str) -> None:
        """See RouteSync."""
        self._steering.move(name, address)

    def measure(self) -> None:
        """Call it every few seconds."""
        packets, size_bytes, _ = self._steering.count()
        is_sensor = self._resident.station.agent.setup.view.role == "sensor"
        if is_sensor and self._meter.take(time.monotonic(), packets, size_bytes):
            self._resident.senses.set_rate(self._meter.rate_bps)

    def stop(self) -> None:
        """After a clean stop."""
        time.sleep(_PARTING_S)
        self._steering.remove()

    def _steer(self, table: Table) -> None:
        if lacking := self._steering.steer(table):
            text = (
                f"cannot forward to {', '.join(lacking)}: this host has no address or route for it"
            )
            self._resident.complain("forward", text)

    def _take_news(self, data: bytes, _: object) -> None:
        """Off a mesh the heartbeats are quick, and the kernel's word only hurries one."""
        station = self._resident.station
        for name in self._steering.take_news(data):
            if name in station.agent.links_up() and station.agent.hears(name):
                station.handle(inputs.Lose(name) if self._is_mesh else inputs.Doubt(name))
