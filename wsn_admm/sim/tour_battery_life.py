"""The whole life of a network with a moving sink, up to its first death.

The real agents plan, and switch routes as the sink goes round. All tours between two plans are the
same, so only the first is simulated message by message, and the others are charged what the first
cost. (`battery_life` simulates every message, and so has a loop of its own.) When the battery
readings call for a new plan, the sink makes it at its first stop. Travel takes no time.
"""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from wsn_admm.algorithms.route_evaluation import evaluate, payers
from wsn_admm.base.errors import RunError
from wsn_admm.base.settings import PlanSettings
from wsn_admm.network.stop_networks import at_stop
from wsn_admm.network.tour import Tour
from wsn_admm.network.view import Views
from wsn_admm.protocol import inputs
from wsn_admm.protocol.link import control_overhead
from wsn_admm.protocol.plan.replan_trigger import Expectation
from wsn_admm.results.result import Result, StopResult
from wsn_admm.sim.batteries import READINGS, Batteries, Death
from wsn_admm.sim.event_simulator import Simulation

_HELD = 0.4
"""A plan is kept for at least this share of the lifetime that it predicts.

Planning costs much energy, and a later plan can still make up for an error.
"""

Joules = defaultdict[str, float]
"""Energy by sensor, according to the model: without the drain factors."""


@dataclass(frozen=True)
class _Visit:
    """What the sink's visit to one stop costs, on every tour."""

    seconds: float
    switch_j: Joules
    """The cost of the messages that switch the routes to this stop."""
    messages: int
    power_w: Mapping[str, float]
    """Each sensor's modelled power during the visit."""


