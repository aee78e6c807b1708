"""A result against the usual routings, with remarks on what its energy model leaves out."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from wsn_admm.algorithms.route_evaluation import evaluate
from wsn_admm.network.model import YEAR_S
from wsn_admm.network.radio.macs import MACS, frame_times_s
from wsn_admm.network.view import sink_of
from wsn_admm.report.text.wording import percent
from wsn_admm.results.energy import NAMES, Budget, budget
from wsn_admm.results.result import Result

LITTLE_GAIN = 0.05
SHELF_LIFE_YEARS = 20
_REMEDIES = (
    "send less, or put more data in each frame",
    "add a gateway, or put the busiest relays on mains power",
    "use a MAC that overhears less, such as tsch, or lpl with --phase-lock",
    "use a MAC that sleeps, such as lpl or tsch",
    "lower the sleep current",
    "use batteries that leak less",
)
"""How to cut each use of energy, in the order of `results.energy.NAMES`."""
_LESS_LISTENING = {
    "lpl": "try a lower --check-rate, with --phase-lock so that sending takes no longer",
    "tsch": "use a longer --slotframe",
}


@dataclass(frozen=True)
class BaselineComparison:
    """The figures that the summary and the HTML page both give. None where one does not apply."""

    min_energy_s: float | None = None
    min_etx_s: float | None = None
    budget: Budget | None = None
    remarks: tuple[str, ...] = ()
    """Warnings and advice, each in whole sentences."""


def compare_with_baselines(result: Result) -> BaselineComparison:
    """Route the same network by minimum energy and minimum ETX, and remark on the result."""
    views = result.network
    if result.lifetime_s is None or not views:
        return BaselineComparison()
    if result.stops:
        return BaselineComparison(remarks=tuple(filter(None, [_costs_left_out(result)])))
    from wsn_admm.algorithms.central.heuristics import min_energy, min_etx

    radio, spent = sink_of(views).radio, budget(result)
    energy_s = evaluate(views, min_energy(views).shares).lifetime_s
    etx_s = evaluate(views, min_etx(views).shares).lifetime_s if radio else None
    remarks = (
        _overload(result) or _little_gain(result, etx_s, spent),
        _costs_left_out(result),
        _overhearing_ignored(result),
    )
    return BaselineComparison(
        None if result.algorithm == "min-energy" else energy_s,
        None if result.algorithm == "min-etx" else etx_s,
        spent,
        tuple(filter(None, remarks)),
    )


def _radio_options(result: Result) -> dict[str, Any]:
    """The options from which the radio was built, such as its MAC."""
    radio = sink_of(result.network).radio
    return dict(radio.origin) if radio else {}


def _overload(result: Result) -> str | None:
    """A remark if some node would need more than all of its time, or all of its slots."""
    views, radio, origin = result.network, sink_of(result.network).radio, _radio_options(result)
    if not radio or origin.get("mac") not in MACS:
        return None
    busy: dict[str, float] = defaultdict(float)
    sending_s, receiving_s = frame_times_s(radio, origin)
    for route in result.routes:
        end = next(n for n in views[route.sensor].neighbours if n.id == route.next_hop)
        frames = route.rate_bps * radio.exchange(end.pdr, end.reverse_pdr).frames
        busy[route.sensor] += frames * sending_s
        busy[route.next_hop] += frames * receiving_s
    most, name = max(((share, name) for name, share in busy.items()), default=(0, ""))
    if most <= 1:
        return None
    return (
        f"This MAC cannot carry the traffic: {name} would need {most:.1f} times the time that it "
        "has, so the lifetime does not hold."
    )


def _little_gain(result: Result, etx_s: float | None, spent: Budget | None) -> str | None:
    """A remark if no routing gains much over the min-etx tree, with what would gain more."""
    if not (result.upper_bound_s and etx_s and spent) or result.beyond_help:
        return None
    most = result.upper_bound_s / etx_s - 1
    if most > LITTLE_GAIN:
        return None
    gain, name, remedy = max(zip(spent.gains, NAMES, _REMEDIES, strict=True))
    if name == "listening":
        remedy = _LESS_LISTENING.get(_radio_options(result).get("mac", ""), remedy)
    limit = "nothing" if most < 1e-4 else f"at most {percent(most)}"
    said = f"Routing can gain {limit} over RPL's tree here."
    if gain <= most:
        return f"{said} Larger batteries would gain more."
    return f"{said} Halving the energy for {name} would gain {percent(gain)}: {remedy}."


def _costs_left_out(result: Result) -> str | None:
    """A remark if the lifetime is too good to be true, with the costs that the model lacks."""
    batteries = [view for view in result.network.values() if view.has_battery]
    radio, reasons, missing = sink_of(result.network).radio, [], []
    if (result.lifetime_s or 0) > SHELF_LIFE_YEARS * YEAR_S:
        reasons.append(f"batteries do not keep for more than about {SHELF_LIFE_YEARS} years")
        missing.append("the batteries' ageing")
    if radio and radio.is_chip and not radio.listen_w:
        reasons.append("a real radio needs a MAC")
    if not reasons:
        return None
    if not any(view.leak_w for view in batteries):
        missing.insert(0, "self-discharge (--self-discharge)")
    if radio and not radio.listen_w:
        costs = {
            "idle listening": 0.0,
            "sleep": max(view.idle_w - view.leak_w for view in batteries),
            "frame overhead": radio.overhead_bytes,
            "ACKs": radio.ack_bytes,
            "overhearing": radio.overhearing,
        }
        missing.insert(0, ", ".join(name for name, cost in costs.items() if not cost) + " (--mac)")
    return f"Expect less, since {' and '.join(reasons)}. Left out: {'; '.join(missing)}."


def _overhearing_ignored(result: Result) -> str | None:
    """A remark if the network has overhearing, and the algorithm planned without it."""
    if result.algorithm in ("paper", "subgradient") and sink_of(result.network).overhears:
        return (
            f"{result.algorithm} plans as if nothing were overheard. The lifetime counts "
            "overhearing, but its progress figures do not."
        )
    return None
