"""One node's report of itself at the end of a plan. `convergecast` carries it to the sink."""

from dataclasses import replace

from wsn_admm.network.view import NodeView
from wsn_admm.protocol.checks.routes_and_bound import Checks
from wsn_admm.protocol.link.all_links import AllLinks
from wsn_admm.protocol.link.reliable_link import Change
from wsn_admm.protocol.plan.convergecast import checksum
from wsn_admm.protocol.plan.node_details import details_of
from wsn_admm.protocol.wire.constants import Detail
from wsn_admm.protocol.wire.field_annotations import as_text
from wsn_admm.protocol.wire.messages import Install
from wsn_admm.protocol.wire.tree_messages import NextHop, NodeReport, Totals

REMOVED = "removed"
"""The cause of a lost link whose other end has left the network. Such links are not reported."""


class Reporter:
    """Makes the node's report, and remembers the last one so as to send only changes."""

    def __init__(self, links: AllLinks) -> None:
        self.observed: dict[str, str] = {}
        """Why each link was last lost, as the link saw it."""
        self.explained: dict[str, str] = {}
        """The driver's reason for each lost link. It takes precedence over `observed`."""
        self._links, self._mark, self._told = links, 0, NodeReport("")

    def cause(self, neighbour: str) -> str:
        """Why that link is down."""
        return self.explained.get(neighbour) or self.observed.get(neighbour, Change.SILENT.value)

    def report(
        self, view: NodeView, planned: NodeView, checks: Checks, install: Install
    ) -> tuple[list[NodeReport], Totals]:
        """The node's report if it has changed, and its totals.

        `planned` is the `view` that the plan began with.
        """
        whole = self._whole(view, planned, checks, install)
        news = [whole]
        if install.known and install.known == self._mark:
            if whole == self._told:
                news = []
            elif whole.details == self._told.details:
                news = [whole._replace(details=None)]
        self._mark, self._told = install.mark, whole
        totals, routes = self._links.totals(len(planned.neighbours)), checks.routings[install.check]
        charged = replace(planned, neighbours=view.neighbours)
        net_load = self._links.net_load(charged, routes.load(), routes.links())
        return news, totals._replace(net_load=net_load, checksum=checksum([whole]))

    def _whole(
        self, view: NodeView, planned: NodeView, checks: Checks, install: Install
    ) -> NodeReport:
        """The node's complete report, at the detail that the sink asked for."""
        absent = sorted({n.id for n in view.neighbours} - {n.id for n in planned.neighbours})
        lost = tuple(name for name in absent if self.cause(name) != REMOVED)
        report = NodeReport(view.id, lost, tuple(as_text(self.cause(name)) for name in lost))
        if install.detail >= Detail.ROUTES:
            routes = checks.routings[install.check]
            report = report._replace(
                next_hops=tuple(NextHop(*hop) for hop in sorted(routes.shares.items()) if hop[1]),
                rate_bps=planned.rate_bps,
                children=tuple(sorted(checks.routings[0].users)),
                pinned_s=1 / routes.load() if checks.pin.load and routes.load() else 0.0,
            )
        if install.detail is Detail.FULL:
            energy_j = planned.energy_j if planned.has_battery else 0.0
            price, details = checks.first_price, details_of(planned)
            report = report._replace(price=price, energy_j=energy_j, details=details)
        return report
