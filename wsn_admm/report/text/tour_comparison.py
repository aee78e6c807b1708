"""A moving sink's result against a sink that is fixed at one stop, and what the tour requires.

The baselines of `baseline_comparison` are other routings to a fixed sink, and do not apply here.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from wsn_admm.algorithms.route_evaluation import evaluate
from wsn_admm.network.model import listing
from wsn_admm.network.stop_networks import at_stop, tour_of
from wsn_admm.network.tour import Tour
from wsn_admm.network.view import survivors
from wsn_admm.report.text.wording import amount, count, duration, times_that_of
from wsn_admm.results.result import Result


@dataclass(frozen=True)
class TourComparison:
    """The facts about a tour that the summary and the HTML page both give."""

    tour: Tour
    alone_s: dict[str, float]
    """The optimal lifetime with the sink fixed at each stop that all sensors can reach."""
    facts: list[tuple[str, str]]
    """Pairs of a label and a text."""


def compare_with_fixed_sink(result: Result) -> TourComparison:
    """Solve centrally with the sink fixed at each stop, and compare the tour with the best."""
    tour = tour_of(result.network)
    assert tour
    alone_s = _single_stop_optima(result)
    facts = [("Against fixed", _against_fixed(result, alone_s)), ("Tour", _tour(result, tour))]
    if any(result.buffer_bytes.values()):
        most, name = max((size, name) for name, size in result.buffer_bytes.items())
        holders = count(sum(map(bool, result.buffer_bytes.values())), "sensor")
        facts.append(("Buffers", f"at {holders}, up to {amount(most / 1000)} kB at {name}"))
    facts += [("Note", note) for note in _notes(result, tour, alone_s)]
    if tour.left_out:
        facts.append(("Stops left out", listing(tour.left_out)))
    return TourComparison(tour, alone_s, facts)


def _single_stop_optima(result: Result) -> dict[str, float]:
    from wsn_admm.algorithms.central.optimum import solve_central

    alone_s = {}
    for stop in result.stops if result.lifetime_s else ():
        fixed = at_stop(result.network, stop.id)
        if len(survivors(fixed)) == len(fixed):
            alone_s[stop.id] = evaluate(fixed, solve_central(fixed, tiers=False).shares).lifetime_s
    return alone_s


def _notes(result: Result, tour: Tour, alone_s: dict[str, float]) -> Iterator[str]:
    from wsn_admm.algorithms.central.optimum import ACCURACY

    if (waits_s := sum(stop.wait_s for stop in result.stops)) > tour.time_s * (1 + 1e-9):
        late = f"Taking the data needs {duration(waits_s)} of each tour, so the sink cannot keep up"
        yield f"{late}: it needs a higher --link-rate."
    best_alone_s = max(alone_s.values(), default=0.0)
    if result.lifetime_s and best_alone_s > result.lifetime_s * (1 + ACCURACY):
        yield "The best single stop lasts longer than this tour: stay there."


def _against_fixed(result: Result, alone_s: dict[str, float]) -> str:
    if not result.lifetime_s:
        return "no battery drains"
    if not alone_s:
        return "no single stop reaches every sensor"
    best = max(alone_s, key=alone_s.__getitem__)
    return times_that_of(result.lifetime_s, alone_s[best], f"the best single stop, {best}")


def _tour(result: Result, tour: Tour) -> str:
    places = [stop.position_m for stop in result.stops if stop.share]
    length_m = sum(map(math.dist, places, places[1:] + places[:1]))
    way = f"{count(len(places), 'stop')} and {amount(length_m)} m every {duration(tour.time_s)}"
    how = "all data goes to where the sink is" if tour.stays else "data waits for the sink"
    return f"{way}; {how}. Travel is not in the lifetime"
