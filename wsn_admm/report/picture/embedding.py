"""Positions from links alone: nodes lie as far apart as the paths between them are long.

Classical scaling from a few pivots gives the rough shape, and stress majorisation evens it out.
networkx's Kamada-Kawai layout has the same aim, but cannot keep known positions fixed.
"""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from wsn_admm.algorithms.central.arcs import Floats, Indices
from wsn_admm.network.view import Views

_PAIRS = 300_000
"""A large network is measured from as many pivots as keep the pairs below this."""
_SWEEPS = 60
_LONGEST_LINK = 2.5


def embed(views: Views, known: Mapping[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
    """Place every node. `known` is empty, or holds two or more distinct points that stay put."""
    size = len(views)
    chance = np.random.default_rng(0)
    pivots = np.sort(chance.permutation(size)[: max(50, _PAIRS // size)])
    lengths = _path_lengths(views, pivots)
    # The noise separates nodes that have the same neighbours.
    points = _classical_scaling(lengths) + chance.normal(0, 0.05, (size, 2))
    free = np.ones(size, dtype=bool)
    _relax(points, free, pivots, lengths)
    if known:
        free = np.array([name not in known for name in views])
        targets = np.array([known[name] for name in views if name in known])
        middle, centre = points[~free].mean(axis=0), targets.mean(axis=0)
        turn, _ = orthogonal_procrustes(points[~free] - middle, targets - centre)
        scale = np.linalg.norm(targets - centre) / np.linalg.norm(points[~free] - middle)
        points = (points - middle) @ turn * scale + centre
        points[~free] = targets
        _relax(points, free, pivots, lengths * scale)
    return {name: (x, y) for name, (x, y) in zip(views, points.tolist(), strict=True)}


def _path_lengths(views: Views, pivots: Indices) -> Floats:
    """From every node to every pivot. A costlier link is longer, and a backhaul does not count."""
    index = {name: i for i, name in enumerate(views)}
    links = [
        (index[view.id], index[end.id], end.send_j_per_bit)
        for view in views.values()
        if not view.is_exit
        for end in view.neighbours
    ]
    tails, heads, costs = np.array(links, dtype=float).reshape(-1, 3).T
    typical = np.median(costs[costs > 0]) if costs.any() else 1.0
    weights = np.clip(costs / typical, 1.0, _LONGEST_LINK)
    graph = csr_matrix((weights, (tails.astype(int), heads.astype(int))), (len(views),) * 2)
    lengths = dijkstra(graph, directed=False, indices=pivots).T
    apart = np.isinf(lengths)
    return np.asarray(np.where(apart, lengths[~apart].max() + 1, lengths))


def _classical_scaling(lengths: Floats) -> Floats:
    squares = lengths[:, :: 1 + lengths.shape[1] // 100] ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, weights, _ = np.linalg.svd(centred, full_matrices=False)
    points = np.zeros((len(lengths), 2))
    points[:, : len(weights[:2])] = axes[:, :2] * np.sqrt(weights[:2])
    return np.asarray(points * lengths.max() / (np.ptp(points) or 1.0))


def _relax(points: Floats, free: np.ndarray, pivots: Indices, lengths: Floats) -> None:
    """Stress majorisation: move the free nodes so that their distances approach `lengths`."""
    weights = np.divide(1, lengths**2, out=np.zeros_like(lengths), where=lengths > 0)
    total = weights.sum(axis=1, keepdims=True)
    moving, reach = free & (total[:, 0] > 0), weights * lengths
    for _ in range(_SWEEPS):
        anchors = points[pivots]
        apart = cdist(points, anchors)
        push = np.divide(reach, apart, out=np.zeros_like(apart), where=apart > 0)
        wanted = (weights - push) @ anchors + push.sum(axis=1, keepdims=True) * points
        # All move at once, so a whole step would let two neighbours swap places for ever.
        points[moving] += 0.8 * (wanted[moving] / total[moving] - points[moving])
