"""What one node says of itself at the end of a plan. `reporting` carries it to the sink."""

from dataclasses import replace

from wsn_admm.network.view import NodeView
from wsn_admm.network.view_json import view_document
from wsn_admm.protocol.checks import Checks
from wsn_admm.protocol.link import Change
from wsn_admm.protocol.messages import Detail, Install, Totals
from wsn_admm.protocol.neighbourhood import Neighbourhood
from wsn_admm.protocol.reporting import Entry, changes_line, whole_line

REMOVED = "removed"
"""The cause of a lost link whose other end is no longer part of the network. It goes unreported."""


class Reporter:
    """Remembers what the sink was last told."""

    def __init__(self, links: Neighbourhood) -> None:
        self.observed: dict[str, str] = {}
        """Why each link was last lost, as the link saw it."""
        self.explained: dict[str, str] = {}
        """The same from the driver, which knows better if it knows at all."""
        self._links, self._mark, self._told = links, 0, Entry()

    def cause(self, neighbour: str) -> str:
        """Why that link is down."""
        return self.explained.get(neighbour) or self.observed.get(neighbour, Change.SILENT.value)

    def report(
        self, view: NodeView, planned: NodeView, checks: Checks, install: Install
    ) -> tuple[bytes, Totals]:
        """Its line and its totals. `planned` is the `view` that the plan began with."""
        entry, routes = self._entry(view, planned, checks, install), checks.routings[install.check]
        if install.known and install.known == self._mark:
            line = changes_line(view.id, entry, self._told)
        else:
            line = whole_line(view.id, entry)
        self._mark, self._told = install.mark, entry
        charged = replace(planned, neighbours=view.neighbours)
        net_load = self._links.net_load(charged, routes.load(), routes.links())
        return line, Totals(self._links.messages(), len(planned.neighbours), net_load)

    def _entry(self, view: NodeView, planned: NodeView, checks: Checks, install: Install) -> Entry:
        absent = sorted({n.id for n in view.neighbours} - {n.id for n in planned.neighbours})
        causes = ((name, self.cause(name)) for name in absent)
        entry = Entry(lost={name: cause for name, cause in causes if cause != REMOVED})
        if install.detail >= Detail.ROUTES:
            routes = checks.routings[install.check]
            entry = entry._replace(
                shares={name: share for name, share in sorted(routes.shares.items()) if share},
                rate_bps=planned.rate_bps,
                children=sorted(checks.routings[0].users),
                pinned_s=1 / routes.load() if checks.pin.load and routes.load() else 0.0,
            )
        if install.detail is Detail.FULL:
            node = view_document(planned)
            energy_j = node.pop("energy_j") or 0.0
            del node["id"], node["rate_bps"]
            entry = entry._replace(price=checks.first_price, energy_j=energy_j, node=node)
        return entry
