"""Saves the peers of a mesh that the bundle does not list, or lists at another address.

After this host crashes, such a peer still takes its link to be up. So this host must send the first
hello packet, and needs the peer's address for that.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from wsn_admm.base.errors import InputError
from wsn_admm.base.files import write_atomically
from wsn_admm.base.versioned_json import read_document
from wsn_admm.ros.bundle import Peer, peers_from

VERSION = 1
_FILE = "peers.json"


def save_peers(state: Path, peers: Iterable[Peer]) -> None:
    """Ignores a failure: without the file, the peers notice at their next heartbeat."""
    with suppress(InputError):
        document = {"version": VERSION, "peers": [asdict(peer) for peer in peers]}
        write_atomically(state / _FILE, json.dumps(document) + "\n")


def load_peers(state: Path) -> tuple[Peer, ...]:
    """No peers, if the file is missing or unusable."""
    with suppress(InputError):
        return read_document(state / _FILE, "list of peers", VERSION, "peers", peers_from)
    return ()
