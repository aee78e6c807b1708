"""The default algorithm: ADMM that rides on the sweeps.

Each end of a link holds a copy of its net flow, and a multiplier prices their disagreement. A
sensor solves its local step on the way out, with its predecessors' new values, and again on the
way back, with its successors'. Whoever sends on a link moves its multiplier, and names the penalty
for the other end's step. Every sensor's load is tied to one target, which the sink moves until the
batteries' prices sum to 1. A pinned sensor's is tied to its pin instead.

A link with no flow at either end leaves the problem. On a full sweep its later end compares the
two ends' prices, and brings it back if a bit sent over it would gain enough.

This form is fast but has no proof of convergence. Each step of caution damps it, and brings the
two ends' penalties closer. At caution SAFE the same messages carry the two-block (Douglas-Rachford)
form, which has a proof: all links, fixed penalties, no bias, and one step for each iteration.
"""

import math
from collections.abc import Collection
from typing import ClassVar

from wsn_admm.algorithms import tuning as t
from wsn_admm.algorithms.local.admm_step import Arc, LocalStep
from wsn_admm.algorithms.local.penalties import Scale, Springs
from wsn_admm.base.settings import PlanSettings
from wsn_admm.protocol.methods.interface import Method, Start
from wsn_admm.protocol.wire.messages import Command, End, Outbox

_BLOWN_UP = 1e20
"""Prices sum to about 1. Pins that leave no room can drive them up ever faster."""


class _Tie(Arc):
    """A link that is in the problem. `penalty` is for this end's step, `asked` for the other's."""

    __slots__ = (
        "asked",
        "boost",
        "last_flow",
        "mean",
        "multiplier",
        "their_flow",
        "their_multiplier",
        "their_throughput",
    )

    def __init__(self, send: float, receive: float, *, may_receive: bool) -> None:
        super().__init__(send, receive, may_receive=may_receive)
        self.multiplier = self.mean = self.asked = self.last_flow = 0.0
        self.their_flow = self.their_multiplier = self.their_throughput = 0.0
        self.boost = 1.0

    def move_multiplier(self, step: float) -> None:
        """Taking a bit never earns anything, and prices that sink below 0 are slow to come back."""
        moved = self.multiplier + step * self.penalty * (self.flow + self.their_flow)
        self.multiplier = moved if moved > 0 else 0.0

    def balance(self, least_bps: float) -> None:
        """Raise the penalty while the ends disagree, and lower it while they drift together."""
        apart, moved = abs(self.flow + self.their_flow), abs(self.flow - self.last_flow)
        lean = (apart - moved) / (apart + moved + 0.01 * abs(self.flow) + least_bps)
        self.boost = math.pow(self.boost, 1 - t.BALANCE_DECAY) * math.exp(t.BALANCE * lean)
        self.last_flow = self.flow


