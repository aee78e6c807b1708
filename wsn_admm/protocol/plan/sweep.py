"""One node's part in the sweeps of one plan.

A sweep goes outward from the sink and returns. Outward, a node acts once all its predecessors'
messages are in, and tells its successors. Returning, it acts once all their answers are in, and
answers its predecessors. So one sweep is one message each way on a link, and in that one sweep news
crosses the whole network in both directions. Each node sends its subtree's findings to one parent,
so that the sink gets their sum.

Sweep 0 surveys the network and measures the first routing. Every later one carries the method's
iteration, and takes the two `Checks` a step further, unless it is a census.

A link that neither the method nor the routes under check need is put to *rest* by the end that is
later in the order. Only *full* sweeps cross a resting link. The command says whether a sweep is
full, so no node waits for a message that will not come.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from operator import add, or_

from wsn_admm.algorithms.local.tiers import is_odd
from wsn_admm.network.view import NodeView
from wsn_admm.protocol.bfs_setup import Place
from wsn_admm.protocol.checks.routes_and_bound import Checks
from wsn_admm.protocol.methods.interface import MOST_STEPS_AHEAD, Method, Start
from wsn_admm.protocol.peer_error import PeerError, require
from wsn_admm.protocol.wire import messages as m
from wsn_admm.protocol.wire.field_annotations import check
from wsn_admm.protocol.wire.messages import (
    NO_SUMS,
    Alerts,
    CensusCall,
    Command,
    End,
    Findings,
    Outbox,
    Survey,
)

_new = tuple.__new__
_OUT_OF_TURN = "a sweep's message out of turn"


@dataclass(slots=True)
class _Turn:
    """What one sweep has brought so far."""

    calls: dict[str, End] = field(default_factory=dict)
    """The predecessors' Outward messages, by sender."""
    heard: Command | None = None
    """The command in the first of those. The others must bring the same."""
    command: Command | None = None
    """Set once the node has taken its outward step."""
    iterates: bool = False
    called: tuple[str, ...] = ()
    """The successors to which the sweep was sent on."""
    answers: dict[str, m.Return] = field(default_factory=dict)


