"""The cycles of one plan for a moving sink, at a sensor and at the sink.

A cycle is a *call* from the sink down the tree, a sweep of every layer, and an *answer* back up.
Calls and answers come with `TourFigures`. With `stay`, a call has each stop's share of the time and
its state, and an answer has each stop's `Terms`. Both have the virtual sinks' totals, if those are
needed. During the set-up, an answer counts the sensors that each layer has reached.

A layer that has not reached every sensor, as after a failure, is closed. A layer whose stop has no
share and is too costly to get one sleeps, and takes part only in full sweeps.
"""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, TypeVar

from wsn_admm.algorithms.local.loop_free_routes import RouteCheck
from wsn_admm.base.settings import PlanSettings
from wsn_admm.network.tour import exit_of
from wsn_admm.network.view import NodeView
from wsn_admm.protocol.methods.admm import Admm
from wsn_admm.protocol.methods.overhearing import OverhearingAdmm
from wsn_admm.protocol.mobile import shared_battery
from wsn_admm.protocol.mobile.layer import Layer
from wsn_admm.protocol.mobile.shared_battery import (
    Battery,
    OverhearingSharingAdmm,
    SharingAdmm,
    Terms,
)
from wsn_admm.protocol.mobile.stop_link_proxy import StopTotals, has_overheard_acks
from wsn_admm.protocol.mobile.tree import MISFIT, OUT_OF_TURN, Tree, lengths
from wsn_admm.protocol.peer_error import require
from wsn_admm.protocol.plan.sweep import merged
from wsn_admm.protocol.wire import messages as m
from wsn_admm.protocol.wire.constants import StopState
from wsn_admm.protocol.wire.field_annotations import check
from wsn_admm.protocol.wire.tree_messages import TourFigures

_NO_TERMS = Terms(0.0, 0.0, 0.0, 0.0)
_NOTHING = m.Findings(0.0, 0.0, m.Alerts(), m.NO_SUMS)
_NO_END = m.End(0.0, False, None, 0.0)
_Row = TypeVar("_Row", Terms, StopTotals)


def _with_rows(figures: TourFigures, rows: Sequence[Terms | StopTotals]) -> TourFigures:
    """Fill the lists that have the names of the rows' fields. There is a row for each stop."""
    columns: Any = zip(rows[0]._fields if rows else (), zip(*rows, strict=True), strict=True)
    return figures._replace(**dict(columns))


def _rows(figures: TourFigures, kind: type[_Row]) -> list[_Row]:
    """The reverse of `_with_rows`."""
    return [kind(*row) for row in zip(*attrgetter(*kind._fields)(figures), strict=True)]


def _call_figures(
    plan: int, shares: Sequence[float], states: Sequence[StopState], totals: Sequence[StopTotals]
) -> TourFigures:
    return _with_rows(TourFigures(plan, shares=tuple(shares), states=tuple(states)), totals)


