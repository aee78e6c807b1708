"""Asynchronous ADMM: nobody waits for a particular neighbour.

This is the relaxed ADMM of Bastianello, Carli, Schenato and Todescato, which converges when nodes
wake at random and messages are lost. Each end of a link holds a copy of the net flow and of the
peak load q. A message carries the sender's copies and their multipliers; the receiver
moves its anchors part of the way to their reflection, and steps from whatever anchors it has.

One message at a time travels on each link, back and forth, so a slow sensor slows only its own
links. A node steps once half of its links are waiting for an answer; some node always has that
many. Penalties stop adapting after a while, as the proof of convergence requires.

The sweeps go on in the background, and prove the gap from snapshots just as they do when gated.
"""

import math
from dataclasses import replace
from typing import ClassVar

from wsn_admm.algorithms.local.admm_step import Arc, LocalStep
from wsn_admm.algorithms.local.penalties import Scale
from wsn_admm.base.settings import PlanSettings
from wsn_admm.protocol.methods.interface import Method, Start
from wsn_admm.protocol.peer_error import require
from wsn_admm.protocol.wire.messages import Command, End, Outbox, Step

_RELAXATION = 0.85
_SIGMA = 8.0
_PRICE_FLOOR = 0.6
_SMOOTHING = 0.1
_ADAPTING_STEPS = 1500
_MEMORY = 6.0
_LOOP_COST = 0.05
_RESTART_FACTOR = 50.0
"""Once the target has fallen by this factor, a cold start is quicker than going on."""
_STEPS_PER_SWEEP = 64
"""The most steps that a node takes for each sweep. It bounds the messages while a sweep is
stuck."""


class _LinkCopy(Arc):
    """A link, with the relaxed values of the other end."""

    __slots__ = ("flow_multiplier", "load", "load_multiplier", "mean", "stiffness", "their_flow")

    def __init__(self, send: float, receive: float, *, may_receive: bool) -> None:
        super().__init__(send, receive, may_receive=may_receive)
        self.their_flow = self.flow_multiplier = self.load = self.load_multiplier = 0.0
        self.stiffness = self.mean = 0.0


