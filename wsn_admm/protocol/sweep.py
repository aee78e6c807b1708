"""One node's part in the sweeps of one plan.

A sweep goes outward from the sink and returns. Outward, a node acts once all its predecessors'
messages are in, and tells its successors. Returning, it acts once all their answers are in, and
answers its predecessors. So one sweep is one message each way on a link, and in that one sweep
news crosses the whole network in both directions. Findings gather at the sink through one parent
for each node.

Sweep 0 surveys the network and measures the first routing. Every later one carries the method's
iteration, and takes the two `Checks` a step further, unless it is a census.

A link that neither the method nor the routes under check need is put to rest by its later end.
Only full sweeps cross it, and both ends know which those are, so nobody waits for it in vain.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from operator import add, or_

from wsn_admm.algorithms.tiers import is_odd
from wsn_admm.network.view import NodeView
from wsn_admm.protocol import messages as m
from wsn_admm.protocol.checks import Checks
from wsn_admm.protocol.messages import (
    NO_SUMS,
    Alerts,
    CensusCall,
    Command,
    End,
    Findings,
    Outbox,
    Survey,
)
from wsn_admm.protocol.methods.interface import Method, Start
from wsn_admm.protocol.ordering import Place

_new = tuple.__new__


@dataclass(slots=True)
class _Turn:
    """What one sweep has brought so far."""

    calls: dict[str, End] = field(default_factory=dict)
    command: Command | None = None
    """Set once the node has taken its outward step."""
    called: tuple[str, ...] = ()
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
        self._riding: Callable[[str], tuple[float, ...]] = lambda _: ()  # none in the survey
        self._early_steps: list[tuple[str, m.Step]] | None = []
        """Those that came before the method began; None once it has."""

    def receive(self, sender: str, message: m.Outward | m.Return | m.Step) -> None:
        """Take a message of this plan."""
        if isinstance(message, m.Outward):
            calls, command = self._turn.calls, message.command
            calls[sender] = message.end
            due = len(self._place.earlier) if command.orders.full else self._awake_earlier
            if len(calls) == due:
                self.outward(command)
            return
        if isinstance(message, m.Return):
            self._turn.answers[sender] = message
        elif self._early_steps is None:
            self._method.step(sender, message)
        else:
            self._early_steps.append((sender, message))
        self._return_if_due()

    def outward(self, command: Command) -> None:
        """Act on the predecessors' messages, or at the sink on its own command."""
        turn = self._turn
        turn.command, self.iteration = command, command.iteration
        # In a fixed order, so that rounding does not depend on which came first.
        turn.calls = {n: turn.calls[n] for n in self._place.earlier if n in turn.calls}
        if command.orders.keep_prices:
            self.checks.keep_prices()
        if _iterates(command):
            self._step_method(command)
        self.checks.outward(command, turn.calls, self.parent)
        self._call_successors(command)
        self._return_if_due()

    def _return_if_due(self) -> None:
        turn, command = self._turn, self._turn.command
        if command is None or len(turn.answers) < len(turn.called):
            return
        if _iterates(command) and not self._method.ready:
            return
        answers = {name: turn.answers[name] for name in turn.called}
        ends = {name: answer.end for name, answer in answers.items()}
        if _iterates(command):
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
            self._riding, checks = self._method.riding, self.checks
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
        for name in self._turn.called:
            call = (command.plan, command, self.checks.end(name, self._riding(name)))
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
        self._awake_earlier = 0
        for name, call in self._turn.calls.items():
            end, is_parent = self.checks.end(name, self._riding(name)), name == self.parent
            routed = call.wants or end.wants or end.traffic_bps is not None
            awake = is_parent or routed or name in self._method.active
            self._awake_earlier += awake
            answer = (command.plan, command, end, findings if is_parent else without_sums, awake)
            self._outbox.append((name, _new(m.Return, answer)))


def _iterates(command: Command) -> bool:
    return command.sweep > 0 and not command.orders.census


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
