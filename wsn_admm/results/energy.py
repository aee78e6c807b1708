"""Where the batteries' energy goes under a result's routes."""

import math
from typing import NamedTuple

from wsn_admm.algorithms.route_evaluation import overheard_w
from wsn_admm.results.result import Result

_LIMITING = 1.02
"""A battery limits the network if its lifetime is within this factor of the shortest."""


class Uses(NamedTuple):
    """A power, or a share of one, for each use."""

    own_data: float
    relaying: float
    overhearing: float
    listening: float
    sleep: float
    self_discharge: float


NAMES = ("own data", "relaying", "overhearing", "listening", "sleep", "self-discharge")


def uses_w(result: Result) -> dict[str, Uses]:
    """Split each battery's power by use. Sending is divided between own data and relaying."""
    views = result.network
    rates = {(r.sensor, r.next_hop): r.rate_bps for r in result.routes}
    overheard = overheard_w(views, rates)
    shares, uses = result.shares(), {}
    for name, view in views.items():
        if view.has_battery:
            own = relaying = 0.0
            for end in view.neighbours:
                own_bps = view.rate_bps * shares[name].get(end.id, 0.0)
                own += own_bps * end.send_j_per_bit
                relaying += max(rates.get((name, end.id), 0.0) - own_bps, 0) * end.send_j_per_bit
                relaying += rates.get((end.id, name), 0.0) * end.receive_j_per_bit
            listening = view.radio.listen_w if view.radio else 0.0
            sleep = view.idle_w - listening - view.leak_w
            sleep = sleep if sleep > 1e-12 * view.idle_w else 0.0
            uses[name] = Uses(
                own, relaying, overheard.get(name, 0.0), listening, sleep, view.leak_w
            )
    return uses


class Budget(NamedTuple):
    """How the batteries that limit the lifetime spend their energy."""

    sensors: tuple[str, ...]
    shares: Uses
    """Each use's share of the power, averaged over those batteries."""
    gains: Uses
    """What the lifetime would gain, on the same routes, if that use were halved everywhere."""


def budget(result: Result) -> Budget | None:
    """Return the budget, or None if no battery drains or the network is unknown."""
    views, uses = result.network, uses_w(result)
    lifetimes = {name: views[name].energy_j / sum(w) for name, w in uses.items() if sum(w)}
    if not lifetimes:
        return None
    first_s = min(lifetimes.values())
    names = sorted(
        (n for n, s in lifetimes.items() if s <= _LIMITING * first_s), key=lifetimes.__getitem__
    )
    columns = range(len(NAMES))
    shares = (math.fsum(uses[n][i] / sum(uses[n]) for n in names) / len(names) for i in columns)
    halved_s = (
        min(views[n].energy_j / (sum(uses[n]) - uses[n][i] / 2) for n in lifetimes) for i in columns
    )
    return Budget(tuple(names), Uses(*shares), Uses(*(s / first_s - 1 for s in halved_s)))
