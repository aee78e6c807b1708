"""One node's part in turning a snapshot of flows into loop-free routes, and in measuring them.

Iterates neither conserve flow nor avoid loops. So each sensor takes a label and keeps only the next
hops whose labels are lower. Labels only ever fall, so the routes hold no loop at any moment. A
label is the flow that had to be dropped on the way to the sink, plus a tiny increment for each hop:
each loop is thereby cut where that loses least. The true traffic is pushed down the resulting
shares.
"""

import math

from wsn_admm.algorithms import tuning as t
from wsn_admm.algorithms.local.costs import Costs

_HOP_INCREMENT = 1e-13
"""What a hop adds to a label, as a share of the whole traffic plus the label. It is far above
rounding error, and far below the least sensor's rate."""


def thinned(flows: dict[str, float], bias: float, neighbours: int) -> dict[str, float]:
    """Leave out the flows that are too small to be worth a next hop."""
    unit = bias * sum(flows.values())
    least = min(t.THINNING * unit, max(flows.values(), default=0.0))
    if neighbours > t.CROWD and len(flows) > 2:
        least = max(least, min(t.CROWDED_THINNING * unit, sorted(flows.values())[-2]))
    return {name: flow for name, flow in flows.items() if flow >= least}


class RouteCheck:
    """The routes under check at one node."""

    __slots__ = (
        "_costs",
        "_labels",
        "_scale",
        "inflow",
        "label",
        "overheard",
        "shares",
        "users",
        "wanted",
    )

    def __init__(self, costs: Costs, wanted: dict[str, float], traffic_bps: float) -> None:
        self.wanted = wanted
        """The snapshot: the flow that the algorithm would send to each next hop."""
        self.label = math.inf
        self.overheard = 0.0
        """The load of overhearing what the neighbours send to other nodes."""
        self.shares: dict[str, float] = {}
        self.inflow: dict[str, float] = {}
        self.users = self.inflow.keys()
        """The neighbours that have this node as a next hop."""
        self._costs, self._scale = costs, traffic_bps
        self._labels: dict[str, float] = {}

    def absorb(self, backhaul: str | None) -> None:
        """Make this node an exit. A gateway lists the sink as next hop, to get its INSTALL."""
        self.label = 0.0
        self.shares = {} if backhaul is None else {backhaul: 0.0}

    def hear(self, neighbour: str, label: float, traffic_bps: float | None) -> None:
        """Note a neighbour's label, and its traffic to this node (None: it is no next hop)."""
        self._labels[neighbour] = label
        if traffic_bps is None:
            self.inflow.pop(neighbour, None)
        else:
            self.inflow[neighbour] = traffic_bps

    def settle(self, parent: str) -> None:
        """Lower the label as far as the neighbours' labels allow. `parent` is the fallback hop."""
        labels, wanted = self._labels, self.wanted
        dropped = sum(wanted.values())
        best = math.inf
        for label, flow in sorted([(labels[n], f) for n, f in wanted.items() if n in labels]):
            dropped -= flow
            best = min(best, label + max(dropped, 0.0))
        best += _HOP_INCREMENT * (self._scale + best)
        if best < self.label or best == self.label < math.inf:
            self.label = best
            kept = {n: flow for n, flow in wanted.items() if labels.get(n, best) < best}
            total = sum(kept.values())
            self.shares = {n: flow / total for n, flow in kept.items()}
        elif self.label == math.inf:
            # Labelled high, so that any wanted hop replaces it once that hop has been heard.
            self.label = labels[parent] + (self._scale + labels[parent]) * _HOP_INCREMENT
            self.label += 2 * self._scale if wanted else 0.0
            self.shares = {parent: 1.0}

    def throughput(self) -> float:
        """All that this node sends, in bit/s. The sum does not depend on the order of arrival."""
        return math.fsum(self.inflow.values()) + self._costs.rate_bps

    def links(self) -> set[str]:
        """The neighbours that this node sends to or takes from."""
        return {*self.shares, *self.users}

    def dropped(self) -> list[str]:
        """The wanted next hops that had to go, as they would have closed a loop."""
        return [name for name in self.wanted if name not in self.shares]

    def net_flows(self) -> dict[str, float]:
        """The traffic on each link that these routes use, positive outward."""
        flows = {name: -traffic for name, traffic in self.inflow.items()}
        return flows | {name: share * self.throughput() for name, share in self.shares.items()}

    def load(self) -> float:
        """The load under these routes."""
        costs, throughput = self._costs, self.throughput()
        load = costs.idle + self.overheard
        for neighbour, traffic in self.inflow.items():
            load += traffic * costs.receive[neighbour]
        for neighbour, share in self.shares.items():
            load += throughput * share * costs.send[neighbour]
        return load