class Admm(Method):
    """One node's variables and steps."""

    edge_type = "AdmmEdge"
    variables: ClassVar[tuple[str, ...]] = ("flow", "multiplier", "penalty", "bid", "throughput")
    never_negative = ("penalty", "throughput")
    rides_sweeps = plans_tiers = True
    active: dict[str, _Tie]
    elsewhere = 0.0
    """What the other stops of a moving sink add to its load."""

    def __init__(self, settings: PlanSettings, outbox: Outbox) -> None:
        super().__init__(settings, outbox)
        self.active = {}
        self._step = LocalStep()
        self._start: Start | None = None
        self._held_price = self._proof_price = 0.0
        self._stiffness = self._primal = self._dual = 0.0

    def begin(self, start: Start) -> None:
        """Keep the variables of the last plan, or seed them from the first routing."""
        last, self._start, step = self._start, start, self._step
        self._costs, self._place, self._later = start.costs, start.place, set(start.place.later)
        self._safe, self._iteration, self.diverged = False, 0, False
        self._seeding = start.command.orders.cold or not last
        self._seeding |= bool(last and last.place.is_exit != start.place.is_exit)
        step.prepare(start.costs, start.traffic_bps)
        scale = Scale(start.costs, start.survey.sensors, start.traffic_bps, start.pin)
        if self._seeding:
            self._scale = scale
            self._seed_flows(start)
            return
        scale.carry_on(self._scale)
        self._scale = scale
        self.active = {n: tie for n, tie in self.active.items() if n in start.costs.send}
        for name, tie in self.active.items():
            tie.send, tie.receive = start.costs.send[name], start.costs.receive[name]
            tie.may_receive = name not in start.place.exits

    def outward(self, command: Command, heard: dict[str, End], parent: str | None) -> None:
        """Step with the predecessors' new values."""
        entering = command.caution == t.SAFE and not self._safe
        self._safe, self._bias = command.caution == t.SAFE, command.bias
        self._daring = math.pow(t.DAMPING, command.caution)
        self._iteration += 1
        self._primal = self._dual = 0.0
        self._scale.aim(command.target)
        if self._place.is_exit:
            self._absorb(entering=entering)
        elif self._seeding:
            assert parent is not None
            self._seed_prices(heard, parent)
        elif self._safe:
            self._step_safely(heard, entering=entering)
        else:
            self._hear_predecessors(heard, parent)
            self._solve()
            later = [tie for name, tie in self.active.items() if name in self._later]
            for tie in later:
                tie.move_multiplier((1 + self._daring) / 2)
            self._name_penalties(later, sending=False)
        self._seeding = False

    def returning(self, heard: dict[str, End], parent: str | None) -> str | None:
        """Step with the successors' new values, and let idle links go."""
        for name, answer in heard.items():
            if answer.variables[2]:
                self._take(name, answer)
            elif name in self.active:
                del self.active[name]
        if self._safe:
            self._reflect()
        if self._safe or self._place.is_exit:
            return parent
        self._solve()
        self._smooth()
        most, chosen, traffic_bps = -math.inf, parent, self._scale.traffic_bps
        earlier = {name: tie for name, tie in self.active.items() if name not in self._later}
        for name, tie in earlier.items():
            self._primal += ((tie.flow + tie.their_flow) / traffic_bps) ** 2
            tie.move_multiplier(1.0)
            tie.balance(1e-11 * traffic_bps)
            if tie.flow > most or (tie.flow == most and name == parent):
                most, chosen = tie.flow, name
        for name, tie in earlier.items():
            if tie.flow == 0 == tie.their_flow and name != chosen:
                del self.active[name]
        self._name_penalties(earlier.values(), sending=True)
        return chosen

    def riding(self, neighbour: str) -> tuple[float, ...]:
        """A link out of the problem carries this node's asking price as its multiplier."""
        bid, tie = self._bid(neighbour), self.active.get(neighbour)
        if tie is None:
            return 0.0, self._ask(neighbour), 0.0, bid, self._scale.throughput
        return tie.flow, tie.multiplier, tie.asked, bid, self._scale.throughput

    def flows(self) -> dict[str, float]:
        """The running means."""
        return {name: tie.mean for name, tie in self.active.items() if tie.mean > 0}

    def price(self) -> float:
        """The multiplier of the load constraint."""
        return max(self._proof_price, self.least_price())

    def least_price(self) -> float:
        """See Scale."""
        return self._scale.least_price(self.settings.gap) if self._start else 0.0

    def tally(self) -> tuple[float, float, float, float]:
        """A battery with no price counts a little, since a lower target would soon give it one."""
        step, stiffness = self._step, self._stiffness
        if self._place.is_exit or self._scale.pin or not self._costs.has_battery:
            return 0.0, 0.0, self._primal, self._dual
        if not self._safe:
            stiffness = 1 / (step.give + 1 / stiffness) if step.price else t.UNPRICED * stiffness
        return step.price, stiffness, self._primal, self._dual

    def _bid(self, name: str) -> float:
        """The most that it would pay that neighbour for taking a bit."""
        return self._step.potential - self._step.price * self._costs.send[name]

    def _ask(self, name: str) -> float:
        """The least for which it would take a bit from that neighbour."""
        return self._step.potential + self._step.price * self._costs.receive[name]

    def _tie(self, name: str) -> _Tie:
        costs = self._costs
        tie = self.active[name] = _Tie(
            costs.send[name], costs.receive[name], may_receive=name not in self._place.exits
        )
        tie.penalty = tie.asked = self._usual_penalty(tie)
        return tie

    def _take(self, name: str, end: End) -> None:
        """Adopt a neighbour's values, bringing the link into the problem if need be."""
        tie = self.active.get(name) or self._tie(name)
        tie.their_flow, tie.their_multiplier, penalty, _, tie.their_throughput = end.variables
        tie.penalty = tie.asked = penalty or self._usual_penalty(tie)
        if not self._safe:
            tie.multiplier = tie.their_multiplier

    def _hear_predecessors(self, heard: dict[str, End], parent: str | None) -> None:
        margin = t.WAKE * self._split_toll()
        for name, end in heard.items():
            _, ask, penalty, bid, _ = end.variables
            if penalty or name == parent or self._bid(name) - margin > ask:
                self._take(name, end)
            elif name not in self._place.exits and self._ask(name) + margin < bid:
                self._take(name, end)
                self.active[name].multiplier = bid
            elif name in self.active:
                del self.active[name]

    def _seed_flows(self, start: Start) -> None:
        """Start from the first routing, with prices that follow the squares of its loads."""
        scale, target = self._scale, start.command.target
        price = start.load**2 / start.survey.loads_squared if start.load else 0.0
        price = target / start.pin / scale.sensors if start.pin else price
        self._step.price = self._held_price = self._proof_price = scale.price = price
        self._step.potential = 0.0
        scale.throughput = sum(flow for flow in start.flows.values() if flow > 0)
        scale.aim(target)
        self.active = {}
        for name, flow in start.flows.items():
            if not (start.place.is_exit and name in start.place.exits):
                tie = self._tie(name)
                tie.flow = tie.mean = flow
                tie.their_flow = -flow

    def _seed_prices(self, heard: dict[str, End], parent: str) -> None:
        """Price the first routing from the sink outward, in place of a first step."""
        step, scale = self._step, self._scale
        for name, end in heard.items():
            if end.variables[2] or name == parent:
                self._take(name, end)
        step.potential += self.active[parent].multiplier - self._bid(parent)
        scale.potential = step.potential
        scale.aim(scale.target)
        for name, tie in self.active.items():
            tie.penalty = tie.asked = self._usual_penalty(tie)
            if name in self._later:
                tie.multiplier = self._ask(name)

    def _absorb(self, *, entering: bool) -> None:
        """An exit takes any flow, for what its ACKs cost the bystanders, and sends none."""
        if entering:
            self._enter_safe_form()
        for name, tie in self.active.items():
            if self._safe:
                tie.flow = min(tie.anchor + self._ask(name) / tie.penalty, 0.0)
                tie.multiplier = tie.penalty * (tie.flow - tie.anchor)
            else:
                tie.flow, tie.multiplier = min(-tie.their_flow, 0.0), self._ask(name)
                tie.asked = t.RHO_AT_EXIT * self._usual_penalty(tie)

    def _solve(self) -> None:
        step, scale, ties = self._step, self._scale, list(self.active.values())
        hop, split = scale.hop_toll(self._bias), self._split_toll()
        most = max([tie.flow for tie in ties])
        for tie in ties:
            tie.anchor = -tie.their_flow - tie.multiplier / tie.penalty
            tie.toll = hop + (split * (1 - tie.flow / most) if tie.flow > 0 else split)
        for name in self.looped:
            if name in self.active:
                self.active[name].discourage(1.0)
        self._count_bystanders()
        self._stiffness = scale.stiffness(self._iteration)
        limit = scale.limit - self.elsewhere
        step.solve(ties, limit - self._held_price / self._stiffness, self._stiffness)
        self._proof_price += self._daring * (step.price - self._proof_price)
        weight = self._mean_weight()
        for tie in ties:
            tie.mean += weight * (tie.flow - tie.mean)

    def _mean_weight(self) -> float:
        return t.FLOW_MEMORY / (self._iteration + t.FLOW_MEMORY)

    def _count_bystanders(self) -> None:
        """Add what is overheard to the step that follows."""

    def _smooth(self) -> None:
        step, scale = self._step, self._scale
        self._held_price = step.price
        self.diverged = not max(step.price, abs(step.potential) / scale.bit) < _BLOWN_UP
        self._dual = ((step.potential - scale.potential) / scale.bit) ** 2 / scale.sensors
        throughput = sum([tie.flow for tie in self.active.values() if tie.flow > 0])
        scale.smooth(throughput, step.potential, step.price, t.SMOOTHING)

    def _split_toll(self) -> float:
        worth = max(self._step.potential, 0.0) + self._scale.bit
        return t.SPLIT_TOLL * self._bias * worth

    def _usual_penalty(self, tie: _Tie) -> float:
        penalty = tie.boost * self._scale.penalty(tie.their_throughput)
        return penalty if tie.may_receive else penalty * t.RHO_AT_EXIT

    def _name_penalties(self, ties: Collection[_Tie], *, sending: bool) -> None:
        if not ties:
            return
        springs = Springs(self.active.values(), self._stiffness if self._step.price else None)
        for tie in ties:
            usual = self._usual_penalty(tie)
            ratio = springs.slope(tie, sending=sending) / usual
            tie.asked = usual * math.pow(min(max(ratio, 1 / t.LEEWAY), t.LEEWAY), self._daring)

    def _enter_safe_form(self) -> None:
        for name in self._place.later:
            if name not in self.active and name not in self._place.exits:
                self._tie(name).multiplier = self._step.potential
        for tie in self.active.values():
            tie.anchor = tie.flow - tie.multiplier / tie.penalty
            tie.asked = tie.penalty

    def _step_safely(self, heard: dict[str, End], *, entering: bool) -> None:
        for name, end in heard.items():
            self._take(name, end)
            if entering:
                self.active[name].multiplier = end.variables[1]
        if entering:
            self._enter_safe_form()
        step, ties = self._step, list(self.active.values())
        for tie in ties:
            tie.toll = 0.0
        self._count_bystanders()
        limit = self._scale.limit - self.elsewhere
        step.solve(ties, limit - step.price / self._stiffness, self._stiffness)
        self._held_price = self._proof_price = step.price
        for tie in ties:
            tie.mean, tie.multiplier = tie.flow, tie.penalty * (tie.flow - tie.anchor)

    def _reflect(self) -> None:
        """The second block: average each anchor with the other end's reflected flow."""
        traffic_bps = self._scale.traffic_bps
        for name, tie in self.active.items():
            anchor = (tie.anchor - tie.their_flow - tie.their_multiplier / tie.penalty) / 2
            if name not in self._later:
                self._primal += ((tie.flow + tie.their_flow) / traffic_bps) ** 2
                self._dual += ((anchor - tie.anchor) / traffic_bps) ** 2
            tie.anchor = anchor
