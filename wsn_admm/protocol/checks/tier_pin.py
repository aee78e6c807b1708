"""One sensor's part in the tiers: its entry in a census, and the load to which it is then held."""

from wsn_admm.algorithms.local.loop_free_routes import RouteCheck
from wsn_admm.algorithms.local.tiers import Census, census_entry
from wsn_admm.network.view import NodeView
from wsn_admm.protocol.wire.messages import Alerts, CensusCall, Findings


class Pin:
    """The load to which a sensor is held, if any. A pin lasts to the end of the plan."""

    def __init__(self) -> None:
        self.load: float | None = None
        """The load that the method aims at, and the bound assumes. None if not pinned."""
        self._most = 0.0
        self._offered: tuple[float, float] | None = None

    def census(
        self, view: NodeView, best: RouteCheck, price: float, call: CensusCall, gap: float
    ) -> Findings:
        """This node's findings in a census. `free_load` is 0 if it is pinned, or would be."""
        load, entry = best.load(), Census()
        if view.has_battery and self.load is None:
            relayed_bps = best.throughput() - view.rate_bps
            entry = census_entry(view, load, relayed_bps, price / call.prices, call.peak, gap)
        self._offered = (load, load * call.room) if entry.limiting else None
        return Findings(load, 0.0 if self.load or entry.limiting else load, Alerts(), entry)

    def apply(self) -> None:
        """A search begins. If the last census found this sensor limiting, it is pinned."""
        if self._offered:
            self.load, self._most = self._offered

    def is_exceeded(self, load: float) -> bool:
        """Whether this load is above the pin by more than the allowed margin."""
        return self.load is not None and load > self._most
