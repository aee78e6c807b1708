"""The whole life of a network with a fixed sink: the real agents on a mesh, as batteries run down.

Data follows the installed forwarding tables as a steady flow. Batteries pay for that data, for
idling, and for every protocol message at the moment when it is sent.
"""

import math
import random
from collections.abc import Callable, Mapping
from dataclasses import replace
from operator import itemgetter

from wsn_admm.algorithms.route_evaluation import Shares, evaluate, payers
from wsn_admm.base.settings import PlanSettings, ServiceSettings
from wsn_admm.network.view import Views, survivors
from wsn_admm.protocol import inputs
from wsn_admm.protocol.events import Event, Table
from wsn_admm.protocol.link import control_overhead
from wsn_admm.protocol.link.timing import Timing
from wsn_admm.sim.batteries import READINGS, Batteries, Death
from wsn_admm.sim.event_simulator import Simulation

_TURNS = 10
"""The sensors read their batteries in so many groups, one after another."""
_ARP_AFTER_S = 30.0
"""A message on a link that has been silent for longer than this also costs an ARP exchange."""
_SLICE = 200
"""How many events are simulated between checks for a battery that messages have emptied."""


class Life:
    """One simulated life. Call `live`, then read `deaths`, `batteries` and `first_routes`."""

    def __init__(
        self,
        views: Views,
        factors: Mapping[str, float],
        settings: tuple[PlanSettings, ServiceSettings],
        chance: random.Random,
    ) -> None:
        plan, service = settings
        self.deaths: list[Death] = []
        self.batteries = Batteries(views, factors, chance)
        self.first_routes: Shares = {}
        self.simulation = Simulation(
            views, plan, persistent=True, timing=Timing.of(service, mesh=True), service=service
        )
        self.simulation.on_event, self.simulation.on_send = self._on_event, self._on_send
        self._views = views
        self._read_at = dict.fromkeys(factors, 0.0)
        self._power_w = dict.fromkeys(factors, 0.0)
        self._drained_at, self._routes_changed = 0.0, True
        self._emptied_at: dict[str, float] = {}
        """When a message emptied each battery whose sensor has not yet been stopped."""
        self._sent_at: dict[tuple[str, str], float] = {}
        self._payers = {
            (a, n.id): payers(views, a, n.id) for a in views for n in views[a].neighbours
        }
        for link in self._payers:
            self._pay(link, control_overhead.meeting_bits(len(views[link[0]].neighbours)))

    def live(self, optimum_s: float, deaths: int, show: Callable[[float], None]) -> None:
        """Run until `deaths` sensors have died, none reaches the sink, or no battery drains.

        `optimum_s` sets how often the batteries are read. `show` is called with the simulated time.
        """
        simulation, turn = self.simulation, 0
        step_s = optimum_s / (READINGS * _TURNS)
        while len(self.deaths) < deaths and (not self.deaths or self.deaths[-1].reaching):
            death_s, dying = self._next_death()
            if math.isinf(death_s) and simulation.plans and not self._emptied_at:
                break
            if simulation.advance(min(turn * step_s, death_s), _SLICE):
                self.first_routes = self.first_routes or self._routes()
            self._drain()
            show(simulation.now_s)
            if self._emptied_at:
                self._stop_sensor(*min(self._emptied_at.items(), key=itemgetter(1)))
            elif simulation.now_s >= death_s:
                self._stop_sensor(dying, death_s)
            elif simulation.now_s >= turn * step_s:
                turn = self._read_group(turn)
        self.batteries.sample(simulation.now_s)

    def _read_group(self, turn: int) -> int:
        """Read the batteries of the group whose turn it is. Return the next turn."""
        for name in list(self.batteries.factors)[turn % _TURNS :: _TURNS]:
            self._read(name)
        if turn % _TURNS == 0:
            self.batteries.sample(self.simulation.now_s)
        # Some sensors far outlast the optimum, so read ever less often once twice that has passed.
        return turn + 1 + _TURNS * (turn // (2 * READINGS * _TURNS))

    def _next_death(self) -> tuple[float, str]:
        """When the next battery empties at the present power, and whose battery that is."""
        left_j = self.batteries.left_j
        times = ((left_j[name] / watts, name) for name, watts in self._power_w.items() if watts > 0)
        left_s, name = min(times, default=(math.inf, ""))
        return self._drained_at + max(left_s, 0.0), name

    def _drain(self) -> None:
        """Pay for data and idling up to now. If routes have changed, update the sensors' power."""
        now_s, alive = self.simulation.now_s, self.simulation.agents
        for name, watts in self._power_w.items():
            self.batteries.left_j[name] -= watts * (now_s - self._drained_at)
        self._drained_at = now_s
        if self._routes_changed:
            views = {
                name: replace(view, neighbours=tuple(n for n in view.neighbours if n.id in alive))
                for name, view in self._views.items()
                if name in alive
            }
            modelled_w = evaluate(views, self._routes()).power_w
            self._power_w = {
                n: f * modelled_w.get(n, 0.0) for n, f in self.batteries.factors.items()
            }
            self._routes_changed = False

    def _routes(self) -> Shares:
        return {name: agent.table().next_hops for name, agent in self.simulation.agents.items()}

    def _read(self, name: str) -> None:
        if agent := self.simulation.agents.get(name):
            now_s = self._drained_at
            usable_j = self.batteries.read(name, agent.power_w * (now_s - self._read_at[name]))
            self._read_at[name] = now_s
            self.simulation.handle(name, inputs.Update(usable_j, agent.view.rate_bps))

    def _stop_sensor(self, name: str, died_s: float) -> None:
        """Crash a sensor. Those that send it data notice at once, as a kernel or a driver does."""
        simulation = self.simulation
        self._emptied_at.pop(name, None)
        senders = [sender for sender, hops in self._routes().items() if name in hops]
        self.batteries.left_j[name] = 0.0
        self.batteries.sample(simulation.now_s)
        simulation.crash(name)
        for sender in senders:
            simulation.handle(sender, inputs.Lose(name))
        self._routes_changed = True
        self._drain()
        reached = survivors(self._views, self._views.keys() - simulation.agents.keys())
        self.deaths.append(Death(name, died_s, sum(not v.is_exit for v in reached.values())))

    def _on_event(self, _: str, event: Event) -> None:
        self._routes_changed |= isinstance(event, Table)

    def _on_send(self, sender: str, receiver: str, size: int) -> None:
        link, now_s = (sender, receiver), self.simulation.now_s
        was_silent = now_s - self._sent_at.get(link, -math.inf) > _ARP_AFTER_S
        self._sent_at[link] = now_s
        self._pay(
            link,
            8 * (size + control_overhead.FRAMING_BYTES + was_silent * control_overhead.ARP_BYTES),
        )

    def _pay(self, link: tuple[str, str], bits: float) -> None:
        """Take the cost of protocol bits on `link` from its ends, and from those that overhear."""
        batteries, now_s = self.batteries, self.simulation.now_s
        for name, j_per_bit in self._payers[link]:
            if name in batteries.factors and name in self.simulation.agents:
                batteries.spend_on_control(name, bits * j_per_bit * batteries.factors[name])
                if batteries.left_j[name] <= self._power_w[name] * (now_s - self._drained_at):
                    self._emptied_at.setdefault(name, now_s)
