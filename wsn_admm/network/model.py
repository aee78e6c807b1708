"""A whole network: nodes, links that work both ways, a sink and a radio.

Every Network can be solved, because the constructor checks it. `dataclasses.replace` calls the
constructor too.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from wsn_admm.base.declare import suggestion
from wsn_admm.base.errors import InputError
from wsn_admm.network import limits
from wsn_admm.network.limits import LEAST_PDR
from wsn_admm.network.radio.costs import Radio
from wsn_admm.network.tour import MOBILITIES, Stop, Tour
from wsn_admm.network.view import Neighbour, NodeView, Role, Views, breadth_first

Position = tuple[float, float, float]

DEFAULT_ENERGY_J = 1000.0
DEFAULT_RATE_BPS = 100.0
YEAR_S = 365.25 * 86_400

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_LARGEST = 1e40
"""Values from 1 / _LARGEST to _LARGEST keep any product of energy, rate and cost in range."""


@dataclass(frozen=True, slots=True)
class Node:
    """One device. The sink and the gateways ignore their energy, rate and idle power."""

    id: str
    position_m: Position | None = None
    energy_j: float = DEFAULT_ENERGY_J
    """Infinite for a mains-powered sensor."""
    rate_bps: float = DEFAULT_RATE_BPS
    idle_w: float = 0.0
    """For sleeping, sensing and computing. The radio's idle listening is not included."""
    self_discharge: float = 0.0
    """The share of its full battery that leaks away in a year."""

    @property
    def leak_w(self) -> float:
        """The self-discharge as a power."""
        return self.energy_j * self.self_discharge / YEAR_S if self.energy_j < math.inf else 0.0


@dataclass(frozen=True, slots=True)
class Link:
    """Two nodes that hear each other."""

    source: str
    target: str
    pdr: float = 1.0
    """The share of attempts from `source` that reach `target`."""
    reverse_pdr: float | None = None
    """The same from `target` to `source`; None if it equals `pdr`."""
    length_m: float | None = None
    """None to take it from the positions."""


