"""What a moving sink's result is worth, and what it asks of the robot and the sensors."""

import math
from dataclasses import dataclass

from wsn_admm.algorithms.routing import evaluate
from wsn_admm.network.model import listing
from wsn_admm.network.stop_networks import at_stop, tour_of
from wsn_admm.network.tour import Tour
from wsn_admm.network.view import survivors
from wsn_admm.report.text.wording import amount, count, duration
from wsn_admm.results.result import Result


@dataclass(frozen=True)
class TourComparison:
    """What the summary and the report both say."""

    tour: Tour
    alone_s: dict[str, float]
    """The optimum with the sink fixed at each stop that all sensors can reach."""
    facts: list[tuple[str, str]]
    """Each with its label."""


def tour_outlook(result: Result) -> TourComparison:
    """Solve centrally for each single stop, and weigh the result."""
    from wsn_admm.algorithms.central.optimum import ACCURACY, solve_central

    tour, alone_s = tour_of(result.network), {}
    assert tour
    for stop in result.stops if result.lifetime_s else ():
        if len(survivors(fixed := at_stop(result.network, stop.id))) == len(fixed):
            alone_s[stop.id] = evaluate(fixed, solve_central(fixed, tiers=False).shares).lifetime_s
    facts = [("Against fixed", _against_fixed(result, alone_s)), ("Tour", _tour(result, tour))]
    if any(result.buffer_bytes.values()):
        most, name = max((size, name) for name, size in result.buffer_bytes.items())
        holders = count(sum(map(bool, result.buffer_bytes.values())), "sensor")
        facts.append(("Buffers", f"at {holders}, up to {amount(most / 1000)} kB at {name}"))
    if (waits_s := sum(stop.wait_s for stop in result.stops)) > tour.time_s * (1 + 1e-9):
        late = f"Taking the data needs {duration(waits_s)} of each tour, so the sink cannot keep up"
        facts.append(("Note", f"{late}: it needs a higher --link-rate."))
    if result.lifetime_s and max(alone_s.values(), default=0.0) > result.lifetime_s * (
        1 + ACCURACY
    ):
        facts.append(("Note", "The best single stop lasts longer than this tour: stay there."))
    if tour.left_out:
        facts.append(("Stops left out", listing(tour.left_out)))
    return TourComparison(tour, alone_s, facts)


def _against_fixed(result: Result, alone_s: dict[str, float]) -> str:
    if not result.lifetime_s:
        return "no battery drains"
    if not alone_s:
        return "no single stop reaches every sensor"
    best = max(alone_s, key=alone_s.__getitem__)
    times = f"{result.lifetime_s / alone_s[best]:.2f} times"
    return f"{times} that of the best single stop, {best} ({duration(alone_s[best])})"


def _tour(result: Result, tour: Tour) -> str:
    places = [stop.position_m for stop in result.stops if stop.share]
    length_m = sum(map(math.dist, places, places[1:] + places[:1]))
    way = f"{count(len(places), 'stop')} and {amount(length_m)} m every {duration(tour.time_s)}"
    how = "all data goes to where the sink is" if tour.stays else "data waits for the sink"
    return f"{way}; {how}. Travel is not in the lifetime"