class TourLife:
    """One simulated life. Call `live`, then read `deaths`, `batteries`, `results`, `messages`."""

    def __init__(
        self,
        views: Views,
        tour: Tour,
        factors: Mapping[str, float],
        settings: tuple[PlanSettings, float],
        chance: random.Random,
    ) -> None:
        """`settings` are those of a plan, and the threshold of the replan trigger."""
        self.deaths: list[Death] = []
        self.batteries = Batteries(views, factors, chance)
        self.results: list[Result] = []
        """The result of each plan so far."""
        self.now_s, self.messages = 0.0, 0
        self._views, self._tour = views, tour
        self._settings, self._threshold = settings
        self._fixed = {stop.id: at_stop(views, stop.id) for stop in tour.stops}
        self._readings_j = dict(self.batteries.full_j)
        # The costs of the latest plan: of making it, of its data, and of each visit of its tour.
        self._plan_j: Joules = defaultdict(float)
        self._power_w: dict[str, float] = {}
        self._visits: list[_Visit] = []

    def live(self, optimum_s: float, show: Callable[[float], None]) -> None:
        """Run until a battery is empty.

        `optimum_s` sets how often the batteries are read. `show` is called with the simulated time.
        """
        step_s = optimum_s / READINGS
        while not self.deaths:
            began_s, planned = self.now_s, self._plan()
            held_until_s = began_s + _HELD * (planned.lifetime_s or math.inf)
            needs_plan = False
            while not (self.deaths or (needs_plan and self.now_s >= held_until_s)):
                read_at_s = self.now_s
                self._go_round(self._tours_per_step(step_s))
                show(self.now_s)
                self.batteries.sample(self.now_s)
                for name in self._readings_j:
                    modelled_j = self._power_w[name] * (self.now_s - read_at_s)
                    self._readings_j[name] = self.batteries.read(name, modelled_j)
                needs_plan = self._triggers_replan(planned, self.now_s - began_s)

    def _triggers_replan(self, planned: Result, age_s: float) -> bool:
        """Whether any sensor's reading is far enough from what the plan expected."""
        lifetime_s = planned.lifetime_s or math.inf
        for name, reading_j in self._readings_j.items():
            expected = Expectation(
                planned.network[name], age_s, self._power_w[name], lifetime_s, self._plan_j[name]
            )
            if expected.battery_matters(reading_j, self._threshold):
                return True
        return False

    def _tours_per_step(self, step_s: float) -> int:
        """How many tours to charge at once: those of a step, or one if a battery is near empty."""
        for name, left_j in self.batteries.left_j.items():
            switch_j = sum(visit.switch_j[name] for visit in self._visits)
            power_w = self._power_w[name] + switch_j / self._tour.time_s
            if left_j <= 2 * step_s * self.batteries.factors[name] * power_w:
                return 1
        return max(1, int(step_s / self._tour.time_s))

    def _plan(self) -> Result:
        """Plan with the latest readings, pay for that, and measure the cost of one tour."""
        views = {
            name: replace(view, energy_j=self._readings_j.get(name, view.energy_j))
            for name, view in self._views.items()
        }
        simulation, sink = Simulation(views, self._settings), views[self._tour.sink]
        size = simulation.agents[sink.id].codec.size
        # The sink sent its first messages as the simulation was built, before `on_send` was set.
        sent = Counter((sink.id, near.id, size) for near in sink.neighbours)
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
        self._visits = [
            self._measure_visit(simulation, stop, number)
            for number, stop in enumerate((stop for stop in result.stops if stop.share), 1)
        ]
        return result

    def _measure_visit(self, simulation: Simulation, stop: StopResult, number: int) -> _Visit:
        """Let the sink arrive at `stop`, and count the messages that follow."""
        fixed, sink = self._fixed[stop.id], self._tour.sink
        sent: Counter[tuple[str, str, int]] = Counter()
        simulation.on_send = lambda *message: sent.update([message])
        for near in fixed[sink].neighbours:
            sent[sink, near.id, simulation.agents[sink].codec.size] += 1  # the sink's beacon
            simulation.handle(near.id, inputs.Arrive(stop.id, number))
        simulation.advance()
        power_w = self._power_w
        if self._tour.stays:
            tables = {name: agent.table().next_hops for name, agent in simulation.agents.items()}
            power_w = evaluate(fixed, tables).power_w
        seconds = stop.share * self._tour.time_s
        return _Visit(seconds, self._cost(stop.id, sent), sent.total(), power_w)

    def _cost(self, stop: str, sent: Mapping[tuple[str, str, int], int]) -> Joules:
        """The cost of messages with the sink at `stop`. `sent` is by sender, receiver and size."""
        link_bytes: Counter[tuple[str, str]] = Counter()
        for (sender, receiver, size), count in sent.items():
            link_bytes[sender, receiver] += count * (size + control_overhead.FRAMING_BYTES)
        joules: Joules = defaultdict(float)
        for link, size in link_bytes.items():
            for name, j_per_bit in payers(self._fixed[stop], *link):
                joules[name] += 8 * (size + control_overhead.ARP_BYTES) * j_per_bit
        return joules

    def _go_round(self, tours: int) -> None:
        """Drain the batteries for so many tours, or until one is empty."""
        left_j, factors = self.batteries.left_j, self.batteries.factors
        for visit in self._visits:
            self.messages += tours * visit.messages
            self._pay(visit.switch_j, tours)
            true_w = {name: factor * visit.power_w[name] for name, factor in factors.items()}
            lasts_s, first = min(
                (max(left_j[name], 0) / watts if watts else math.inf, name)
                for name, watts in true_w.items()
            )
            spent_s = min(tours * visit.seconds, lasts_s)
            self.now_s += spent_s
            for name, watts in true_w.items():
                left_j[name] -= watts * spent_s
            if lasts_s <= tours * visit.seconds:
                self.deaths.append(Death(first, self.now_s, len(self._views) - 2))
                return

    def _pay(self, joules: Joules, times: int = 1) -> None:
        for name, factor in self.batteries.factors.items():
            self.batteries.spend_on_control(name, times * factor * joules[name])
