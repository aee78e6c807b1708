"""What the sweeps of one plan tell by themselves, with no report from any node.

A sweep is a wave of OUTWARD messages from the sink and of RETURN messages back to it. Every sweep
carries the routes that are being checked (USES and `traffic`), and brings the sink their highest
load and the sums for the upper bound. That holds for every algorithm.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from wsn_admm.bags.edge_messages import CODECS, Link
from wsn_admm.bags.recorded_run import Recording
from wsn_admm.protocol.wire import constants as wire
from wsn_admm.protocol.wire import messages as m
from wsn_admm.protocol.wire.codec import Head, head_of
from wsn_admm.results.result import Progress, finite

Flows = dict[Link, float]
"""The traffic on each link, in bit/s."""
_OPEN_SWEEPS = 256
"""How far one of the sink's topics may lag behind another in the bag."""


class Command(NamedTuple):
    """What the sink asked of one sweep."""

    iteration: int
    flags: int
    check: int


class Sweeps:
    """The sweeps and nodes of `plan`, by default the last plan, from message headers alone."""

    def __init__(self, plan: int | None) -> None:
        self.plan = plan or 0
        self.plans: set[int] = set()
        """Every plan that has a sweep in the bag."""
        self.commands: dict[int, Command] = {}
        self.nodes: set[str] = set()
        self.installed: int | None = None
        """The sweep that began the check of the plan's final routes, if the bag holds its end."""
        self._receivers: set[str] = set()
        self._follows_latest = plan is None

    def take(self, link: Link, head: Head) -> None:
        """Take the header of the first copy of a payload."""
        if head.kind == wire.OUTWARD:
            self.plans.add(head.plan)
            if self._follows_latest and head.plan > self.plan:
                self.plan, self.installed = head.plan, None
                self.commands, self.nodes, self._receivers = {}, set(), set()
            if head.plan == self.plan:
                self.nodes.update(link)
                self._receivers.add(link[1])
                if head.sweep not in self.commands:
                    self.commands[head.sweep] = Command(head.iteration, head.flags, head.check)
        elif head.plan == self.plan and head.kind == wire.RETURN:
            self.nodes.update(link)
            self._receivers.add(link[0])
        elif head.plan == self.plan and head.kind == wire.INSTALL and head.flags & wire.FINAL:
            self.installed = head.check

    @property
    def sink(self) -> str | None:
        """The one node that no sweep is sent to."""
        first = self.nodes - self._receivers
        return first.pop() if len(first) == 1 else None

    def measured(self) -> list[int]:
        """The sweeps that ended a check of routes. Only in those has the traffic settled."""
        commands = self.commands
        ended = [
            s for s in commands if s + 1 in commands and commands[s + 1].flags & wire.NEW_ROUTES
        ]
        if commands and self.installed is not None and self.installed > max(ended, default=-1):
            ended.append(max(commands))
        return sorted(ended)

    def improved(self) -> list[int]:
        """The measured sweeps whose routes were the best so far, with the first and the last."""
        commands, last = self.commands, max(self.commands, default=0)
        return [
            s
            for s in self.measured()
            if s in (0, last) or commands[s + 1].check != commands[s].check
        ]


@dataclass
class _Return:
    """What came back to the sink in one sweep."""

    asked: set[str] = field(default_factory=set)
    answers: dict[str, m.Findings] = field(default_factory=dict)


class Measure(NamedTuple):
    """What the sink learnt from one sweep."""

    load: float
    lower: float
    """A load that no routing can stay under; 0 if the sweep proves none."""
    residuals: tuple[float, float]


class SweepContents:
    """Reads the bag once, for the flows of the `wanted` sweeps and for the sink's measures."""

    def __init__(self, recording: Recording, sweeps: Sweeps, wanted: Collection[int]) -> None:
        self.flows: dict[int, Flows] = {sweep: {} for sweep in wanted}
        self.measures: dict[int, Measure] = {}
        """By sweep, for the sweeps in which the bag holds every answer to the sink."""
        self._sweeps = sweeps
        self._open: dict[int, _Return] = {}
        sink = sweeps.sink
        for _, link, data in recording.edges():
            head = head_of(data)
            if head.plan != sweeps.plan or head.kind not in (wire.OUTWARD, wire.RETURN):
                continue
            used = head.flags & wire.USES and head.sweep in self.flows
            if used or sink in link:
                message = CODECS[recording.edge_type].unpack(data)[1]
                if isinstance(message, m.Outward | m.Return):
                    if used:
                        self.flows[head.sweep][link] = message.end.traffic_bps or 0.0
                    if sink in link:
                        self._take_at_sink(link, head.sweep, message)

    def history(self) -> dict[int, Progress]:
        """The convergence by iteration, as the sink would have reported it."""
        measured, commands = set(self._sweeps.measured()), self._sweeps.commands
        upper, lower, history, residuals = math.inf, 0.0, {}, (0.0, 0.0)
        for sweep, measure in sorted(self.measures.items()):
            if sweep in measured:
                upper = min(upper, measure.load)
            lower = max(lower, measure.lower)
            iteration = commands[sweep].iteration
            if not commands[sweep].flags & wire.CENSUS:
                residuals = measure.residuals
            history[iteration] = Progress(iteration, _lifetime(upper), _lifetime(lower), *residuals)
        return history

    def _take_at_sink(self, link: Link, sweep: int, message: m.Outward | m.Return) -> None:
        commands = self._sweeps.commands
        # The first sweep of a late recording may lack both messages of some link.
        if sweep not in commands or (sweep and sweep - 1 not in commands):
            return
        state = self._open.setdefault(sweep, _Return())
        if isinstance(message, m.Outward):
            state.asked.add(link[1])
        else:
            state.answers[link[0]] = message.findings
        if state.asked == state.answers.keys():
            self.measures[sweep] = _measure(sweep, commands[sweep], list(state.answers.values()))
        else:
            self.measures.pop(sweep, None)
        if len(self._open) > _OPEN_SWEEPS:
            del self._open[min(self._open)]


def _measure(sweep: int, command: Command, answers: list[m.Findings]) -> Measure:
    load = max(answer.load for answer in answers)
    if not sweep or command.flags & wire.CENSUS:
        return Measure(load, 0.0, (0.0, 0.0))
    tally = m.Tally(*map(sum, zip(*(answer.sums for answer in answers), strict=True)))
    proves = command.flags & wire.FULL and tally.weight > 0 and tally.weight_repair >= 0
    return Measure(load, tally.bound if proves else 0.0, tally.residuals)


def _lifetime(load: float) -> float | None:
    return finite(1 / load) if 0 < load < math.inf else None
