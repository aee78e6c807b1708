"""The Result of a run and its parts, and how routes are measured to make one."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from wsn_admm.algorithms.route_evaluation import Level, Outcome, Shares, Solution, evaluate
from wsn_admm.base.errors import InputError
from wsn_admm.network.view import Views


@dataclass(frozen=True)
class Route:
    """One line of a forwarding table."""

    sensor: str
    next_hop: str
    rate_bps: float
    share: float


@dataclass(frozen=True)
class SensorResult:
    """How one sensor fares under the routes."""

    id: str
    power_w: float
    lifetime_s: float | None
    """None if the sensor is mains-powered or spends nothing."""
    price: float | None = None
    """The sensor's weight in the upper bound's proof, from 0 to 1: how limiting it is."""


@dataclass(frozen=True)
class Tier:
    """Sensors that die early whatever the routes, while the network carries on."""

    sensors: tuple[str, ...]
    lifetime_s: float
    """When the first of them dies."""
    upper_bound_s: float | None
    """No routing puts that death later, unless at the cost of an earlier tier."""


@dataclass(frozen=True)
class StopResult:
    """One stop of a moving sink."""

    id: str
    position_m: tuple[float, float, float]
    share: float
    """This stop's share of the time that the sink spends at stops. 0 if it needs no visit."""
    wait_s: float
    """How long the sink waits here in each tour."""
    routes: tuple[Route, ...] = field(repr=False)
    """The routes of the data that ends here. A rate times `share` is its mean over all time."""

    def shares(self) -> dict[str, dict[str, float]]:
        """Each sensor's next hops for this stop, as a `Forwarder` takes them."""
        return _shares(self.routes)


@dataclass(frozen=True)
class Progress:
    """What the sink knew after one iteration."""

    iteration: int
    lifetime_s: float | None
    """The lifetime of the best routes so far."""
    upper_bound_s: float | None
    primal_residual: float
    """Norm of the disagreement between neighbours, in scaled units."""
    dual_residual: float
    """Norm of the last iteration's movement, in scaled units."""

    @property
    def gap(self) -> float | None:
        """How far the bound lies above the lifetime."""
        return _gap(self.lifetime_s, self.upper_bound_s)


@dataclass(frozen=True)
class Result:
    """Routes, what they achieve, how near the optimum that is, and what finding them cost."""

    status: str
    algorithm: str
    engine: str
    lifetime_s: float | None
    """What the routes achieve. None if they drain no battery, as when no sensor survived."""
    upper_bound_s: float | None
    routes: tuple[Route, ...]
    sensors: tuple[SensorResult, ...]
    iterations: int = 0
    messages: int = 0
    bytes: int = 0
    rounds: float = 0.0
    reports: int = 0
    """On hosts, how many nodes' reports had changed. Otherwise, how many tables were received."""
    plan: int = 0
    unreachable: tuple[str, ...] = ()
    failed: tuple[str, ...] = ()
    history: tuple[Progress, ...] = field(default=(), repr=False)
    network: Views = field(default_factory=dict, repr=False)
    """The nodes and links that the routes were planned for, if the sink was told them."""
    beyond_help: tuple[Tier, ...] = ()
    """The tiers that die early, in the order in which they die. Empty for an ordinary network."""
    rest_lifetime_s: float | None = None
    """With `beyond_help`: when the first of the other sensors dies. None if none does."""
    rest_upper_bound_s: float | None = None
    net_lifetime_s: float | None = None
    """`lifetime_s` with the network's own traffic charged too. None where that is not charged."""
    causes: dict[str, str] = field(default_factory=dict)
    """On hosts: why each of `failed` cannot be heard, as its neighbours see it."""
    stale: str | None = None
    """On hosts: what has happened since, if this result may no longer hold."""
    stops: tuple[StopResult, ...] = ()
    """The stops of a moving sink: those that it visits, in order, and then the rest."""
    buffer_bytes: dict[str, float] = field(default_factory=dict, repr=False)
    """With `collect`: what each sensor must hold until the sink comes."""

    @property
    def gap(self) -> float | None:
        """`upper_bound_s / lifetime_s - 1`, or None without a bound."""
        return _gap(self.lifetime_s, self.upper_bound_s)

    def shares(self) -> dict[str, dict[str, float]]:
        """Each node's next hops, as a `Forwarder` takes them."""
        return {name: {} for name in self.network} | _shares(self.routes)

    @property
    def converged(self) -> bool:
        """Whether the algorithm's own stopping rule held."""
        return self.status == "converged"


