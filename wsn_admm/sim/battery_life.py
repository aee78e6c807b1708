"""A network's whole life: the real agents on a mesh, with batteries that run down.

Data follows the tables in force, as a steady flow. Each sensor really spends its own factor times
what the model says, on data, on idling and on every message. Its agent sees only readings.
"""

import math
import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from operator import itemgetter

from wsn_admm.algorithms.battery_estimator import Gauge
from wsn_admm.algorithms.routing import Shares, evaluate, payers
from wsn_admm.base.settings import PlanSettings, ServiceSettings
from wsn_admm.network.view import Views, survivors
from wsn_admm.protocol import inputs
from wsn_admm.protocol.events import Event, Table
from wsn_admm.protocol.link import control_overhead
from wsn_admm.protocol.link.timing import Timing
from wsn_admm.sim.simulation import Simulation

READINGS = 500
"""Of each battery, up to the optimal lifetime."""
_TURNS = 10
"""The sensors read their batteries in so many groups, one after another."""
_NOISE_POINTS = 1.0
_ARP_AFTER_S = 30.0
_SLICE = 200
"""Events between looks for a battery that messages have emptied."""


@dataclass(frozen=True)
class Death:
    """A battery is empty."""

    sensor: str
    time_s: float
    reaching: int
    """How many sensors are left with a way to the sink."""


def reading_of(level: float, chance: random.Random) -> float:
    """What a battery says of itself: a share in whole percent, with noise."""
    points = 100 * level + chance.uniform(-_NOISE_POINTS, _NOISE_POINTS)
    return min(max(round(points), 0), 100) / 100


class Life:
    """Call `live`, then read the fields."""

    def __init__(
        self,
        views: Views,
        factors: Mapping[str, float],
        settings: tuple[PlanSettings, ServiceSettings],
        chance: random.Random,
    ) -> None:
        plan, service = settings
        self.deaths: list[Death] = []
        self.left_j = {name: views[name].energy_j for name in factors}
        self.own_j = dict.fromkeys(factors, 0.0)
        """What the network's own traffic has taken."""
        self.curve: list[tuple[float, dict[str, float]]] = []
        """Now and then: the time, and the share that is left of each battery."""
        self.first_routes: Shares = {}
        self.simulation = Simulation(
            views, plan, persistent=True, timing=Timing.of(service, mesh=True), service=service
        )
        self.simulation.on_event, self.simulation.on_send = self._see, self._charge
        self._views, self._factors, self._chance = views, factors, chance
        self._gauges = {name: Gauge() for name in factors}
        self._read_at = dict.fromkeys(factors, 0.0)
        self._power_w = dict.fromkeys(factors, 0.0)
        self._drained_at, self._routes_changed = 0.0, True
        self._emptied_at: dict[str, float] = {}
        self._sent_at: dict[tuple[str, str], float] = {}
        self._payers = {
            (a, n.id): payers(views, a, n.id) for a in views for n in views[a].neighbours
        }
        for link in self._payers:
            self._pay(link, control_overhead.meeting_bits(len(views[link[0]].neighbours)))

    def live(self, optimum_s: float, deaths: int, show: Callable[[float], None]) -> None:
        """Until so many have died, or no battery drains any more. `show` is told the time."""
        simulation, turn = self.simulation, 0
        step_s, names = optimum_s / (READINGS * _TURNS), list(self._factors)
        while len(self.deaths) < deaths and (not self.deaths or self.deaths[-1].reaching):
            death_s, dying = self._next_death()
            if math.isinf(death_s) and simulation.plans and not self._emptied_at:
                break
            if simulation.advance(min(turn * step_s, death_s), _SLICE):
                self.first_routes = self.first_routes or self._routes()
            self._drain()
            show(simulation.now_s)
            if self._emptied_at:
                self._bury(*min(self._emptied_at.items(), key=itemgetter(1)))
            elif simulation.now_s >= death_s:
                self._bury(dying, death_s)
            elif simulation.now_s >= turn * step_s:
                for name in names[turn % _TURNS :: _TURNS]:
                    self._read(name)
                if turn % _TURNS == 0:
                    self._note_levels()
                turn += 1 + _TURNS * (turn // (2 * READINGS * _TURNS))  # some may last for ages
        self._note_levels()

    def _next_death(self) -> tuple[float, str]:
        times = ((self.left_j[n] / watts, n) for n, watts in self._power_w.items() if watts > 0)
        left_s, name = min(times, default=(math.inf, ""))
        return self._drained_at + max(left_s, 0.0), name

    def _drain(self) -> None:
        now_s, alive = self.simulation.now_s, self.simulation.agents
        for name, watts in self._power_w.items():
            self.left_j[name] -= watts * (now_s - self._drained_at)
        self._drained_at = now_s
        if self._routes_changed:
            views = {
                name: replace(view, neighbours=tuple(n for n in view.neighbours if n.id in alive))
                for name, view in self._views.items()
                if name in alive
            }
            modelled_w = evaluate(views, self._routes()).power_w
            self._power_w = {n: f * modelled_w.get(n, 0.0) for n, f in self._factors.items()}
            self._routes_changed = False

    def _routes(self) -> Shares:
        return {name: agent.table().next_hops for name, agent in self.simulation.agents.items()}

    def _read(self, name: str) -> None:
        if agent := self.simulation.agents.get(name):
            full_j, gauge, now_s = self._views[name].energy_j, self._gauges[name], self._drained_at
            drain = agent.power_w * (now_s - self._read_at[name]) / full_j
            gauge.take(reading_of(self.left_j[name] / full_j, self._chance), drain)
            self._read_at[name] = now_s
            self.simulation.handle(name, inputs.Update(gauge.usable * full_j, agent.view.rate_bps))

    def _bury(self, name: str, died_s: float) -> None:
        """Those that send it data notice, as a kernel or a driver does."""
        simulation = self.simulation
        self._emptied_at.pop(name, None)
        senders = [sender for sender, hops in self._routes().items() if name in hops]
        self.left_j[name] = 0.0
        self._note_levels()
        simulation.crash(name)
        for sender in senders:
            simulation.handle(sender, inputs.Lose(name))
        self._routes_changed = True
        self._drain()
        reached = survivors(self._views, self._views.keys() - simulation.agents.keys())
        self.deaths.append(Death(name, died_s, sum(not v.is_exit for v in reached.values())))

    def _note_levels(self) -> None:
        levels = {n: max(joules, 0) / self._views[n].energy_j for n, joules in self.left_j.items()}
        self.curve.append((self.simulation.now_s, levels))

    def _see(self, _: str, event: Event) -> None:
        self._routes_changed |= isinstance(event, Table)

    def _charge(self, sender: str, receiver: str, size: int) -> None:
        link, now_s = (sender, receiver), self.simulation.now_s
        was_silent = now_s - self._sent_at.get(link, -math.inf) > _ARP_AFTER_S
        self._sent_at[link] = now_s
        self._pay(
            link,
            8 * (size + control_overhead.FRAMING_BYTES + was_silent * control_overhead.ARP_BYTES),
        )

    def _pay(self, link: tuple[str, str], bits: float) -> None:
        for name, j_per_bit in self._payers[link]:
            if name in self._factors and name in self.simulation.agents:
                joules = bits * j_per_bit * self._factors[name]
                self.left_j[name] -= joules
                self.own_j[name] += joules
                now_s = self.simulation.now_s
                if self.left_j[name] <= self._power_w[name] * (now_s - self._drained_at):
                    self._emptied_at.setdefault(name, now_s)
