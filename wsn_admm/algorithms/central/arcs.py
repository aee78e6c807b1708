"""A whole network as arrays, for the algorithms that see all of it.

An arc is a direction in which data may cross a link. No arc leaves the sink or a gateway.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from wsn_admm.network.view import Views, sink_of

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Tree:
    """Each node's cheapest path to an exit, which is the sink or a gateway."""

    cost: Floats
    arc: Indices
    """The first arc of that path; -1 at an exit."""


class Arcs:
    """Per node: energy, data rate and idle power. Per arc: its ends, and each node's cost."""

    def __init__(self, views: Views) -> None:
        self.ids = list(views)
        self.size = len(views)
        nodes = views.values()
        self.energy_j = np.array([view.energy_j for view in nodes], dtype=float)
        self.rate_bps = np.array([view.rate_bps for view in nodes], dtype=float)
        self.idle_w = np.array([view.idle_w for view in nodes], dtype=float)
        self.is_exit = np.array([view.is_exit for view in nodes])
        index = {name: i for i, name in enumerate(views)}
        ends = [end for view in nodes for end in view.neighbours]
        owner = np.repeat(np.arange(self.size), [len(view.neighbours) for view in nodes])
        other = np.array([index[end.id] for end in ends], dtype=np.intp)
        # Every link is listed at both ends, so these two orders pair each end with its opposite.
        at_tail, at_head = np.lexsort((owner, other)), np.lexsort((other, owner))
        usable = ~self.is_exit[owner[at_tail]]
        at_tail, at_head = at_tail[usable], at_head[usable]
        self.tail: Indices = owner[at_tail]
        self.head: Indices = other[at_tail]
        self.send_j_per_bit = np.array([end.send_j_per_bit for end in ends])[at_tail]
        self.etx: Floats = np.array([1 / (end.pdr * end.reverse_pdr) for end in ends])[at_tail]
        send = self.send_j_per_bit
        receive = np.array([end.receive_j_per_bit for end in ends])[at_head]
        self._overhear_j = csr_matrix((self.size, self.size))
        """Joules that a node (row) spends for each bit that a neighbour (column) transmits."""
        self._transmitted = csr_matrix((self.size, len(send)))
        """Bits that a node (row) transmits for each bit of data on an arc (column)."""
        radio = sink_of(views).radio
        if radio and (overhear := radio.overhear_j_per_bit):
            on_air = np.array([radio.on_air(end.pdr, end.reverse_pdr) for end in ends])
            frames, acks = on_air[at_tail, 0], on_air[at_head, 1]
            self._transmitted = self.matrix(frames, acks)
            self._overhear_j = csr_matrix(
                (np.full(len(ends), overhear), (owner, other)), (self.size,) * 2
            )
            # `_overhear_j` charges every neighbour for all that a node transmits. An arc's ends
            # already pay to receive its frames and ACKs, so take that charge off their own costs.
            send = np.maximum(send - overhear * acks, 0)
            receive = np.maximum(receive - overhear * frames, 0)
        self._own = self.matrix(send, receive)
        self._keys = self.head * self.size + self.tail
        self._starts = np.searchsorted(self.head, np.arange(self.size + 1))

    def matrix(self, at_tail: Floats, at_head: Floats) -> csr_matrix:
        """A row for each node and a column for each arc, with a value at both of its ends."""
        places = (np.concatenate([self.tail, self.head]), np.tile(np.arange(len(at_tail)), 2))
        return csr_matrix((np.concatenate([at_tail, at_head]), places), (self.size, len(at_tail)))

    def j_per_bit(self, nodes: Mask, arcs: Mask) -> csr_matrix:
        """The joules that each of `nodes` (rows) spends for a bit on each of `arcs` (columns)."""
        return self._own[nodes][:, arcs] + self._overhear_j[nodes] @ self._transmitted[:, arcs]

    def cost(self, weights: Floats) -> Floats:
        """The cost of a bit on each arc, when a joule at each node is worth `weights`."""
        return np.asarray(weights @ self._own + (weights @ self._overhear_j) @ self._transmitted)

    def energy_cost(self) -> Floats:
        """The joules that sensors spend on a bit over each arc."""
        return self.cost(np.where(self.is_exit, 0.0, 1.0))

    def tree(self, cost: Floats) -> Tree:
        """Find the cheapest paths under arc costs that may be zero, or infinite to bar an arc."""
        inward = csr_matrix((cost, self.tail, self._starts), shape=(self.size, self.size))
        total, hop, _ = dijkstra(
            inward, indices=np.flatnonzero(self.is_exit), min_only=True, return_predecessors=True
        )
        arc = np.searchsorted(self._keys, hop.astype(np.intp) * self.size + np.arange(self.size))
        return Tree(total, np.where(hop < 0, -1, arc))

    def flows(self, tree: Tree) -> Floats:
        """The bit/s on each arc when all data follows `tree`."""
        routed = tree.arc >= 0
        beyond = self.size
        ancestor = np.append(np.where(routed, self.head[tree.arc], beyond), beyond)
        carried = np.append(self.rate_bps, 0.0)
        while (ancestor < beyond).any():  # each pass doubles the depth that has been summed
            carried = carried + np.bincount(ancestor, carried, beyond + 1)
            carried[beyond] = 0.0
            ancestor = ancestor[ancestor]
        flows = np.zeros(len(self.tail))
        flows[tree.arc[routed]] = carried[:beyond][routed]
        return flows

    def starting_flows(self) -> Floats:
        """A quick first routing: the cheapest paths when a joule costs 1 / the battery's energy."""
        return self.flows(self.tree(self.cost(1 / self.energy_j)))

    def least_cost(self, weights: Floats) -> float:
        """The least weighted power of any routing, when a joule at each node is worth `weights`.

        If `weights` are prices that sum to 1, each over its battery's energy, this is a weighted
        mean of the loads, and so a lower bound on the highest load of every routing.
        """
        return float(self.rate_bps @ self.tree(self.cost(weights)).cost + weights @ self.idle_w)

    def loads(self, flows: Floats) -> Floats:
        """The share of its battery that each node spends in a second."""
        power_w = self.idle_w + self._own @ flows + self._overhear_j @ (self._transmitted @ flows)
        return np.asarray(power_w / self.energy_j)

    def shares(self, flows: Floats, fallback: Tree) -> dict[str, dict[str, float]]:
        """Turn flows into loop-free shares. A sensor that carries nothing follows `fallback`."""
        onward: dict[int, dict[int, float]] = {node: {} for node in range(self.size)}
        used = np.flatnonzero(flows > 0)
        ends = zip(self.tail[used].tolist(), self.head[used].tolist(), strict=True)
        for (tail, head), flow in zip(ends, flows[used].tolist(), strict=True):
            onward[tail][head] = flow
        # Rounding can leave a tiny flow into a node that sends nothing on; that is not a route.
        delivers = set(np.flatnonzero(self.is_exit).tolist())
        shares = {}
        for node in _cancel_loops(onward):
            hops = {hop: flow for hop, flow in onward[node].items() if hop in delivers}
            if hops:
                delivers.add(node)
            elif node not in delivers:
                hops = {int(self.head[fallback.arc[node]]): 1.0}
            total = sum(hops.values())
            shares[node] = {self.ids[hop]: flow / total for hop, flow in hops.items()}
        return {name: shares[node] for node, name in enumerate(self.ids) if shares[node]}


def _cancel_loops(onward: dict[int, dict[int, float]]) -> list[int]:
    """Take all circulating flow out of `onward`. Return its nodes, each after its next hops."""
    finished: dict[int, None] = {}
    for start in onward:
        path, depth = [start], {start: 0}
        while path:
            node = path[-1]
            hop = next((hop for hop in onward[node] if hop not in finished), None)
            if hop is None:
                finished[node] = None
                del depth[path.pop()]
            elif hop not in depth:
                depth[hop] = len(path)
                path.append(hop)
            else:
                loop = path[depth[hop] :]
                steps = list(zip(loop, [*loop[1:], hop], strict=True))
                least = min(onward[a][b] for a, b in steps)
                for a, b in steps:
                    onward[a][b] -= least
                    if onward[a][b] <= 0:
                        del onward[a][b]
                while path[-1] != hop:
                    del depth[path.pop()]
    return list(finished)