def _shares(routes: tuple[Route, ...]) -> dict[str, dict[str, float]]:
    shares: dict[str, dict[str, float]] = {}
    for route in routes:
        shares.setdefault(route.sensor, {})[route.next_hop] = route.share
    return shares


def _gap(lifetime_s: float | None, upper_bound_s: float | None) -> float | None:
    return upper_bound_s / lifetime_s - 1 if lifetime_s and upper_bound_s else None


def finite(value: float | None) -> float | None:
    """Return `value`, or None in place of infinity and NaN."""
    return value if value is not None and math.isfinite(value) else None


def require_network(result: Result) -> None:
    """Raise InputError if the result lacks its network, which only `--reports full` sends."""
    if not result.network:
        raise InputError(
            "this result does not hold the network, as its sink was told the routes at most; "
            "deploy with --reports full, or use the result of `wsn-admm run`"
        )


def routes_of(
    senders: Iterable[str], shares: Shares, rates_bps: Mapping[tuple[str, str], float]
) -> tuple[Route, ...]:
    """List the routes of `senders`, with each sender's largest share first."""
    return tuple(
        Route(name, hop, rates_bps[name, hop], share)
        for name in senders
        for hop, share in sorted(shares[name].items(), key=lambda s: (-s[1], s[0]))
    )


def bound_for(lifetime_s: float | None, upper_bound_s: float | None) -> float | None:
    """Return the upper bound to report, or None if there is no finite one.

    At the optimum, bound and lifetime differ only by rounding, which must not put the bound below
    the lifetime.
    """
    bound = finite(upper_bound_s)
    if lifetime_s and bound and math.isclose(bound, lifetime_s, rel_tol=1e-9):
        return max(bound, lifetime_s)
    return bound


def result_of(views: Views, solution: Solution, **facts: Any) -> Result:
    """Measure `solution` on the network. `facts` are the Result's fields about the run itself."""
    outcome = evaluate(views, solution.shares)
    senders = (name for name, view in views.items() if not view.is_exit)
    routes = routes_of(senders, solution.shares, outcome.rates_bps)
    return measured_result(views, solution, outcome, routes, **facts)


def measured_result(
    views: Views,
    solution: Solution,
    outcome: Outcome,
    routes: tuple[Route, ...],
    *,
    unreachable: Iterable[str] = (),
    **facts: Any,
) -> Result:
    """Build the Result from an `outcome` that is already measured, for a fixed or a moving sink."""
    lifetime = finite(outcome.lifetime_s)
    sensors = [view for view in views.values() if not view.is_exit]
    result = Result(
        lifetime_s=lifetime,
        upper_bound_s=bound_for(lifetime, solution.upper_bound_s),
        iterations=solution.iterations,
        routes=routes,
        sensors=tuple(
            SensorResult(
                view.id,
                watts := outcome.power_w[view.id],
                finite(view.energy_j / watts) if watts > 0 else None,
                None if solution.prices is None else solution.prices.get(view.id, 0.0),
            )
            for view in sensors
        ),
        unreachable=tuple(unreachable),
        network=views,
        **facts,
    )
    lifetimes = {s.id: s.lifetime_s for s in result.sensors if s.lifetime_s is not None}
    return with_tiers(result, solution.levels, lifetimes) if solution.levels else result


def with_tiers(result: Result, levels: Sequence[Level], lifetimes_s: Mapping[str, float]) -> Result:
    """Add the tiers: each holds the sensors that die before the next level's lifetime.

    Tiers go by the real lifetimes, so a sensor that was pinned but outlives that level is not in
    its tier.
    """
    left = sorted((seconds, name) for name, seconds in lifetimes_s.items())
    tiers, bound_s = [], levels[0].upper_bound_s
    for level in levels[1:]:
        if dying := [entry for entry in left if entry[0] < level.least_s * (1 - 1e-9)]:
            first_s = dying[0][0]
            tiers.append(
                Tier(tuple(name for _, name in dying), first_s, finite(max(bound_s, first_s)))
            )
            left, bound_s = left[len(dying) :], level.upper_bound_s
    if not tiers:
        return result
    rest_s = left[0][0] if left else None
    # A pinned sensor may exceed its load a little. The bound assumes that none does, so the other
    # sensors can outlive the bound.
    bound = finite(max(bound_s, rest_s or math.inf))
    return replace(
        result, beyond_help=tuple(tiers), rest_lifetime_s=rest_s, rest_upper_bound_s=bound
    )
