"""`--algorithm paper`: Algorithm 1 of Tashtarian, Montazerolghaem and Varasteh (arXiv 1807.09701).

A node does iteration k once it holds iteration k of its predecessors and k - 1 of its successors.
The index that tells them apart is the sink, then any gateways, then the ids in natural order.
All variables start at 0.
"""

import math
import re
from typing import NamedTuple

from wsn_admm.algorithms.local.paper_step import Edge, PaperNode
from wsn_admm.protocol.methods.interface import Start
from wsn_admm.protocol.methods.lockstep import BLOWN_UP, Gated, Values
from wsn_admm.protocol.wire.messages import Survey

DEFAULT_RHO = 20.0
DEFAULT_OBJECTIVE = "squared"
DUAL_STEP = 0.25
"""As a share of rho. With the whole of rho, as printed, the iterates blow up."""


class Units(NamedTuple):
    """What counts as 1: the mean rate, the mean cost of sending, and the mean battery."""

    rate_bps: float
    j_per_bit: float
    energy_j: float

    @classmethod
    def of(cls, survey: Survey) -> "Units":
        """The units from a survey, which are the same at every node."""
        return cls(
            survey.traffic_bps / survey.sensors or 1.0,
            survey.send_j_per_bit / survey.link_ends or 1.0,
            survey.energy_j / survey.batteries,
        )

    @property
    def power_w(self) -> float:
        """The unit of power."""
        return self.rate_bps * self.j_per_bit

    @property
    def load(self) -> float:
        """The unit of q, in 1/s."""
        return self.power_w / self.energy_j


def natural_key(name: str) -> tuple[list[tuple[int, str]], str]:
    """Sorts s2 before s10, and never ties two different ids."""
    parts = re.split("([0-9]+)", name)
    digits = [part.lstrip("0") for part in parts]
    return [(len(digits[i]), digits[i]) if i % 2 else (0, p) for i, p in enumerate(parts)], name


class Paper(Gated):
    """One node's variables and steps."""

    edge_type = "PaperEdge"
    variables = (
        "rate",
        "net_rate",
        "load",
        "slack",
        "rate_multiplier",
        "reverse_multiplier",
        "load_multiplier",
        "conservation_multiplier",
        "energy_multiplier",
    )
    batch = 10
    stop_residual = 0.01

    def begin(self, start: Start) -> None:
        """Start a search. The successors have sent nothing yet, but their values are all 0."""
        self._start, self._units = start, Units.of(start.survey)
        self._open(start, sorted(start.costs.send, key=self._index))
        self._node = self._new_node()
        for name, edge in zip(self._inbox, self._node.edges, strict=True):
            if not edge.to_predecessor:
                self._queue(name, (0.0,) * len(self.variables))

    def tally(self) -> tuple[float, float, float, float]:
        """The residuals of the last iteration."""
        return 0.0, 0.0, self._node.primal_squared, self._node.dual_squared

    def _index(self, name: str) -> tuple[int, object]:
        """A node's key in the paper's order: the sink, then the gateways, then the sensors.

        The sink cannot tell its gateways from its sensors, and need not: it precedes both.
        """
        place = self._start.place
        if name == self._start.view.id:
            tier = 0 if place.parent is None else 1 if place.is_exit else 2
        else:
            tier = 0 if place.is_exit and name == place.parent else 1 if name in place.exits else 2
        return tier, natural_key(name)

    def _new_node(self) -> PaperNode:
        """A gateway is a relay on mains power that sends to the sink alone, over its backhaul."""
        view, place, units = self._start.view, self._start.place, self._units
        links, own = {n.id: n for n in view.neighbours}, self._index(view.id)
        edges = [
            Edge(
                links[name].send_j_per_bit / units.j_per_bit,
                0.0 if name in place.exits else links[name].receive_j_per_bit / units.j_per_bit,
                to_predecessor=self._index(name) < own,
                may_send=not place.is_exit or name == place.parent,
            )
            for name in self._inbox
        ]
        supply_bps = -self._start.survey.traffic_bps if place.parent is None else view.rate_bps
        rho = self.settings.rho or DEFAULT_RHO
        return PaperNode(
            edges,
            supply_bps / units.rate_bps,
            view.energy_j / units.energy_j if view.has_battery else None,
            view.idle_w / units.power_w,
            rho,
            DUAL_STEP * rho,
            squared=(self.settings.objective or DEFAULT_OBJECTIVE) == "squared",
        )

    def _iterate(self, heard: list[Values]) -> None:
        node, rate_bps, load = self._node, self._units.rate_bps, self._units.load
        for edge, values in zip(node.edges, heard, strict=True):
            net_rate = values[1] / rate_bps
            edge.they_moved, edge.their_net_rate = net_rate - edge.their_net_rate, net_rate
            edge.their_rate, edge.their_load = values[0] / rate_bps, values[2] / load
            if not edge.to_predecessor:
                edge.reverse_multiplier, edge.rate_multiplier = values[4:6]
                edge.load_multiplier = -values[6]
        node.iterate()
        if not self._size() < BLOWN_UP:
            # Neighbours still need their messages until the sink has heard.
            self.diverged = True
            node = self._node = self._new_node()
        self._tell(
            (
                edge.rate * rate_bps,
                edge.net_rate * rate_bps,
                node.load * load,
                node.slack * load,
                edge.rate_multiplier,
                edge.reverse_multiplier,
                edge.load_multiplier,
                node.conservation_multiplier,
                node.energy_multiplier,
            )
            for edge in node.edges
        )

    def _size(self) -> float:
        """A sum of the variables' sizes, which is large or NaN if any variable is."""
        node = self._node
        size = node.load + node.slack + math.sqrt(node.primal_squared)
        duals = math.sqrt(node.dual_squared)
        duals += abs(node.conservation_multiplier) + abs(node.energy_multiplier)
        for edge in node.edges:
            size += edge.rate + abs(edge.net_rate)
            duals += abs(edge.rate_multiplier) + abs(edge.reverse_multiplier)
            duals += abs(edge.load_multiplier)
        return size + duals / max(node.penalty, 1.0)

    def _snapshot(self) -> tuple[dict[str, float], float]:
        """Routes follow r_ij - r_ji. No bound is claimed, so there is no price."""
        net = {
            name: (edge.rate - edge.their_rate) * self._units.rate_bps
            for name, edge in zip(self._inbox, self._node.edges, strict=True)
        }
        return net, 0.0
