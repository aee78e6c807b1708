"""Which batteries limit the network, and what larger ones would gain: see docs/report.md.

The optimal lifetime T is concave in the energies, and `T * price / energy` is a slope that T never
exceeds. So an exact price gives the most that a joule can gain. The real gain is less when another
sensor takes over as the limit, and nothing if another sensor already limits T just as much. Only
solving again tells which is the case.
"""

import math
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from wsn_admm.algorithms.central.optimum import ACCURACY, solve_central
from wsn_admm.algorithms.route_evaluation import evaluate
from wsn_admm.network.stop_networks import require_fixed
from wsn_admm.network.view import NodeView, Views
from wsn_admm.results.result import Result, require_network

STEP = 0.1
"""The share by which a battery is enlarged for a re-solve."""

_MOST_LISTED = 12
_ROUGH_NOISE = 0.05
"""The run's own prices below this share of the highest are ignored: they are mostly error."""

Prices = Mapping[str, float]


@dataclass(frozen=True)
class Limit:
    """A sensor that limits the network. Its gains are in seconds of lifetime for a joule."""

    id: str
    run_s_per_j: float | None
    """Estimated from the result's own price, if the result has prices."""
    exact_s_per_j: float | None
    """Estimated from the price at the optimum, if the optimum was found in time."""
    resolved_s_per_j: float | None = None
    """From solving again with this battery larger by STEP, if there was time."""


@dataclass(frozen=True)
class Upgrade:
    """What the optimum gains when these batteries all grow by STEP."""

    ids: tuple[str, ...]
    added_j: float
    gain_s: float


@dataclass(frozen=True)
class Advice:
    """What to do about a network's lifetime."""

    optimum_s: float | None = None
    limits: tuple[Limit, ...] = ()
    """The sensors with the highest prices, the greatest re-solved gain first."""
    upgrade: Upgrade | None = None
    out_of_time: bool = False


@dataclass(frozen=True)
class _Optimum:
    lifetime_s: float
    prices: Prices


class _UnsolvedError(Exception):
    """The LP was not solved to its accuracy in the time left."""


def advise(result: Result, budget_s: float = 20.0) -> Advice:
    """Work out as much as `budget_s` allows. What is left undone is None, never a guess."""
    require_network(result)
    if result.lifetime_s is None:
        return Advice()
    require_fixed(result.network, "advice")
    views, deadline = result.network, time.monotonic() + budget_s
    optimum, upgrade, gains, out_of_time = None, None, {}, False
    listed = _rank(result, None, ())
    try:
        optimum = _solve(views, (), deadline)
        if math.isinf(optimum.lifetime_s):
            return Advice(math.inf)
        listed = _rank(result, optimum, _priced(optimum))
        upgrade = _upgrade(views, optimum, deadline)
        listed = _rank(result, optimum, upgrade.ids)
        for name in listed:
            gain_s = _gain_s(optimum, _solve(views, [name], deadline))
            gains[name] = gain_s / (STEP * views[name].energy_j)
    except _UnsolvedError:
        out_of_time = True
    own = _own_prices(result)
    limits = tuple(
        Limit(
            name,
            _s_per_j(views[name], result.lifetime_s, own) if own else None,
            _s_per_j(views[name], optimum.lifetime_s, optimum.prices) if optimum else None,
            gains.get(name),
        )
        for name in sorted(listed, key=lambda name: -gains.get(name, 0.0))
    )
    return Advice(optimum.lifetime_s if optimum else None, limits, upgrade, out_of_time)


def _s_per_j(view: NodeView, lifetime_s: float, prices: Prices) -> float:
    """The lifetime that one more joule at this node gains by its price, less what leaks away."""
    kept = 1 - view.leak_w * lifetime_s / view.energy_j
    return kept * lifetime_s * prices.get(view.id, 0.0) / view.energy_j


def _solve(views: Views, enlarged: Collection[str], deadline: float) -> _Optimum:
    if (left_s := deadline - time.monotonic()) <= 0:
        raise _UnsolvedError
    views = {**views, **{name: _enlarged(views[name]) for name in enlarged}}
    solution = solve_central(views, left_s, tiers=False)
    lifetime_s = evaluate(views, solution.shares).lifetime_s
    if (solution.upper_bound_s or math.inf) > lifetime_s * (1 + ACCURACY):
        raise _UnsolvedError
    return _Optimum(lifetime_s, solution.prices or {})


def _enlarged(view: NodeView) -> NodeView:
    """The same node with a battery that is larger by STEP, and so also leaks more."""
    energy_j, more_w = view.energy_j * (1 + STEP), view.leak_w * STEP
    return replace(
        view, energy_j=energy_j, idle_w=view.idle_w + more_w, leak_w=view.leak_w + more_w
    )


def _gain_s(before: _Optimum, after: _Optimum) -> float:
    gain_s = after.lifetime_s - before.lifetime_s
    return gain_s if gain_s > ACCURACY * before.lifetime_s else 0.0


def _priced(optimum: _Optimum) -> set[str]:
    return {name for name, price in optimum.prices.items() if price > ACCURACY}


def _upgrade(views: Views, optimum: _Optimum, deadline: float) -> Upgrade:
    """Enlarge the priced batteries, and those that then take over, until half of STEP is gained."""
    group = _priced(optimum)
    while True:
        after = _solve(views, group, deadline)
        gain_s = _gain_s(optimum, after)
        if gain_s >= STEP / 2 * optimum.lifetime_s or _priced(after) <= group:
            ids = tuple(name for name in views if name in group)
            return Upgrade(ids, STEP * sum(views[name].energy_j for name in ids), gain_s)
        group |= _priced(after)


def _own_prices(result: Result) -> Prices:
    return {s.id: s.price for s in result.sensors if s.price and result.network[s.id].has_battery}


def _rank(result: Result, optimum: _Optimum | None, names: Collection[str]) -> list[str]:
    """Order `names` by price per joule. Without an optimum, the run's prices choose them."""
    own, views = _own_prices(result), result.network
    if optimum is None:
        floor = _ROUGH_NOISE * max(own.values(), default=0.0)
        names = [name for name, price in own.items() if price >= floor]
    exact = optimum.prices if optimum else {}

    def sort_key(name: str) -> tuple[float, float, str]:
        energy_j = views[name].energy_j
        return -exact.get(name, 0.0) / energy_j, -own.get(name, 0.0) / energy_j, name

    return sorted(names, key=sort_key)[:_MOST_LISTED]