class SensorCycle:
    """Drives a sensor's layers."""

    def __init__(
        self, view: NodeView, settings: PlanSettings, tree: Tree, plan: int, outbox: m.Outbox
    ) -> None:
        assert view.tour
        self.tree, self.iteration = tree, 0
        self.battery: Battery | None = None
        self._tour, self._plan, self._has_totals = view.tour, plan, has_overheard_acks(view)
        kinds = (
            (SharingAdmm, OverhearingSharingAdmm) if view.tour.stays else (Admm, OverhearingAdmm)
        )
        self.layers = {
            number: Layer(number, view, stops, kinds[view.overhears](settings, []), plan, outbox)
            for number, stops in enumerate(view.tour.layers())
        }
        self._call: m.Expand | m.Outward | None = None
        self._early: dict[tuple[str, int], m.Outward] = {}
        """By sender and layer: the messages of a sweep whose call is still on its way."""
        self._asleep: set[int] = set()
        self._unpriced: set[int] = set()
        """The layers that slept when the bound's prices were last renewed."""

    def receive(self, sender: str, tagged: m.Tagged) -> None:
        """Take a message of the set-up or the sweeps. Raises PeerError."""
        number, message = tagged
        if number == m.TREE:
            if (figures := self.tree.receive(sender, message)) is not None:
                assert isinstance(message, m.Expand | m.Outward)
                self._take_call(message, figures)
        elif isinstance(message, m.Outward) and self._call is None:
            require((sender, number) not in self._early, OUT_OF_TURN)
            self._early[sender, number] = message
        else:
            self._pass_to_layer(sender, number, message)
        self._answer_if_due()

    def routes(self, layer: int, check: int) -> RouteCheck:
        """A layer's routes in that check. A stop that has no share keeps its first routing."""
        routings = self.layers[layer].checks.routings
        is_used = not self.battery or self.battery.shares(check)[layer]
        require(check in routings or not is_used, "an INSTALL names unknown routes")
        return routings[check if is_used else 0]

    def _pass_to_layer(self, sender: str, number: int, message: m.Taggable) -> None:
        require(number in self.layers, "no such layer")
        self.layers[number].receive(sender, message)

    def _check_figures(self, figures: TourFigures) -> None:
        """Refuse a call whose figures do not fit the tour, or the states of earlier calls."""
        stops, states = len(self._tour.stops), figures.states
        shares, totals = [0.0] * stops * self._tour.stays, [StopTotals()] * stops * self._has_totals
        expected = _call_figures(self._plan, shares, [StopState.AWAKE] * len(shares), totals)
        require(lengths(figures) == lengths(expected), MISFIT)
        if states:
            is_open = [state is not StopState.CLOSED for state in states]
            require(is_open[0] and StopState.AWAKE in states, MISFIT)
            if self.battery:
                require(is_open == [k in self.layers for k in range(stops)], MISFIT)
            else:
                require(StopState.ASLEEP not in states, MISFIT)

    def _take_call(self, call: m.Expand | m.Outward, figures: TourFigures) -> None:
        self._call = call
        if isinstance(call, m.Expand):
            require(not (self.battery or self.layers[0].has_swept), OUT_OF_TURN)
            for layer in self.layers.values():
                layer.expand()
            return
        self._check_figures(figures)
        self.iteration = call.command.iteration
        if self._tour.stays:
            self._share_battery(call.command, figures)
        self._sweep_layers(call.command, figures)
        early, self._early = self._early, {}
        for (sender, number), message in early.items():
            self._pass_to_layer(sender, number, message)

    def _share_battery(self, command: m.Command, figures: TourFigures) -> None:
        """With `stay`: drop the closed stops' layers, and give the rest the stops' time shares."""
        states = figures.states
        self.layers = {k: x for k, x in self.layers.items() if states[k] != StopState.CLOSED}
        methods = {k: layer.method for k, layer in self.layers.items()}
        sharers = {k: each for k, each in methods.items() if isinstance(each, SharingAdmm)}
        self.battery = self.battery or Battery(sharers)
        self.battery.before(command, figures.shares)
        self._asleep = {k for k, state in enumerate(states) if state is StopState.ASLEEP}

    def _sweep_layers(self, command: m.Command, figures: TourFigures) -> None:
        """Begin a sweep in each awake layer. A layer that slept through new prices takes them."""
        exits = (exit_of(stop.id) for stop in self._tour.stops)
        totals = dict(zip(exits, _rows(figures, StopTotals), strict=False))
        orders = command.orders
        self._unpriced |= self._asleep if orders.new_prices else set()
        for number, layer in self._awake().items():
            is_due = orders.new_prices or number in self._unpriced
            layer.sweep(command._replace(orders=orders._replace(new_prices=is_due)), totals)
        self._unpriced &= self._asleep

    def _awake(self) -> dict[int, Layer]:
        return {k: layer for k, layer in self.layers.items() if k not in self._asleep}

    def _answer_if_due(self) -> None:
        if (call := self._call) is None or not self.tree.is_answered():
            return
        layers = self._awake().values()
        if any(each.is_busy for each in layers):
            return
        if isinstance(call, m.Expand):
            reached = tuple(int(each.is_reached) for each in layers)
            answers, figures = self.tree.take_answers(TourFigures(self._plan, reached))
            echo = m.Echo(self._plan, sum(each.joined for each in layers) + _joined(answers))
            check(echo)
            self.tree.answer(echo, figures)
        elif all(each.found for each in layers):
            own, own_figures = self._findings(call.command)
            answers, figures = self.tree.take_answers(own_figures)
            answer = m.Return.to(call.command, _NO_END, _merged(own, answers), awake=True)
            self.tree.answer(answer, figures)
        else:
            return
        self._call = None

    def _findings(self, command: m.Command) -> tuple[m.Findings, TourFigures]:
        found = {k: layer.found for k, layer in self._awake().items() if layer.found}
        own, figures, stops = found[min(found)], self.tree.no_figures, self._tour.stops
        if self.battery:
            own, terms = self.battery.after(command, found)
            rows = [terms.get(k, _NO_TERMS) for k in range(len(stops) if terms else 0)]
            figures = _with_rows(figures, rows)
        virtual_sinks = {
            n: s for layer in self.layers.values() for n, s in layer.virtual_sinks.items()
        }
        if self._has_totals:
            near = (virtual_sinks.get(exit_of(stop.id)) for stop in stops)
            figures = _with_rows(figures, [each.totals if each else StopTotals() for each in near])
        changed = own.alerts.changed or any(each.acks_changed for each in virtual_sinks.values())
        return own._replace(alerts=own.alerts._replace(changed=changed)), figures


