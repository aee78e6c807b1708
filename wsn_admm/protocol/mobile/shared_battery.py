"""`stay`: one battery for the flows of all stops, and the sink's share x_k of the time at each.

A layer plans as if the sink were at its stop for good, and finds a load L_k. The true load is the
mean L = sum_k x_k L_k. All layers step at once, each as if the mean moved as much as its own load
does. That overrates every move, so the steps are safe to add up, and a stop with no share still
learns its cheapest routes. The battery has one price w: the same mean of the layers' prices.

The priced cost of a stop, C_k = sum_i w_i L_ik, is the slope of the peak load in x_k. The sink
moves time to the cheaper stops, by less where the batteries that differ between stops are stiff.
Prices follow the shares with a lag, so it looks ahead along each cost's trend. At the optimum the
stops that are used cost the same. No tour does better than the cheapest stop's bound.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from wsn_admm.algorithms import tuning as t
from wsn_admm.protocol.methods.admm import Admm
from wsn_admm.protocol.methods.interface import Start
from wsn_admm.protocol.methods.overhearing import OverhearingAdmm
from wsn_admm.protocol.peer_error import require
from wsn_admm.protocol.wire import messages as m


class Terms(NamedTuple):
    """One stop's sums over the sensors."""

    cost: float
    """The numerator of the stop's bound."""
    repaired_cost: float
    """That numerator, less its repair."""
    slope: float
    """The stop's priced cost C_k."""
    curvature: float
    """How fast that cost rises with the stop's share."""


class MeanShares:
    """The running mean of the stops' shares, from which routes are made. All nodes get the same."""

    def __init__(self) -> None:
        self.checked: dict[int, Sequence[float]] = {}
        """The shares that each check of routes began with."""
        self._mean: Sequence[float] = ()

    @property
    def latest(self) -> Sequence[float]:
        """The shares of the routes under check."""
        return self.checked[max(self.checked)]

    def add(self, command: m.Command, shares: Sequence[float]) -> list[float]:
        """Take in a cycle's shares. Return the weight of its flows in each stop's mean."""
        mean = self._mean or shares
        require(self.checked or command.orders.new_routes, "a tour's message out of turn")
        if command.orders.new_routes:
            kept = {c: x for c, x in self.checked.items() if c == command.best_check}
            self.checked = kept | {command.sweep: mean}
        weight = _weight(command)
        mean = [old + weight * (new - old) for old, new in zip(mean, shares, strict=True)]
        pairs = [*zip(mean, shares, strict=True)]
        mean = [old if new or old > t.STOP_LEAST else 0.0 for old, new in pairs]
        self._mean = [share / sum(mean) for share in mean]
        return [weight * new / old if old > t.STOP_LEAST else weight for old, new in pairs]


def _weight(command: m.Command) -> float:
    return t.STOP_MEMORY / (command.iteration + t.STOP_MEMORY)


class SharingAdmm(Admm):
    """One layer's variables."""

    plans_tiers = False
    mean_load = shared_price = weight = 0.0

    @property
    def load(self) -> float:
        """The layer's load after its latest step."""
        return self._step.load

    def begin(self, start: Start) -> None:
        """Start a search, with a first price that follows the mean load over the stops."""
        super().begin(replace(start, load=self.mean_load))
        self._scale.stiffness_factor = t.STOP_STIFFNESS

    def price(self) -> float:
        """All layers must prove their bounds with the same prices."""
        return self.shared_price

    def hold(self, price: float) -> None:
        """Take the battery's price for the next two steps."""
        self._held_price = self._step.price = price

    def _mean_weight(self) -> float:
        return 1 - math.sqrt(max(1 - self.weight, 0.0))  # there are two steps in a cycle


class OverhearingSharingAdmm(SharingAdmm, OverhearingAdmm):
    """The same where frames are overheard."""


