"""Each node's battery, links and ignored readings, for /diagnostics."""

from collections.abc import Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from wsn_admm.host.node.persistent_node import PersistentNode
from wsn_admm.protocol.plan.own_report import REMOVED

_LOW = 0.1


def diagnose(persistent_nodes: Sequence[PersistentNode], host: str) -> Any:
    """One status for each node."""
    report = DiagnosticArray(
        status=[_status(persistent_node, host) for persistent_node in persistent_nodes]
    )
    report.header.stamp = persistent_nodes[0].agent_node.node.get_clock().now().to_msg()
    return report


def _status(node: PersistentNode, host: str) -> Any:
    agent, readings = node.agent_node.agent, node.readings
    table = agent.table()
    links = {n: up for n, up in agent.links_up().items() if up or agent.cause(n) != REMOVED}
    down = [name for name, up in links.items() if not up]
    checks = (
        (agent.view.has_battery and readings.measured.gauge.level < _LOW, "battery low"),
        (down, f"no link to {', '.join(down)}"),
        (not table.plan, "no routes yet"),
        (readings.has_ignored_lately, "readings ignored"),
    )
    warnings = [text for applies, text in checks if applies]
    values = {
        **_battery_values(node),
        "rate_bps": f"{agent.view.rate_bps:.6g}",
        "plan": str(table.plan),
        "next_hops": ", ".join(table.next_hops),
        "links_up": f"{len(links) - len(down)} of {len(links)}",
        **{f"lost: {name}": agent.cause(name) for name in down},
        **{f"ignored {reason}": str(count) for reason, count in readings.ignored.items()},
        **{f"dropped: {reason}": str(count) for reason, count in agent.dropped.items()},
    }
    level = DiagnosticStatus.WARN if warnings else DiagnosticStatus.OK
    return DiagnosticStatus(
        level=DiagnosticStatus.ERROR if table.cut_off else level,
        name=f"wsn_admm: {node.agent_node.id}",
        hardware_id=host,
        message="; ".join(["cut off from the sink"] * table.cut_off + warnings) or "ok",
        values=[KeyValue(key=key, value=value) for key, value in values.items()],
    )


def _battery_values(node: PersistentNode) -> dict[str, str]:
    view, gauge = node.agent_node.agent.view, node.readings.measured.gauge
    if not view.has_battery:
        return {"energy_j": "mains"}
    return {
        "energy_j": f"{view.energy_j:.6g}",
        "battery": f"{gauge.level:.1%}",
        "drain_factor": f"{gauge.factor:.2f}",
    }
