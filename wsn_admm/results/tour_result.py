"""The result for a moving sink."""

import graphlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from wsn_admm.algorithms.routing import Outcome, Shares, Solution
from wsn_admm.algorithms.tour_solution import TourSolution, evaluate_tour, short_round
from wsn_admm.network.tour import Stop, Tour, exit_of, stop_of
from wsn_admm.network.view import Views
from wsn_admm.protocol.events import StopRoutes
from wsn_admm.results.result import Result, Route, StopResult, measured_result

Rates = Mapping[tuple[str, str], float]


def tour_solution(tour: Tour, parts: Iterable[StopRoutes]) -> TourSolution:
    """Put the nodes' own routes together. It has no proof."""
    number = {name: at for at, stops in enumerate(tour.layers()) for name in (*stops, "")}
    routes: list[dict[str, dict[str, float]]] = [{} for _ in tour.layers()]
    shares: tuple[float, ...] = (1.0,)
    for part in parts:
        shares = part.shares or shares
        for stop, hop, share in part.legs:
            hops = routes[number[stop]].setdefault(part.id, {})
            hops[exit_of(stop) if hop == tour.sink else hop] = share
    return TourSolution(routes, shares, Solution({}))


def without_closed(views: Views, tour: Tour, solution: TourSolution) -> tuple[Views, TourSolution]:
    """Leave out the stops that failures have cut some sensor off from. They have no routes."""
    kept = [at for at, routes in enumerate(solution.routes) if routes or not at]
    if len(kept) == len(solution.routes):
        return views, solution
    closed = tuple(stop.id for at, stop in enumerate(tour.stops) if at not in kept)
    tour = replace(
        tour, stops=tuple(tour.stops[at] for at in kept), left_out=tour.left_out + closed
    )
    routes, shares = [solution.routes[at] for at in kept], tuple(solution.shares[at] for at in kept)
    views = {name: replace(view, tour=tour) for name, view in views.items()}
    return views, replace(solution, routes=routes, shares=shares)


def tour_result(views: Views, tour: Tour, solution: TourSolution, **facts: Any) -> Result:
    """As `result_of`. The stops that are used come first, in a short order."""
    outcomes, mean = evaluate_tour(views, tour, solution)
    sensors = [name for name in views if name != tour.sink]
    if tour.stays:
        layers = zip(tour.stops, solution.shares, solution.routes, outcomes, strict=True)
        stops = [
            StopResult(*stop, share, share * tour.time_s, _routes(sensors, tour, hops, o.rates_bps))
            for stop, share, hops, o in layers
        ]
    else:
        stops = [_catchment(sensors, tour, stop, solution.routes[0], mean) for stop in tour.stops]
    by_id = {stop.id: stop for stop in stops}
    used = short_round([stop for stop in tour.stops if by_id[stop.id].share])
    stops = [by_id.pop(stop.id) for stop in used] + list(by_id.values())
    routes = (
        stops[0].routes
        if tour.stays
        else _routes(sensors, tour, solution.routes[0], mean.rates_bps)
    )
    result = measured_result(views, solution.proof, mean, routes, **facts)
    if not sensors:  # failures have left nothing to tour
        return replace(result, network={tour.sink: replace(views[tour.sink], tour=None)})
    buffers = dict.fromkeys(() if tour.stays else sensors, 0.0)
    for (name, hop), rate in mean.rates_bps.items():
        if name in buffers and stop_of(hop):
            buffers[name] += rate * tour.time_s / 8
    return replace(result, stops=tuple(stops), buffer_bytes=buffers)


def _routes(sensors: Iterable[str], tour: Tour, shares: Shares, rates: Rates) -> tuple[Route, ...]:
    """Every stop is the sink here."""
    merged: dict[tuple[str, str], Route] = {}
    for name in sensors:
        for hop, share in sorted(shares.get(name, {}).items(), key=lambda s: (-s[1], s[0])):
            link = (name, tour.sink if stop_of(hop) else hop)
            other = merged.get(link, Route(*link, 0.0, 0.0))
            merged[link] = Route(*link, other.rate_bps + rates[name, hop], other.share + share)
    return tuple(merged.values())


def _catchment(
    sensors: list[str], tour: Tour, stop: Stop, shares: Shares, mean: Outcome
) -> StopResult:
    """The part of every flow that ends at this stop. Its share of the time is that of the data."""
    bound = {exit_of(stop.id): 1.0}
    for name in graphlib.TopologicalSorter({n: sorted(shares[n]) for n in sensors}).static_order():
        if not stop_of(name):
            bound[name] = sum(s * bound.get(hop, 0.0) for hop, s in sorted(shares[name].items()))
    into = [(stop_of(hop), rate) for (_, hop), rate in sorted(mean.rates_bps.items())]
    taken_bps = sum(rate for where, rate in into if where == stop.id)
    if not taken_bps:
        return StopResult(*stop, 0.0, 0.0, ())
    share = taken_bps / sum(rate for where, rate in into if where)
    own = {
        name: {
            hop: s * bound[hop] / bound[name] for hop, s in shares[name].items() if bound.get(hop)
        }
        for name in sensors
    }
    rates = {link: rate * bound.get(link[1], 0.0) / share for link, rate in mean.rates_bps.items()}
    wait_s = taken_bps * tour.time_s / tour.link_rate_bps
    return StopResult(*stop, share, wait_s, _routes(sensors, tour, own, rates))
