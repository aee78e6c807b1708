"""This host's IPv4 addresses. Fast DDS reads them only once, so a new one needs a restart."""

import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from wsn_admm.ros.bundle import Mesh

HOST_EVENTS, NEIGHBOUR_EVENTS = 0x01 | 0x10 | 0x40 | 0x100, 0x04
"""Netlink groups: links, addresses and IPv4 routes; and the ARP and IPv6 neighbour tables."""


class NewAddressError(Exception):
    """Ends the service, so that `restarting` starts it again."""


@contextmanager
def restarting() -> Iterator[None]:
    """On NewAddressError, start again by `exec`, which keeps the process id."""
    try:
        yield
    except NewAddressError:
        sys.stdout.flush()
        os.execv(sys.executable, sys.orig_argv)


class Addresses:
    """Create it before DDS starts."""

    def __init__(self, mesh: Mesh | None) -> None:
        self._mesh = mesh
        self.known = self.usable()
        """The addresses that DDS started with."""

    def usable(self) -> set[str]:
        """The addresses for DDS.

        On a mesh, that is the one in the hosts file, or else those that lead to the peers.
        """
        running = {name for name, state in psutil.net_if_stats().items() if state.isup}
        held = {
            each.address
            for name, addresses in psutil.net_if_addrs().items()
            for each in addresses
            if name in running and each.family == socket.AF_INET
        }
        if not self._mesh:
            return {address for address in held if not address.startswith("127.")}
        if self._mesh.address in held:
            return {self._mesh.address}
        return held & {_source_for(peer.address) for peer in self._mesh.peers}

    def needed(self, usable: set[str], *, misses_a_link: bool) -> set[str]:
        """The new addresses that justify a restart.

        Off a mesh, a new address is ignored while the old ones remain and every link is up.
        """
        has_moved = not self.known or self.known - usable
        return usable - self.known if self._mesh or has_moved or misses_a_link else set()


def netlink_socket(groups: int) -> socket.socket:
    """A socket that gets a packet for each change in those netlink groups."""
    netlink = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
    netlink.bind((0, groups))
    return netlink


def _source_for(address: str) -> str:
    """The local address for packets to `address`. Connecting a UDP socket sends nothing."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe, suppress(OSError):
        probe.connect((address, 9))
        return str(probe.getsockname()[0])
    return ""
