"""The default algorithm: ADMM that rides on the sweeps.

Each end of a link holds a copy of its net flow, and a multiplier prices their disagreement. A
sensor solves its local step on the way out, with its predecessors' new values, and again on the way
back, with its successors'. The end that sends a message updates the link's multiplier, and proposes
the penalty for the other end's step. Every sensor's load is limited by one target, which the sink
moves until the batteries' prices sum to 1. A pinned sensor's load is limited by its pin instead.

A link with no flow at either end leaves the problem. On a full sweep its later end compares the
two ends' prices, and brings it back if a bit sent over it would gain enough.

This form is fast but has no proof of convergence. Each stall raises the damping level
(`Command.caution`), which shortens the steps and brings the two ends' penalties closer. At level
SAFE the same messages carry the two-block (Douglas-Rachford) form, which has a proof: all links,
fixed penalties, no bias, and one step for each iteration.
"""

import math
from collections.abc import Collection
from typing import ClassVar

from wsn_admm.algorithms import tuning as t
from wsn_admm.algorithms.local.admm_step import Arc, LocalStep
from wsn_admm.algorithms.local.penalties import Scale, Sensitivity
from wsn_admm.base.settings import PlanSettings
from wsn_admm.protocol.methods.interface import Method, Start
from wsn_admm.protocol.wire.messages import Command, End, Outbox

_BLOWN_UP = 1e20
"""A price this high counts as divergence. Prices sum to about 1, but pins that leave no margin can
drive them up ever faster."""


class _ActiveLink(Arc):
    """A link in the problem. `penalty` is for this end's step, and `asked` for the other end's."""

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
        """The dual step, cut off at 0.

        Taking a bit never earns anything, and a multiplier that falls below 0 is slow to come back.
        """
        moved = self.multiplier + step * self.penalty * (self.flow + self.their_flow)
        self.multiplier = moved if moved > 0 else 0.0

    def balance(self, least_bps: float) -> None:
        """Residual balancing: raise the penalty while the ends disagree, lower it as they move."""
        apart, moved = abs(self.flow + self.their_flow), abs(self.flow - self.last_flow)
        imbalance = (apart - moved) / (apart + moved + 0.01 * abs(self.flow) + least_bps)
        self.boost = math.pow(self.boost, 1 - t.BALANCE_DECAY) * math.exp(t.BALANCE * imbalance)
        self.last_flow = self.flow


