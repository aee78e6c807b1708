"""One node's part in the sweeps of one plan.

A sweep goes outward from the sink and returns. Outward, a node acts once all its predecessors'
messages are in, and tells its successors. Returning, it acts once all their answers are in, and
answers its predecessors. So one sweep is one message each way on a link, and in that one sweep
news crosses the whole network in both directions. Sums and flags gather at the sink through one
parent for each node.

Sweep 0 surveys the network and measures the first routing. Every later one carries the method's
iteration, a check of routes and a check of the bound, each of which may span several sweeps.

A link that neither the method nor the routes under check need is put to rest by its later end.
Only FULL sweeps cross it, and both ends know which those are, so nobody waits for it in vain.
"""

from collections.abc import Callable
from operator import add

from wsn_admm.algorithms.bound_check import BoundCheck
from wsn_admm.algorithms.costs import Costs
from wsn_admm.algorithms.route_check import RouteCheck, thinned
from wsn_admm.network.view import NodeView
from wsn_admm.protocol import messages as m
from wsn_admm.protocol.messages import NO_SUMS, Message, Outbox, Survey
from wsn_admm.protocol.method import Method, Start
from wsn_admm.protocol.ordering import Place

_COMMANDS = m.FULL | m.NEW_ROUTES | m.SETTLE | m.NEW_PRICES | m.KEEP_PRICES | m.COLD | m.HELD
_REPORTS = m.CHANGED | m.UNSETTLED | m.ROUTED | m.DIVERGED
_new = tuple.__new__


