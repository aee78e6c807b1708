"""Tiers: when a few weak sensors limit the lifetime, plan the other sensors for a longer one.

The optimum says nothing about sensors that do not limit it: any routing will do that keeps them
alive as long as the first to die. That is harmless where the network ends with its first deaths,
and wasteful where it would carry on. So once a lifetime is proven, a *census* counts the sensors
whose batteries have a price. If they are few and unusual, they become a tier: each is *pinned* to
its present load, and the highest load of the rest is minimised in turn.

A census is a sum over the sensors, so one sweep can collect it. The `central` algorithm takes the
same census.
"""

import math
from typing import NamedTuple

from wsn_admm.network.view import NodeView

MOST_TIERS = 12
_FEW = 5
"""The most sensors in a tier."""
_LEAST_PRICE = 0.02
"""A smaller share of the prices may be noise."""
_NEAR = 0.02
"""How far below the peak a limiting sensor's load may be, unless the gap is wider."""
_MOST_PRICE = 0.8
"""A tier's sensors must together have this share of the prices."""
_EMPTY = 1 / 16
"""A battery with this share of the usual energy is nearly empty."""
_ODD = 4.0
"""A sensor is unusual if its energy is lower, or its own drain higher, by this factor."""
_MOST_RELAYED = 0.25
"""The network carries on without sensors that relay at most this share of its traffic."""
_WORTHWHILE = 1.5
"""From the fourth tier on, a tier must outlast the one before by this factor, unless its batteries
are nearly empty."""


class Census(NamedTuple):
    """Sums over the limiting sensors, and then over the other batteries that are not pinned."""

    limiting: float = 0.0
    price: float = 0.0
    relayed_bps: float = 0.0
    priced_log_energy: float = 0.0
    priced_own_load: float = 0.0
    """The sum of price times the load that each sensor would have if it relayed nothing."""
    log_energy: float = 0.0
    idle_w: float = 0.0
    loads_squared: float = 0.0


class Usual(NamedTuple):
    """The network's totals, with which a sensor is compared."""

    sensors: float
    traffic_bps: float
    batteries: float
    """How many batteries are not pinned."""
    send_j_per_bit: float
    """The mean over the sensors' links."""


def is_odd(view: NodeView, usual: Usual, energy_j: float) -> bool:
    """Whether this sensor is unusual enough that a census might find a tier.

    Every first tier has such a sensor, so most networks need no census. `energy_j` is the energy of
    all the batteries together.
    """
    most_usual_j = energy_j / max(usual.batteries - _FEW, 1)
    least_usual_w = usual.traffic_bps / usual.sensors * usual.send_j_per_bit
    return view.has_battery and (
        view.energy_j * _ODD < most_usual_j or _own_load(view) * most_usual_j > _ODD * least_usual_w
    )


def census_entry(
    view: NodeView, load: float, relayed_bps: float, price: float, peak: float, gap: float
) -> Census:
    """The part of one battery that is not pinned. `price` is its share of the prices."""
    log_energy = math.log(view.energy_j)
    if price < _LEAST_PRICE or load * (1 + max(_NEAR, 2 * gap)) < peak:
        return Census(log_energy=log_energy, idle_w=view.idle_w, loads_squared=load**2)
    return Census(1.0, price, relayed_bps, price * log_energy, price * _own_load(view))


def is_a_tier(census: Census, usual: Usual, peaks: list[float]) -> bool:
    """Whether to pin the limiting sensors. `peaks` are the optimal loads of all searches so far."""
    if census.limiting > _FEW or census.price < _MOST_PRICE or not census.loads_squared:
        return False
    others = usual.batteries - census.limiting
    usual_j = math.exp(census.log_energy / others)
    energy_j = math.exp(census.priced_log_energy / census.price)
    if energy_j < _EMPTY * usual_j:
        return True
    usual_w = census.idle_w / others + usual.traffic_bps / usual.sensors * usual.send_j_per_bit
    drains_fast = census.priced_own_load / census.price > _ODD * usual_w / usual_j
    return (
        (energy_j * _ODD < usual_j or drains_fast)
        and census.relayed_bps <= _MOST_RELAYED * usual.traffic_bps
        and (len(peaks) <= 3 or peaks[-1] * _WORTHWHILE < peaks[-2])
    )


def _own_load(view: NodeView) -> float:
    own_w = view.idle_w + view.rate_bps * min(n.send_j_per_bit for n in view.neighbours)
    return own_w / view.energy_j
