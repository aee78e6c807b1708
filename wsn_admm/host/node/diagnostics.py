"""Each node's battery, links and ignored readings, for /diagnostics."""

from collections.abc import Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from wsn_admm.host.node.persistent_node import PersistentNode
from wsn_admm.protocol.plan.own_report import REMOVED

_LOW = 0.1


def diagnose(residents: Sequence[PersistentNode], host: str) -> Any:
    """One status for each node."""
    report = DiagnosticArray(status=[_status(resident, host) for resident in residents])
    report.header.stamp = residents[0].station.node.get_clock().now().to_msg()
    return report


def _status(resident: PersistentNode, host: str) -> Any:
    station, senses = resident.station, resident.senses
    agent = station.agent
    table, links = agent.table(), agent.links_up()
    links = {name: up for name, up in links.items() if up or agent.cause(name) != REMOVED}
    down = [name for name, up in links.items() if not up]
    gauge = senses.measured.gauge
    left = gauge.level if agent.view.has_battery else 1.0
    warnings = [
        text
        for applies, text in (
            (left < _LOW, "battery low"),
            (down, f"no link to {', '.join(down)}"),
            (not table.plan, "no routes yet"),
            (senses.is_misled, "readings ignored"),
        )
        if applies
    ]
    values = {
        "energy_j": f"{agent.view.energy_j:.6g}" if agent.view.has_battery else "mains",
        **(
            {"battery": f"{left:.1%}", "drain_factor": f"{gauge.factor:.2f}"}
            if agent.view.has_battery
            else {}
        ),
        "rate_bps": f"{agent.view.rate_bps:.6g}",
        "plan": str(table.plan),
        "next_hops": ", ".join(table.next_hops),
        "links_up": f"{len(links) - len(down)} of {len(links)}",
        **{f"lost: {name}": agent.cause(name) for name in down},
        **{f"ignored {reason}": str(count) for reason, count in senses.ignored.items()},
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
