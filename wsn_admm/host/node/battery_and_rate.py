"""One node's readings of its battery and its rate: smoothed, saved, and passed to its agent."""

import math
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rclpy.qos import DurabilityPolicy
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Float64

from wsn_admm.base import topics
from wsn_admm.base.errors import InputError
from wsn_admm.host.battery_drivers import ABSENT, DEAD, supply_level
from wsn_admm.host.state.saved_measurements import Measured, save_measured
from wsn_admm.protocol import inputs
from wsn_admm.ros.node.agent_node import AgentNode
from wsn_admm.ros.runtime import best_effort, latched, subscribe, timer

_SUPPLY_S, _IGNORED_WARNING_S = 30.0, 600.0
_FINEST = 1e-3
"""The agent is not told of a change below this share of its remaining energy."""
_SAVE_STEP = 0.005
"""To spare a flash card, the battery's level is saved only when it has moved this far."""


class Readings:
    """Starts from the saved `measured`. A Linux power `supply` is read besides the topics."""

    def __init__(
        self,
        agent_node: AgentNode,
        measured: Measured,
        file: Path | None,
        supply: Path | None,
        warn: Callable[[str, str], None],
    ) -> None:
        self.measured, self.ignored = measured, Counter[str]()
        self._agent_node, self._file, self._warn = agent_node, file, warn
        self._view = view = agent_node.agent.setup.view
        self._read_at, self._saved = time.monotonic(), self._save_key()
        self._ignored_until = -math.inf
        self._unlatched: dict[str, tuple[Any, Callable[[Any], None]]] = {}
        if view.role == "sensor":
            self.listen("rate", Float64, self._take_rate)
        if view.has_battery:
            self.listen("battery", BatteryState, self._take_battery)
        if measured != Measured():
            self._update_agent()
        if supply and view.has_battery:
            timer(agent_node.node, _SUPPLY_S, lambda: self._read(lambda: supply_level(supply)))
            self._read(lambda: supply_level(supply))

    @property
    def has_ignored_lately(self) -> bool:
        """Whether a reading has been ignored lately."""
        return time.monotonic() < self._ignored_until

    def listen(self, leaf: str, kind: Any, callback: Callable[[Any], None]) -> None:
        """Subscribe to one of the node's topics, whatever its publisher's QoS."""
        topic = topics.own(self._view.id, leaf)
        subscribe(self._agent_node.node, kind, topic, callback, best_effort(5))
        self._unlatched[topic] = (kind, callback)

    def look_for_latched(self) -> None:
        """Add a latched subscription to each topic that has a latched publisher.

        Subscribing so from the start would make every other publisher log a QoS warning.
        """
        node = self._agent_node.node
        for topic, (kind, callback) in list(self._unlatched.items()):
            offers = node.get_publishers_info_by_topic(node.resolve_topic_name(topic))
            if any(o.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for o in offers):
                subscribe(node, kind, topic, callback, latched())
                del self._unlatched[topic]

    def set_rate(self, rate_bps: float) -> None:
        """Take a rate that needs no more smoothing."""
        self.measured.rate_bps = rate_bps
        self._update_agent()

    def ignore(self, what: str, reason: str) -> None:
        """Count a reading that is of no use."""
        self._ignored_until = time.monotonic() + _IGNORED_WARNING_S
        self.ignored[f"{what}: {reason}"] += 1
        self._warn(what, f"ignored a reading of the {what}: {reason}")

    def save(self, *, always: bool = False) -> None:
        """Save the measurements, if `always` or if they have changed enough."""
        (was_level, *was_rest), (level, *rest) = self._saved, self._save_key()
        if self._file and (always or was_rest != rest or abs(level - was_level) >= _SAVE_STEP):
            self._saved = (level, *rest)
            try:
                save_measured(
                    self._file, self._view, self._agent_node.agent.setup.network, self.measured
                )
            except InputError as error:
                self._warn("save", str(error))

    def _save_key(self) -> tuple[Any, ...]:
        """The values whose change is a reason to save. The rate counts in steps of 5%."""
        measured = self.measured
        rate_step = measured.rate_bps and round(math.log(measured.rate_bps, 1.05), 0) + 0.5
        return measured.gauge.level, measured.on_mains, measured.dialect.counts_to_100, rate_step

    def _take_rate(self, rate: Any) -> None:
        if rate.data == 0 or 1e-40 <= rate.data <= 1e40:
            self.set_rate(rate.data)
        else:
            self.ignore("rate", "out of range")

    def _take_battery(self, state: Any) -> None:
        measured = self.measured
        self._read(lambda: measured.dialect.level(state, self._view.energy_j, measured.gauge.level))

    def _read(self, find_level: Callable[[], float]) -> None:
        try:
            level = find_level()
        except ValueError as error:
            self.ignore("battery", str(error))
            return
        gauge, then, self._read_at = self.measured.gauge, self._read_at, time.monotonic()
        self.measured.on_mains = level == ABSENT
        if level == DEAD:
            gauge.set(0.0)
            gauge.level_variance = 1.0  # so that the next reading is taken as it is
        elif level != ABSENT:
            spent_j = self._agent_node.agent.power_w * (self._read_at - then)
            gauge.take(level, spent_j / self._view.energy_j)
        self._update_agent()

    def _update_agent(self) -> None:
        measured, view = self.measured, self._view
        energy_j = math.inf if measured.on_mains else measured.gauge.usable * view.energy_j
        if abs(energy_j - (agent_j := self._agent_node.agent.view.energy_j)) < _FINEST * agent_j:
            energy_j = agent_j
        rate_bps = view.rate_bps if measured.rate_bps is None else measured.rate_bps
        self._agent_node.handle(inputs.Update(energy_j, rate_bps))
        self.save()