class Admm(Method):
    """One node's variables and steps."""

    edge_type = "AdmmEdge"
    variables: ClassVar[tuple[str, ...]] = ("flow", "multiplier", "penalty", "bid", "throughput")
    never_negative = ("penalty", "throughput")
    rides_sweeps = plans_tiers = True
    active: dict[str, _ActiveLink]
    elsewhere = 0.0
    """What the other stops of a moving sink add to this node's load."""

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
        self.active = {n: link for n, link in self.active.items() if n in start.costs.send}
        for name, link in self.active.items():
            link.send, link.receive = start.costs.send[name], start.costs.receive[name]
            link.may_receive = name not in start.place.exits

    def outward(self, command: Command, heard: dict[str, End], parent: str | None) -> None:
        """Step with the predecessors' new values."""
        entering = command.caution == t.SAFE and not self._safe
        self._safe, self._bias = command.caution == t.SAFE, command.bias
        self._step_factor = math.pow(t.DAMPING, command.caution)
        self._iteration += 1
        self._primal = self._dual = 0.0
        self._scale.aim(command.target)
        if self._place.is_exit:
            self._step_at_exit(entering=entering)
        elif self._seeding:
            assert parent is not None
            self._seed_prices(heard, parent)
        elif self._safe:
            self._step_safely(heard, entering=entering)
        else:
            self._hear_predecessors(heard, parent)
            self._solve()
            later = [link for name, link in self.active.items() if name in self._later]
            for link in later:
                link.move_multiplier((1 + self._step_factor) / 2)
            self._propose_penalties(later, sending=False)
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
        earlier = {name: link for name, link in self.active.items() if name not in self._later}
        for name, link in earlier.items():
            self._primal += ((link.flow + link.their_flow) / traffic_bps) ** 2
            link.move_multiplier(1.0)
            link.balance(1e-11 * traffic_bps)
            if link.flow > most or (link.flow == most and name == parent):
                most, chosen = link.flow, name
        for name, link in earlier.items():
            if link.flow == 0 == link.their_flow and name != chosen:
                del self.active[name]
        self._propose_penalties(earlier.values(), sending=True)
        return chosen

    def riding(self, neighbour: str) -> tuple[float, ...]:
        """The link's variables. An inactive link has penalty 0, and the ask as its multiplier."""
        bid, link = self._bid(neighbour), self.active.get(neighbour)
        if link is None:
            return 0.0, self._ask(neighbour), 0.0, bid, self._scale.throughput
        return link.flow, link.multiplier, link.asked, bid, self._scale.throughput

    def flows(self) -> dict[str, float]:
        """The running means of the outward flows."""
        return {name: link.mean for name, link in self.active.items() if link.mean > 0}

    def price(self) -> float:
        """The multiplier of the load constraint."""
        return self.floored_price(self._proof_price)

    def floored_price(self, price: float) -> float:
        """See `Scale.floored_price`. There is no floor before the first search."""
        if not self._start:
            return max(price, 0.0)
        return self._scale.floored_price(price, self.settings.gap)

    def tally(self) -> tuple[float, float, float, float]:
        """See Method. A battery with no price counts a little, as a lower target would price it."""
        step, stiffness = self._step, self._stiffness
        if self._place.is_exit or self._scale.pin or not self._costs.has_battery:
            return 0.0, 0.0, self._primal, self._dual
        if not self._safe:
            stiffness = (
                1 / (step.load_slope + 1 / stiffness) if step.price else t.UNPRICED * stiffness
            )
        return step.price, stiffness, self._primal, self._dual

    def _bid(self, name: str) -> float:
        """The most that this node would pay that neighbour for taking a bit."""
        return self._step.potential - self._step.price * self._costs.send[name]

    def _ask(self, name: str) -> float:
        """The least for which this node would take a bit from that neighbour."""
        return self._step.potential + self._step.price * self._costs.receive[name]

    def _activate(self, name: str) -> _ActiveLink:
        costs = self._costs
        link = self.active[name] = _ActiveLink(
            costs.send[name], costs.receive[name], may_receive=name not in self._place.exits
        )
        link.penalty = link.asked = self._usual_penalty(link)
        return link

    def _take(self, name: str, end: End) -> None:
        """Adopt a neighbour's values, bringing the link into the problem if need be."""
        link = self.active.get(name) or self._activate(name)
        link.their_flow, link.their_multiplier, penalty, _, link.their_throughput = end.variables
        link.penalty = link.asked = penalty or self._usual_penalty(link)
        if not self._safe:
            link.multiplier = link.their_multiplier

    def _hear_predecessors(self, heard: dict[str, End], parent: str | None) -> None:
        """Keep the active links, and wake any on which a bid beats the other end's ask."""
        margin = t.WAKE * self._split_cost()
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
                link = self._activate(name)
                link.flow = link.mean = flow
                link.their_flow = -flow

    def _seed_prices(self, heard: dict[str, End], parent: str) -> None:
        """Price the first routing from the sink outward, in place of a first step."""
        step, scale = self._step, self._scale
        for name, end in heard.items():
            if end.variables[2] or name == parent:
                self._take(name, end)
        step.potential += self.active[parent].multiplier - self._bid(parent)
        scale.potential = step.potential
        scale.aim(scale.target)
        for name, link in self.active.items():
            link.penalty = link.asked = self._usual_penalty(link)
            if name in self._later:
                link.multiplier = self._ask(name)

    def _step_at_exit(self, *, entering: bool) -> None:
        """An exit sends nothing and takes any flow. It charges only the tolls on its ACKs."""
        if entering:
            self._enter_safe_form()
        for name, link in self.active.items():
            if self._safe:
                link.flow = min(link.anchor + self._ask(name) / link.penalty, 0.0)
                link.multiplier = link.penalty * (link.flow - link.anchor)
            else:
                link.flow, link.multiplier = min(-link.their_flow, 0.0), self._ask(name)
                link.asked = t.RHO_AT_EXIT * self._usual_penalty(link)

    def _solve(self) -> None:
        step, scale, links = self._step, self._scale, list(self.active.values())
        hop, split = scale.hop_cost(self._bias), self._split_cost()
        most = max([link.flow for link in links])
        for link in links:
            link.anchor = -link.their_flow - link.multiplier / link.penalty
            link.out_cost = hop + (split * (1 - link.flow / most) if link.flow > 0 else split)
        for name in self.looped:
            if name in self.active:
                self.active[name].discourage(1.0)
        self._add_overhearing()
        self._stiffness = scale.stiffness(self._iteration)
        limit = scale.limit - self.elsewhere
        step.solve(links, limit - self._held_price / self._stiffness, self._stiffness)
        self._proof_price += self._step_factor * (step.price - self._proof_price)
        weight = self._mean_weight()
        for link in links:
            link.mean += weight * (link.flow - link.mean)

    def _mean_weight(self) -> float:
        return t.FLOW_MEMORY / (self._iteration + t.FLOW_MEMORY)

    def _add_overhearing(self) -> None:
        """Add the tolls to the step that follows. Without overhearing there are none."""

    def _smooth(self) -> None:
        step, scale = self._step, self._scale
        self._held_price = step.price
        self.diverged = not max(step.price, abs(step.potential) / scale.bit) < _BLOWN_UP
        self._dual = ((step.potential - scale.potential) / scale.bit) ** 2 / scale.sensors
        throughput = sum([link.flow for link in self.active.values() if link.flow > 0])
        scale.smooth(throughput, step.potential, step.price, t.SMOOTHING)

    def _split_cost(self) -> float:
        """The bias cost on a bit over a link with no flow. It falls to 0 on the busiest link."""
        bit_cost = max(self._step.potential, 0.0) + self._scale.bit
        return t.SPLIT_COST * self._bias * bit_cost

    def _usual_penalty(self, link: _ActiveLink) -> float:
        penalty = link.boost * self._scale.penalty(link.their_throughput)
        return penalty if link.may_receive else penalty * t.RHO_AT_EXIT

    def _propose_penalties(self, links: Collection[_ActiveLink], *, sending: bool) -> None:
        """Set each link's `asked` between the usual penalty and the true slope of the price."""
        if not links:
            return
        sensitivity = Sensitivity(
            self.active.values(), self._stiffness if self._step.price else None
        )
        for link in links:
            usual = self._usual_penalty(link)
            ratio = sensitivity.slope(link, sending=sending) / usual
            link.asked = usual * math.pow(
                min(max(ratio, 1 / t.PENALTY_RANGE), t.PENALTY_RANGE), self._step_factor
            )

    def _enter_safe_form(self) -> None:
        for name in self._place.later:
            if name not in self.active and name not in self._place.exits:
                self._activate(name).multiplier = self._step.potential
        for link in self.active.values():
            link.anchor = link.flow - link.multiplier / link.penalty
            link.asked = link.penalty

    def _step_safely(self, heard: dict[str, End], *, entering: bool) -> None:
        """The first block of the two-block form: one local step, with no bias."""
        for name, end in heard.items():
            self._take(name, end)
            if entering:
                self.active[name].multiplier = end.variables[1]
        if entering:
            self._enter_safe_form()
        step, links = self._step, list(self.active.values())
        for link in links:
            link.out_cost = 0.0
        self._add_overhearing()
        limit = self._scale.limit - self.elsewhere
        step.solve(links, limit - step.price / self._stiffness, self._stiffness)
        self._held_price = self._proof_price = step.price
        for link in links:
            link.mean, link.multiplier = link.flow, link.penalty * (link.flow - link.anchor)

    def _reflect(self) -> None:
        """The second block: average each anchor with the other end's reflected flow."""
        traffic_bps = self._scale.traffic_bps
        for name, link in self.active.items():
            anchor = (link.anchor - link.their_flow - link.their_multiplier / link.penalty) / 2
            if name not in self._later:
                self._primal += ((link.flow + link.their_flow) / traffic_bps) ** 2
                self._dual += ((anchor - link.anchor) / traffic_bps) ** 2
            link.anchor = anchor
