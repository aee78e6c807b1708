"""Keeps two networks on one machine out of each other's namespace."""

import errno
import os
import socket
import sys

from wsn_admm.errors import InputError


def domain() -> int:
    """The DDS domain in force."""
    text = os.environ.get("ROS_DOMAIN_ID") or "0"
    if not (text.isascii() and text.isdigit() and int(text) <= 232):
        raise InputError(f"ROS_DOMAIN_ID must be a whole number from 0 to 232, not {text!r}")
    return int(text)


def claim(namespace: str) -> socket.socket | None:
    """Hold `namespace` until the socket is closed or the process ends. None if it is taken.

    An abstract socket name is a lock that the kernel frees however its holder dies. Only Linux has
    those; elsewhere every claim succeeds.
    """
    if sys.platform != "linux":
        return socket.socket()
    lock = socket.socket(socket.AF_UNIX)
    try:
        lock.bind(f"\0wsn_admm/{domain()}{namespace}")
    except OSError as error:
        lock.close()
        if error.errno != errno.EADDRINUSE:
            raise
        return None
    return lock
