"""The calls of one plan, at a sensor and at the sink.

The figures of a call are the share of each layer with `stay`, and then the stand-ins' totals if
they need any. Those of its answer are each layer's `Terms`, and then the same totals. During the
set-up they count the sensors that each layer has reached. One that has not reached them all, as
after a failure, is closed. One whose stop has no share and is too dear to get one sleeps, and takes
part only in full sweeps. A share below 0 says which of the two it is.
"""

from collections.abc import Callable, Sequence

from wsn_admm.algorithms.route_check import RouteCheck
from wsn_admm.base.settings import PlanSettings
from wsn_admm.network.tour import exit_of
from wsn_admm.network.view import NodeView
from wsn_admm.protocol import messages as m
from wsn_admm.protocol.methods.admm import Admm
from wsn_admm.protocol.methods.overhearing import OverhearingAdmm
from wsn_admm.protocol.mobile import sharing
from wsn_admm.protocol.mobile.layer import Layer
from wsn_admm.protocol.mobile.sharing import Battery, OverhearingSharingAdmm, SharingAdmm, Terms
from wsn_admm.protocol.mobile.stand_in import TOTALS, has_audible_acks
from wsn_admm.protocol.mobile.tagging import TREE
from wsn_admm.protocol.mobile.tree import Figures, Tree
from wsn_admm.protocol.sweep import merged

_CLOSED, _ASLEEP = -1.0, -2.0
_TERMS = len(Terms._fields)
_NO_TERMS = Terms(0.0, 0.0, 0.0, 0.0)
_NOTHING = m.Findings(0.0, 0.0, m.Alerts(), m.NO_SUMS)
_NO_END = m.End(0.0, False, None, 0.0, ())


class SensorCycle:
    """Drives a sensor's layers."""

    def __init__(
        self, view: NodeView, settings: PlanSettings, tree: Tree, plan: int, outbox: m.Outbox
    ) -> None:
        assert view.tour
        self.tree, self.iteration = tree, 0
        self.battery: Battery | None = None
        self._tour, self._plan, self._has_totals = view.tour, plan, has_audible_acks(view)
        kinds = (
            (SharingAdmm, OverhearingSharingAdmm) if view.tour.stays else (Admm, OverhearingAdmm)
        )
        self.layers = {
            number: Layer(number, view, stops, kinds[view.overhears](settings, []), plan, outbox)
            for number, stops in enumerate(view.tour.layers())
        }
        self._call: m.Expand | m.Outward | None = None
        self._early: list[tuple[str, m.Tagged]] = []
        """Messages of a sweep whose call is still on its way."""
        self._asleep: set[int] = set()
        self._unpriced: set[int] = set()
        """The layers that slept when the bound's prices were last renewed."""

    def receive(self, sender: str, tagged: m.Tagged) -> None:
        """Take a message of the set-up or the sweeps."""
        number, message = tagged
        if number != TREE:
            if isinstance(message, m.Outward) and self._call is None:
                self._early.append((sender, tagged))
            else:
                self.layers[number].receive(sender, message)
        elif (figures := self.tree.receive(sender, message)) is not None:
            assert isinstance(message, m.Expand | m.Outward)
            self._take_call(message, figures)
        self._answer_if_due()

    def routes(self, layer: int, check: int) -> RouteCheck:
        """Those of that check. A stop that has no share in it keeps its first routing."""
        is_used = not self.battery or self.battery.shares(check)[layer]
        return self.layers[layer].checks.routings[check if is_used else 0]

    def _take_call(self, call: m.Expand | m.Outward, figures: Figures) -> None:
        self._call = call
        if isinstance(call, m.Expand):
            for layer in self.layers.values():
                layer.expand()
            return
        stops, self.iteration = self._tour.stops, call.command.iteration
        if self._tour.stays:
            shares, figures = figures[: len(stops)], figures[len(stops) :]
            self.layers = {k: layer for k, layer in self.layers.items() if shares[k] != _CLOSED}
            methods = {k: layer.method for k, layer in self.layers.items()}
            sharers = {k: each for k, each in methods.items() if isinstance(each, SharingAdmm)}
            self.battery = self.battery or Battery(sharers)
            self.battery.before(call.command, [max(share, 0.0) for share in shares])
            self._asleep = {k for k, share in enumerate(shares) if share == _ASLEEP}
        totals = {
            exit_of(s.id): figures[TOTALS * k : TOTALS * (k + 1)] for k, s in enumerate(stops)
        }
        command, orders = call.command, call.command.orders
        self._unpriced |= self._asleep if orders.new_prices else set()
        for number, layer in self._awake().items():
            is_due = orders.new_prices or number in self._unpriced
            layer.sweep(command._replace(orders=orders._replace(new_prices=is_due)), totals)
        self._unpriced &= self._asleep
        early, self._early = self._early, []
        for sender, (number, message) in early:
            self.layers[number].receive(sender, message)

    def _awake(self) -> dict[int, Layer]:
        return {k: layer for k, layer in self.layers.items() if k not in self._asleep}

    def _answer_if_due(self) -> None:
        if (call := self._call) is None or not self.tree.is_answered():
            return
        layers = self._awake().values()
        if any(each.is_busy for each in layers):
            return
        if isinstance(call, m.Expand):
            answers, figures = self.tree.take_answers([each.is_reached for each in layers])
            joined = sum(each.joined for each in layers) + _joined(answers)
            self.tree.answer(m.Echo(self._plan, joined), figures)
        elif all(each.found for each in layers):
            own, own_figures = self._findings(call.command)
            answers, figures = self.tree.take_answers(own_figures)
            answer = m.Return(self._plan, call.command, _NO_END, _merged(own, answers), awake=True)
            self.tree.answer(answer, figures)
        else:
            return
        self._call = None

    def _findings(self, command: m.Command) -> tuple[m.Findings, list[float]]:
        found = {k: layer.found for k, layer in self._awake().items() if layer.found}
        own, figures, stops = found[min(found)], list[float](), self._tour.stops
        if self.battery:
            own, terms = self.battery.after(command, found)
            figures += [
                v for k in range(len(stops) if terms else 0) for v in terms.get(k, _NO_TERMS)
            ]
        stand_ins = {n: s for layer in self.layers.values() for n, s in layer.stand_ins.items()}
        if self._has_totals:
            for name in (exit_of(stop.id) for stop in stops):
                figures += stand_ins[name].totals if name in stand_ins else [0.0] * TOTALS
        changed = own.alerts.changed or any(each.is_louder for each in stand_ins.values())
        return own._replace(alerts=own.alerts._replace(changed=changed)), figures


