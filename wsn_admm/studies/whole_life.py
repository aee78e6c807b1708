"""`wsn-admm simulate`: a network's life from full batteries, compared with three baselines."""

import json
import math
import random
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import TypedDict

from wsn_admm.algorithms.central.heuristics import min_etx
from wsn_admm.algorithms.central.optimum import solve_central
from wsn_admm.algorithms.central.tour_optimum import solve_tour
from wsn_admm.algorithms.route_evaluation import evaluate
from wsn_admm.algorithms.tour_evaluation import evaluate_tour
from wsn_admm.base.errors import InputError, RunError
from wsn_admm.base.settings import LifeSettings, PlanSettings, ServiceSettings
from wsn_admm.network.stop_networks import tour_of
from wsn_admm.network.tour import Tour
from wsn_admm.network.view import Views
from wsn_admm.report.text.wording import count, duration, percent
from wsn_admm.results.result import finite
from wsn_admm.runs.job import check_touring
from wsn_admm.sim.batteries import Death
from wsn_admm.sim.battery_life import Life
from wsn_admm.sim.tour_battery_life import TourLife

VERSION = 1
_DEATHS_SHOWN = 20


@dataclass(frozen=True)
class WholeLife:
    """What a simulated life came to.

    The baselines `optimum_s`, `fixed_plan_s` and `min_etx_s` are lifetimes with the true drain
    factors, and with no energy spent on protocol messages.
    """

    first_death_s: float
    optimum_s: float
    plans: int
    """How many plans were made up to the last death."""
    drain_factors: dict[str, float]
    fixed_plan_s: float | None
    """The lifetime if the first plan's routes had never changed."""
    min_etx_s: float | None
    messages: int
    own_traffic_share: float
    """The largest share of any battery that was spent on protocol messages."""
    deaths: tuple[Death, ...]
    curve: list[tuple[float, dict[str, float]]] = field(repr=False)


def whole_life(
    views: Views,
    life: LifeSettings,
    settings: tuple[PlanSettings, ServiceSettings],
    show: Callable[[float, float, int], None] = lambda *_: None,
) -> WholeLife:
    """Simulate a life. `show` is called with the time, the optimum and the number of plans."""
    chance, error = random.Random(life.seed), life.drain_error
    drawn = {n: chance.uniform(1 - error, 1 + error) for n, v in views.items() if not v.is_exit}
    factors = {name: factor for name, factor in drawn.items() if views[name].has_battery}
    # Spending f times as much is the same as having a battery f times smaller.
    true = {n: replace(v, energy_j=v.energy_j / drawn.get(n, 1)) for n, v in views.items()}
    lived: Life | TourLife
    if tour := tour_of(views):
        if life.deaths > 1:
            raise InputError("with a moving sink, a life is simulated up to its first death")
        check_touring(views, settings[0])
        lived = TourLife(views, tour, factors, (settings[0], settings[1].threshold), chance)
        figures = _live_with_moving_sink(lived, tour, true, drawn, show)
    else:
        lived = Life(views, factors, settings, chance)
        figures = _live_with_fixed_sink(lived, views, true, life.deaths, show)
    return WholeLife(
        first_death_s=lived.deaths[0].time_s,
        drain_factors=drawn,
        own_traffic_share=lived.batteries.largest_control_share,
        deaths=tuple(lived.deaths),
        curve=lived.batteries.curve,
        **figures,
    )


class _Figures(TypedDict):
    """The fields of a WholeLife that are found in different ways for a fixed and a moving sink."""

    optimum_s: float
    fixed_plan_s: float | None
    min_etx_s: float | None
    plans: int
    messages: int


def _live_with_fixed_sink(
    lived: Life, views: Views, true: Views, deaths: int, show: Callable[[float, float, int], None]
) -> _Figures:
    optimum_s = evaluate(true, solve_central(true, tiers=False).shares).lifetime_s
    simulation = lived.simulation
    lived.live(optimum_s, deaths, lambda now_s: show(now_s, optimum_s, simulation.plans))
    if not (lived.deaths and math.isfinite(optimum_s)):
        raise RunError("no battery ever ran out")
    first_routes = lived.first_routes
    return _Figures(
        optimum_s=optimum_s,
        fixed_plan_s=finite(evaluate(true, first_routes).lifetime_s) if first_routes else None,
        min_etx_s=finite(evaluate(true, min_etx(views).shares).lifetime_s),
        plans=simulation.plans,
        messages=simulation.sent,
    )


def _live_with_moving_sink(
    lived: TourLife,
    tour: Tour,
    true: Views,
    factors: dict[str, float],
    show: Callable[[float, float, int], None],
) -> _Figures:
    optimum_s = evaluate_tour(true, tour, solve_tour(true, tour))[1].lifetime_s
    lived.live(optimum_s, lambda now_s: show(now_s, optimum_s, len(lived.results)))
    first = (s.lifetime_s / factors[s.id] for s in lived.results[0].sensors if s.lifetime_s)
    return _Figures(
        optimum_s=optimum_s,
        fixed_plan_s=min(first, default=None),
        min_etx_s=None,
        plans=len(lived.results),
        messages=lived.messages,
    )


def to_json(life: WholeLife) -> str:
    """Strict JSON, without the curve."""
    document = {"version": VERSION, **asdict(replace(life, curve=[]))}
    del document["curve"]
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def to_text(life: WholeLife) -> str:
    """The first death against the baselines, the cost of messages, and any later deaths."""

    def against(seconds: float | None) -> str:
        return (
            f"{duration(seconds)}, {seconds / life.optimum_s:.1%} of the optimum"
            if seconds
            else "-"
        )

    own = f"{count(life.plans, 'plan')} and {count(life.messages, 'message')}"
    facts = [
        ("First death", f"{against(life.first_death_s)} ({life.deaths[0].sensor})"),
        ("One fixed plan", against(life.fixed_plan_s)),
        ("min-etx", against(life.min_etx_s)),
        ("Optimum", f"{duration(life.optimum_s)}, with the true costs and no messages"),
        ("Own traffic", f"{own}: at most {percent(life.own_traffic_share)} of a battery"),
    ]
    for number, death in enumerate(life.deaths[1:_DEATHS_SHOWN], 2):
        left = f"{count(death.reaching, 'sensor')} left with a way to the sink"
        facts.append((f"Death {number}", f"{duration(death.time_s)} ({death.sensor}); {left}"))
    if len(life.deaths) > _DEATHS_SHOWN:
        facts.append(
            ("Last", f"{duration(life.deaths[-1].time_s)}; --json has all {len(life.deaths)}")
        )
    return "".join(f"{label:<16}{text}\n" for label, text in facts if text != "-")
