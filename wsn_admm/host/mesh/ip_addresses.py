"""This host's IPv4 addresses. Fast DDS takes them as it starts, so a new one needs a new start."""

import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from wsn_admm.ros.bundle import Mesh

HOST_NEWS, NEIGHBOUR_NEWS = 0x01 | 0x10 | 0x40 | 0x100, 0x04
"""Netlink's groups: links, addresses and IPv4 routes; and the tables of ARP and its IPv6 peer."""


class NewAddressError(Exception):
    """Ends a gateway, for `restarting` to start it again."""


@contextmanager
def restarting() -> Iterator[None]:
    """The process keeps its id, so whoever started it need not know."""
    try:
        yield
    except NewAddressError:
        sys.stdout.flush()
        os.execv(sys.executable, sys.orig_argv)


class Addresses:
    """Made before DDS starts."""

    def __init__(self, mesh: Mesh | None) -> None:
        self._mesh = mesh
        self.known = self.usable()
        """Those that DDS has."""

    def usable(self) -> set[str]:
        """On a mesh: its own from the hosts file, or else those that lead to its neighbours."""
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
        """New addresses that are worth a restart. One that serves another purpose is not."""
        has_moved = not self.known or self.known - usable
        return usable - self.known if self._mesh or has_moved or misses_a_link else set()


def news_socket(groups: int) -> socket.socket:
    """It gets a packet whenever Linux has changed one of those things."""
    news = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
    news.bind((0, groups))
    return news


def _source_for(address: str) -> str:
    """Connecting a UDP socket sends nothing."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe, suppress(OSError):
        probe.connect((address, 9))
        return str(probe.getsockname()[0])
    return ""
