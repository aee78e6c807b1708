"""The clock and the two UDP sockets that a mesh's discovery runs on."""

import socket
import time
from contextlib import suppress
from typing import Any

from wsn_admm.base.errors import RunError
from wsn_admm.host.mesh.discovery_relay import LOOPBACK, DiscoveryRelay
from wsn_admm.ros.dds.profiles import hello_port, local_ports
from wsn_admm.ros.namespace_lock import domain
from wsn_admm.ros.runtime import Alarm, Runtime, timer

_LOCAL_S = 10.0
"""Other ROS programs on this machine get DDS's announcement so often."""
_CLOSING_S = 0.05


class UdpSockets:
    """See `herald.Sockets`. They are opened before DDS starts, which must be told `tap_port`."""

    def __init__(self) -> None:
        self._port = hello_port(domain())
        self._air, self._tap = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
        self._tap.bind((LOOPBACK, 0))
        self.tap_port: int = self._tap.getsockname()[1]
        """Where DDS sends its announcement."""
        try:
            self._air.bind(("", self._port))
        except OSError as error:
            raise RunError(
                f"cannot use UDP port {self._port} ({error.strerror}): a machine runs one gateway "
                "of a mesh in each --domain"
            ) from error

    def start(self, runtime: Runtime, node: Any, herald: DiscoveryRelay) -> None:
        """Pass on what arrives."""
        self._alarm = Alarm(node, herald.review)
        timer(node, _LOCAL_S, lambda: herald.announce_to(local_ports(domain())))
        runtime.watch(self._tap, lambda packet, _: herald.take_announcement(packet))

        def take(packet: bytes, source: tuple[str, int] | None) -> None:
            if source:
                herald.take_packet(packet, source[0])

        runtime.watch(self._air, take)

    def drain(self) -> None:
        """Give DDS the time to read what it has been sent."""
        time.sleep(_CLOSING_S)

    def now(self) -> float:
        """See Sockets."""
        return time.monotonic()

    def wake_at(self, time_s: float) -> None:
        """See Sockets."""
        self._alarm.set(time_s)

    def send(self, packet: bytes, address: str) -> None:
        """See Sockets."""
        with suppress(OSError):  # there may be no address or route yet
            self._air.sendto(packet, socket.MSG_DONTWAIT, (address, self._port))

    def send_local(self, packet: bytes, port: int) -> None:
        """See Sockets."""
        self._tap.sendto(packet, (LOOPBACK, port))
