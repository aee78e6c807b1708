"""The monitoring messages of msg/, to and from our own types.

rclpy's classes and the rosbags library's have the same fields, so one conversion serves both. The
caller supplies the classes; reading needs only the attributes.
"""

import json
import math
from array import array
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from typing import Any, Protocol

from wsn_admm.algorithms.route_evaluation import Level
from wsn_admm.base import topics
from wsn_admm.base.settings import PlanSettings
from wsn_admm.network.view import Neighbour, NodeView
from wsn_admm.network.view_json import air_document, with_air
from wsn_admm.protocol.agent import AgentSetup
from wsn_admm.protocol.events import (
    Installed,
    Leg,
    Levels,
    Status,
    StopRoutes,
    SweepProgress,
    Table,
)
from wsn_admm.protocol.journal import JournalPage
from wsn_admm.protocol.link.timing import Timing
from wsn_admm.results.from_topics import Run
from wsn_admm.results.result import Result


@dataclass(frozen=True)
class Info:
    """A node's data and settings as it started: msg/NodeInfo.msg."""

    setup: AgentSetup
    far_ends: tuple[Neighbour, ...] = ()
    """Under each neighbour's id, what that neighbour pays on its link to this node."""


Record = Run | Info | Table | SweepProgress | Levels | StopRoutes | JournalPage | Result
Build = Callable[..., Any]
"""build(type name, **fields) makes a message. Give uint8[] as bytes and float64[] as arrays."""


class Tap(Protocol):
    """Sees everything that is published in a run. Times are in nanoseconds since 1970."""

    def edge(self, sender: str, receiver: str, data: bytes, time_ns: int) -> None:
        """Take a message between neighbours."""

    def record(self, item: Record, time_ns: int) -> None:
        """Take a monitoring message: any that is not between neighbours."""


def address(item: Record) -> tuple[str, str]:
    """The relative topic that `item` goes on, and the name of its message type."""
    match item:
        case Run():
            return topics.RUN, "RunInfo"
        case Info():
            return topics.own(item.setup.view.id, "info"), "NodeInfo"
        case Table():
            return topics.own(item.node.id, "routes"), "ForwardingTable"
        case SweepProgress():
            return topics.PROGRESS, "Progress"
        case Levels():
            return topics.LEVELS, "Levels"
        case StopRoutes():
            return topics.own(item.id, "stop_routes"), "StopRoutes"
        case JournalPage():
            return topics.own(item.id, "journal"), "Journal"
        case Result():
            return topics.RESULT, "Result"


def to_message(item: Record, build: Build) -> Any:
    """Make the message for `item`."""
    values = {field.name: getattr(item, field.name) for field in fields(item)}
    match item:
        case Info(setup=setup):
            stored = asdict(setup)
            del stored["view"], stored["boot"]
            values = {
                "node": _node(setup.view, build),
                "far_ends": _links(item.far_ends, build),
                "boot": setup.boot,
                "settings": json.dumps(stored | air_document(setup.view)),
            }
        case Table():
            values["node"] = _node(item.node, build)
            values["next_hops"] = [
                build("NextHop", id=name, share=share) for name, share in item.next_hops.items()
            ]
        case SweepProgress(status=status):
            values["status"] = str(status or "")
        case Levels(levels=levels):
            least_s, upper_bound_s = (array("d", column) for column in zip(*levels, strict=True))
            values = {"plan": item.plan, "least_s": least_s, "upper_bound_s": upper_bound_s}
        case StopRoutes():
            values["legs"] = [build("Leg", **leg._asdict()) for leg in item.legs]
            values["shares"] = array("d", item.shares)
        case Result():
            values = _result(item, build)
    return build(
        address(item)[1], **{k: list(v) if isinstance(v, tuple) else v for k, v in values.items()}
    )


def read_run(message: Any) -> Run:
    """Read a RunInfo."""
    lists = {name: tuple(getattr(message, name)) for name in ("roster", "dropped", "doomed")}
    return Run(**_values(Run, message, **lists))


