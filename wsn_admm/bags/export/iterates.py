"""The algorithm's variables in a bag, from the messages that carry a step and no others."""

from collections.abc import Iterator

from wsn_admm.bags.edge_messages import CODECS, VARIABLES
from wsn_admm.bags.recorded_run import Recording
from wsn_admm.base.spreadsheet import csv_cell
from wsn_admm.protocol.peer_error import PeerError
from wsn_admm.protocol.wire.codec import LAYER, head_of, is_tree, layer_of
from wsn_admm.protocol.wire.constants import CENSUS, OUTWARD, RETURN

_SAYS_CENSUS_TAKEN = 4
"""Before this protocol version, only a census's OUTWARDs said that it was one."""


def iterate_rows(recording: Recording) -> Iterator[tuple[object, ...]]:
    """A heading, and then one row for each step, in the order of the bag."""
    variables = VARIABLES.get(recording.edge_type, ())
    names = [name for name in variables if name != LAYER]
    yield "plan", "iteration", "from", "to", "stop", *names
    stops, censuses = _stops(recording), _unmarked_censuses(recording)
    for _, link, data in recording.edges():
        if is_tree(data):
            continue
        codec, head = CODECS[recording.edge_type], head_of(data)
        values = codec.values(data)[-len(variables) :]
        try:
            layer = layer_of(values[-1]) if LAYER in variables else None
        except PeerError:
            continue
        is_census = head.kind == RETURN and (head.plan, head.sweep) in censuses
        if codec.carries_step(head, layer) and not is_census:
            ids = map(csv_cell, (*link, stops.get(layer, "")))
            yield head.plan, head.iteration, *ids, *values[: len(names)]


def _unmarked_censuses(recording: Recording) -> set[tuple[int, int]]:
    """The plan and sweep of each census in a bag whose RETURNs do not mark one.

    For a bag of a newer protocol, only the first message is read.
    """
    found = set()
    for _, _, data in recording.edges():
        head = head_of(data)
        if head.protocol >= _SAYS_CENSUS_TAKEN:
            break
        if head.kind == OUTWARD and head.flags & CENSUS:
            found.add((head.plan, head.sweep))
    return found


def _stops(recording: Recording) -> dict[int | None, str]:
    """The stop that each layer stands for, if each stop has routes of its own."""
    tour = next((view.tour for view in recording.views.values() if view.tour), None)
    return dict(enumerate(stop.id for stop in tour.stops)) if tour and tour.stays else {}
