"""The whole life of a network with a moving sink, up to its first death.

The real agents plan, and switch routes as the sink goes round. Every tour after a plan is the same,
so one is played with its messages, and the rest are charged what that one cost. Each sensor really
spends its own factor times what the model says, and reads its battery once in a while. When the
readings call for a new plan, the sink makes it at its first stop. Travel takes no time.
"""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace

from wsn_admm.algorithms.battery_estimator import Gauge
from wsn_admm.algorithms.routing import evaluate, payers
from wsn_admm.base.errors import RunError
from wsn_admm.base.settings import PlanSettings
from wsn_admm.network.stop_networks import at_stop
from wsn_admm.network.tour import Tour
from wsn_admm.network.view import Views
from wsn_admm.protocol import inputs
from wsn_admm.protocol.link import control_overhead
from wsn_admm.protocol.plan.replan_trigger import Expectation
from wsn_admm.results.result import Result
from wsn_admm.sim.battery_life import READINGS, Death, reading_of
from wsn_admm.sim.simulation import Simulation

_HELD = 0.4
"""The sink keeps a plan for this share of its lifetime. Plans are dear, and errors can wait."""

Joules = defaultdict[str, float]
"""By sensor, as the model has it."""


class TourLife:
    """Call `live`, then read the fields. They are those of `Life`."""

    def __init__(
        self,
        views: Views,
        tour: Tour,
        factors: Mapping[str, float],
        settings: tuple[PlanSettings, float],
        chance: random.Random,
    ) -> None:
        """`settings` are those of a plan, and the threshold for a new one."""
        self.deaths: list[Death] = []
        self.left_j = {name: views[name].energy_j for name in factors}
        self.own_j = dict.fromkeys(factors, 0.0)
        self.curve: list[tuple[float, dict[str, float]]] = []
        self.results: list[Result] = []
        self.now_s, self.messages = 0.0, 0
        self._views, self._tour, self._factors, self._chance = views, tour, factors, chance
        self._settings, self._threshold = settings
        self._gauges = {name: Gauge() for name in factors}
        self._fixed = {stop.id: at_stop(views, stop.id) for stop in tour.stops}

    def live(self, optimum_s: float, show: Callable[[float], None]) -> None:
        """Until a battery is empty. `show` is told the time."""
        step_s, readings_j = optimum_s / READINGS, dict(self.left_j)
        while not self.deaths:
            began_s, planned = self.now_s, self._plan(readings_j)
            read_at, is_worth_a_plan = began_s, False
            held_until_s = began_s + _HELD * (planned.lifetime_s or math.inf)
            while not (self.deaths or (is_worth_a_plan and self.now_s >= held_until_s)):
                self._go_round(
                    max(1, int(step_s / self._tour.time_s)) if self._is_short(step_s) else 1
                )
                show(self.now_s)
                self._note_levels()
                is_worth_a_plan = False
                for name, gauge in self._gauges.items():
                    full_j, power_w = self._views[name].energy_j, self._power_w[name]
                    level = reading_of(self.left_j[name] / full_j, self._chance)
                    gauge.take(level, power_w * (self.now_s - read_at) / full_j)
                    readings_j[name] = gauge.usable * full_j
                    known = (power_w, planned.lifetime_s or math.inf, self._plan_j[name])
                    expected = Expectation(planned.network[name], self.now_s - began_s, *known)
                    is_worth_a_plan |= expected.battery_matters(readings_j[name], self._threshold)
                read_at = self.now_s

    def _is_short(self, step_s: float) -> bool:
        """Whether a step's tours can be charged at once, with no death among them."""
        rates_w = {n: self._power_w[n] + self._switch_j[n] / self._tour.time_s for n in self.left_j}
        return all(j > 2 * step_s * self._factors[n] * rates_w[n] for n, j in self.left_j.items())

    def _plan(self, readings_j: Mapping[str, float]) -> Result:
        """Plan, play one tour, and note what each part of it costs."""
        views = {
            n: replace(v, energy_j=readings_j.get(n, v.energy_j)) for n, v in self._views.items()
        }
        simulation, sink = Simulation(views, self._settings), views[self._tour.sink]
        size = simulation.agents[sink.id].codec.size
        sent = Counter((sink.id, near.id, size) for near in sink.neighbours)  # it has begun already
        simulation.on_send = lambda *message: sent.update([message])
        while not simulation.idle:
            simulation.advance()
        if not (result := simulation.collector.result()):
            raise RunError("a plan ended with no routes")
        self.results.append(result)
        self._plan_j = self._cost(self._tour.stops[0].id, sent)
        self.messages += sent.total()
        self._pay(self._plan_j)
        self._power_w = {sensor.id: sensor.power_w for sensor in result.sensors}
        self._visits: list[tuple[float, Joules, int, Mapping[str, float]]] = []
        for visit, stop in enumerate((stop for stop in result.stops if stop.share), 1):
            fixed, sent = self._fixed[stop.id], Counter()
            for near in fixed[self._tour.sink].neighbours:
                sent[self._tour.sink, near.id, size] += 1  # the beacon
                simulation.handle(near.id, inputs.Arrive(stop.id, visit))
            simulation.advance()
            power_w = self._power_w
            if self._tour.stays:
                tables = {
                    name: agent.table().next_hops for name, agent in simulation.agents.items()
                }
                power_w = evaluate(fixed, tables).power_w
            cost = (self._cost(stop.id, sent), sent.total())
            self._visits.append((stop.share * self._tour.time_s, *cost, power_w))
        self._switch_j = {n: sum(visit[1][n] for visit in self._visits) for n in self.left_j}
        return result

    def _cost(self, stop: str, sent: Mapping[tuple[str, str, int], int]) -> Joules:
        """`sent` counts messages by sender, receiver and size."""
        link_bytes: Counter[tuple[str, str]] = Counter()
        for (sender, receiver, size), count in sent.items():
            link_bytes[sender, receiver] += count * (size + control_overhead.FRAMING_BYTES)
        joules: Joules = defaultdict(float)
        for link, size in link_bytes.items():
            for name, j_per_bit in payers(self._fixed[stop], *link):
                joules[name] += 8 * (size + control_overhead.ARP_BYTES) * j_per_bit
        return joules

    def _go_round(self, tours: int) -> None:
        for seconds, switch_j, messages, power_w in self._visits:
            self.messages += tours * messages
            self._pay(switch_j, tours)
            true_w = {name: factor * power_w[name] for name, factor in self._factors.items()}
            lasts = ((max(self.left_j[n], 0) / w if w else math.inf, n) for n, w in true_w.items())
            lasts_s, first = min(lasts)
            spent_s = min(tours * seconds, lasts_s)
            self.now_s += spent_s
            for name, watts in true_w.items():
                self.left_j[name] -= watts * spent_s
            if lasts_s <= tours * seconds:
                self.deaths.append(Death(first, self.now_s, len(self._views) - 2))
                return

    def _pay(self, joules: Joules, times: int = 1) -> None:
        for name, factor in self._factors.items():
            self.left_j[name] -= times * factor * joules[name]
            self.own_j[name] += times * factor * joules[name]

    def _note_levels(self) -> None:
        levels = {n: max(joules, 0) / self._views[n].energy_j for n, joules in self.left_j.items()}
        self.curve.append((self.now_s, levels))
