"""The hosts of a mesh that are not where the folder says, or not in it at all.

Such a host thinks that its link is up, so after a crash it is this one that must call.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from wsn_admm.base.documents import read_document
from wsn_admm.base.errors import InputError
from wsn_admm.base.files import write_atomically
from wsn_admm.ros.bundle import Peer, peers_from

VERSION = 1
_FILE = "peers.json"


def save_peers(state: Path, peers: Iterable[Peer]) -> None:
    """A failure is no reason to stop: without the file, they call at their next heartbeat."""
    with suppress(InputError):
        document = {"version": VERSION, "peers": [asdict(peer) for peer in peers]}
        write_atomically(state / _FILE, json.dumps(document) + "\n")


def load_peers(state: Path) -> tuple[Peer, ...]:
    """None, if the file is missing or of no use."""
    with suppress(InputError):
        return read_document(state / _FILE, "list of peers", VERSION, "peers", peers_from)
    return ()
