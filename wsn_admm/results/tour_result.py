"""What a moving sink adds to a Result: its stops with their routes, and the sensors' buffers."""

import graphlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from wsn_admm.algorithms.route_evaluation import Outcome, Shares, Solution
from wsn_admm.algorithms.tour_evaluation import TourSolution, evaluate_tour, short_round
from wsn_admm.network.tour import Stop, Tour, exit_of, stop_of
from wsn_admm.network.view import Views
from wsn_admm.protocol.events import StopRoutes
from wsn_admm.results.result import Result, Route, StopResult, measured_result, routes_of

Rates = Mapping[tuple[str, str], float]


def tour_solution(tour: Tour, parts: Iterable[StopRoutes]) -> TourSolution:
    """Combine the nodes' own routes into one solution, whose proof is left empty."""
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
    """Leave out each stop that some sensor cannot reach after a failure, and so has no routes."""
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
    """Measure a moving sink's `solution` on the network. `facts` are as for `result_of`."""
    outcomes, mean = evaluate_tour(views, tour, solution)
    sensors = [name for name in views if name != tour.sink]
    if tour.stays:
        stops = _in_visiting_order(tour, _stay_stops(sensors, tour, solution, outcomes))
        routes, buffers = stops[0].routes, {}
    else:
        shares, rates = solution.routes[0], mean.rates_bps
        stops = _in_visiting_order(
            tour, [_collect_stop(sensors, tour, stop, shares, rates) for stop in tour.stops]
        )
        routes, buffers = _routes(sensors, tour, shares, rates), _buffer_bytes(sensors, tour, rates)
    result = measured_result(views, solution.proof, mean, routes, **facts)
    if not sensors:  # all sensors have failed or are cut off, so there is no tour
        return replace(result, network={tour.sink: replace(views[tour.sink], tour=None)})
    return replace(result, stops=stops, buffer_bytes=buffers)


def _in_visiting_order(tour: Tour, stops: Iterable[StopResult]) -> tuple[StopResult, ...]:
    """The stops that are used, along a short round trip, and then the unused ones."""
    by_id = {stop.id: stop for stop in stops}
    used = short_round([stop for stop in tour.stops if by_id[stop.id].share])
    visited = [by_id.pop(stop.id) for stop in used]
    return (*visited, *by_id.values())


def _routes(sensors: Iterable[str], tour: Tour, shares: Shares, rates: Rates) -> tuple[Route, ...]:
    """As `routes_of`, but a sensor's routes to stops are merged into one route to the sink."""
    merged: dict[tuple[str, str], Route] = {}
    for route in routes_of((name for name in sensors if name in shares), shares, rates):
        link = (route.sensor, tour.sink if stop_of(route.next_hop) else route.next_hop)
        other = merged.get(link, Route(*link, 0.0, 0.0))
        merged[link] = Route(*link, other.rate_bps + route.rate_bps, other.share + route.share)
    return tuple(merged.values())


def _stay_stops(
    sensors: list[str], tour: Tour, solution: TourSolution, outcomes: Sequence[Outcome]
) -> list[StopResult]:
    """With `stay`, each stop has a layer of its own, and that layer's share of the time."""
    layers = zip(tour.stops, solution.shares, solution.routes, outcomes, strict=True)
    return [
        StopResult(*stop, share, share * tour.time_s, _routes(sensors, tour, hops, o.rates_bps))
        for stop, share, hops, o in layers
    ]


def _collect_stop(
    sensors: list[str], tour: Tour, stop: Stop, shares: Shares, rates: Rates
) -> StopResult:
    """With `collect`, a stop has the part of every flow that ends there.

    Its share of the time is its share of the data.
    """
    into = [(stop_of(hop), rate) for (_, hop), rate in sorted(rates.items())]
    taken_bps = sum(rate for where, rate in into if where == stop.id)
    if not taken_bps:
        return StopResult(*stop, 0.0, 0.0, ())
    share = taken_bps / sum(rate for where, rate in into if where)
    part = _parts_ending_at(stop, sensors, shares)
    own_shares = {
        name: {hop: s * part[hop] / part[name] for hop, s in shares[name].items() if part.get(hop)}
        for name in sensors
    }
    own_rates = {link: rate * part.get(link[1], 0.0) / share for link, rate in rates.items()}
    wait_s = taken_bps * tour.time_s / tour.link_rate_bps
    return StopResult(*stop, share, wait_s, _routes(sensors, tour, own_shares, own_rates))


def _parts_ending_at(stop: Stop, sensors: list[str], shares: Shares) -> dict[str, float]:
    """For each node, the part of its outgoing traffic that ends at `stop`, from 0 to 1."""
    part = {exit_of(stop.id): 1.0}
    for name in graphlib.TopologicalSorter({n: sorted(shares[n]) for n in sensors}).static_order():
        if not stop_of(name):
            part[name] = sum(s * part.get(hop, 0.0) for hop, s in sorted(shares[name].items()))
    return part


def _buffer_bytes(sensors: list[str], tour: Tour, rates: Rates) -> dict[str, float]:
    """With `collect`, a sensor holds one tour's worth of what it hands directly to the sink."""
    buffers = dict.fromkeys(sensors, 0.0)
    for (name, hop), rate in rates.items():
        if name in buffers and stop_of(hop):
            buffers[name] += rate * tour.time_s / 8
    return buffers