class SinkCycle:
    """Calls the set-up's steps, and then the sweeps that the coordinator asks for."""

    def __init__(
        self,
        view: NodeView,
        tree: Tree,
        plan: int,
        on_ordered: Callable[[], None],
        on_swept: Callable[[m.Findings], None],
    ) -> None:
        assert view.tour
        self.tree, self._tour, self._plan = tree, view.tour, plan
        self._on_ordered, self._on_swept = on_ordered, on_swept
        self._shares: list[float] = []
        self._totals = [0.0] * (TOTALS * len(view.tour.stops) * has_audible_acks(view))
        self._means, self._pace = sharing.MeanShares(), sharing.Pace()
        self._command: m.Command | None = None
        self._terms: dict[int, Terms] = {}
        self._dear: set[int] = set()
        self._told: list[float] = []

    def shares(self, check: int) -> Sequence[float]:
        """Those that a check of routes began with."""
        return self._means.checked[check]

    def expand(self) -> None:
        """Take the set-up a step further."""
        self.tree.call(m.Expand(self._plan))
        self._take_answers_if_due()

    def outward(self, command: m.Command) -> None:
        """Begin a cycle."""
        self._command = command
        self._means.add(command, self._shares)
        checked, may_sleep = self._means.latest, not command.orders.full
        asleep = {k for k in self._dear if may_sleep and not (self._shares[k] or checked[k])}
        self._told = [_ASLEEP if k in asleep else share for k, share in enumerate(self._shares)]
        self.tree.call(m.Outward(self._plan, command, _NO_END), self._told + self._totals)
        self._take_answers_if_due()

    def receive(self, sender: str, tagged: m.Tagged) -> None:
        """Take an answer."""
        self.tree.receive(sender, tagged.message)
        self._take_answers_if_due()

    def _take_answers_if_due(self) -> None:
        command, layers = self._command, len(self._tour.layers())
        if not self.tree.is_answered():
            return
        if command is None:
            answers, reached = self.tree.take_answers([0.0] * layers)
            if _joined(answers):
                self.expand()
                return
            whole = [count == reached[0] for count in reached] * self._tour.stays
            self._shares = [1 / sum(whole) if is_whole else _CLOSED for is_whole in whole]
            self._on_ordered()
            return
        count = _TERMS * len(self._shares) * bool(command.sweep)
        answers, figures = self.tree.take_answers([0.0] * (count + len(self._totals)))
        findings, self._totals = _merged(_NOTHING, answers), figures[count:]
        if count:
            findings = self._steer(findings, figures, command)
        self._on_swept(findings)

    def _steer(self, findings: m.Findings, figures: Figures, command: m.Command) -> m.Findings:
        awake = [k for k, share in enumerate(self._told) if share >= 0]
        terms = {k: Terms(*figures[_TERMS * k : _TERMS * (k + 1)]) for k in awake}
        last = [self._terms.get(k, terms[k]) for k in awake]
        shares, tally = [self._shares[k] for k in awake], m.Tally(*findings.sums)
        if command.orders.full:
            dear = sharing.too_dear(shares, [*terms.values()], tally)
            self._dear = {k for k, is_dear in zip(awake, dear, strict=True) if is_dear}
        gain = self._pace.gain(self._shares, command.caution)
        shares = sharing.moved(shares, [*terms.values()], last, gain)
        moved, self._terms = dict(zip(awake, shares, strict=True)), terms
        self._shares = [moved.get(k, share) for k, share in enumerate(self._shares)]
        return sharing.with_bound(findings, [*terms.values()])


def _joined(answers: Sequence[m.Message]) -> int:
    return sum(answer.joined for answer in answers if isinstance(answer, m.Echo))


def _merged(own: m.Findings, answers: Sequence[m.Message]) -> m.Findings:
    return merged(own, (answer for answer in answers if isinstance(answer, m.Return)))
