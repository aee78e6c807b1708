"""The routings that people use without an optimiser. None of them proves a bound."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from wsn_admm.algorithms.central.arcs import Arcs, Floats, Tree
from wsn_admm.algorithms.route_evaluation import Solution
from wsn_admm.network.view import Views


def min_energy(views: Views) -> Solution:
    """Send each bit along the path on which sensors spend least in all."""
    arcs = Arcs(views)
    return _follow(arcs, arcs.tree(arcs.energy_cost()))


def min_hop(views: Views) -> Solution:
    """Send each bit over the fewest hops, and among such paths along the cheapest."""
    arcs = Arcs(views)
    return _shortest(arcs, np.ones(len(arcs.tail)))


def min_etx(views: Views) -> Solution:
    """The tree that RPL aims for: the fewest expected transmissions, and then the cheapest."""
    arcs = Arcs(views)
    return _shortest(arcs, arcs.etx)


def flow_augmentation(views: Views, exponent: float = 30.0, step: float = 0.002) -> Solution:
    """Chang and Tassiulas's FA(1, x, x): reroute, again and again, around draining batteries."""
    arcs = Arcs(views)
    steps, flows = deque(enumerate(augmentations(arcs, exponent, step), 1), maxlen=1).pop()
    return Solution(arcs.shares(flows, arcs.tree(arcs.energy_cost())), iterations=steps)


def augmentations(arcs: Arcs, exponent: float, step: float) -> Iterator[Floats]:
    """Yield the mean flows after each rerouting, up to the first empty battery.

    A joule costs (initial / remaining energy) ** `exponent`. Each set of cheapest paths is kept
    until the busiest sensor has spent `step` of its battery, so no unit of time is involved.
    """
    battery = np.isfinite(arcs.energy_j)
    remaining = np.ones(arcs.size)
    bits = np.zeros(len(arcs.tail))
    elapsed_s = 0.0
    while (lowest := remaining.min()) > step / 2:
        flows = arcs.flows(arcs.tree(arcs.cost(battery * (lowest / remaining) ** exponent)))
        loads = arcs.loads(flows)
        if not loads.any():
            yield flows
            return
        period_s = step / loads.max()
        bits += period_s * flows
        remaining -= period_s * loads
        elapsed_s += period_s
        yield bits / elapsed_s


def _shortest(arcs: Arcs, lengths: Floats) -> Solution:
    """Route along the shortest paths by `lengths`, and break ties by energy."""
    distance = arcs.tree(lengths).cost
    on_a_path = distance[arcs.head] + lengths <= distance[arcs.tail] * (1 + 1e-12)
    return _follow(arcs, arcs.tree(np.where(on_a_path, arcs.energy_cost(), np.inf)))


def _follow(arcs: Arcs, tree: Tree) -> Solution:
    hops = zip(arcs.ids, tree.arc.tolist(), arcs.head[tree.arc].tolist(), strict=True)
    return Solution({name: {arcs.ids[hop]: 1.0} for name, arc, hop in hops if arc >= 0})
