"""`--algorithm subgradient`: the paper's baseline. All nodes step at once, each iteration."""

from wsn_admm.algorithms.local.subgradient_step import Edge, SubgradientNode
from wsn_admm.protocol.methods.interface import Start
from wsn_admm.protocol.methods.lockstep import BLOWN_UP, Gated, Values


class Subgradient(Gated):
    """One node's variables and steps."""

    edge_type = "SubgradientEdge"
    variables = ("rate", "load", "send_price", "receive_price")
    batch = 20

    def begin(self, start: Start) -> None:
        """The first iteration needs every neighbour's first prices."""
        survey = start.survey
        self._start = start
        self._unit_bps = survey.traffic_bps or 1.0
        self._unit_load = survey.loads_cubed / survey.loads_squared
        self._open(start, sorted(start.costs.send))
        self._node = self._new_node()
        self._tell_prices()

    def tally(self) -> tuple[float, float, float, float]:
        """The residuals of the last iteration. They decide nothing."""
        return 0.0, 0.0, self._node.primal_squared, self._node.dual_squared

    def _new_node(self) -> SubgradientNode:
        start, scale = self._start, self._unit_bps / self._unit_load
        costs, place, survey = start.costs, start.place, start.survey
        edges = [
            Edge(
                costs.send[name] * scale,
                costs.receive[name] * scale,
                from_exit=name in place.exits,
            )
            for name in self._inbox
        ]
        return SubgradientNode(
            edges,
            costs.rate_bps / self._unit_bps,
            costs.idle / self._unit_load,
            is_exit=place.is_exit,
            has_battery=start.view.has_battery,
            sensors=survey.sensors,
            mean_degree=max(survey.link_ends / survey.sensors, 1.0),
        )

    def _iterate(self, heard: list[Values]) -> None:
        node, size = self._node, 0.0
        for edge, (_, load, send_price, receive_price) in zip(node.edges, heard, strict=True):
            edge.their_load = load / self._unit_load
            edge.their_send_price, edge.their_receive_price = send_price, receive_price
            size += abs(edge.their_load) + abs(send_price) + abs(receive_price)
        if size < BLOWN_UP:
            node.iterate(self._done)
        else:
            # Rates and loads are boxed, so it is the prices that blow up, and neighbours see them.
            self.diverged = True
        self._tell_prices()

    def _tell_prices(self) -> None:
        node = self._node
        load = node.load * self._unit_load
        self._tell(
            (edge.rate * self._unit_bps, load, node.send_price(edge), node.receive_price(edge))
            for edge in node.edges
        )

    def _snapshot(self) -> tuple[dict[str, float], float]:
        edges = zip(self._inbox, self._node.edges, strict=True)
        flows = {name: edge.mean_flow * self._unit_bps for name, edge in edges}
        return flows, self._node.mean_price
