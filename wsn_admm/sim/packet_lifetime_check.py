"""Drains the batteries packet by packet, to see whether routes last as long as they claim."""

import heapq
import math
from dataclasses import dataclass

from wsn_admm.algorithms.forwarder import Forwarder
from wsn_admm.algorithms.route_evaluation import payers
from wsn_admm.base.errors import InputError
from wsn_admm.network.stop_networks import require_fixed
from wsn_admm.results.result import Result, require_network


@dataclass(frozen=True)
class Drained:
    """The moment at which the first battery is empty."""

    lifetime_s: float
    sensor: str
    packets: int
    """How many packets had been delivered by then."""


def drain(result: Result, packets_per_sensor: int = 2000) -> Drained:
    """Send packets down the result's routes, each hop chosen by a Forwarder, until a battery dies.

    Every sensor sends at a steady pace, and its packets are sized so that about
    `packets_per_sensor` fit in the reported lifetime. More packets give a finer answer.
    """
    require_network(result)
    require_fixed(result.network, "a drain by packets")
    if result.lifetime_s is None:
        raise InputError("these routes drain no battery")
    if packets_per_sensor < 1:
        raise InputError("packets_per_sensor must be at least 1")
    views, period_s = result.network, result.lifetime_s / packets_per_sensor
    shares = result.shares()
    forwarders = {name: Forwarder(table) for name, table in shares.items()}
    costs = {(a, b): payers(views, a, b) for a, hops in shares.items() for b in hops}
    left_j = {name: view.energy_j for name, view in views.items()}
    # The first death from idling alone, if no more packets were sent.
    idle_death = min(
        (v.energy_j / v.idle_w if v.idle_w else math.inf, v.id) for v in views.values()
    )
    sources = [name for name, view in views.items() if view.rate_bps]
    due = [(period_s * (index + 0.5) / len(sources), name) for index, name in enumerate(sources)]
    delivered = 0
    while due and due[0][0] < idle_death[0]:
        now_s, holder = due[0]
        heapq.heapreplace(due, (now_s + period_s, holder))
        bits = views[holder].rate_bps * period_s
        while hop := forwarders[holder].next_hop(bits):
            for name, cost in costs[holder, hop]:
                left_j[name] -= bits * cost
                idle_w = views[name].idle_w
                if left_j[name] <= idle_w * now_s:
                    return Drained(now_s, name, delivered)
                if idle_w:
                    idle_death = min(idle_death, (left_j[name] / idle_w, name))
            holder = hop
        delivered += 1
    return Drained(*idle_death, delivered)