@dataclass(frozen=True)
class Network:
    """Everything that an algorithm needs. Algorithms take it in the form of `views()`."""

    nodes: tuple[Node, ...] = field(repr=False)
    links: tuple[Link, ...] = field(repr=False)
    sink: str
    gateways: tuple[str, ...] = ()
    """Further exits for data, each joined to the sink by a backhaul."""
    radio: Radio = field(default_factory=Radio)
    unreachable: tuple[str, ...] = ()
    """Sensors that were dropped for having no path to the sink."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What was assumed or left out while reading."""
    tour: Tour | None = None
    """Set if the sink moves. The sink then has no position and no links of its own."""

    def __post_init__(self) -> None:
        for name in ("nodes", "links", "gateways", "unreachable", "notes"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        _check_nodes(self)
        _check_exits(self)
        _check_links(self)
        check_radio(self.radio)
        if self.tour:
            _check_tour(self, self.tour)
            return
        if lost := cut_off(self.nodes, self.links, self.exits):
            raise InputError(f"no path leads to the sink from {listing(lost)}")
        _check_finite_lifetime(self)

    @property
    def exits(self) -> tuple[str, ...]:
        """The sink, then the gateways."""
        return (self.sink, *self.gateways)

    @property
    def sensors(self) -> tuple[Node, ...]:
        """Every node but the exits."""
        exits = set(self.exits)
        return tuple(node for node in self.nodes if node.id not in exits)

    def views(self) -> dict[str, NodeView]:
        """Split the network into what each node knows of itself."""
        ends: dict[str, dict[str, Neighbour]] = {node.id: {} for node in self.nodes}
        radio = self.radio
        for link, send in self._attempt_costs():
            a, b, there, back = link.source, link.target, link.pdr, link.reverse_pdr or link.pdr
            a_sends, b_takes = radio.link_costs(send, there, back)
            b_sends, a_takes = radio.link_costs(send, back, there)
            ends[a][b] = Neighbour(b, a_sends, a_takes, there, back)
            ends[b][a] = Neighbour(a, b_sends, b_takes, back, there)
        roles: dict[str, Role] = {self.sink: "sink"}
        for gateway in self.gateways:
            roles[gateway] = "gateway"
            ends[gateway][self.sink] = Neighbour(self.sink, 0.0, 0.0)
            ends[self.sink][gateway] = Neighbour(gateway, 0.0, 0.0)
        views = {}
        for node in self.nodes:
            own = (node.energy_j, node.rate_bps, node.idle_w + radio.listen_w + node.leak_w)
            views[node.id] = NodeView(
                node.id,
                roles.get(node.id, "sensor"),
                *((math.inf, 0.0, 0.0) if node.id in roles else own),
                tuple(ends[node.id].values()),
                node.position_m,
                radio,
                0.0 if node.id in roles else node.leak_w,
            )
        return self._with_stops(views, self.tour) if self.tour else views

    def near(self, stop: Stop) -> list[Node]:
        """The sensors that are in range of a stop."""
        from wsn_admm.network.proximity import near_each

        sensors = self.sensors
        points = [node.position_m or () for node in sensors]
        (near,) = near_each(points, [stop.position_m], self.radio.range_m or 0.0)
        return [sensors[at] for at in near]

    def _with_stops(self, views: dict[str, NodeView], tour: Tour) -> dict[str, NodeView]:
        """Add each sensor's links to the stops, and place the sink at the first stop."""
        ends: dict[str, list[Neighbour]] = {name: [] for name in views}
        first_stop, sink_links = tour.stops[0], []
        for stop in tour.stops:
            for node in self.near(stop):
                send = self.radio.send_j_per_bit(math.dist(node.position_m or (), stop.position_m))
                ends[node.id].append(end := Neighbour(stop.id, *self.radio.link_costs(send, 1, 1)))
                if stop is first_stop:
                    sink_links.append(replace(end, id=node.id))
                    links = (*views[node.id].neighbours, replace(end, id=self.sink))
                    views[node.id] = replace(views[node.id], neighbours=links)
        sink = replace(
            views[self.sink], neighbours=tuple(sink_links), position_m=first_stop.position_m
        )
        views[self.sink] = sink
        return {n: replace(v, tour=tour, stop_links=tuple(ends[n])) for n, v in views.items()}

    def _attempt_costs(self) -> Iterator[tuple[Link, float]]:
        """Each link with the cost of sending one bit over it once."""
        positions = {node.id: node.position_m for node in self.nodes}
        for link in self.links:
            length = link.length_m
            if length is None:
                a, b = positions[link.source], positions[link.target]
                length = math.dist(a, b) if a and b else self.radio.range_m or 0.0
            yield link, self.radio.send_j_per_bit(length)


def listing(names: Sequence[str], most: int = 12) -> str:
    """Name the first few of `names`, for a message."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def id_fault(name: str) -> str | None:
    """Return why `name` cannot be an id, or None if it can."""
    if not name.strip():
        return "the id is empty"
    if len(name) > limits.ID_CHARACTERS:
        return f"the id {name[:20]!r}... is longer than {limits.ID_CHARACTERS} characters"
    if _CONTROL.search(name):
        return f"the id {name!r} holds a control character"
    return None


def cut_off(nodes: Sequence[Node], links: Sequence[Link], exits: Iterable[str]) -> list[str]:
    """Return the nodes from which no links lead to an exit."""
    from wsn_admm.network.proximity import connected_to

    index = {node.id: at for at, node in enumerate(nodes)}
    sources = [index[link.source] for link in links]
    targets = [index[link.target] for link in links]
    joined = connected_to([index[name] for name in exits], len(nodes), sources, targets)
    return [node.id for node, reached in zip(nodes, joined.tolist(), strict=True) if not reached]


def _check_size(owner: str, key: str, value: float, *, zero: bool = True) -> None:
    if not (1 / _LARGEST <= value <= _LARGEST or (zero and value == 0)):
        raise InputError(
            f"{owner}: {key} must be {'0 or ' if zero else ''}from {1 / _LARGEST:g} to "
            f"{_LARGEST:g}, not {value!r}"
        )


def _check_nodes(network: Network) -> None:
    names: set[str] = set()
    for node in network.nodes:
        if fault := id_fault(node.id):
            raise InputError(fault)
        owner = f"node {node.id!r}"
        if node.id in names:
            raise InputError(f"{owner} is listed twice")
        names.add(node.id)
        if node.position_m and not all(abs(part) <= 1e12 for part in node.position_m):
            raise InputError(f"{owner}: the position {node.position_m} lies beyond 1e12 m")
    for node in network.sensors:
        owner = f"node {node.id!r}"
        if node.energy_j != math.inf:
            _check_size(owner, "energy_j", node.energy_j, zero=False)
        _check_size(owner, "rate_bps", node.rate_bps)
        _check_size(owner, "idle_w", node.idle_w)
        _check_size(owner, "self_discharge", node.self_discharge)


def _check_exits(network: Network) -> None:
    names = {node.id for node in network.nodes}
    for name in network.exits:
        if name not in names:
            role = "sink" if name == network.sink else "gateway"
            raise InputError(f"the {role} {name!r} is not a node{suggestion(name, names)}")
    if len(set(network.exits)) < len(network.exits):
        raise InputError("the sink and the gateways must all be different nodes")
    if len(names) == len(network.exits):
        raise InputError("the network has no sensor besides the sink and the gateways")


def _check_links(network: Network) -> None:
    ends: dict[str, set[str]] = {node.id: set() for node in network.nodes}
    for link in network.links:
        a, b = link.source, link.target
        if a not in ends or b not in ends:
            fault = f"{b if a in ends else a!r} is not a node"
        elif a == b:
            fault = "it joins a node to itself"
        elif b in ends[a] or a in ends[b]:
            fault = "it is listed twice"
        elif not (LEAST_PDR <= link.pdr <= 1) or not (
            link.reverse_pdr is None or LEAST_PDR <= link.reverse_pdr <= 1
        ):
            fault = "a delivery ratio must be from 1e-12 to 1"
        elif link.length_m is not None and not 0 <= link.length_m <= 1e12:
            fault = "its length must be from 0 to 1e12 m"
        else:
            ends[a].add(b)
            continue
        raise InputError(f"the link from {a!r} to {b!r}: {fault}")


def check_radio(radio: Radio) -> None:
    """Refuse a radio whose costs cannot be worked out."""
    for key, value in radio.numbers().items():
        if key not in ("path_loss_exponent", "range_m"):
            _check_size("radio", key, value, zero=key != "payload_bytes")
    if radio.overhearing > 1:
        raise InputError("radio: overhearing must be from 0 to 1")
    if radio.counts_frames and radio.payload_bytes is None:
        raise InputError("radio: costs that come with each frame need payload_bytes")
    if not 1 <= radio.path_loss_exponent <= 8:
        raise InputError("radio: path_loss_exponent must be from 1 to 8")
    if radio.range_m is not None and not 0 < radio.range_m <= 1e12:
        raise InputError("radio: range_m must be above 0 and at most 1e12")


def _check_tour(network: Network, tour: Tour) -> None:
    names = [stop.id for stop in tour.stops]
    if fault := next(filter(None, map(id_fault, names)), None):
        raise InputError(f"a stop: {fault}")
    if not names or len(set(names)) < len(names):
        raise InputError("a moving sink needs one stop or more, each with an id of its own")
    if tour.mobility not in MOBILITIES or tour.sink != network.sink or network.gateways:
        raise InputError("a tour is of the one sink, which must stay or collect")
    if not (network.radio.range_m and all(node.position_m for node in network.sensors)):
        raise InputError("a moving sink needs a range, and a position for every sensor")
    if any(network.sink in (link.source, link.target) for link in network.links):
        raise InputError("a moving sink has no links of its own")
    if not any(node.rate_bps > 0 and node.energy_j < math.inf for node in network.sensors):
        raise InputError("no sensor with a battery makes any data, so a tour has nothing to save")
    near = {stop.id: [node.id for node in network.near(stop)] for stop in tour.stops}
    for stops in tour.layers():
        exits = [name for stop in stops for name in near[stop]]
        if lost := cut_off(network.sensors, network.links, exits):
            raise InputError(f"no path leads from {listing(lost)} to the stop {listing(stops)}")


def _check_finite_lifetime(network: Network) -> None:
    """Refuse a network in which all data can be delivered without draining any battery."""
    sensors = network.sensors
    sources = [node.id for node in sensors if node.rate_bps > 0]
    if not sources:
        raise InputError("no sensor makes any data (every rate is 0), so there is nothing to route")
    batteries = {node.id for node in sensors if node.energy_j < math.inf}
    listen_w = network.radio.listen_w
    if any(node.idle_w + node.leak_w + listen_w for node in sensors if node.id in batteries):
        return
    if network.radio.electronics_j_per_bit > 0 and not batteries.isdisjoint(sources):
        return
    views = network.views()
    if set(breadth_first(network.exits, partial(_free_senders, views))).issuperset(sources):
        raise InputError(
            "no battery need ever drain: all data can reach the sink over mains-powered nodes "
            "or links that cost nothing, so the lifetime has no limit"
        )


def _free_senders(views: Views, name: str) -> Iterator[str]:
    """Yield the neighbours that can send to the node `name` without draining any battery."""

    def is_overheard(view: NodeView, addressee: str) -> bool:
        bystanders = (views[n.id] for n in view.neighbours if n.id != addressee)
        return view.overhears and any(other.has_battery for other in bystanders)

    view = views[name]
    for end in view.neighbours:
        other = views[end.id]
        if (view.has_battery and end.receive_j_per_bit) or is_overheard(other, name):
            continue
        if view.radio and view.radio.ack_bytes and is_overheard(view, other.id):
            continue
        if not other.has_battery or not any(
            n.send_j_per_bit for n in other.neighbours if n.id == name
        ):
            yield other.id
