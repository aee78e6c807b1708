"""The algorithm's variables in a bag, from the messages that carry a step and no others."""

from collections.abc import Callable, Iterator

from wsn_admm.bags.edges import CODECS
from wsn_admm.bags.recording import Recording
from wsn_admm.base.spreadsheet import csv_cell
from wsn_admm.protocol.methods import METHODS
from wsn_admm.protocol.methods.interface import Method
from wsn_admm.protocol.wire import CENSUS, OUTWARD, RETURN, STEP, Head, head_of

_METHODS = {method.edge_type: method for method in METHODS}
_FIRST_STOP = 2
"""The value of `layer` for the first stop of a moving sink: see msg/MobileEdge.msg."""


def iterate_rows(recording: Recording) -> Iterator[tuple[object, ...]]:
    """A heading, and then one row for each step, in the order of the bag."""
    method = _METHODS.get(recording.edge_type)
    names = [name for name in (method.variables if method else ()) if name != "layer"]
    yield "plan", "iteration", "from", "to", "stop", *names
    if method is None:
        return
    is_step, stops = _step_test(recording, method), _stops(recording)
    for _, link, data in recording.edges():
        head = head_of(data)
        if not is_step(head):
            continue
        values, stop = CODECS[method.edge_type].fields(data)[-len(method.variables) :], ""
        if "layer" in method.variables:
            if values[-1] < _FIRST_STOP:
                continue
            stop = stops.get(values[-1], "")
        yield head.plan, head.iteration, *map(csv_cell, (*link, stop)), *values[: len(names)]


def _step_test(recording: Recording, method: type[Method]) -> Callable[[Head], bool]:
    """A function that tells from a message's head whether the message carries a step."""
    if not method.rides_sweeps:
        return lambda head: head.kind == STEP
    # A census is a sweep with no iteration. Only its OUTWARDs say so, so the bag is read ahead.
    heads = (head_of(data) for _, _, data in recording.edges())
    censuses = {(h.plan, h.sweep) for h in heads if h.kind == OUTWARD and h.flags & CENSUS}
    return lambda head: (
        head.kind in (OUTWARD, RETURN)
        and head.sweep > 0
        and (head.plan, head.sweep) not in censuses
    )


def _stops(recording: Recording) -> dict[float, str]:
    """The stop that each value of `layer` stands for, if each stop has routes of its own."""
    tour = next((view.tour for view in recording.views.values() if view.tour), None)
    if not (tour and tour.stays):
        return {}
    return {layer: stop.id for layer, stop in enumerate(tour.stops, _FIRST_STOP)}
