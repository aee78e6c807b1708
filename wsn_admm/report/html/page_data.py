"""What the page's scripts draw, as plain values. A node is referred to by its index."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from wsn_admm.algorithms.routing import overheard_w
from wsn_admm.base.spreadsheet import csv_text
from wsn_admm.network.view import NodeView, radio_links
from wsn_admm.report.failures import Failure
from wsn_admm.report.picture import palette
from wsn_admm.report.picture.layout import Layout, extent
from wsn_admm.report.text.wording import amount, count, duration, labels, percent, time_unit
from wsn_admm.results.result import Result, SensorResult, finite

if TYPE_CHECKING:
    from wsn_admm.bags.analysis.replay import Frame

_MOST_LINKS = 30_000
_MOST_POINTS = 2000
_TRICKLE = 0.01
"""A frame leaves out rates below this share of a sensor's mean rate."""


def page_data(
    result: Result, plan: Layout, failures: Mapping[str, Failure], frames: "Sequence[Frame]"
) -> dict[str, Any]:
    """Return everything as strict JSON can hold it."""
    views = result.network
    index = {name: i for i, name in enumerate(views)}
    sensors, colours = {s.id: s for s in result.sensors}, palette.node_colours(result)
    size = extent(plan.points.values())
    left, bottom = map(min, zip(*plan.points.values(), strict=True))
    links = [(index[a], index[b]) for a, b in radio_links(views)]
    texts = labels(views)
    nodes = [
        {
            "id": name,
            "label": texts[name],
            "kind": kind(view),
            "x": round((plan.points[name][0] - left) / size, 6),
            "y": round((plan.points[name][1] - bottom) / size, 6),
            "colour": colours[name],
            "lifetime_s": sensors[name].lifetime_s if name in sensors else None,
            "lasts": duration(sensors[name].lifetime_s) if name in sensors else "",
            "facts": _facts(view, sensors.get(name), failures.get(name)),
            "dependants": [index[n] for n in failures[name].dependants] if name in failures else [],
        }
        for name, view in views.items()
    ]
    rows = [(r.sensor, r.next_hop, r.rate_bps, r.share) for r in result.routes]
    return {
        "nodes": nodes,
        "size_m": size if plan.to_scale else None,
        "links": links if len(links) <= _MOST_LINKS else [],
        "routes": [(index[a], index[b], _short(rate), _short(share)) for a, b, rate, share in rows],
        "csv": csv_text([("from", "to", "rate_bps", "share"), *rows]),
        "bands": palette.BAND_COLOURS,
        "history": _history(result),
        "frames": [_frame(result, index, frame) for frame in frames],
    }


def kind(view: NodeView) -> str:
    """`sink`, `gateway`, `mains` or `sensor`."""
    return view.role if view.is_exit or view.has_battery else "mains"


def _short(value: float | None, digits: int = 5) -> float | None:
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
    history = result.history[::-stride][::-1]  # counted from the end, which must stay
    unit_s, unit = time_unit(result.lifetime_s or 0)
    return {
        "unit": unit,
        "iteration": [p.iteration for p in history],
        "lifetime": [_short(p.lifetime_s and p.lifetime_s / unit_s) for p in history],
        "bound": [_short(p.upper_bound_s and p.upper_bound_s / unit_s) for p in history],
        "gap": [_short(p.gap and 100 * p.gap, 3) for p in history],
        "primal": [_short(p.primal_residual, 3) for p in history],
        "dual": [_short(p.dual_residual, 3) for p in history],
    }


def _frame(result: Result, index: Mapping[str, int], frame: "Frame") -> dict[str, Any]:
    """One iteration's routes, each battery's band under them, and their lifetime if whole."""
    views = result.network
    rates = {
        (a, b): rate
        for (a, b), rate in frame.rates_bps.items()
        if a in views and b in views and (finite(rate) or 0) > 0
    }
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
    made = sum(view.rate_bps for view in views.values())
    delivered = sum(rate for (_, hop), rate in rates.items() if views[hop].is_exit)
    least = _TRICKLE * made / len(views)
    return {
        "iteration": frame.iteration,
        "flows": [(index[a], index[b], _short(r, 3)) for (a, b), r in rates.items() if r >= least],
        "bands": "".join(str(palette.band(s, result.lifetime_s)) for s in lifetimes_s),
        "lasts": duration(min(lifetimes_s))
        if math.isclose(delivered, made, rel_tol=1e-4)
        else None,
    }
