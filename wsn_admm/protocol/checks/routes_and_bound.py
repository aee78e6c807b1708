"""The two checks that ride on the sweeps: what some routes achieve, and what none can exceed.

Each starts from a snapshot of the method's variables when the sink says so, and may span several
sweeps. A check of routes is known by the sweep that began it.
"""

from wsn_admm.algorithms.local.bound_check import BoundCheck
from wsn_admm.algorithms.local.costs import Costs
from wsn_admm.algorithms.local.loop_free_routes import RouteCheck, thinned
from wsn_admm.protocol.bfs_setup import Place
from wsn_admm.protocol.checks.tier_pin import Pin
from wsn_admm.protocol.methods.interface import Method
from wsn_admm.protocol.wire.messages import Command, End, Survey

_new = tuple.__new__


class Checks:
    """One node's part in the check of routes and the check of the bound."""

    def __init__(
        self, costs: Costs, place: Place, held: dict[str, float], held_price: float
    ) -> None:
        """`held` are the shares in force, and `held_price` the price that helped to prove them."""
        self.best_price = self.first_price = held_price
        """The battery's price in the best bound of this search, and of the plan's first search."""
        self.has_held = bool(held)
        self.routings: dict[int, RouteCheck] = {}
        """By check number: the first routing (0), the best so far, and the one under check."""
        self.pin = Pin()
        self.costs, self._place, self._held = costs, place, held
        self._traffic_bps, self._searches = 1.0, 0
        self._start_routes(0, {} if place.parent is None else {place.parent: 1.0})
        self._bound = BoundCheck(costs, 0.0, is_exit=place.is_exit)

    def begin(self, command: Command) -> tuple[dict[str, float], float, float | None, float]:
        """Start a search. Return the last four fields of its `Start`."""
        self._traffic_bps = Survey(*command.totals).traffic_bps or 1.0
        self._searches += 1
        self.pin.apply()
        routes = self.routings[command.best_check]
        return routes.net_flows(), routes.load(), self.pin.load, routes.overheard

    def keep_prices(self) -> None:
        """Note that the last sweep gave the best bound so far."""
        self.best_price = self._bound.repaired_price
        if self._searches == 1:
            self.first_price = self.best_price

    def renew(self, command: Command, method: Method) -> None:
        """Start the checks that the sink asks for."""
        orders, routes = command.orders, self._routes
        if orders.new_routes:
            method.looped = () if orders.begin else routes.dropped()
            self.routings = {c: r for c, r in self.routings.items() if c in (0, command.best_check)}
            self._start_routes(command.sweep, self._wanted(command, method))
        if orders.new_prices:
            price = self._price(command, method) * self.costs.has_battery
            self._bound = BoundCheck(self.costs, price, is_exit=self._place.is_exit)

    def outward(self, command: Command, heard: dict[str, End], parent: str | None) -> None:
        """Hear the predecessors, and fix what the successors are told."""
        self._hear(command, heard, parent)
        self._bound.claim()
        self._told = (self._throughput, self._routes.shares, self._routes.label)

    def returning(self, command: Command, heard: dict[str, End], parent: str | None) -> None:
        """Hear the successors."""
        self._hear(command, heard, parent)

    def end(self, neighbour: str, variables: tuple[float, ...]) -> End:
        """This node's end of the link, for the sweep's message to that neighbour."""
        routes = self._routes
        share = routes.shares.get(neighbour)
        traffic_bps = None if share is None else self._throughput * share
        offer = self._bound.offer(neighbour)
        wants = neighbour in routes.wanted
        return _new(End, (routes.label, wants, traffic_bps, offer, variables, ()))

    def unfinished(self, successors: dict[str, End]) -> tuple[bool, bool]:
        """Whether a successor was told traffic that has changed, or a label that has fallen since.

        The label matters only to a successor that wants this node as a next hop, and could not take
        it because the label was too high.
        """
        (throughput, shares, label), routes = self._told, self._routes
        changed = False
        for name in successors:
            share = routes.shares.get(name)
            if share != shares.get(name) or (share and self._throughput != throughput):
                changed = True
        fallen = routes.label < label
        return changed, fallen and any(
            e.wants and e.traffic_bps is None for e in successors.values()
        )

    def load(self) -> float:
        """This node's load under the routes that are being checked."""
        return self._routes.load()

    def bound_terms(self, target: float) -> tuple[float, float, float, float]:
        """This node's share of the bound."""
        return self._bound.terms(self._traffic_bps, target, self.pin.load)

    def _hear(self, command: Command, heard: dict[str, End], parent: str | None) -> None:
        routes, bound = self._routes, self._bound
        for name, (label, _, traffic_bps, offer, _, _) in heard.items():
            routes.hear(name, label, traffic_bps)
            bound.hear(name, offer)
        if command.orders.settle and parent is not None and not self._place.is_exit:
            routes.settle(parent)
        self._throughput = routes.throughput()

    def _price(self, command: Command, method: Method) -> float:
        if command.orders.held:
            return self.best_price
        if command.orders.begin and method.plans_tiers:
            # Where the first routing is optimal, its busiest sensors alone often prove it.
            load = self.routings[command.best_check].load()
            return float(
                not self.pin.load and load * (1 + method.settings.gap / 2) >= command.target
            )
        return method.price()

    def _wanted(self, command: Command, method: Method) -> dict[str, float]:
        flows = method.flows()
        if command.orders.held:
            total = sum(flows.values()) or self._traffic_bps
            return {name: share * total for name, share in self._held.items()}
        return thinned(flows, command.bias if method.thinned else 0.0, len(self.costs.send))

    def _start_routes(self, check: int, wanted: dict[str, float]) -> None:
        place = self._place
        routes = RouteCheck(self.costs, {} if place.is_exit else wanted, self._traffic_bps)
        if place.is_exit:
            routes.absorb(place.parent)
        self._routes = self.routings[check] = routes
