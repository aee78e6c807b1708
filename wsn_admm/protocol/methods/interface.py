"""What an algorithm must provide for the sweeps to drive it.

The sweeps do the set-up, the checks and the stop for every algorithm. A method either rides on
them (one iteration a sweep, its variables in the same messages), or exchanges Step messages of its
own and a sweep takes a snapshot of it now and then.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Container
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

from wsn_admm.algorithms.local.costs import Costs
from wsn_admm.base.settings import PlanSettings
from wsn_admm.network.view import NodeView
from wsn_admm.protocol.bfs_setup import Place
from wsn_admm.protocol.wire.codec import CHECKED, Codec
from wsn_admm.protocol.wire.messages import Command, End, Outbox, Step, Survey

AIR = ("air", "toll", "toll_slope", *CHECKED)
"""The air, toll and slope of `local.overhearing`, and then the air and toll under check."""
MOST_STEPS_AHEAD = 4
"""No method sends a neighbour this many Steps that the neighbour has yet to use."""


@dataclass(frozen=True)
class Start:
    """What a node knows when the first iteration of a search begins."""

    command: Command
    """Its target is a first guess at the optimal peak load."""
    view: NodeView
    """The node's own data, with only the links of this plan."""
    place: Place
    costs: Costs
    flows: dict[str, float]
    """Net flows of the first routing, positive outward: a tree, or the last tier's best routes."""
    load: float
    """The node's load under that routing."""
    pin: float | None
    """The load to which the node is held, if an earlier search put it in a tier."""
    overheard: float
    """The part of `load` that comes from frames for other nodes."""

    @property
    def survey(self) -> Survey:
        """The totals that set every scale."""
        return Survey(*self.command.totals)

    @property
    def traffic_bps(self) -> float:
        """The whole network's traffic, as a scale: never 0."""
        return self.survey.traffic_bps or 1.0


class Method(ABC):
    """One node's variables and steps. It lasts across plans, so that it can start warm."""

    edge_type: ClassVar[str]
    """The name of the method's edge message in msg/."""
    variables: ClassVar[tuple[str, ...]]
    """The float64 fields of that message after `header` and `control`, in order."""
    never_negative: ClassVar[tuple[str, ...]] = ()
    """The variables that are refused below 0. The others need only be finite."""
    batch: ClassVar[int] = 1
    """Iterations from one sweep to the next."""
    rides_sweeps: ClassVar[bool] = False
    plans_tiers: ClassVar[bool] = False
    """Whether it can hold a sensor to a pin."""
    has_sleepers: ClassVar[bool] = False
    """Whether some layers of a moving sink may take part only in full sweeps."""
    overhears: ClassVar[bool] = False
    """Whether it plans for overhearing. Its sweeps are then all full, and carry `AIR` last."""
    thinned: ClassVar[bool] = True
    """Whether the sweeps may leave small flows out of its routes while the gap is wide."""
    stop_residual: ClassVar[float | None] = None
    """If set, the method stops when both residuals are this small, and claims no bound."""

    def __init__(self, settings: PlanSettings, outbox: Outbox) -> None:
        self.settings = settings
        self.outbox = outbox
        self.active: Container[str] = ()
        """The links that a riding method needs in the next sweep."""
        self.looped: Collection[str] = ()
        """The next hops that the last check of routes had to drop."""
        self.diverged = False
        """Set, with the variables held finite, if they blow up."""

    @classmethod
    @cache
    def codec(cls) -> Codec:
        """The codec for this method's messages."""
        return Codec(cls.variables, (*cls.never_negative, *AIR), rides_sweeps=cls.rides_sweeps)

    @abstractmethod
    def begin(self, start: Start) -> None:
        """Start a search. `outward` follows at once."""

    @abstractmethod
    def outward(self, command: Command, heard: dict[str, End], parent: str | None) -> None:
        """The predecessors' messages are in. `command.iteration` is how far the method may go."""

    def step(self, sender: str, step: Step) -> None:  # noqa: B027 (optional hook)
        """Take a neighbour's Step. None comes before `begin`."""

    @property
    def ready(self) -> bool:
        """Whether the sweep may return."""
        return True

    def returning(self, heard: dict[str, End], parent: str | None) -> str | None:
        """The successors' messages are in. Return the predecessor to report to from now on."""
        return parent

    def riding(self, neighbour: str) -> tuple[float, ...]:
        """The variables that go to this neighbour in the sweep's message."""
        return ()

    @abstractmethod
    def flows(self) -> dict[str, float]:
        """The positive flows, in bit/s, from which to make routes.

        Like `price`, this is asked just after `outward`. In a gated method it must not depend on
        how far neighbours have run ahead.
        """

    @abstractmethod
    def price(self) -> float:
        """This battery's weight for the bound, at least 0. Only the ratios matter."""

    @abstractmethod
    def tally(self) -> tuple[float, float, float, float]:
        """This node's share of the prices, their stiffness, and the two squared residuals.

        The residuals are the primal and the dual one. The sink steers the target load by the first
        two values. A method that needs no target gives 0 for them.
        """

    def send_step(self, neighbour: str, plan: int, iteration: int, *variables: float) -> None:
        """Send a Step."""
        self.outbox.append((neighbour, Step(plan, iteration, variables)))
