"""What the sink holds of every node, and the checks that the nodes' reports must pass together."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from wsn_admm.network.view import Views, breadth_first
from wsn_admm.network.view_json import check_radios
from wsn_admm.protocol.peer_error import PeerError, require
from wsn_admm.protocol.plan.convergecast import checksum
from wsn_admm.protocol.plan.node_details import view_of
from wsn_admm.protocol.wire.constants import Detail
from wsn_admm.protocol.wire.tree_messages import NodeReport

Reports = Mapping[str, NodeReport]
_MISFIT = "the nodes' reports do not fit together"


def updated(
    held: Reports, news: Iterable[NodeReport], sink: str, detail: Detail, expected_checksum: int
) -> Reports:
    """Merge the changed reports into the held ones, and check the whole. Raises PeerError."""
    reports = dict(held)
    for report in news:
        details = report.details or (held[report.id].details if report.id in held else None)
        reports[report.id] = report._replace(details=details)
    if detail is not Detail.NONE:
        members = [*breadth_first([sink], lambda at: reports.get(at, NodeReport(at)).children)]
        require(reports.keys() >= {*members}, _MISFIT)
        reports = {name: reports[name] for name in members}
    require(checksum(reports.values()) == expected_checksum, _MISFIT)
    require(all(len(each.lost) == len(each.causes) for each in reports.values()), _MISFIT)
    _check_routes(reports)
    return reports


def network_of(reports: Reports, sink: str) -> Views:
    """The network that full reports describe. Raises PeerError."""
    views = {}
    for name, report in reports.items():
        view = view_of(report)
        views[name] = replace(view, neighbours=tuple(n for n in view.neighbours if n.id in reports))
    links = {(name, n.id) for name, view in views.items() for n in view.neighbours}
    require(all((b, a) in links for a, b in links), _MISFIT)
    for name, view in views.items():
        shares = reports[name].shares
        require((view.role == "sink") == (name == sink), _MISFIT)
        require(all((name, hop) in links for hop in shares) and (shares or view.is_exit), _MISFIT)
    try:
        check_radios(views.values())
    except ValueError as error:
        raise PeerError(_MISFIT) from error
    return views


def _check_routes(reports: Reports) -> None:
    routes = {name: report.shares for name, report in reports.items()}
    for shares in filter(None, routes.values()):
        is_whole = math.isclose(sum(shares.values()), 1, rel_tol=1e-6)
        require(is_whole, "the shares in a report do not add up to 1")
        require(shares.keys() <= reports.keys(), _MISFIT)
    try:
        TopologicalSorter(routes).prepare()
    except CycleError as error:
        raise PeerError("the reported routes have a loop") from error
