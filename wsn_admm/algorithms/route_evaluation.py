"""What a set of forwarding shares really achieves."""

import graphlib
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from wsn_admm.network.view import Views

Shares = Mapping[str, Mapping[str, float]]
"""For each sensor, the share of its traffic that goes to each next hop. Shares sum to 1."""


class Level(NamedTuple):
    """The lifetime of the sensors that are left once the earlier tiers are pinned."""

    least_s: float
    """Each of those sensors lasts at least this long."""
    upper_bound_s: float


@dataclass(frozen=True)
class Solution:
    """Routes, and what is proven about them."""

    shares: Shares
    upper_bound_s: float | None = None
    prices: Mapping[str, float] | None = None
    """The weight of each sensor's battery in the bound. Prices sum to 1."""
    iterations: int = 0
    levels: tuple[Level, ...] = ()
    """If there are tiers: the whole network, and then one for what is left after each."""


@dataclass(frozen=True)
class Outcome:
    """The rates, powers and lifetime that result from sending the true traffic along a routing."""

    rates_bps: dict[tuple[str, str], float]
    power_w: dict[str, float]
    lifetime_s: float
    """Time to the first empty battery; infinite if no battery is drained."""


def lifetime_of(load: float) -> float:
    """In seconds; infinite for no load."""
    return 1 / load if load > 0 else math.inf


def link_rates(made_bps: Mapping[str, float], shares: Shares) -> dict[tuple[str, str], float]:
    """Push every sensor's data down `shares`. Raises graphlib.CycleError if they hold a loop."""
    throughput, rates = dict(made_bps), {}
    # Sorted, so that rounding does not depend on the order in which the shares were collected.
    order = graphlib.TopologicalSorter({name: sorted(shares[name]) for name in sorted(shares)})
    for name in reversed(list(order.static_order())):
        for hop, share in sorted(shares.get(name, {}).items()):
            rate = rates[name, hop] = throughput[name] * share
            throughput[hop] += rate
    return rates


def evaluate(views: Views, shares: Shares) -> Outcome:
    """Send every sensor's data along `shares`, and work out each node's power."""
    rates = link_rates({name: view.rate_bps for name, view in views.items()}, shares)
    power = {name: view.idle_w for name, view in views.items()}
    ends = {name: {n.id: n for n in view.neighbours} for name, view in views.items()}
    for (name, hop), rate in rates.items():
        power[name] += rate * ends[name][hop].send_j_per_bit
        power[hop] += rate * ends[hop][name].receive_j_per_bit
    for name, watts in overheard_w(views, rates).items():
        power[name] += watts
    lifetime = min(
        (views[name].energy_j / watts for name, watts in power.items() if watts > 0),
        default=math.inf,
    )
    return Outcome(rates, power, lifetime)


def overheard_w(views: Views, rates_bps: Mapping[tuple[str, str], float]) -> dict[str, float]:
    """The power that each node spends on overhearing these flows."""
    power: dict[str, float] = defaultdict(float)
    for (sender, receiver), rate in rates_bps.items():
        for name, j_per_bit in bystanders(views, sender, receiver):
            power[name] += rate * j_per_bit
    return power


def payers(views: Views, sender: str, receiver: str) -> list[tuple[str, float]]:
    """Every node that spends energy on a bit over that link, and how many joules."""
    near = next(n for n in views[sender].neighbours if n.id == receiver)
    far = next(n for n in views[receiver].neighbours if n.id == sender)
    ends = [(sender, near.send_j_per_bit), (receiver, far.receive_j_per_bit)]
    return [*ends, *bystanders(views, sender, receiver)]


def bystanders(views: Views, sender: str, receiver: str) -> Iterator[tuple[str, float]]:
    """Who overhears a bit of data on that link, at what cost: the frames, and then the ACKs."""
    view = views[sender]
    if view.radio and view.overhears:
        end = next(n for n in view.neighbours if n.id == receiver)
        _, frame_bits, ack_bits = view.radio.exchange(end.pdr, end.reverse_pdr)
        for speaker, addressee, bits in (
            (sender, receiver, frame_bits),
            (receiver, sender, ack_bits),
        ):
            for n in views[speaker].neighbours:
                if n.id != addressee:
                    yield n.id, bits * view.radio.overhear_j_per_bit
