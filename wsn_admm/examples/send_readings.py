"""An example of using the routes: sends a reading now and then, and relays those of others.

It needs only the latched forwarding table and a Forwarder. A node publishes its packets on its own
topic, as a radio would, and the neighbour named in `next_hop` takes them. If the sink moves, a
packet for it is held until its beacon is heard.
"""

import dataclasses
import time
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

from wsn_admm import msg
from wsn_admm.algorithms.forwarder import Forwarder
from wsn_admm.base import topics
from wsn_admm.base.declare import Declared, number, setting
from wsn_admm.results.ros_messages import started_view
from wsn_admm.ros.runtime import latched, timer

_DEPTH = _MOST_HELD = 1000
_MOST_HOPS = 1000


@dataclasses.dataclass(frozen=True)
class ReadingSettings(Declared):
    """The parameters of the executable `readings`."""

    ids: tuple[str, ...] = setting((), str, "the nodes to act for, the sink among them")
    period_s: float = setting(1.0, number(0.001), "seconds between a sensor's readings")


class Readings:
    """Sends and relays the readings of one node."""

    def __init__(self, node: Any, node_id: str, period_s: float) -> None:
        self._node, self._id = node, node_id
        self._forwarder = Forwarder()
        self._neighbours: set[str] = set()
        self._is_exit = self._makes_data = False
        self._moving_sink: str | None = None
        self._legs: Sequence[Any] = ()
        self._present: dict[str, bool] = {}
        self._held: deque[Any] = deque(maxlen=_MOST_HELD)
        self._count, self._started_at = 0, time.monotonic()
        self._radio = node.create_publisher(msg.Reading, topics.own(node_id, "readings"), _DEPTH)
        self._exit = node.create_publisher(msg.Reading, topics.own(node_id, "delivered"), _DEPTH)
        routes = topics.own(node_id, "routes")
        node.create_subscription(msg.ForwardingTable, routes, self._take_table, latched())
        stops = topics.own(node_id, "stop_routes")
        node.create_subscription(msg.StopRoutes, stops, self._take_stop_routes, latched())
        node.create_subscription(
            msg.NodeInfo, topics.own(node_id, "info"), self._take_info, latched()
        )
        timer(node, period_s, self._measure)

    def _take_info(self, info: Any) -> None:
        view = started_view(info)
        self._moving_sink = view.tour.sink if view.tour else None
        for stop in {end.id for end in view.stop_links} - self._present.keys():
            self._present[stop] = False
            self._node.create_subscription(
                msg.Visit, topics.visit(stop), self._take_visit, latched()
            )
        if view.tour and view.role == "sink":  # any sensor may come into its range
            self._node.create_subscription(msg.RunInfo, topics.RUN, self._take_roster, latched())

    def _take_roster(self, run: Any) -> None:
        self._listen_to(name for name in run.roster if name != self._id)

    def _take_stop_routes(self, routes: Any) -> None:
        self._legs = routes.legs

    def _take_visit(self, visit: Any) -> None:
        self._present[visit.stop] = visit.present
        self._release()

    def _release(self) -> None:
        held, self._held = self._held, deque(maxlen=_MOST_HELD)
        for reading in held:
            self._forward(reading)

    def _reaches_sink(self) -> bool:
        stops = (leg.stop for leg in self._legs if leg.next_hop == self._moving_sink)
        return any(self._present.get(stop) for stop in stops)

    def _take_table(self, table: Any) -> None:
        self._forwarder.update({hop.id: hop.share for hop in table.next_hops})
        self._is_exit, self._makes_data = table.node.role != "sensor", table.node.rate_bps > 0
        self._listen_to(link.neighbour for link in table.node.links)
        self._release()

    def _listen_to(self, names: Iterable[str]) -> None:
        for name in set(names) - self._neighbours:
            self._neighbours.add(name)
            topic = topics.own(name, "readings")
            self._node.create_subscription(msg.Reading, topic, self._take_reading, _DEPTH)

    def _measure(self) -> None:
        if self._makes_data:
            uptime_s = time.monotonic() - self._started_at
            self._forward(msg.Reading(origin=self._id, number=self._count, value=uptime_s))
            self._count = (self._count + 1) % 2**32

    def _take_reading(self, reading: Any) -> None:
        if reading.next_hop != self._id:
            return
        if self._is_exit:
            self._exit.publish(reading)
        elif reading.hops < _MOST_HOPS:
            self._forward(reading)

    def _forward(self, reading: Any) -> None:
        next_hop = self._forwarder.next_hop()
        if next_hop and next_hop == self._moving_sink and not self._reaches_sink():
            self._held.append(reading)
        elif next_hop:
            reading.next_hop, reading.hops = next_hop, reading.hops + 1
            self._radio.publish(reading)
