"""What a node has measured, on disk, so that a restart does not make its battery full again."""

import json
import math
from dataclasses import asdict, astuple, dataclass, field
from pathlib import Path
from typing import Any

from wsn_admm.algorithms.battery_estimator import Gauge
from wsn_admm.base.files import write_atomically
from wsn_admm.base.versioned_json import read_document
from wsn_admm.host.battery_drivers import DriverQuirks
from wsn_admm.network.limits import LEAST_PDR
from wsn_admm.network.view import NodeView

VERSION = 1


@dataclass
class Measured:
    """A node's measurements.

    The rate and the delivery ratios are saved with the bundle's values for them. If the bundle's
    value has changed since, the measurement is dropped on loading.
    """

    gauge: Gauge = field(default_factory=Gauge)
    dialect: DriverQuirks = field(default_factory=DriverQuirks)
    on_mains: bool = False
    rate_bps: float | None = None
    links: dict[str, tuple[float, float]] = field(default_factory=dict)
    """Delivery ratios to and from each neighbour; 0 where not measured."""
    is_alive: bool = True
    dead_links: list[str] = field(default_factory=list)


def save_measured(path: Path, view: NodeView, network: int, measured: Measured) -> None:
    """Replace the file, atomically."""
    document = {"version": VERSION, "id": view.id, "network": network, **asdict(measured)}
    write_atomically(path, json.dumps(document | {"folder": _configured(view)}) + "\n")


def load_measured(path: Path, view: NodeView, network: int) -> Measured:
    """Read the file, if there is one."""
    if not path.exists():
        return Measured()
    return read_document(
        path, "file of readings", VERSION, "gauge", lambda stored: _measured(stored, view, network)
    )


def _measured(document: dict[str, Any], view: NodeView, network: int) -> Measured:
    if (document["id"], document["network"]) != (view.id, network):
        raise ValueError("it belongs to another node or network")
    gauge = Gauge(**{key: float(value) for key, value in document["gauge"].items()})
    was, now = document["folder"], _configured(view)
    rate = document["rate_bps"] if was["rate_bps"] == now["rate_bps"] else None
    links = {
        name: (float(pdr), float(reverse_pdr))
        for name, (pdr, reverse_pdr) in document["links"].items()
        if name in now["links"] and was["links"].get(name) == now["links"][name]
    }
    amounts = (gauge.level, gauge.level_variance, gauge.factor_variance, gauge.noise_variance)
    is_sound = min(amounts) >= 0 < gauge.factor and math.isfinite(sum(astuple(gauge)))
    if not (is_sound and 0 <= (rate or 0) <= 1e40):
        raise ValueError("its battery or its rate is out of range")
    if not all(LEAST_PDR <= (ratio or 1) <= 1 for pair in links.values() for ratio in pair):
        raise ValueError("a delivery ratio is out of range")
    # `sets_present` is not restored, since the driver's next level shows it again.
    quirks = DriverQuirks(bool(document["dialect"]["counts_to_100"]))
    is_alive = bool(document["is_alive"])
    dead_links = [name for name in document["dead_links"] if name in now["links"]]
    return Measured(gauge, quirks, bool(document["on_mains"]), rate, links, is_alive, dead_links)


def _configured(view: NodeView) -> dict[str, Any]:
    return {
        "rate_bps": view.rate_bps,
        "links": {n.id: [n.pdr, n.reverse_pdr] for n in view.neighbours},
    }