class Battery:
    """What the layers of one sensor have in common."""

    def __init__(self, methods: dict[int, SharingAdmm]) -> None:
        self._methods, self._loads = methods, dict.fromkeys(methods, 0.0)
        self._shares: Sequence[float] = ()
        self._means = MeanShares()
        self._price = self._proof_price = self._frozen_price = 0.0
        self.kept_price = self._repaired_price = 0.0
        """The battery's price in the best bound."""

    def shares(self, check: int) -> Sequence[float]:
        """The stops' shares in that check."""
        require(check in self._means.checked, "an INSTALL names unknown routes")
        return self._means.checked[check]

    def keep_prices(self) -> None:
        """The last cycle gave the best bound."""
        self.kept_price = self._repaired_price

    def before(self, command: m.Command, shares: Sequence[float]) -> None:
        """Before a cycle: give each layer the battery's price, and the load of the other layers."""
        self._shares, orders = shares, command.orders
        weights = self._means.add(command, shares)
        if orders.keep_prices:
            self.keep_prices()
        mean = self._mean(self._loads, shares)
        if orders.begin and mean:
            self._proof_price = mean**2 / m.Survey(*command.totals).loads_squared
        price = max(each.floored_price(self._proof_price) for each in self._methods.values())
        if orders.new_prices:
            self._frozen_price = price
        for number, method in self._methods.items():
            # With overhearing a layer names its price a sweep ahead, and never sleeps.
            method.shared_price = price if method.overhears else self._frozen_price
            method.mean_load, method.weight = mean, weights[number]
            method.elsewhere = mean - self._loads[number]
            if command.sweep and not orders.begin:
                method.hold(self._price)

    def after(
        self, command: m.Command, found: dict[int, m.Findings]
    ) -> tuple[m.Findings, dict[int, Terms]]:
        """After a cycle: merge the layers' findings, and give each stop's terms."""
        checked = {number: findings.load for number, findings in found.items()}
        load = self._mean(checked, self._means.latest)
        alerts = self._alerts(found)
        if not command.sweep:
            self._loads, survey = checked, m.Survey(*found[0].sums)
            survey = survey._replace(loads_squared=load**2, loads_cubed=load**3)
            return m.Findings(load, load, alerts, survey), {}
        tallies = {number: m.Tally(*findings.sums) for number, findings in found.items()}
        sums, terms = self._take_tallies(command, tallies)
        return m.Findings(load, load, alerts, sums), terms

    def _alerts(self, found: dict[int, m.Findings]) -> m.Alerts:
        """Routes need settle only at the stops that have a share. Any layer can diverge."""
        used = [each.alerts for k, each in found.items() if self._means.latest[k]]
        changed, unsettled = any(a.changed for a in used), any(a.unsettled for a in used)
        diverged = any(each.alerts.diverged for each in found.values())
        return m.Alerts(changed, unsettled, diverged=diverged)

    def _take_tallies(
        self, command: m.Command, tallies: dict[int, m.Tally]
    ) -> tuple[m.Tally, dict[int, Terms]]:
        """Average the layers' prices into the battery's. Return its sums and each stop's terms."""
        price, stiffness, primal, dual = (
            self._mean({k: tally[at] for k, tally in tallies.items()}, self._shares)
            for at in range(4)
        )
        self._loads = {number: method.load for number, method in self._methods.items()}
        self._price, mean = price, self._mean(self._loads, self._shares)
        self._proof_price += _weight(command) * (price - self._proof_price)
        weight = tallies[min(tallies)].weight
        rise = max(each.weight_repair for each in tallies.values())
        self._repaired_price = weight + rise
        terms = {
            k: Terms(
                tally.cost,
                tally.cost - tally.cost_repair,
                price * self._loads[k],
                stiffness * (self._loads[k] - mean) ** 2,
            )
            for k, tally in tallies.items()
        }
        return m.Tally(price, stiffness, primal, dual, 0.0, 0.0, weight, rise), terms

    def _mean(self, values: dict[int, float], shares: Sequence[float]) -> float:
        return sum(shares[number] * value for number, value in values.items())


def with_bound(findings: m.Findings, terms: Sequence[Terms]) -> m.Findings:
    """At the sink: the bound is that of the cheapest stop."""
    cost, repaired = min(each.cost for each in terms), min(each.repaired_cost for each in terms)
    tally = m.Tally(*findings.sums)._replace(cost=cost, cost_repair=cost - repaired)
    return findings._replace(sums=tally)


def too_costly(shares: Sequence[float], terms: Sequence[Terms], tally: m.Tally) -> list[bool]:
    """At the sink: whether each stop costs well above the mean, by its flows and by its bound."""
    cost = sum(share * each.slope for share, each in zip(shares, terms, strict=True))
    if not (tally.prices and tally.weight):
        return [False] * len(terms)
    least = (1 + t.STOP_MARGIN) * cost / tally.prices
    return [min(each.slope / tally.prices, each.cost / tally.weight) > least for each in terms]


class AdaptiveGain:
    """At the sink: a stall lowers the gain if the shares were oscillating, and raises it if not."""

    def __init__(self) -> None:
        self._gain, self._damping_level = t.STOP_GAIN, 0
        self._history: list[Sequence[float]] = []

    def gain(self, shares: Sequence[float], damping_level: int) -> float:
        """The gain for the step from these shares."""
        self._history.append(shares)
        if damping_level != self._damping_level:
            recent = self._history[len(self._history) // 2 :]
            swings = 2 * math.dist(recent[0], recent[-1]) < sum(map(math.dist, recent, recent[1:]))
            self._gain *= t.STOP_DAMPING if swings else 1 / math.sqrt(t.STOP_DAMPING)
            self._damping_level, self._history = damping_level, []
        return self._gain


def moved(
    shares: Sequence[float], terms: Sequence[Terms], last: Sequence[Terms], gain: float
) -> list[float]:
    """At the sink: the step of least cost that leaves no share below 0, and their sum at 1."""
    cost = sum(share * each.slope for share, each in zip(shares, terms, strict=True))
    if not cost:
        return list(shares)
    steps = [gain / (each.curvature + t.STOP_CURVATURE * cost) for each in terms]
    # A share is 0 up to some level of cost, and grows in a straight line from there.
    lead = t.STOP_LEAD * max(t.STOP_GAIN / gain, 1.0)  # less gain must not mean less damping
    ahead = [a.slope + lead * (a.slope - b.slope) for a, b in zip(terms, last, strict=True)]
    starts = [slope - share / step for share, slope, step in zip(shares, ahead, steps, strict=True)]
    level, total, weighted = float("inf"), 0.0, 0.0
    for start, step in sorted(zip(starts, steps, strict=True)):
        if start < level:
            total, weighted = total + step, weighted + step * start
            level = (1 + weighted) / total
    new = [max(step * (level - start), 0.0) for start, step in zip(starts, steps, strict=True)]
    return [share / sum(new) for share in new]
