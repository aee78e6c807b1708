"""An AgentNode that replaces its agent after an unexpected error, so the host keeps running."""

import time
import traceback
from dataclasses import replace
from typing import Any

from wsn_admm.base.errors import InputError, RunError
from wsn_admm.protocol import inputs
from wsn_admm.protocol.agent import Agent
from wsn_admm.protocol.events import Abandoned, Event, Installed, Outdated
from wsn_admm.protocol.peer_error import PeerError
from wsn_admm.results.ros_messages import Info
from wsn_admm.ros.node.agent_node import AgentNode, boot_number
from wsn_admm.ros.runtime import Alarm

_SHORTEST_PAUSE_S, _LONGEST_PAUSE_S = 1.0, 600.0
"""The pause before a restart doubles with each failure, and resets after a long run."""
_LASTING_INPUTS = (
    inputs.AddNeighbour,
    inputs.Update,
    inputs.SetQuality,
    inputs.Explain,
    inputs.Shut,
)


class RestartingNode(AgentNode):
    """After an error the node logs the traceback, and starts afresh from its saved routes."""

    def __init__(self, node: Any, info: Info, *, journal: bool) -> None:
        super().__init__(node, info, journal=journal)
        self._info, self._installed = info, info.setup.restored
        self._lasting_inputs: dict[tuple[type, str], inputs.Input] = {}
        """The inputs whose effect lasts, by kind and neighbour. A fresh agent gets them again."""
        self._pause_s, self._failed_at = 0.0, time.monotonic()
        self._resume = Alarm(node, self._start_afresh)

    def handle(self, event: inputs.Input | None = None) -> None:
        """See AgentNode."""
        if isinstance(event, _LASTING_INPUTS):
            self._lasting_inputs[type(event), getattr(event, "neighbour", "")] = event
        elif isinstance(event, inputs.Regain):
            self._lasting_inputs.pop((inputs.Shut, event.neighbour), None)
        try:
            super().handle(event)
        except (InputError, RunError):
            raise
        except Exception:  # noqa: BLE001 (the traceback is logged)
            self._fail()

    def _act_on(self, event: Event) -> None:
        if isinstance(event, Abandoned):
            cause = str(event.error)
            if not isinstance(event.error, PeerError):
                cause = "its values broke a calculation\n"
                cause += "".join(traceback.format_exception(event.error))
            text = f"gave up plan {event.plan} at a message from {event.sender}: {cause}"
            self.log(text, is_warning=True)
            return
        if isinstance(event, Installed):
            self._installed = event
        super()._act_on(event)

    def _fail(self) -> None:
        now = time.monotonic()
        is_repeated = now - self._failed_at < 2 * _LONGEST_PAUSE_S
        doubled_s = 2 * self._pause_s if is_repeated else 0.0
        self._pause_s = min(max(doubled_s, _SHORTEST_PAUSE_S), _LONGEST_PAUSE_S)
        self._failed_at, self._is_halted = now, True
        self.node.get_logger().error(
            f"{self.id}: an error in wsn_admm; this node starts afresh in {self._pause_s:g} s. "
            f"Please report it:\n{traceback.format_exc()}"
        )
        self._publish_journal(partial=True)
        self._resume.set(now + self._pause_s)

    def _start_afresh(self) -> None:
        setup = replace(self._info.setup, boot=boot_number(), restored=self._installed)
        self.agent = Agent(setup, journal=self.agent.journal is not None)
        self._is_halted, self._started_at = False, None
        self._logged.clear()
        self._publish(replace(self._info, setup=setup))
        self.on_event(Outdated("the sink has restarted"))
        for event in [*self._lasting_inputs.values()]:
            self.handle(event)
        self.start()
