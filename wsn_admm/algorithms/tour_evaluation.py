"""What the routes of a moving sink achieve, and a short order in which to visit its stops."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from wsn_admm.algorithms.route_evaluation import Outcome, Shares, Solution, evaluate
from wsn_admm.network.stop_networks import layer_views
from wsn_admm.network.tour import Stop, Tour
from wsn_admm.network.view import Views


@dataclass(frozen=True)
class TourSolution:
    """Routes for each of `Tour.layers`. A next hop that is a stop is named by `exit_of`."""

    routes: Sequence[Shares]
    shares: tuple[float, ...]
    """Each layer's share of the time."""
    proof: Solution
    """The bound, the prices and the iteration count of the whole tour. Its `shares` are empty."""


def evaluate_tour(
    views: Views, tour: Tour, solution: TourSolution
) -> tuple[list[Outcome], Outcome]:
    """Return the outcome of each layer, and their mean over time."""
    layers = zip(tour.layers(), solution.routes, strict=True)
    outcomes = [evaluate(layer_views(views, stops), routes) for stops, routes in layers]
    rates: dict[tuple[str, str], float] = defaultdict(float)
    power = dict.fromkeys(views, 0.0)
    for share, outcome in zip(solution.shares, outcomes, strict=True):
        for link, rate in outcome.rates_bps.items():
            rates[link] += share * rate
        for name in power:
            power[name] += share * outcome.power_w[name]
    lifetimes = (views[name].energy_j / watts for name, watts in power.items() if watts > 0)
    return outcomes, Outcome(dict(rates), power, min(lifetimes, default=math.inf))


def short_round(stops: Sequence[Stop]) -> list[Stop]:
    """Order the stops for a short closed tour from the first: nearest neighbour, then 2-opt."""

    def distance_m(a: Stop, b: Stop) -> float:
        return math.dist(a.position_m, b.position_m)

    order, left = list(stops[:1]), list(stops[1:])
    while left:
        order.append(min(left, key=lambda stop: distance_m(order[-1], stop)))
        left.remove(order[-1])
    is_shorter = True
    while is_shorter:
        is_shorter = False
        for i, j in itertools.combinations(range(1, len(order)), 2):
            a, b, c, d = order[i - 1], order[i], order[j], order[(j + 1) % len(order)]
            if distance_m(a, c) + distance_m(b, d) < (distance_m(a, b) + distance_m(c, d)) * (
                1 - 1e-9
            ):
                order[i : j + 1], is_shorter = order[j : i - 1 : -1], True
    return order
