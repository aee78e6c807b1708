"""What finding the routes takes out of the batteries.

A byte costs a link's ends, and the nodes that overhear, what a byte of data would with its retries.
The distributed algorithms' bytes are counted. Those of planning at the sink are modelled:

1. A beacon crosses every directed link once. It finds the neighbours, and a tree of fewest hops.
2. Each sensor's report of its data and its links goes up that tree.
3. Each sensor's forwarding table comes back down it.

Every message has our link header, and is forwarded on its own, never merged with another.
"""

from collections import Counter
from dataclasses import dataclass, field

from wsn_admm.algorithms.route_evaluation import overheard_w
from wsn_admm.network.view import Views
from wsn_admm.results.result import Result
from wsn_admm.results.ros_messages import Record

_HEADER_BYTES = 32
"""msg/LinkHeader.msg, after the four bytes that name the encoding."""
_ID_BYTES = _HOPS_BYTES = 4
_NUMBER_BYTES = 8


@dataclass
class Traffic:
    """Counts of the messages between neighbours. It can be a run's `ros_messages.Tap`."""

    messages: int = 0
    link_bytes: Counter[tuple[str, str]] = field(default_factory=Counter)
    """By sender and receiver."""

    def add(self, sender: str, receiver: str, size_bytes: int, count: int = 1) -> None:
        """Count messages of one size."""
        self.messages += count
        self.link_bytes[sender, receiver] += count * size_bytes

    def edge(self, sender: str, receiver: str, data: bytes, time_ns: int) -> None:
        """Count a message as it is sent."""
        self.add(sender, receiver, len(data))

    def record(self, item: Record, time_ns: int) -> None:
        """Ignore the monitoring topics, which are not counted."""


def worst_hit(views: Views, traffic: Traffic) -> tuple[float, str | None]:
    """The largest share of a battery that the traffic takes, and whose battery that is."""

    bits = {link: 8.0 * size for link, size in traffic.link_bytes.items() if size}
    overheard_j = overheard_w(views, bits)

    def spent_j(name: str) -> float:
        return overheard_j.get(name, 0.0) + sum(
            bits.get((name, n.id), 0) * n.send_j_per_bit
            + bits.get((n.id, name), 0) * n.receive_j_per_bit
            for n in views[name].neighbours
        )

    shares = {name: spent_j(name) / v.energy_j for name, v in views.items() if v.has_battery}
    worst = max(shares, key=shares.__getitem__, default=None)
    return (0.0, None) if worst is None else (shares[worst], worst)


def collection(result: Result) -> Traffic:
    """The model's traffic for planning these routes at the sink."""
    views, traffic = result.network, Traffic()
    for name, view in views.items():
        for neighbour in view.neighbours:
            traffic.add(name, neighbour.id, _HEADER_BYTES + _HOPS_BYTES)
    next_hops = Counter(route.sensor for route in result.routes)
    carried: Counter[str] = Counter()
    up_bytes: Counter[str] = Counter()
    down_bytes: Counter[str] = Counter()
    for name, parent in reversed(_tree(views).items()):
        links = len(views[name].neighbours) * (_ID_BYTES + 2 * _NUMBER_BYTES)
        table = next_hops[name] * (_ID_BYTES + _NUMBER_BYTES)
        carried[name] += 1
        up_bytes[name] += _HEADER_BYTES + _ID_BYTES + 3 * _NUMBER_BYTES + links
        down_bytes[name] += _HEADER_BYTES + _ID_BYTES + table
        traffic.messages += 2 * carried[name]
        traffic.link_bytes[name, parent] += up_bytes[name]
        traffic.link_bytes[parent, name] += down_bytes[name]
        for totals in (carried, up_bytes, down_bytes):
            totals[parent] += totals[name]
    return traffic


def _tree(views: Views) -> dict[str, str]:
    """Each node's parent: its cheapest neighbour one hop nearer the sink. Parents come first."""
    parents: dict[str, str] = {}
    hop_level = {name for name, view in views.items() if view.role == "sink"}
    reached = set(hop_level)
    while hop_level:
        outer = {n.id for name in hop_level for n in views[name].neighbours} - reached
        for name in sorted(outer):
            nearer = [(n.send_j_per_bit, n.id) for n in views[name].neighbours if n.id in hop_level]
            parents[name] = min(nearer)[1]
        hop_level = outer
        reached |= outer
    return parents
