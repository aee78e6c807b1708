"""Forecasts a mesh's control overhead, from a run of the real agents in simulated time."""

from dataclasses import replace
from typing import NamedTuple

from wsn_admm.algorithms.central.heuristics import min_etx
from wsn_admm.algorithms.route_evaluation import evaluate
from wsn_admm.network.view import Views
from wsn_admm.protocol.link.control_overhead import idle_bps
from wsn_admm.report.text.wording import duration, percent
from wsn_admm.ros.bundle import Bundle
from wsn_admm.sim.event_simulator import Simulation


class Forecast(NamedTuple):
    """Lifetimes without and with (`net_`) the overhead, for one plan and no lost message."""

    lifetime_s: float
    net_lifetime_s: float
    tree_lifetime_s: float
    """The lifetime of the min-etx tree, with no control traffic."""
    idle_s: float
    idle_bps: float
    """The heartbeats' rate in each direction, on a link that carries data."""

    def text(self) -> str:
        """One sentence for the traffic, and one for its cost."""
        share = percent(1 - self.net_lifetime_s / self.lifetime_s)
        return (
            f"overhead: {self.idle_bps:.3g} bit/s each way on a link that carries data, once "
            f"heartbeats have backed off to {duration(self.idle_s)}\n"
            f"lifetime: {duration(self.net_lifetime_s)}; starting, one plan and overhead take "
            f"{share} of {duration(self.lifetime_s)}"
        )

    def warning(self) -> str | None:
        """A warning if a plain tree would last longer, or else None."""
        if self.net_lifetime_s >= self.tree_lifetime_s:
            return None
        gain = self.lifetime_s / self.tree_lifetime_s - 1
        return (
            f"the network's own traffic costs more than routing gains ({percent(max(gain, 0))}): "
            f"a min-etx tree with no traffic of its own lasts {duration(self.tree_lifetime_s)}"
        )


def forecast(views: Views, bundle: Bundle) -> Forecast:
    """Simulate one plan with the settings of `bundle`."""
    settings, timing = replace(bundle.plan, reports=bundle.reports), bundle.timing
    simulation = Simulation(views, settings, persistent=True, timing=timing)
    simulation.advance()
    result = simulation.from_reports.result
    assert result
    assert result.lifetime_s
    assert result.net_lifetime_s
    tree_s = evaluate(views, min_etx(views).shares).lifetime_s
    bps = idle_bps(timing, simulation.agents[simulation.sink].codec.size)
    return Forecast(result.lifetime_s, result.net_lifetime_s, tree_s, timing.idle_s, bps)
