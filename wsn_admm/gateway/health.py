"""Battery readings in, and battery and link health out."""

import math
from collections.abc import Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from wsn_admm.protocol.reporter import REMOVED
from wsn_admm.ros.station import Station

_LOW = 0.1
_EMPTY = 1e-4
"""What an empty battery is planned with, as a share of a full one: a lifetime needs some energy."""


def energy_left(state: Any, full_j: float) -> float | None:
    """Joules from a sensor_msgs/BatteryState, or None if it does not say.

    Drivers leave fields that they do not measure as NaN or as 0, so 0 counts only if `present`.
    """
    if 0 < state.percentage <= 1:
        energy_j = state.percentage * full_j
    elif 0 < state.charge < math.inf and 0 < state.voltage < math.inf:
        energy_j = state.charge * state.voltage * 3600
    elif state.present and state.percentage == 0 and not state.voltage > 0:
        energy_j = 0.0
    else:
        return None
    return float(max(energy_j, _EMPTY * full_j))


def diagnose(stations: Sequence[Station], host: str) -> Any:
    """One status for each node."""
    report = DiagnosticArray(status=[_status(station, host) for station in stations])
    report.header.stamp = stations[0].node.get_clock().now().to_msg()
    return report


def _status(station: Station, host: str) -> Any:
    agent = station.agent
    table, links = agent.table(), agent.links_up()
    links = {name: up for name, up in links.items() if up or agent.cause(name) != REMOVED}
    down = [name for name, up in links.items() if not up]
    left = agent.view.energy_j / agent.setup.view.energy_j if agent.view.has_battery else 1.0
    warnings = [
        text
        for applies, text in (
            (left < _LOW, "battery low"),
            (down, f"no link to {', '.join(down)}"),
            (not table.plan, "no routes yet"),
        )
        if applies
    ]
    values = {
        "energy_j": f"{agent.view.energy_j:.6g}" if agent.view.has_battery else "mains",
        "rate_bps": f"{agent.view.rate_bps:.6g}",
        "plan": str(table.plan),
        "next_hops": ", ".join(table.next_hops),
        "links_up": f"{len(links) - len(down)} of {len(links)}",
        **{f"lost: {name}": agent.cause(name) for name in down},
        **{f"dropped: {reason}": str(count) for reason, count in agent.dropped.items()},
    }
    level = DiagnosticStatus.WARN if warnings else DiagnosticStatus.OK
    return DiagnosticStatus(
        level=DiagnosticStatus.ERROR if table.cut_off else level,
        name=f"wsn_admm: {station.id}",
        hardware_id=host,
        message="; ".join(["cut off from the sink"] * table.cut_off + warnings) or "ok",
        values=[KeyValue(key=key, value=value) for key, value in values.items()],
    )