class Asynchronous(Method):
    """One node's variables and steps."""

    edge_type = "AsyncEdge"
    variables: ClassVar[tuple[str, ...]] = (
        "flow",
        "flow_multiplier",
        "flow_penalty",
        "load",
        "load_multiplier",
        "load_penalty",
    )
    never_negative = ("flow_penalty", "load_penalty")
    plans_tiers = True
    _scale: Scale

    def __init__(self, settings: PlanSettings, outbox: Outbox) -> None:
        super().__init__(settings, outbox)
        self._links: dict[str, _LinkCopy] = {}
        self._step = LocalStep()
        self._plan = self._began = 0
        self._load = self._mean_price = self._held_price = 0.0
        self._primal = self._dual = 0.0

    def begin(self, start: Start) -> None:
        """Start a search, keeping the links' variables unless the start is cold.

        On each link, the end that is earlier in the order sends first.
        """
        command, step, costs = start.command, self._step, start.costs
        self._start, self._steps, self._began = start, 0, command.iteration
        step.prepare(costs, start.traffic_bps)
        scale = Scale(costs, start.survey.sensors, start.traffic_bps, start.pin)
        if command.orders.cold or not self._links:
            self._links, self._load = {}, command.target
            scale.throughput = sum(flow for flow in start.flows.values() if flow > 0)
            step.price = step.potential = self._mean_price = self._held_price = 0.0
        else:
            scale.carry_on(self._scale)
        self._scale = scale
        scale.aim(command.target)
        self._links = {name: self._link_for(name, start) for name in costs.send}
        self._later = frozenset(start.place.later)
        if command.plan != self._plan:  # from one search to the next, the turns go on as they were
            self._plan, self._waiting = command.plan, list(start.place.later)

    def outward(self, command: Command, heard: dict[str, End], parent: str | None) -> None:
        """Renew the allowance of steps."""
        if self._start.command.target > _RESTART_FACTOR * command.target:
            cold = command._replace(orders=command.orders._replace(cold=True))
            self.begin(replace(self._start, command=cold, flows={}))
        self._bias, self._iteration, self._allowance = (
            command.bias,
            command.iteration,
            _STEPS_PER_SWEEP,
        )
        self._scale.aim(command.target)
        self._step_if_due()

    def step(self, sender: str, step: Step) -> None:
        """Move that link's anchors. The end that is later in the order sets its penalties."""
        flow, flow_multiplier, penalty, load, load_multiplier, stiffness = step.variables
        require(sender not in self._waiting, "a STEP out of turn")
        link = self._links[sender]
        if step.iteration >= self._began:  # or it belongs to the search before
            link.their_flow += _RELAXATION * (flow - link.their_flow)
            link.flow_multiplier += _RELAXATION * (flow_multiplier - link.flow_multiplier)
            link.load += _RELAXATION * (load - link.load)
            link.load_multiplier += _RELAXATION * (load_multiplier - link.load_multiplier)
            if sender in self._later:
                link.penalty, link.stiffness = penalty, stiffness
            elif self._steps < _ADAPTING_STEPS:
                own_penalty, own_stiffness = self._penalties()
                link.penalty = math.sqrt(penalty * own_penalty) if link.may_receive else own_penalty
                link.stiffness = max(stiffness, own_stiffness)
        self._waiting.append(sender)
        self._step_if_due()

    def flows(self) -> dict[str, float]:
        """The running means of the outward flows."""
        return {name: link.mean for name, link in self._links.items() if link.mean > 0}

    def price(self) -> float:
        """The running mean of the multiplier of the load constraint."""
        return self._scale.floored_price(self._mean_price, self.settings.gap)

    def tally(self) -> tuple[float, float, float, float]:
        """The load is agreed link by link, so the sink has nothing to steer."""
        return 0.0, 0.0, self._primal, self._dual

    def _link_for(self, name: str, start: Start) -> _LinkCopy:
        """The link to `name` with this plan's costs. A new link starts from `start.flows`."""
        link = self._links.get(name)
        if link is None:
            link = _LinkCopy(0.0, 0.0, may_receive=True)
            link.flow = link.mean = start.flows.get(name, 0.0)
            link.their_flow, link.load = -link.flow, self._load
            link.penalty, link.stiffness = self._penalties()
        link.send, link.receive = start.costs.send[name], start.costs.receive[name]
        link.may_receive = name not in start.place.exits
        return link

    def _penalties(self) -> tuple[float, float]:
        scale = self._scale
        degree = max(self._start.survey.link_ends / scale.sensors, 1.0)
        price = 0.0 if scale.pin else scale.price
        weight = (scale.sensors * price + _PRICE_FLOOR) / (1 + _PRICE_FLOOR)
        return scale.penalty(0.0), _SIGMA * weight / (scale.sensors * degree * scale.target)

    def _step_if_due(self) -> None:
        if not self._allowance or 2 * len(self._waiting) < len(self._links):
            return
        self._allowance -= 1
        self._steps += 1
        self._solve()
        asked = self._penalties()
        for name in self._waiting:
            link = self._links[name]
            penalty, stiffness = asked if name in self._later else (link.penalty, link.stiffness)
            self.send_step(
                name,
                self._plan,
                self._iteration,
                link.flow,
                link.penalty * (link.flow - link.anchor),
                penalty,
                self._load,
                link.stiffness * (self._load - link.load) - link.load_multiplier,
                stiffness,
            )
        self._waiting = []

    def _add_overhearing(self) -> None:
        """Add the tolls to the step that follows. Without overhearing there are none."""

    def _solve(self) -> None:
        step, scale, links = self._step, self._scale, list(self._links.values())
        hop_cost = scale.hop_cost(self._bias)
        stiffness = pull = 0.0
        for link in links:
            link.anchor, link.out_cost = (
                -link.their_flow - link.flow_multiplier / link.penalty,
                hop_cost,
            )
            stiffness += link.stiffness
            pull += link.stiffness * link.load + link.load_multiplier
        self._add_overhearing()
        if self._start.place.is_exit:
            self._load = pull / stiffness
            for link in links:
                link.flow = min(link.anchor + link.in_cost / link.penalty, 0.0)
            return
        for name in self.looped:
            if name in self._links:
                self._links[name].discourage(_LOOP_COST)
        before, self._load = self._load, (pull - 1 / scale.sensors) / stiffness
        if scale.pin:  # q is only passed on here, and the pin has a multiplier of its own
            stiffness = scale.stiffness(0)
            step.solve(links, scale.pin - self._held_price / stiffness, stiffness)
            self._held_price += _SMOOTHING * (step.price - self._held_price)
        else:
            step.solve(links, self._load, stiffness)
            self._load += step.price / stiffness
        weight = _MEMORY / (self._steps + _MEMORY)
        self._mean_price += weight * (step.price - self._mean_price)
        throughput = self._primal = 0.0
        for link in links:
            link.mean += weight * (link.flow - link.mean)
            throughput += max(link.flow, 0.0)
            self._primal += ((link.flow + link.their_flow) / scale.traffic_bps) ** 2 / 2
        self._dual = ((self._load - before) / scale.target) ** 2 / scale.sensors
        scale.smooth(throughput, step.potential, step.price, _SMOOTHING)
