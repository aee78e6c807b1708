"""What the page's scripts draw, as plain values. A node is referred to by its index."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from wsn_admm.algorithms.route_evaluation import overheard_w
from wsn_admm.base.spreadsheet import csv_text
from wsn_admm.network.view import NodeView, Views, radio_links
from wsn_admm.report.picture import palette
from wsn_admm.report.picture.layout import Layout, extent
from wsn_admm.report.single_points_of_failure import Failure
from wsn_admm.report.text.wording import amount, count, duration, labels, percent, time_unit
from wsn_admm.results.result import Result, SensorResult, finite

if TYPE_CHECKING:
    from wsn_admm.bags.analysis.replay import Frame

_MOST_LINKS = 30_000
_MOST_POINTS = 2000
_LEAST_RATE = 0.01
"""A step of the slider leaves out flows below this share of a node's mean data rate."""


def page_data(
    result: Result, layout: Layout, failures: Mapping[str, Failure], frames: "Sequence[Frame]"
) -> dict[str, Any]:
    """Return all the data for the scripts. It has no infinity or NaN, so it fits strict JSON."""
    index = {name: i for i, name in enumerate(result.network)}
    links = [(index[a], index[b]) for a, b in radio_links(result.network)]
    rows = [(r.sensor, r.next_hop, r.rate_bps, r.share) for r in result.routes]
    return {
        "nodes": _nodes(result, layout, failures, index),
        "size_m": extent(layout.points.values()) if layout.to_scale else None,
        "links": links if len(links) <= _MOST_LINKS else [],
        "routes": [
            (index[a], index[b], _rounded(rate), _rounded(share)) for a, b, rate, share in rows
        ],
        "csv": csv_text([("from", "to", "rate_bps", "share"), *rows]),
        "bands": palette.BAND_COLOURS,
        "history": _history(result),
        "frames": [_frame(result, index, frame) for frame in frames],
    }


def _nodes(
    result: Result, layout: Layout, failures: Mapping[str, Failure], index: Mapping[str, int]
) -> list[dict[str, Any]]:
    """Every node, with its position scaled to lie between 0 and 1."""
    sensors, colours = {s.id: s for s in result.sensors}, palette.node_colours(result)
    size, texts = extent(layout.points.values()), labels(result.network)
    left, bottom = map(min, zip(*layout.points.values(), strict=True))
    return [
        {
            "id": name,
            "label": texts[name],
            "kind": kind(view),
            "x": round((layout.points[name][0] - left) / size, 6),
            "y": round((layout.points[name][1] - bottom) / size, 6),
            "colour": colours[name],
            "lifetime_s": sensors[name].lifetime_s if name in sensors else None,
            "lasts": duration(sensors[name].lifetime_s) if name in sensors else "",
            "facts": _facts(view, sensors.get(name), failures.get(name)),
            "dependants": [index[n] for n in failures[name].dependants] if name in failures else [],
        }
        for name, view in result.network.items()
    ]


def kind(view: NodeView) -> str:
    """`sink`, `gateway`, `mains` or `sensor`."""
    return view.role if view.is_exit or view.has_battery else "mains"


def _rounded(value: float | None, digits: int = 5) -> float | None:
    return None if finite(value) is None else float(f"{value:.{digits}g}")


def _facts(
    view: NodeView, sensor: SensorResult | None, failure: Failure | None
) -> list[tuple[str, str]]:
    facts = []
    if sensor:
        if view.has_battery:
            facts += [
                ("Lasts", duration(sensor.lifetime_s)),
                ("Battery", f"{amount(view.energy_j)} J"),
            ]
        facts += [("Draws", _power(sensor.power_w)), ("Makes", f"{amount(view.rate_bps)} bit/s")]
        if sensor.price and sensor.price >= 1e-4:
            facts.append(("Price", f"{percent(sensor.price)} of the total"))
    if view.position_m:
        facts.append(("Position", ", ".join(f"{round(v, 2):.10g}" for v in view.position_m) + " m"))
    if failure:
        facts.append(("If it fails", f"cuts off {count(failure.sensors, 'sensor')}"))
    return facts


def _power(watts: float) -> str:
    for unit_w, name in ((1, "W"), (1e-3, "mW"), (1e-6, "\u00b5W")):
        if watts >= unit_w or not watts:
            return f"{amount(watts / unit_w)} {name}"
    return f"{amount(watts / 1e-9)} nW"


def _history(result: Result) -> dict[str, Any]:
    stride = 1 + len(result.history) // _MOST_POINTS
    history = result.history[::-stride][::-1]  # thinned from the end, so that the last is kept
    unit_s, unit = time_unit(result.lifetime_s or 0)
    return {
        "unit": unit,
        "iteration": [p.iteration for p in history],
        "lifetime": [_rounded(p.lifetime_s and p.lifetime_s / unit_s) for p in history],
        "bound": [_rounded(p.upper_bound_s and p.upper_bound_s / unit_s) for p in history],
        "gap": [_rounded(p.gap and 100 * p.gap, 3) for p in history],
        "primal": [_rounded(p.primal_residual, 3) for p in history],
        "dual": [_rounded(p.dual_residual, 3) for p in history],
    }


def _frame(result: Result, index: Mapping[str, int], frame: "Frame") -> dict[str, Any]:
    """One step of the slider: an iteration's flows, and each battery's colour band under them.

    The lifetime is given only if those flows deliver all the data.
    """
    views = result.network
    rates = {
        (a, b): rate
        for (a, b), rate in frame.rates_bps.items()
        if a in views and b in views and (finite(rate) or 0) > 0
    }
    lifetimes_s = _lifetimes_s(views, rates)
    made = sum(view.rate_bps for view in views.values())
    delivered = sum(rate for (_, hop), rate in rates.items() if views[hop].is_exit)
    delivers_all = math.isclose(delivered, made, rel_tol=1e-4)
    least = _LEAST_RATE * made / len(views)
    return {
        "iteration": frame.iteration,
        "flows": [
            (index[a], index[b], _rounded(rate, 3))
            for (a, b), rate in rates.items()
            if rate >= least
        ],
        "bands": "".join(str(palette.band(s, result.lifetime_s)) for s in lifetimes_s),
        "lasts": duration(min(lifetimes_s)) if delivers_all else None,
    }


def _lifetimes_s(views: Views, rates: Mapping[tuple[str, str], float]) -> list[float]:
    """Each node's lifetime under `rates`, which need not conserve flow."""
    linked = {
        (a, b): rate
        for (a, b), rate in rates.items()
        if any(n.id == b for n in views[a].neighbours)
    }
    lifetimes_s, overheard = [], overheard_w(views, linked)
    for name, view in views.items():
        watts = view.idle_w + overheard.get(name, 0.0)
        watts += sum(
            rates.get((name, end.id), 0.0) * end.send_j_per_bit
            + rates.get((end.id, name), 0.0) * end.receive_j_per_bit
            for end in view.neighbours
        )
        lifetimes_s.append(view.energy_j / watts if watts else math.inf)
    return lifetimes_s
