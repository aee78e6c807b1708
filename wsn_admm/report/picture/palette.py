"""The colours that the picture, the report and RViz share."""

import bisect

from wsn_admm.report.text.wording import duration
from wsn_admm.results.result import Result

INK = "#22303c"
ROUTE = "#5b6b7a"
LINK = "#e1e6ea"
MAINS = "#3c9a73"
LIFETIME = "#2f6fab"
BOUND = "#c8702a"

BAND_COLOURS = ("#b2182b", "#ee8a3e", "#f3d36e", "#92c5de", "#2f6fab")
"""From the first sensors to die to the last. Red against blue survives colour blindness."""
BAND_LIMITS = (1.05, 1.5, 3.0, 10.0)
"""Where each band ends, as a multiple of the network's lifetime."""


def band(lifetime_s: float | None, shortest_s: float | None) -> int:
    """Return the index in BAND_COLOURS for a sensor. One that never dies is in the last."""
    if lifetime_s is None or not shortest_s:
        return len(BAND_LIMITS)
    return bisect.bisect_left(BAND_LIMITS, lifetime_s / shortest_s)


def node_colours(result: Result) -> dict[str, str]:
    """Return a colour for every node: exits are dark, and sensors on mains power green."""
    colours = {name: INK if view.is_exit else MAINS for name, view in result.network.items()}
    for sensor in result.sensors:
        if result.network[sensor.id].has_battery:
            colours[sensor.id] = BAND_COLOURS[band(sensor.lifetime_s, result.lifetime_s)]
    return colours


def band_labels(result: Result, verb: str = "lasts ") -> list[str]:
    """A legend's words for each of the palette's bands."""
    if result.lifetime_s is None:
        return ["never runs out"] * (len(BAND_LIMITS) + 1)
    limits = [duration(result.lifetime_s * limit) for limit in BAND_LIMITS]
    return [*(f"{verb}up to {limit}" for limit in limits), f"{verb}over {limits[-1]}"]