class SinkCycle:
    """Sends the set-up's steps down the tree, and then the sweeps that the coordinator asks for."""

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
        self._totals = [StopTotals()] * len(view.tour.stops) * has_overheard_acks(view)
        self._means, self._gain = shared_battery.MeanShares(), shared_battery.AdaptiveGain()
        self._command: m.Command | None = None
        self._terms: dict[int, Terms] = {}
        self._costly: set[int] = set()
        self._states: list[StopState] = []

    def shares(self, check: int) -> Sequence[float]:
        """The stops' shares of the time when that check of routes began."""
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
        asleep = {k for k in self._costly if may_sleep and not (self._shares[k] or checked[k])}
        for k, state in enumerate(self._states):
            if state is not StopState.CLOSED:
                self._states[k] = StopState.ASLEEP if k in asleep else StopState.AWAKE
        figures = _call_figures(self._plan, self._shares, self._states, self._totals)
        self.tree.call(m.Outward(self._plan, command, _NO_END), figures)
        self._take_answers_if_due()

    def receive(self, sender: str, tagged: m.Tagged) -> None:
        """Take an answer. Raises PeerError."""
        require(tagged.layer == m.TREE, "no such layer")
        self.tree.receive(sender, tagged.message)
        self._take_answers_if_due()

    def _take_answers_if_due(self) -> None:
        if not self.tree.is_answered():
            return
        if self._command is None:
            self._end_set_up_step()
        else:
            self._end_cycle(self._command)

    def _end_set_up_step(self) -> None:
        """Expand again if a node has joined. Otherwise the open stops start with equal shares."""
        layers = len(self._tour.layers())
        answers, figures = self.tree.take_answers(TourFigures(self._plan, (0,) * layers))
        if _joined(answers):
            self.expand()
            return
        whole = [count == figures.reached[0] for count in figures.reached] * self._tour.stays
        self._shares = [is_whole / sum(whole) for is_whole in whole]
        self._states = [StopState.AWAKE if each else StopState.CLOSED for each in whole]
        self._on_ordered()

    def _end_cycle(self, command: m.Command) -> None:
        terms = [_NO_TERMS] * len(self._shares) * bool(command.sweep)
        zeros = _with_rows(self.tree.no_figures, [StopTotals()] * len(self._totals))
        answers, figures = self.tree.take_answers(_with_rows(zeros, terms))
        findings, self._totals = _merged(_NOTHING, answers), _rows(figures, StopTotals)
        if terms:
            findings = self._steer(findings, _rows(figures, Terms), command)
        self._on_swept(findings)

    def _steer(self, findings: m.Findings, rows: list[Terms], command: m.Command) -> m.Findings:
        """Move time towards the cheaper stops, and put the tour's bound in the findings."""
        awake = [k for k, state in enumerate(self._states) if state is StopState.AWAKE]
        terms = {k: rows[k] for k in awake}
        last = [self._terms.get(k, terms[k]) for k in awake]
        shares, tally = [self._shares[k] for k in awake], m.Tally(*findings.sums)
        if command.orders.full:
            costly = shared_battery.too_costly(shares, [*terms.values()], tally)
            self._costly = {k for k, is_costly in zip(awake, costly, strict=True) if is_costly}
        gain = self._gain.gain(self._shares, command.caution)
        shares = shared_battery.moved(shares, [*terms.values()], last, gain)
        moved, self._terms = dict(zip(awake, shares, strict=True)), terms
        self._shares = [moved.get(k, share) for k, share in enumerate(self._shares)]
        return shared_battery.with_bound(findings, [*terms.values()])


def _joined(answers: Sequence[m.Message]) -> int:
    return sum(answer.joined for answer in answers if isinstance(answer, m.Echo))


def _merged(own: m.Findings, answers: Sequence[m.Message]) -> m.Findings:
    return merged(own, (answer for answer in answers if isinstance(answer, m.Return)))
