"""The routes that a node keeps on disk, so that it forwards at once after a restart."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from wsn_admm.base.files import write_atomically
from wsn_admm.base.versioned_json import read_document
from wsn_admm.protocol.events import Installed
from wsn_admm.protocol.plan_numbers import LAST_PLAN

VERSION = 1


def save_routes(path: Path, node_id: str, network: int, routes: Installed) -> None:
    """Replace the file, atomically."""
    document = {"version": VERSION, "id": node_id, "network": network, **asdict(routes)}
    write_atomically(path, json.dumps(document) + "\n")


def load_routes(path: Path, node_id: str, network: int) -> Installed | None:
    """Read the file, if there is one."""

    def read(document: dict[str, Any]) -> Installed:
        if (document["id"], document["network"]) != (node_id, network):
            raise ValueError("it belongs to another node or network")
        shares = {str(name): float(share) for name, share in document["shares"].items()}
        if shares and (min(shares.values()) <= 0 or not math.isclose(sum(shares.values()), 1)):
            raise ValueError("its shares do not sum to 1")
        plan, check = int(document["plan"]), int(document["check"])
        if not (0 <= plan <= LAST_PLAN and 0 <= check < 2**32):
            raise ValueError("its plan number is out of range")
        return Installed(plan, check, shares)

    return read_document(path, "saved routing", VERSION, "shares", read) if path.exists() else None
