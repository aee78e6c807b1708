"""One node's topics for its radio's driver: news of links and of the mote in, and its table out."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from std_msgs.msg import Bool

from wsn_admm import msg
from wsn_admm.algorithms.forwarder import weights
from wsn_admm.base import topics
from wsn_admm.host.node.readings import Readings
from wsn_admm.protocol import inputs
from wsn_admm.protocol.events import Table
from wsn_admm.ros.node.agent_node import AgentNode
from wsn_admm.ros.runtime import best_effort, latched, publisher, subscribe

_MEMORY_S = 6 * 3600
"""Delivery ratios are averaged over this long. Chasing them from hour to hour gains nothing."""
_LEAST_RATIO = 1e-3
_SAVED_COUNT = 10
"""A ratio from before a restart weighs as much as so many readings."""


class RadioDriver:
    """`on_hope` is told of a neighbour whose link may be back."""

    def __init__(
        self,
        station: AgentNode,
        senses: Readings,
        addresses: Mapping[str, str],
        on_hope: Callable[[str], None],
    ) -> None:
        self._station, self._senses, self._addresses, self._on_hope = (
            station,
            senses,
            addresses,
            on_hope,
        )
        self._measured = measured = senses.measured
        self._means: dict[tuple[str, int], tuple[float, int, float]] = {}
        """By neighbour and direction: the mean, its count of readings, and when the last came."""
        node, name = station.node, station.id
        self._table = publisher(node, msg.RadioTable, topics.own(name, "radio_routes"), latched())
        self._shown: Any = None
        subscribe(node, msg.LinkState, topics.own(name, "link"), self._take_link, best_effort(20))
        if station.agent.view.role != "sink":
            senses.listen("alive", Bool, self._take_alive)
        for neighbour, ratios in measured.links.items():
            station.handle(inputs.SetQuality(neighbour, *ratios))
        for neighbour in measured.dead_links if measured.is_alive else station.agent.links_up():
            station.handle(inputs.Shut(neighbour))

    def show(self, table: Table) -> None:
        """Publish the table if it would change what the mote does, since that costs it a frame."""
        hops = [
            msg.RadioHop(id=name, address=self._addresses.get(name, name), weight=weight)
            for name, weight in weights(table.next_hops).items()
        ]
        if hops != self._shown:
            own, self._shown = self._addresses.get(self._station.id, self._station.id), hops
            self._table.publish(msg.RadioTable(address=own, plan=table.plan, next_hops=hops))

    def _take_alive(self, alive: Any) -> None:
        if alive.data != self._measured.is_alive:
            self._measured.is_alive = alive.data
            self._senses.save(always=True)
            self._station.log(
                f"its mote is {'back' if alive.data else 'dead'}", is_warning=not alive.data
            )
            for name in sorted(
                self._station.agent.links_up().keys() - {*self._measured.dead_links}
            ):
                self._station.handle(inputs.Regain(name) if alive.data else inputs.Shut(name))

    def _take_link(self, link: Any) -> None:
        agent, name = self._station.agent, link.neighbour
        if name not in agent.links_up():
            self._senses.ignore("link", "no such neighbour")
        elif not all(0 <= ratio <= 1 for ratio in (link.pdr, link.reverse_pdr)):
            self._senses.ignore("link", "a delivery ratio is not from 0 to 1")
        elif not link.up and agent.setup.timing and agent.setup.timing.mesh:
            # Our own messages cross that very link, and will find it when it is back.
            self._station.handle(inputs.Lose(name))
        elif not link.up:
            self._note_link(name, is_dead=True)
            self._station.handle(inputs.Shut(name))
        else:
            self._note_link(name, is_dead=False)
            if self._measured.is_alive and not agent.links_up()[name]:
                self._station.handle(inputs.Regain(name))
                self._on_hope(name)
            self._take_ratios(name, (link.pdr, link.reverse_pdr))

    def _note_link(self, name: str, *, is_dead: bool) -> None:
        if is_dead != (name in self._measured.dead_links):
            self._measured.dead_links = sorted({*self._measured.dead_links} ^ {name})
            self._senses.save(always=True)

    def _take_ratios(self, name: str, readings: tuple[float, float]) -> None:
        agent, now = self._station.agent, time.monotonic()
        end = next(n for n in agent.view.neighbours if n.id == name)
        told, has_moved = list(self._measured.links.get(name, (0.0, 0.0))), False
        for way, (reading, planned) in enumerate(
            zip(readings, (end.pdr, end.reverse_pdr), strict=True)
        ):
            if reading:
                mean, count, then = self._means.get(
                    (name, way), (told[way], _SAVED_COUNT * bool(told[way]), now)
                )
                mean += (reading - mean) * min(max(1 / (count + 1), (now - then) / _MEMORY_S), 1)
                self._means[name, way] = (mean := max(mean, _LEAST_RATIO), count + 1, now)
                if abs(mean / (told[way] or planned) - 1) > 2 * agent.setup.threshold:
                    told[way], has_moved = mean, True
        if has_moved:
            self._measured.links[name] = (told[0], told[1])
            self._station.handle(inputs.SetQuality(name, *told))
            self._senses.save(always=True)
