"""The steps that are common to every way of building the Result of a distributed run.

The routes may come from the nodes' topics (`from_topics`), from their reports to the sink
(`from_reports`) or from an incomplete bag. Each source collects the routes and the `RunFacts`, and
then calls `result_with_network` or, if the network is unknown, `result_without_network`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from wsn_admm.algorithms.route_evaluation import Solution
from wsn_admm.algorithms.tour_evaluation import TourSolution
from wsn_admm.network.stop_networks import tour_of
from wsn_admm.network.view import Views
from wsn_admm.results.result import Progress, Result, Route, SensorResult, finite, result_of
from wsn_admm.results.tour_result import tour_result


@dataclass(frozen=True, kw_only=True)
class RunFacts:
    """What a Result says about the run itself, whatever the routes. See `Result` for the fields."""

    status: str
    algorithm: str
    engine: str
    plan: int
    messages: int
    bytes: int
    directed_links: int
    """One round is as many messages as there are directed links."""
    reports: int
    history: tuple[Progress, ...]
    failed: tuple[str, ...] = ()
    unreachable: tuple[str, ...] = ()
    causes: dict[str, str] = field(default_factory=dict)
    net_lifetime_s: float | None = None

    @property
    def iterations(self) -> int:
        """The number of the last iteration in the history, or 0 if the history is empty."""
        return self.history[-1].iteration if self.history else 0

    def result_fields(self) -> dict[str, Any]:
        """Return the facts as keyword arguments for `Result`, apart from `iterations`."""
        fields = dict(vars(self))
        fields["rounds"] = self.messages / max(1, fields.pop("directed_links"))
        return fields


def normalised(prices: Mapping[str, float]) -> dict[str, float] | None:
    """Scale the prices so that they sum to 1. Return None if they sum to 0."""
    total = math.fsum(prices.values())
    return {name: price / total for name, price in prices.items()} if total else None


def result_with_network(
    facts: RunFacts, views: Views, solution: Solution, tour_routes: TourSolution | None = None
) -> Result:
    """Measure the routes on the network. The prices in `solution` may have any scale.

    For a moving sink, `tour_routes` are measured, and `solution` gives only the bound's proof.
    """
    prices = normalised(solution.prices or {})
    solution = replace(solution, prices=prices, iterations=facts.iterations)
    if tour_routes and (tour := tour_of(views)):
        proven = replace(tour_routes, proof=solution)
        return tour_result(views, tour, proven, **facts.result_fields())
    return result_of(views, solution, **facts.result_fields())


def result_without_network(
    facts: RunFacts,
    routes: tuple[Route, ...],
    lifetime_s: float,
    upper_bound_s: float | None,
    sensors: tuple[SensorResult, ...] = (),
) -> Result:
    """Take the lifetime that the nodes measured, since there is no network to measure it on."""
    return Result(
        lifetime_s=finite(lifetime_s),
        upper_bound_s=finite(upper_bound_s),
        routes=routes,
        sensors=sensors,
        iterations=facts.iterations,
        **facts.result_fields(),
    )
