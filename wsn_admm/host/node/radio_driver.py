"""A node's topics for its radio's driver: `link` and `alive` come in, `radio_routes` goes out."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from std_msgs.msg import Bool

from wsn_admm import msg
from wsn_admm.algorithms.forwarder import weights
from wsn_admm.base import topics
from wsn_admm.host.node.battery_and_rate import Readings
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
    """Passes the driver's reports to the agent, and the agent's routes to the driver."""

    def __init__(
        self,
        agent_node: AgentNode,
        readings: Readings,
        addresses: Mapping[str, str],
        on_link_back: Callable[[str], None],
    ) -> None:
        """`on_link_back` is called with a neighbour whose link the driver reports up again."""
        self._agent_node, self._readings = agent_node, readings
        self._addresses, self._on_link_back = addresses, on_link_back
        self._measured = measured = readings.measured
        self._means: dict[tuple[str, int], tuple[float, int, float]] = {}
        """By neighbour and direction: the mean, its count of readings, and when the last came."""
        node, name = agent_node.node, agent_node.id
        self._table = publisher(node, msg.RadioTable, topics.own(name, "radio_routes"), latched())
        self._published_hops: Any = None
        subscribe(node, msg.LinkState, topics.own(name, "link"), self._take_link, best_effort(20))
        if agent_node.agent.view.role != "sink":
            readings.listen("alive", Bool, self._take_alive)
        for neighbour, ratios in measured.links.items():
            agent_node.handle(inputs.SetQuality(neighbour, *ratios))
        for neighbour in measured.dead_links if measured.is_alive else agent_node.agent.links_up():
            agent_node.handle(inputs.Shut(neighbour))

    def publish_table(self, table: Table) -> None:
        """Publish the table only if the mote's weights change, since that costs a frame."""
        hops = [
            msg.RadioHop(id=name, address=self._addresses.get(name, name), weight=weight)
            for name, weight in weights(table.next_hops).items()
        ]
        if hops != self._published_hops:
            own, self._published_hops = (
                self._addresses.get(self._agent_node.id, self._agent_node.id),
                hops,
            )
            self._table.publish(msg.RadioTable(address=own, plan=table.plan, next_hops=hops))

    def _take_alive(self, alive: Any) -> None:
        if alive.data != self._measured.is_alive:
            self._measured.is_alive = alive.data
            self._readings.save(always=True)
            self._agent_node.log(
                f"its mote is {'back' if alive.data else 'dead'}", is_warning=not alive.data
            )
            for name in sorted(
                self._agent_node.agent.links_up().keys() - {*self._measured.dead_links}
            ):
                self._agent_node.handle(inputs.Regain(name) if alive.data else inputs.Shut(name))

    def _take_link(self, link: Any) -> None:
        agent, name = self._agent_node.agent, link.neighbour
        if name not in agent.links_up():
            self._readings.ignore("link", "no such neighbour")
        elif not all(0 <= ratio <= 1 for ratio in (link.pdr, link.reverse_pdr)):
            self._readings.ignore("link", "a delivery ratio is not from 0 to 1")
        elif not link.up and agent.setup.timing and agent.setup.timing.mesh:
            # On a mesh the agent's own probes cross that link, and will notice when it is back.
            self._agent_node.handle(inputs.Lose(name))
        elif not link.up:
            self._note_link(name, is_dead=True)
            self._agent_node.handle(inputs.Shut(name))
        else:
            is_down = name in self._measured.dead_links or not agent.links_up()[name]
            self._note_link(name, is_dead=False)
            if self._measured.is_alive and is_down:
                self._agent_node.handle(inputs.Regain(name))
                self._on_link_back(name)
            self._take_ratios(name, (link.pdr, link.reverse_pdr))

    def _note_link(self, name: str, *, is_dead: bool) -> None:
        if is_dead != (name in self._measured.dead_links):
            self._measured.dead_links = sorted({*self._measured.dead_links} ^ {name})
            self._readings.save(always=True)

    def _take_ratios(self, name: str, ratios: tuple[float, float]) -> None:
        """Tell the agent of a mean that has moved by twice the threshold. 0 is no reading."""
        agent, now = self._agent_node.agent, time.monotonic()
        end = next(n for n in agent.view.neighbours if n.id == name)
        reported, has_moved = list(self._measured.links.get(name, (0.0, 0.0))), False
        for direction, planned in enumerate((end.pdr, end.reverse_pdr)):
            if ratios[direction]:
                mean = self._update_mean(
                    (name, direction), ratios[direction], reported[direction], now
                )
                if abs(mean / (reported[direction] or planned) - 1) > 2 * agent.setup.threshold:
                    reported[direction], has_moved = mean, True
        if has_moved:
            self._measured.links[name] = (reported[0], reported[1])
            self._agent_node.handle(inputs.SetQuality(name, *reported))
            self._readings.save(always=True)

    def _update_mean(self, key: tuple[str, int], ratio: float, saved: float, now: float) -> float:
        """A plain mean at first, and later an exponential one over `_MEMORY_S`."""
        mean, count, then = self._means.get(key, (saved, _SAVED_COUNT * bool(saved), now))
        weight = min(max(1 / (count + 1), (now - then) / _MEMORY_S), 1)
        mean = max(mean + (ratio - mean) * weight, _LEAST_RATIO)
        self._means[key] = (mean, count + 1, now)
        return mean