def read_info(message: Any) -> Info:
    """Read a NodeInfo."""
    stored = json.loads(message.settings)
    stored["settings"] = PlanSettings.pick(stored["settings"])
    stored["timing"] = stored["timing"] and Timing(**stored["timing"])
    stored["restored"] = stored["restored"] and Installed(**stored["restored"])
    view = started_view(message)
    stored.pop("air", None)
    return Info(AgentSetup(view, boot=message.boot, **stored), read_links(message.far_ends))


def started_view(info: Any) -> NodeView:
    """The node in a NodeInfo. NodeData has no room for its radio, which comes with the settings."""
    return with_air(read_view(info.node), json.loads(info.settings).get("air"))


def network_of(info: Any) -> object:
    """The network number in a NodeInfo, or None if its settings cannot be read."""
    try:
        return json.loads(info.settings)["network"]
    except (ValueError, KeyError, TypeError):
        return None


def read_table(message: Any) -> Table:
    """Read a ForwardingTable."""
    hops = {hop.id: hop.share for hop in message.next_hops}
    return Table(**_values(Table, message, node=read_view(message.node), next_hops=hops))


def read_progress(message: Any) -> SweepProgress:
    """Read a Progress."""
    return SweepProgress(
        **_values(SweepProgress, message, status=Status(message.status) if message.status else None)
    )


def read_levels(message: Any) -> Levels:
    """Read a Levels."""
    pairs = zip(message.least_s, message.upper_bound_s, strict=True)
    return Levels(message.plan, tuple(Level(float(a), float(b)) for a, b in pairs))


def read_stop_routes(message: Any) -> StopRoutes:
    """Read a StopRoutes."""
    legs = (Leg(leg.stop, leg.next_hop, leg.share) for leg in message.legs)
    return StopRoutes.of(message.id, message.plan, legs, message.shares)


def read_journal(message: Any) -> JournalPage:
    """Read a Journal."""
    return JournalPage(
        message.id, message.boot, message.number, tuple(message.words), bytes(message.entries)
    )


def read_view(node: Any) -> NodeView:
    """Read a NodeData."""
    position = (node.x_m, node.y_m, node.z_m) if node.has_position else None
    links = read_links(node.links)
    return NodeView(node.id, node.role, node.energy_j, node.rate_bps, node.idle_w, links, position)


def read_links(links: Any) -> tuple[Neighbour, ...]:
    """Read a list of LinkInfo."""
    return tuple(Neighbour(n.neighbour, n.send_j_per_bit, n.receive_j_per_bit) for n in links)


def _values(cls: Any, message: Any, **converted: Any) -> dict[str, Any]:
    return {field.name: getattr(message, field.name) for field in fields(cls)} | converted


def _links(links: tuple[Neighbour, ...], build: Build) -> list[Any]:
    return [
        build(
            "LinkInfo",
            neighbour=n.id,
            send_j_per_bit=float(n.send_j_per_bit),
            receive_j_per_bit=float(n.receive_j_per_bit),
        )
        for n in links
    ]


def _node(view: NodeView, build: Build) -> Any:
    x, y, z = map(float, view.position_m or (0, 0, 0))
    return build(
        "NodeData",
        id=view.id,
        role=view.role,
        energy_j=float(view.energy_j),
        rate_bps=float(view.rate_bps),
        idle_w=float(view.idle_w),
        has_position=view.position_m is not None,
        x_m=x,
        y_m=y,
        z_m=z,
        links=_links(view.neighbours, build),
    )


def _result(result: Result, build: Build) -> dict[str, Any]:
    def unlimited(value: float | None) -> float:
        return math.inf if value is None else value

    copied = "plan status algorithm iterations messages bytes rounds unreachable failed"
    return {name: getattr(result, name) for name in copied.split()} | {
        "lifetime_s": unlimited(result.lifetime_s),
        "upper_bound_s": unlimited(result.upper_bound_s),
        "gap": unlimited(result.gap),
        "routes": [build("Route", **asdict(route)) for route in result.routes],
        "sensors": [
            build(
                "SensorResult",
                id=s.id,
                power_w=float(s.power_w),
                lifetime_s=unlimited(s.lifetime_s),
            )
            for s in result.sensors
        ],
    }
