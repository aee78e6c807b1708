"""Every iterate of the paper's ADMM or the subgradient method, read off the links as it is sent."""

import math
from collections import defaultdict
from typing import NamedTuple

from wsn_admm.base.settings import PlanSettings
from wsn_admm.network.view import Views
from wsn_admm.protocol.methods import method_for
from wsn_admm.protocol.methods.paper import Units
from wsn_admm.protocol.wire.messages import Outward, Step, Survey
from wsn_admm.results.ros_messages import Record


class Violations(NamedTuple):
    """The Euclidean norm of each group of constraints of the paper's model 30, in scaled units."""

    net_rate: float
    conservation: float
    energy: float
    consensus: float

    @property
    def total(self) -> float:
        """The primal residual of the paper's equation 19."""
        return math.hypot(*self)


class Iterates:
    """Keeps the variables that nodes send, as the `ros_messages.Tap` of a run with one plan."""

    def __init__(self, views: Views, settings: PlanSettings) -> None:
        self._views, self._names = views, method_for(settings).variables
        self._codec = method_for(settings).codec()
        self._survey: Survey | None = None
        self._sent: dict[int, dict[tuple[str, str], tuple[float, ...]]] = defaultdict(dict)

    @property
    def iterations(self) -> range:
        """The iterations that every node has completed."""
        links = sum(len(view.neighbours) for view in self._views.values())
        return range(1, max((k for k, s in self._sent.items() if len(s) == links), default=0) + 1)

    def edge(self, sender: str, receiver: str, data: bytes, time_ns: int) -> None:
        """Keep the variables of a STEP, and the survey that the nodes scale by."""
        _, message = self._codec.unpack(data)
        if isinstance(message, Step):
            self._sent[message.iteration][sender, receiver] = message.variables
        elif isinstance(message, Outward) and message.command.sweep == 1:
            self._survey = Survey(*message.command.totals)

    def record(self, item: Record, time_ns: int) -> None:
        """Ignore the monitoring topics, which hold no iterates."""

    def loads(self, iteration: int) -> dict[str, float]:
        """Each sensor's q, in 1/s."""
        load = self._field(iteration, "load")
        sensors = (view for view in self._views.values() if not view.is_exit)
        return {view.id: load[view.id, view.neighbours[0].id] for view in sensors}

    def violations(self, iteration: int) -> Violations:
        """How far that iterate is from feasible. Only the paper's ADMM has these variables."""
        assert self._survey is not None
        units, views = Units.of(self._survey), self._views
        rate, net, load, slack = (
            self._field(iteration, name) for name in ("rate", "net_rate", "load", "slack")
        )
        imbalances, excess_w = [], []
        for i, view in views.items():
            supply = -self._survey.traffic_bps if view.role == "sink" else view.rate_bps
            imbalances.append(sum(net[i, n.id] for n in view.neighbours) - supply)
            if view.has_battery:
                power_w = view.idle_w
                for n in view.neighbours:
                    power_w += n.send_j_per_bit * rate[i, n.id]
                    if not views[n.id].is_exit:
                        power_w += n.receive_j_per_bit * (rate[i, n.id] - net[i, n.id])
                link = (i, view.neighbours[0].id)
                excess_w.append(power_w - (load[link] - slack[link]) * view.energy_j)
        return Violations(
            math.hypot(*(rate[i, j] - rate[j, i] - net[i, j] for i, j in rate)) / units.rate_bps,
            math.hypot(*imbalances) / units.rate_bps,
            math.hypot(*excess_w) / units.power_w,
            math.hypot(*(load[i, j] - load[j, i] for i, j in load if i < j)) / units.load,
        )

    def _field(self, iteration: int, name: str) -> dict[tuple[str, str], float]:
        index = self._names.index(name)
        return {link: values[index] for link, values in self._sent[iteration].items()}
