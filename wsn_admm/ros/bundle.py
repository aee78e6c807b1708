"""A bundle: the configuration of one process, stored as gateway.json.

`deploy` writes a bundle for each host, and a one-shot run writes one for each of its processes. A
bundle holds the data and links of its own nodes only.
"""

import json
from dataclasses import asdict, dataclass, field
from ipaddress import IPv4Address, IPv6Address
from pathlib import Path
from typing import Any

from wsn_admm.base.declare import check_known
from wsn_admm.base.files import write_atomically
from wsn_admm.base.settings import (
    FaultSettings,
    PlanSettings,
    ServiceSettings,
    ros_namespace,
)
from wsn_admm.base.versioned_json import read_document
from wsn_admm.network.view import Neighbour, NodeView, Views
from wsn_admm.network.view_json import (
    check_radios,
    links_document,
    links_from,
    view_document,
    view_from,
)
from wsn_admm.protocol.link.timing import Timing
from wsn_admm.results.from_topics import Run
from wsn_admm.ros.expected_tree import expected_tree

VERSION = 1
FILE = "gateway.json"
_PARTITIONS_KEY = "circles"
"""The stored name of `OneShotRun.partition_sizes`."""


@dataclass(frozen=True)
class Hosted:
    """One node of a bundle."""

    view: NodeView
    far_ends: tuple[Neighbour, ...]
    """Each neighbour's costs on its link to this node, for neighbours that do not list it."""
    tree: tuple[tuple[str, str], ...] = ()
    """Its links that are expected to carry reports, as (child, parent): see `expected_tree`."""


def hosted_nodes(views: Views) -> dict[str, Hosted]:
    """Each node of a network as it goes into a bundle, by id."""
    tree, nodes = expected_tree(views), {}
    for name, view in views.items():
        far_ends = tuple(
            Neighbour(near.id, far.send_j_per_bit, far.receive_j_per_bit)
            for near in view.neighbours
            for far in views[near.id].neighbours
            if far.id == name
        )
        nodes[name] = Hosted(view, far_ends, tuple(tree[name]))
    return nodes


@dataclass(frozen=True)
class OneShotRun:
    """Makes the nodes plan once and stop. Such a bundle lasts only as long as the run."""

    owner: int
    """The id of the process that started the run. The others end if it does."""
    faults: FaultSettings
    wait_s: float
    timeout_s: float | None = None
    record: str | None = None
    output: str | None = None
    plot: str | None = None
    stay_up: bool = False
    supervised: bool = False
    """The owner reads progress from the sink's standard output, and prints the result itself."""
    arrival_m: float = 0.5
    """How near a moving sink must come to a stop."""
    partition_sizes: tuple[int, ...] = ()
    """How many of the bundle's nodes, in order, are in each discovery partition.

    Empty unless this process hosts every node.
    """


@dataclass(frozen=True)
class Peer:
    """A host that runs some of this one's neighbours."""

    host: str
    address: str
    nodes: tuple[str, ...]


@dataclass(frozen=True)
class Mesh:
    """A host's address and peers on a mesh. With no address, DDS stays on one machine."""

    address: str | None = None
    peers: tuple[Peer, ...] = ()


@dataclass(frozen=True)
class Forward:
    """What a host's kernel needs in order to forward."""

    sink: str
    addresses: dict[str, tuple[str, ...]]
    """IPv4 and perhaps IPv6, by node: this one, its neighbours and the sink; at the sink, all."""


@dataclass(frozen=True)
class Bundle:
    """The contents of gateway.json."""

    host: str
    namespace: str
    network: int
    nodes: tuple[Hosted, ...]
    plan: PlanSettings
    service: ServiceSettings = field(default_factory=ServiceSettings)
    run: Run | None = None
    """Only in the bundle that holds the sink."""
    one_shot: OneShotRun | None = None
    """Only in the bundles of a one-shot run. The field is named after its stored key."""
    mesh: Mesh | None = None
    forward: Forward | None = None
    radio_addresses: dict[str, str] = field(default_factory=dict)
    """The radio addresses of its nodes and their neighbours, if the hosts file has any."""

    @property
    def timing(self) -> Timing:
        """The link timing of persistent nodes."""
        return Timing.of(self.service, mesh=bool(self.mesh), forwards=bool(self.forward))

    @property
    def reports(self) -> str:
        """What persistent nodes report to the sink."""
        return self.plan.reports or ("routes" if self.mesh else "full")

    def save(self, folder: Path) -> None:
        """Write it into `folder`."""
        document = {
            "version": VERSION,
            "host": self.host,
            "namespace": self.namespace,
            "network": self.network,
            "plan": asdict(self.plan),
            "service": asdict(self.service),
            "nodes": [
                view_document(node.view)
                | {"far_ends": links_document(node.far_ends), "tree": node.tree}
                for node in self.nodes
            ],
        }
        if self.run:
            document["run"] = {"roster": self.run.roster, "dropped": self.run.dropped}
        if self.one_shot:
            document["trial"] = _one_shot_document(self.one_shot)
        if self.mesh:
            document["mesh"] = asdict(self.mesh)
        if self.forward:
            document["forward"] = asdict(self.forward)
        if self.radio_addresses:
            document["radio_addresses"] = self.radio_addresses
        write_atomically(folder / FILE, json.dumps(document, indent=1, ensure_ascii=False) + "\n")