class Sweeper:
    """Drives the method and the checks at one node. `report` gets the findings at the sink."""

    def __init__(
        self,
        view: NodeView,
        place: Place,
        method: Method,
        checks: Checks,
        outbox: Outbox,
        report: Callable[[Findings], None],
    ) -> None:
        self.checks, self.parent = checks, place.parent
        self.iteration, self._is_odd = 0, False
        self._view, self._place, self._method = view, place, method
        self._outbox, self._report = outbox, report
        # The first routing leads one hop nearer at each step, so the survey needs no other links.
        self._awake_earlier = len(set(place.earlier) - place.level)
        self._awake_later = tuple(n for n in place.later if n not in place.level)
        self._turn = _Turn()
        self._early_steps: list[tuple[str, m.Step]] | None = []
        """The Steps that came before the method began; None once it has begun."""

    def receive(self, sender: str, message: m.Outward | m.Return | m.Step) -> None:
        """Take a message of this plan. Raises PeerError."""
        turn = self._turn
        if isinstance(message, m.Outward):
            calls, command = turn.calls, message.command
            turn.heard = turn.heard or command
            is_in_turn = turn.command is None and sender not in calls and command == turn.heard
            if not (is_in_turn and sender in self._place.earlier):
                raise PeerError(_OUT_OF_TURN)
            calls[sender] = message.end
            due = len(self._place.earlier) if command.orders.full else self._awake_earlier
            if len(calls) == due:
                self.check_command(command)
                self.outward(command)
            return
        if isinstance(message, m.Return):
            asked = turn.command
            is_awaited = sender in turn.called and sender not in turn.answers
            if not (asked and is_awaited and message.sweep == asked.sweep):
                raise PeerError(_OUT_OF_TURN)
            if message.census != asked.orders.census:
                raise PeerError(_OUT_OF_TURN)
            turn.answers[sender] = message
        else:
            self._take_step(sender, message)
        self._return_if_due()

    def outward(self, command: Command) -> None:
        """Act on the predecessors' messages, or at the sink on its own command."""
        turn = self._turn
        turn.command, turn.iterates, self.iteration = command, command.iterates, command.iteration
        # In a fixed order, so that rounding does not depend on which came first.
        turn.calls = {n: turn.calls[n] for n in self._place.earlier if n in turn.calls}
        if command.orders.keep_prices:
            self.checks.keep_prices()
        if turn.iterates:
            self._step_method(command)
        self.checks.outward(command, turn.calls, self.parent)
        self._call_successors(command)
        self._return_if_due()

    def check_command(self, command: Command) -> None:
        """Refuse a command that no sink would give at this point of a plan."""
        orders, has_begun = command.orders, self._early_steps is None
        is_called = self.parent is None or self.parent in self._turn.calls
        require(is_called and command.iteration >= self.iteration, _OUT_OF_TURN)
        if orders.begin or orders.census:
            require(command.best_check in self.checks.routings, "a sweep names unknown routes")
        if not command.sweep:
            require(not (has_begun or orders.census), _OUT_OF_TURN)
        elif orders.census:
            require(has_begun and self._method.plans_tiers, _OUT_OF_TURN)
            check(CensusCall(*command.totals[:3]))
        elif orders.begin:
            require(self._method.plans_tiers or not has_begun, _OUT_OF_TURN)
            check(Survey(*command.totals))
        else:
            require(has_begun, _OUT_OF_TURN)

    def _take_step(self, sender: str, step: m.Step) -> None:
        links = self.checks.costs.send
        require(sender in links and not self._method.rides_sweeps, "a STEP out of turn")
        if self._early_steps is None:
            self._method.step(sender, step)
        else:
            require(len(self._early_steps) < MOST_STEPS_AHEAD * len(links), "a STEP out of turn")
            self._early_steps.append((sender, step))

    def _riding(self) -> Callable[[str], tuple[float, ...]]:
        """A function that gives the variables for a neighbour. A survey or census has none."""
        return self._method.riding if self._turn.iterates else lambda _: ()

    def _return_if_due(self) -> None:
        turn, command = self._turn, self._turn.command
        if command is None or len(turn.answers) < len(turn.called):
            return
        if turn.iterates and not self._method.ready:
            return
        answers = {name: turn.answers[name] for name in turn.called}
        ends = {name: answer.end for name, answer in answers.items()}
        if turn.iterates:
            self.parent = self._method.returning(ends, self.parent)
        self.checks.returning(command, ends, self.parent)
        self._awake_later = tuple([name for name, answer in answers.items() if answer.awake])
        findings = merged(self._own_findings(command, ends), answers.values())
        self._answer_predecessors(command, findings)
        self._turn = _Turn()
        if self.parent is None:
            self._report(findings)

    def _step_method(self, command: Command) -> None:
        if command.orders.begin:
            checks = self.checks
            known = (command, self._view, self._place, checks.costs)
            start = Start(*known, *checks.begin(command))
            self._method.begin(start)
            self._is_odd = is_odd(self._view, start.survey.usual(), start.survey.energy_j)
        self._method.outward(command, self._turn.calls, self.parent)
        self.checks.renew(command, self._method)
        early, self._early_steps = self._early_steps, None
        for sender, step in early or ():
            self._method.step(sender, step)

    def _call_successors(self, command: Command) -> None:
        self._turn.called = self._place.later if command.orders.full else self._awake_later
        end_for, riding = self.checks.end, self._riding()
        for name in self._turn.called:
            call = (command.plan, command, end_for(name, riding(name)))
            self._outbox.append((name, _new(m.Outward, call)))

    def _own_findings(self, command: Command, ends: dict[str, End]) -> Findings:
        checks, method = self.checks, self._method
        if command.orders.census:
            best, call = checks.routings[command.best_check], CensusCall(*command.totals[:3])
            return checks.pin.census(self._view, best, checks.best_price, call, method.settings.gap)
        load, sums, pin = checks.load(), NO_SUMS, checks.pin
        alerts = (*checks.unfinished(ends), checks.has_held, method.diverged)
        tiers = (pin.is_exceeded(load), self._is_odd)
        if command.sweep:
            sums = method.tally() + checks.bound_terms(command.target)
        elif self.parent is not None:
            sums = self._survey(load)
        return _new(Findings, (load, 0.0 if pin.load else load, _new(Alerts, alerts + tiers), sums))

    def _survey(self, load: float) -> Survey:
        view = self._view
        links = () if self._place.is_exit else view.neighbours
        return Survey(
            sensors=1.0,
            traffic_bps=view.rate_bps,
            loads_squared=load**2,
            loads_cubed=load**3,
            batteries=float(view.has_battery),
            energy_j=view.energy_j if view.has_battery else 0.0,
            link_ends=len(links),
            send_j_per_bit=sum(n.send_j_per_bit for n in links),
        )

    def _answer_predecessors(self, command: Command, findings: Findings) -> None:
        without_sums = _new(Findings, (*findings[:-1], NO_SUMS))
        self._awake_earlier, repeated, census = 0, command[:5], command.orders.census
        end_for, riding = self.checks.end, self._riding()
        for name, call in self._turn.calls.items():
            end, is_parent = end_for(name, riding(name)), name == self.parent
            routed = call.wants or end.wants or end.traffic_bps is not None
            awake = is_parent or routed or name in self._method.active
            self._awake_earlier += awake
            found = findings if is_parent else without_sums
            self._outbox.append((name, _new(m.Return, (*repeated, end, found, awake, census))))


def merged(own: Findings, answers: Iterable[m.Return]) -> Findings:
    """The findings of a subtree."""
    load, free_load, alerts, sums = own
    for answer in answers:
        their_load, their_free_load, their_alerts, their_sums = answer.findings
        if their_load > load:
            load = their_load
        if their_free_load > free_load:
            free_load = their_free_load
        if their_alerts != alerts:
            alerts = _new(Alerts, map(or_, alerts, their_alerts))
        if their_sums != NO_SUMS:
            sums = tuple(map(add, sums, their_sums))
    return _new(Findings, (load, free_load, alerts, sums))
