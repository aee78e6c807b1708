"""What the paper's ADMM and the subgradient method share: iterations in lockstep with neighbours.

An iteration uses up exactly one Step from each neighbour, the oldest, and sends one to each. So the
iterates do not depend on when messages come. A node stops at the iteration that the last sweep
allowed, and the next sweep takes its snapshot there.
"""

from abc import abstractmethod
from collections import deque
from collections.abc import Iterable

from wsn_admm.base.settings import PlanSettings
from wsn_admm.protocol.methods.interface import MOST_STEPS_AHEAD, Method, Start
from wsn_admm.protocol.peer_error import require
from wsn_admm.protocol.wire.messages import Command, End, Outbox, Step

Values = tuple[float, ...]

BLOWN_UP = 1e12
"""Scaled variables are near 1. One of this size counts as divergence."""
_LEAST_SHARE = 0.1
"""A next hop with less than this times the gap as its share is left out of the routes."""


class Gated(Method):
    """Waits for neighbours' Steps. A subclass supplies the arithmetic. Every plan starts cold."""

    thinned = False

    def __init__(self, settings: PlanSettings, outbox: Outbox) -> None:
        super().__init__(settings, outbox)
        self._inbox: dict[str, deque[Values]] = {}
        self._plan = self._done = self._allowed = self._awaited = 0
        self._flows: dict[str, float] = {}
        self._price = 0.0

    @property
    def ready(self) -> bool:
        """Whether the node has done all the iterations that the last sweep allowed."""
        return self._done == self._allowed

    def outward(self, command: Command, heard: dict[str, End], parent: str | None) -> None:
        """Take the snapshot, and go on."""
        flows, self._price = self._snapshot()
        least = _LEAST_SHARE * self.settings.gap * sum(flow for flow in flows.values() if flow > 0)
        self._flows = {name: flow for name, flow in flows.items() if flow > least}
        self._allowed = command.iteration
        self._advance()

    def step(self, sender: str, step: Step) -> None:
        """Queue a neighbour's values."""
        require(len(self._inbox[sender]) < MOST_STEPS_AHEAD, "a STEP out of turn")
        self._queue(sender, step.variables)
        self._advance()

    def flows(self) -> dict[str, float]:
        """The flows as they were when the sweep came."""
        return self._flows

    def price(self) -> float:
        """The price as it was when the sweep came."""
        return self._price

    @abstractmethod
    def _iterate(self, heard: list[Values]) -> None:
        """Do iteration `_done`, from one message of each neighbour, and `_tell` the outcome."""

    @abstractmethod
    def _snapshot(self) -> tuple[dict[str, float], float]:
        """The net flows in bit/s, and the battery's price."""

    def _open(self, start: Start, neighbours: Iterable[str]) -> None:
        """Start a plan. `_iterate` and `_tell` list their messages in the order of `neighbours`."""
        self._inbox = {name: deque() for name in neighbours}
        self._plan, self._awaited = start.command.plan, len(self._inbox)
        self._done = self._allowed = 0
        self.diverged = False

    def _queue(self, sender: str, values: Values) -> None:
        waiting = self._inbox[sender]
        self._awaited -= not waiting
        waiting.append(values)

    def _tell(self, messages: Iterable[Values]) -> None:
        for name, values in zip(self._inbox, messages, strict=True):
            self.send_step(name, self._plan, self._done, *values)

    def _advance(self) -> None:
        while not self._awaited and self._done < self._allowed:
            heard = [waiting.popleft() for waiting in self._inbox.values()]
            self._awaited = sum([not waiting for waiting in self._inbox.values()])
            self._done += 1
            self._iterate(heard)