def load_bundle(folder: Path) -> Bundle:
    """Read the bundle in `folder`."""
    return read_document(folder / FILE, "gateway bundle", VERSION, "nodes", _bundle)


def _bundle(document: dict[str, Any]) -> Bundle:
    for key, group in (("plan", PlanSettings), ("service", ServiceSettings)):
        check_known("unknown setting", document[key].keys(), group.names())
    plan = PlanSettings.pick(document["plan"])
    nodes = tuple(map(_hosted, document["nodes"]))
    if not nodes or len({node.view.id for node in nodes}) < len(nodes):
        raise ValueError("it must list one node or more, each once")
    check_radios(node.view for node in nodes)
    one_shot = _one_shot(stored) if (stored := document.get("trial")) else None
    run = None
    if any(node.view.role == "sink" for node in nodes):
        roster, dropped = (tuple(map(str, document["run"][key])) for key in ("roster", "dropped"))
        doomed = tuple(one_shot.faults.failures) if one_shot else ()
        run = Run("ros", plan.algorithm, roster, one_shot is None, dropped, doomed)
    return Bundle(
        str(document["host"]),
        ros_namespace(document["namespace"]),
        int(document["network"]) % 2**32,
        nodes,
        plan,
        ServiceSettings.pick(document["service"]),
        run,
        one_shot,
        _mesh(document["mesh"]) if "mesh" in document else None,
        _forward(document["forward"], nodes) if "forward" in document else None,
        {str(name): str(text) for name, text in document.get("radio_addresses", {}).items()},
    )


def _one_shot_document(one_shot: OneShotRun) -> dict[str, Any]:
    document = asdict(one_shot)
    document[_PARTITIONS_KEY] = document.pop("partition_sizes")
    return document


def _one_shot(stored: dict[str, Any]) -> OneShotRun:
    values = {**stored, "faults": FaultSettings.pick(stored["faults"])}
    values["partition_sizes"] = values.pop(_PARTITIONS_KEY, ())
    return OneShotRun(**values)


def _hosted(stored: dict[str, Any]) -> Hosted:
    tree = tuple((str(child), str(parent)) for child, parent in stored.get("tree", ()))
    return Hosted(view_from(stored), links_from(stored["far_ends"]), tree)


def _forward(stored: dict[str, Any], nodes: tuple[Hosted, ...]) -> Forward:
    addresses = {
        str(name): (str(IPv4Address(first)), *(plain_ipv6(other) for other in others[:1]))
        for name, (first, *others) in stored["addresses"].items()
    }
    if len(nodes) > 1 or not addresses.keys() >= {stored["sink"], nodes[0].view.id}:
        raise ValueError("to forward it needs one node, that node's address and the sink's")
    return Forward(stored["sink"], addresses)


def plain_ipv6(text: str) -> str:
    """The address in canonical form. Raises ValueError unless it is routable."""
    address = IPv6Address(text)
    if address.scope_id or address.is_link_local or address.is_multicast or int(address) < 2:
        raise ValueError(f"{text!r} cannot be reached from beyond one link")
    return str(address)


def peers_from(stored: dict[str, Any]) -> tuple[Peer, ...]:
    """Read the key `peers`."""
    return tuple(
        Peer(str(p["host"]), str(IPv4Address(p["address"])), tuple(map(str, p["nodes"])))
        for p in stored["peers"]
    )


def _mesh(stored: dict[str, Any]) -> Mesh:
    return Mesh(stored["address"] and str(IPv4Address(stored["address"])), peers_from(stored))
