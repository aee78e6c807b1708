"""Both forms of the default algorithm, with the terms of `algorithms.local.overhearing`."""

from wsn_admm.algorithms.local.overhearing import OverheardStep
from wsn_admm.base.settings import PlanSettings
from wsn_admm.protocol.methods.admm import Admm
from wsn_admm.protocol.methods.asynchronous import Asynchronous
from wsn_admm.protocol.methods.interface import AIR, Start
from wsn_admm.protocol.wire.messages import Command, End, Outbox, Step

_PLAIN, _OWN = slice(-3), slice(-3, None)
"""Slices of a step's variables: those of the form without overhearing, and the air, toll and
slope."""


class OverhearingAdmm(Admm):
    """The gated form."""

    edge_type = "AdmmAirEdge"
    variables = (*Admm.variables, *AIR)
    overhears = True

    def __init__(self, settings: PlanSettings, outbox: Outbox) -> None:
        super().__init__(settings, outbox)
        self._step: OverheardStep = OverheardStep()

    def begin(self, start: Start) -> None:
        """See Admm."""
        super().begin(start)
        self._step.begin(start.costs, start.overheard)

    def outward(self, command: Command, heard: dict[str, End], parent: str | None) -> None:
        """See Admm."""
        super().outward(command, self._overhear(heard), parent)
        self._step.measure(self.active)

    def returning(self, heard: dict[str, End], parent: str | None) -> str | None:
        """See Admm."""
        parent = super().returning(self._overhear(heard), parent)
        self._step.measure(self.active)
        return parent

    def riding(self, neighbour: str) -> tuple[float, ...]:
        """See Admm."""
        return *super().riding(neighbour), *self._step.say(neighbour)

    def _overhear(self, heard: dict[str, End]) -> dict[str, End]:
        self._step.hear({name: end.variables[_OWN] for name, end in heard.items()})
        return {name: end._replace(variables=end.variables[_PLAIN]) for name, end in heard.items()}

    def _bid(self, name: str) -> float:
        return super()._bid(name) - self._step.tolls.to_send(name)

    def _ask(self, name: str) -> float:
        return super()._ask(name) + self._step.tolls.to_receive(name)

    def _add_overhearing(self) -> None:
        self._step.charge(self.active)


class OverhearingAsynchronous(Asynchronous):
    """The asynchronous form."""

    edge_type = "AsyncAirEdge"
    variables = (*Asynchronous.variables, *AIR)
    overhears = True

    def __init__(self, settings: PlanSettings, outbox: Outbox) -> None:
        super().__init__(settings, outbox)
        self._step: OverheardStep = OverheardStep()

    def begin(self, start: Start) -> None:
        """See Asynchronous."""
        super().begin(start)
        self._step.begin(start.costs, start.overheard)

    def step(self, sender: str, step: Step) -> None:
        """See Asynchronous."""
        self._step.hear({sender: step.variables[_OWN]})
        super().step(sender, step._replace(variables=step.variables[_PLAIN]))

    def send_step(self, neighbour: str, plan: int, iteration: int, *variables: float) -> None:
        """See Method."""
        super().send_step(neighbour, plan, iteration, *variables, *self._step.say(neighbour))

    def _solve(self) -> None:
        super()._solve()
        self._step.measure(self._links)

    def _add_overhearing(self) -> None:
        self._step.charge(self._links)
