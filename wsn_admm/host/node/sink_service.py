"""What the sink has beyond other nodes that stay up: its results, and the service `replan`."""

import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from std_srvs.srv import Trigger

from wsn_admm import msg
from wsn_admm.base import topics
from wsn_admm.base.errors import InputError
from wsn_admm.protocol import inputs
from wsn_admm.protocol.events import Event, Levels, Outdated, Reported, SweepProgress
from wsn_admm.results.from_reports import ResultFromReports
from wsn_admm.results.from_topics import Run
from wsn_admm.results.result import Result
from wsn_admm.results.result_file import load_result, save_result
from wsn_admm.ros.node.agent_node import AgentNode
from wsn_admm.ros.node.result_publisher import ResultPublisher
from wsn_admm.ros.runtime import latched, publisher


class SinkService:
    """Builds the results from the events of the sink's own agent. It subscribes to nothing."""

    def __init__(
        self, sink: AgentNode, run: Run, state: Path | None, warn: Callable[[str, str], None]
    ) -> None:
        self._sink, self._warn = sink, warn
        self._file = state and state / "result.json"
        self._result_publisher = ResultPublisher(sink.node, run)
        self._status = publisher(sink.node, msg.Status, topics.STATUS, latched())
        earlier = None
        with suppress(InputError):
            earlier = load_result(self._file) if self._file else None
        self._from_reports = ResultFromReports(run, earlier)
        self.take(Outdated("the sink has restarted"))
        sink.node.create_service(Trigger, topics.REPLAN, self._replan)

    def take(self, event: Event) -> None:
        """Publish and save whatever the event changes."""
        if isinstance(event, SweepProgress | Levels):
            self._result_publisher.publish_progress(event)
        if self._from_reports.take(event) and (result := self._from_reports.result):
            self._keep(result)
            if isinstance(event, Reported):
                self._result_publisher.publish_result(result)

    def _keep(self, result: Result) -> None:
        if self._file:
            try:
                save_result(result, self._file)
            except InputError as error:
                self._warn("result", str(error))
        status = msg.Status(
            plan=result.plan,
            net_lifetime_s=result.net_lifetime_s or math.nan,
            stale=result.stale or "",
            failed=list(result.causes),
            causes=list(result.causes.values()),
        )
        self._status.publish(status)

    def _replan(self, _: Any, response: Any) -> Any:
        self._sink.handle(inputs.Trigger())
        response.success, response.message = True, "a new plan follows on the topic result"
        return response
