"""The two checks where frames are overheard. Every sweep is full, so all neighbours are heard.

**Routes.** A load includes the neighbours' air, so a check has settled only once each node's air
is the same on the way back as it was on the way out.

**Bound.** A link's cost includes the tolls of the nodes that overhear it. Distances only fall, so
the tolls must be known from a check's first step, though successors speak later. Each node
therefore announces in every answer the price that it will use for the next check. A toll that is
not known counts as 0, which is safe.
"""

import math

from wsn_admm.algorithms.local.costs import Costs
from wsn_admm.algorithms.local.overhearing import Air, Tolls
from wsn_admm.protocol.bfs_setup import Place
from wsn_admm.protocol.checks.routes_and_bound import Checks
from wsn_admm.protocol.methods.interface import Method
from wsn_admm.protocol.wire.messages import Command, End


class AirChecks(Checks):
    """The checks with overhearing. The air and the toll under check travel in `End.checked`."""

    def __init__(
        self, costs: Costs, place: Place, held: dict[str, float], held_price: float, method: Method
    ) -> None:
        super().__init__(costs, place, held, held_price)
        self._method = method
        self._heard_air: dict[str, float] = {}
        self._checked_tolls: dict[str, float] = {}
        self._next_tolls: dict[str, float] = {}
        self._checked_price, self._next_price = 0.0, held_price

    def outward(self, command: Command, heard: dict[str, End], parent: str | None) -> None:
        """Hear the predecessors, whose tolls are those of the bound under check."""
        self._checked_tolls |= {name: end.checked[1] for name, end in heard.items()}
        self._tolls = Tolls(self.costs, self._checked_tolls)
        super().outward(command, heard, parent)
        self._told_air, self._named_price = self._air, self._checked_price

    def returning(self, command: Command, heard: dict[str, End], parent: str | None) -> None:
        """Hear the successors, whose tolls are those of the next check of the bound."""
        super().returning(command, heard, parent)
        self._next_tolls |= {name: end.checked[1] for name, end in heard.items()}
        if command.iterates:
            self._next_price = self._method.price()
        self._named_price = self._next_price

    def end(self, neighbour: str, variables: tuple[float, ...]) -> End:
        """See Checks."""
        pair = (self._air.beside(neighbour), self.costs.overhear * self._named_price)
        end = super().end(neighbour, variables)
        return end._replace(offer=end.offer + self._tolls.to_receive(neighbour), checked=pair)

    def unfinished(self, successors: dict[str, End]) -> tuple[bool, bool]:
        """See Checks."""
        changed, unsettled = super().unfinished(successors)
        air_changed = any(self._air.beside(n) != self._told_air.beside(n) for n in successors)
        return changed or air_changed, unsettled

    def _hear(self, command: Command, heard: dict[str, End], parent: str | None) -> None:
        tolled = {n: e._replace(offer=e.offer + self._tolls.to_send(n)) for n, e in heard.items()}
        super()._hear(command, tolled, parent)
        self._heard_air |= {name: end.checked[0] for name, end in heard.items()}
        self._routes.overheard = self.costs.overhear * math.fsum(self._heard_air.values())
        self._air = Air(self.costs, self._routes.net_flows().items())

    def _price(self, command: Command, method: Method) -> float:
        unforeseen = command.orders.begin and not command.orders.held
        self._checked_tolls = {} if unforeseen else dict(self._next_tolls)
        self._checked_price = super()._price(command, method) if unforeseen else self._next_price
        return self._checked_price