class Sweeper:
    """Drives the method and the checks at one node."""

    def __init__(
        self,
        view: NodeView,
        place: Place,
        method: Method,
        outbox: Outbox,
        report: Callable[[Message], None],
        *,
        held: dict[str, float],
        held_price: float,
    ) -> None:
        """`held` are the shares in force, and `held_price` the price that helped to prove them."""
        self.best_price = held_price
        self.parent = place.parent
        self.iteration = 0
        self._view, self._place, self._costs = view, place, Costs.of(view)
        self._method, self._outbox, self._report = method, outbox, report
        self._held = held
        # The first routing leads one hop nearer at each step, so the survey needs no other links.
        self._awake_earlier = len(set(place.earlier) - place.level)
        self._awake_later = self._called = tuple(n for n in place.later if n not in place.level)
        self._before: dict[str, Message] = {}
        self._after: dict[str, Message] = {}
        self._command: Message | None = None
        self._early_steps: list[tuple[str, Message]] | None = []
        self._traffic_bps = 1.0
        self.checks: dict[int, RouteCheck] = {}
        """The first routing, the best and the one under check, by the sweep that began each."""
        self._routes = self._start_routes(0, {} if self.parent is None else {self.parent: 1.0})
        self._bound = BoundCheck(self._costs, 0.0, is_exit=place.is_exit)
        self._told: tuple[float, dict[str, float], float] = (0.0, {}, 0.0)

    def receive(self, sender: str, message: Message) -> None:
        """Take an OUTWARD, RETURN or STEP of this plan."""
        if message.kind == m.OUTWARD:
            self._before[sender] = message
            due = len(self._place.earlier) if message.flags & m.FULL else self._awake_earlier
            if len(self._before) == due:
                self.outward(message)
            return
        if message.kind == m.RETURN:
            self._after[sender] = message
        elif self._early_steps is None:
            self._method.step(sender, message)
        else:
            self._early_steps.append((sender, message))
        self._return_if_due()

    def adopt(self, message: Message) -> None:
        """Note whether the last prices gave the best bound."""
        if message.flags & m.KEEP_PRICES:
            self.best_price = self._bound.repaired_price

    def outward(self, command: Message) -> None:
        """Act on the predecessors' messages, or at the sink on its own command."""
        place, flags = self._place, command.flags
        # In a fixed order, so that rounding does not depend on which came first.
        heard = self._before = {n: self._before[n] for n in place.earlier if n in self._before}
        self._command, self.iteration = command, command.iteration
        if command.sweep:
            if command.sweep == 1:
                self._begin(command)
            else:
                self.adopt(command)
            self._method.outward(command, heard, self.parent)
            self._start_checks(command)
            self._release_early_steps()
        self._hear(heard, flags)
        self._bound.claim()
        throughput = self._routes.throughput()
        self._told = (throughput, self._routes.shares, self._routes.label)
        self._called = place.later if flags & m.FULL else self._awake_later
        for name in self._called:
            self._send(name, m.OUTWARD, flags & _COMMANDS, command.load, command.sums, throughput)
        self._return_if_due()

    def _begin(self, command: Message) -> None:
        survey, first = Survey(*command.sums), self._routes
        self._traffic_bps = survey.traffic_bps or 1.0
        throughput = first.throughput()
        flows = {name: -traffic for name, traffic in first.inflow.items()}
        flows.update((name, share * throughput) for name, share in first.shares.items())
        self._method.begin(
            Start(
                command.plan,
                self._view,
                self._costs,
                self._place,
                survey,
                command.load,
                flows,
                first.load(throughput),
                bool(command.flags & m.COLD),
            )
        )

    def _release_early_steps(self) -> None:
        steps, self._early_steps = self._early_steps, None
        for sender, message in steps or ():
            self._method.step(sender, message)

    def _start_checks(self, command: Message) -> None:
        held = command.flags & m.HELD
        if command.flags & m.NEW_ROUTES:
            flows = self._method.flows()
            if held:
                total = sum(flows.values())
                wanted = {
                    n: share * (total or self._traffic_bps) for n, share in self._held.items()
                }
            else:
                bias = command.bias if self._method.thinned else 0.0
                wanted = thinned(flows, bias, len(self._view.neighbours))
            self.checks = {c: r for c, r in self.checks.items() if c in (0, command.check)}
            self._routes = self._start_routes(command.sweep, wanted)
        if command.flags & m.NEW_PRICES:
            price = self.best_price if held else self._method.price()
            price = price if self._view.has_battery else 0.0
            self._bound = BoundCheck(self._costs, price, is_exit=self._place.is_exit)

    def _start_routes(self, check: int, wanted: dict[str, float]) -> RouteCheck:
        place = self._place
        routes = RouteCheck(self._costs, {} if place.is_exit else wanted, self._traffic_bps)
        if place.is_exit:
            routes.absorb(place.parent)
        self.checks[check] = routes
        return routes

    def _hear(self, heard: dict[str, Message], flags: int) -> None:
        routes, bound = self._routes, self._bound
        for name, message in heard.items():
            routes.hear(name, message.label, message.traffic if message.flags & m.USES else None)
            bound.hear(name, message.offer)
        if flags & m.SETTLE and self.parent is not None and not self._place.is_exit:
            routes.settle(self.parent)

    def _return_if_due(self) -> None:
        command = self._command
        if command is None or len(self._after) < len(self._called):
            return
        if command.sweep and not self._method.ready:
            return
        heard = {name: self._after[name] for name in self._called}
        if command.sweep:
            self.parent = self._method.returning(heard, self.parent)
        self._hear(heard, command.flags)
        self._awake_later = tuple([n for n, answer in heard.items() if answer.flags & m.AWAKE])
        throughput = self._routes.throughput()
        flags, load, sums = self._gather(command, heard, throughput)
        self._answer(flags, load, sums, throughput)
        self._command, self._before, self._after = None, {}, {}
        if self.parent is None:
            self._report(command._replace(kind=m.RETURN, flags=flags, load=load, sums=sums))

    def _gather(
        self, command: Message, heard: dict[str, Message], throughput: float
    ) -> tuple[int, float, tuple[float, ...]]:
        """Add this node's flags, load and sums to those of its subtree."""
        routes = self._routes
        load = routes.load(throughput)
        flags = (m.ROUTED if self._held else 0) | (m.DIVERGED if self._method.diverged else 0)
        sums: tuple[float, ...]
        if command.sweep:
            sums = self._method.tally() + self._bound.terms(self._traffic_bps, command.load)
        else:
            sums = self._survey(load)
        told_throughput, told_shares, told_label = self._told
        for name, answer in heard.items():
            share = routes.shares.get(name)
            if share != told_shares.get(name) or (share and throughput != told_throughput):
                flags |= m.CHANGED
            if routes.label < told_label and answer.flags & (m.WANTS | m.USES) == m.WANTS:
                flags |= m.UNSETTLED
            flags |= answer.flags & _REPORTS
            load = max(load, answer.load)
            if answer.sums != NO_SUMS:
                sums = tuple(map(add, sums, answer.sums))
        return flags, load, sums

    def _survey(self, load: float) -> Survey:
        view = self._view
        if self.parent is None:
            return Survey(*NO_SUMS)
        links = () if self._place.is_exit else view.neighbours
        return Survey(
            1.0,
            view.rate_bps,
            load**2,
            load**3,
            float(view.has_battery),
            view.energy_j if view.has_battery else 0.0,
            len(links),
            sum(n.send_j_per_bit for n in links),
        )

    def _answer(self, flags: int, load: float, sums: tuple[float, ...], throughput: float) -> None:
        routes, method = self._routes, self._method
        self._awake_earlier = 0
        for name, call in self._before.items():
            awake = (
                name == self.parent
                or name in method.active
                or name in routes.wanted
                or name in routes.shares
                or bool(call.flags & m.WANTS)
            )
            self._awake_earlier += awake
            part = sums if name == self.parent else NO_SUMS
            self._send(name, m.RETURN, flags | (m.AWAKE if awake else 0), load, part, throughput)

    def _send(
        self,
        name: str,
        kind: int,
        flags: int,
        load: float,
        sums: tuple[float, ...],
        throughput: float,
    ) -> None:
        command, routes = self._command, self._routes
        assert command is not None
        share = routes.shares.get(name)
        if share is not None:
            flags |= m.USES
        if name in routes.wanted:
            flags |= m.WANTS
        fields = (
            kind,
            command.caution,
            flags,
            command.plan,
            command.sweep,
            command.iteration,
            command.check,
            load,
            command.bias,
            routes.label,
            throughput * share if share else 0.0,
            self._bound.offer(name),
            sums,
            self._method.riding(name) if command.sweep else (),
        )
        self._outbox.append((name, _new(Message, fields)))
