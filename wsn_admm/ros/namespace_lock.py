"""Keeps two programs on one machine from taking the same namespace, or running the same node."""

import errno
import hashlib
import os
import socket
import sys

from wsn_admm.base.errors import InputError


def domain() -> int:
    """The DDS domain in force."""
    text = os.environ.get("ROS_DOMAIN_ID") or "0"
    if not (text.isascii() and text.isdigit() and int(text) <= 232):
        raise InputError(f"ROS_DOMAIN_ID must be a whole number from 0 to 232, not {text!r}")
    return int(text)


def claim(name: str, *, in_every_domain: bool = False) -> socket.socket | None:
    """Hold a namespace or a node until the socket closes or the process ends. None if taken.

    An abstract socket name is a lock that the kernel frees however its holder dies. Only Linux has
    those; elsewhere every claim succeeds.
    """
    if sys.platform != "linux":
        return socket.socket()
    lock = socket.socket(socket.AF_UNIX)
    try:
        scope = "all" if in_every_domain else domain()
        lock.bind(f"\0wsn_admm/{scope}/{hashlib.sha256(name.encode()).hexdigest()}")
    except OSError as error:
        lock.close()
        if error.errno != errno.EADDRINUSE:
            raise
        return None
    return lock
