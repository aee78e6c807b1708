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
"""The period at which other ROS programs on this machine get DDS's announcement."""
_CLOSING_S = 0.05


class UdpSockets:
    """Implements `discovery_relay.Sockets`. Create it before DDS, which needs its port."""

    def __init__(self) -> None:
        self._port = hello_port(domain())
        self._radio, self._loopback = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
        self._loopback.bind((LOOPBACK, 0))
        self.announcement_port: int = self._loopback.getsockname()[1]
        """Where DDS sends its announcement."""
        try:
            self._radio.bind(("", self._port))
        except OSError as error:
            raise RunError(
                f"cannot use UDP port {self._port} ({error.strerror}): a machine runs one host "
                "of a mesh in each --domain"
            ) from error

    def start(self, runtime: Runtime, node: Any, relay: DiscoveryRelay) -> None:
        """Pass every packet that arrives to the relay."""
        self._alarm = Alarm(node, relay.review)
        timer(node, _LOCAL_S, lambda: relay.announce_to(local_ports(domain())))
        runtime.watch(self._loopback, lambda packet, _: relay.take_announcement(packet))

        def take(packet: bytes, source: tuple[str, int] | None) -> None:
            if source:
                relay.take_packet(packet, source[0])

        runtime.watch(self._radio, take)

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
            self._radio.sendto(packet, socket.MSG_DONTWAIT, (address, self._port))

    def send_local(self, packet: bytes, port: int) -> None:
        """See Sockets."""
        self._loopback.sendto(packet, (LOOPBACK, port))
