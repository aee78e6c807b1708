"""Agents joined by simulated links, in simulated time. The same seed gives the same run."""

import heapq
import itertools
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace

from wsn_admm.base.settings import FaultSettings, PlanSettings, ServiceSettings
from wsn_admm.network.view import NodeView, Views, sink_of
from wsn_admm.protocol import inputs
from wsn_admm.protocol.agent import Agent, AgentSetup
from wsn_admm.protocol.events import Abandoned, Event, Installed, Published
from wsn_admm.protocol.link.timing import Timing
from wsn_admm.results.from_reports import ResultFromReports
from wsn_admm.results.from_topics import ResultFromTopics, Run
from wsn_admm.results.result import Result
from wsn_admm.results.ros_messages import Info, Record, Tap
from wsn_admm.runs.faults import LinkFaults, debounce_for, timing_for

LATENCY_S = 0.001
RESEND_S = 0.01


class Simulation:
    """Call `advance` to let time pass, and the other methods to disturb the network."""

    def __init__(
        self,
        views: Views,
        settings: PlanSettings,
        faults: FaultSettings | None = None,
        *,
        persistent: bool = False,
        timing: Timing | None = None,
        dropped: tuple[str, ...] = (),
        slowness: Mapping[str, float] | None = None,
        tap: Tap | None = None,
        service: ServiceSettings | None = None,
    ) -> None:
        """`slowness` makes a node take so many times as long to get each message out."""
        self._faults = faults = faults or FaultSettings()
        self._fail_at = faults.failures
        """The iteration at which each sensor that `--fail` names is still to crash."""
        self.timing = timing or timing_for(faults, RESEND_S)
        self.now_s = 0.0
        self.sink = sink_of(views).id
        self.agents: dict[str, Agent] = {}
        """The agents that are running."""
        self.saved: dict[str, Installed] = {}
        """What each node would find on its disk."""
        self.cut: set[frozenset[str]] = set()
        """Links that lose everything."""
        self.on_event: Callable[[str, Event], None] | None = None
        self.on_send: Callable[[str, str, int], None] | None = None
        """Gets the sender, the receiver and the size of each message."""
        self.faulty_peers = False
        """Set this before injecting bad messages. Otherwise an unusable message raises an error."""
        self.sent = self.plans = 0
        """Counts of the messages between neighbours, and of the plans that are complete."""
        to_fail = tuple(self._fail_at)
        run = Run("sim", settings.algorithm, tuple(views), persistent, dropped, to_fail)
        self.collector = ResultFromTopics(run)
        self.from_reports = ResultFromReports(run)
        """The result as the sink itself knows it, from the reports since the sink last started."""
        self._settings, self._tap, self._service = settings, tap, service
        self._latency = {name: LATENCY_S * slow for name, slow in (slowness or {}).items()}
        self._link_faults: dict[tuple[str, str], LinkFaults] = {}
        self._disturbed = bool(faults.loss or faults.delay or faults.duplicate)
        self._queue: list[tuple[float, int, str, str, bytes]] = []
        """A heap of the arrival time, the order of sending, the sender, the receiver, the bytes."""
        self._order, self._boots = itertools.count(), itertools.count(1, 100_000)
        self._started_at: dict[str, float] = {}
        self._alarms_s: dict[str, float] = {}
        """When each agent's timer next fires. In the queue, a timer has no sender and no bytes."""
        self._epoch_ns = time.time_ns()
        self._publish(run)
        for view in sorted(views.values(), key=lambda view: view.role == "sink"):
            self.start(view)

    @property
    def idle(self) -> bool:
        """Whether nothing more can happen."""
        return not self._queue

    def start(self, view: NodeView) -> None:
        """Start a node, or start it again from what it had saved."""
        timing = self.timing
        setup = AgentSetup(
            view,
            self._settings,
            boot=next(self._boots) % 2**32 or 1,
            timing=timing,
            debounce_s=debounce_for(timing),
            restored=self.saved.get(view.id),
        )
        if self._service:
            setup = replace(
                setup, debounce_s=self._service.debounce, threshold=self._service.threshold
            )
        self.agents[view.id] = Agent(setup, journal=self._tap is not None)
        self._started_at[view.id] = self.now_s
        self._alarms_s[view.id] = math.inf
        self.collector.add_view(view)
        if view.role == "sink":
            self.from_reports = ResultFromReports(self.collector.run)
        self._publish(Info(setup))
        self.handle(view.id, inputs.Start())

    def crash(self, name: str) -> None:
        """Stop a node without telling its neighbours."""
        self._sign_off(name)
        del self.agents[name]

    def stop(self, name: str) -> None:
        """Stop a node cleanly."""
        self.handle(name, inputs.Leave())
        self.crash(name)

    def handle(self, name: str, event: inputs.Input) -> None:
        """Give one agent an input, and pass on the events and messages that result."""
        agent = self.agents[name]
        if self.timing:
            self._tell_time(name, agent)
        agent.handle(event)
        self._drain(name, agent)

    def advance(self, until_s: float = math.inf, most: float = math.inf) -> bool:
        """Run until a plan is complete (True), or up to that time or so many events (False)."""
        queue, agents, plans = self._queue, self.agents, self.plans
        while self.plans == plans and most > 0:
            most -= 1
            if not queue or queue[0][0] > until_s:
                self.now_s = until_s if until_s < math.inf else self.now_s
                break
            self.now_s, _, sender, name, data = heapq.heappop(queue)
            if agent := agents.get(name):
                if self.timing:
                    self._tell_time(name, agent)
                if data:
                    agent.handle(inputs.Receive(sender, data))
                self._drain(name, agent)
        return self.plans != plans

    def finish(self, status: str = "broken") -> Result | None:
        """End the run, and return its result."""
        for name in self.agents:
            self._sign_off(name)
        result = self.collector.result(status)
        if result and not self.collector.run.persistent:
            self._publish(result)
        return result

    def _tell_time(self, name: str, agent: Agent) -> None:
        started_at, due_s = self._started_at[name], agent.due_s
        age_s = self.now_s - started_at
        if self.now_s >= self._alarms_s[name]:
            self._alarms_s[name] = math.inf
        # Rounding must not leave the agent's clock just short of the time that it asked for.
        agent.handle(inputs.Tick(max(age_s, due_s) if self.now_s >= started_at + due_s else age_s))

    def _sign_off(self, name: str) -> None:
        """Report the messages that the node has sent since its last table, and its last inputs."""
        agent = self.agents[name]
        table, last = agent.table(), self.collector.tables.get(name)
        if not self.collector.run.persistent and table.messages != (last.messages if last else 0):
            self._report(name, table if last is None else replace(table, node=last.node))
        if agent.journal and (page := agent.journal.page(partial=True)):
            self._publish(page)

    def _drain(self, name: str, agent: Agent) -> None:
        """Pass on all that an agent has produced, set its timer, and crash it if that is due."""
        if agent.events:
            for event in agent.events:
                self._report(name, event)
            agent.events.clear()
        if agent.outbox:
            self._send_outbox(name, agent)
        if agent.journal and (page := agent.journal.page()):
            self._publish(page)
        if self.timing and (due_s := self._started_at[name] + agent.due_s) < self._alarms_s[name]:
            self._alarms_s[name] = due_s = max(due_s, self.now_s)
            heapq.heappush(self._queue, (due_s, next(self._order), "", name, b""))
        if self._fail_at and agent.iterations >= self._fail_at.get(name, math.inf):
            del self._fail_at[name]
            self.crash(name)

    def _send_outbox(self, name: str, agent: Agent) -> None:
        self.sent += len(agent.outbox)
        arrival = self.now_s + self._latency.get(name, LATENCY_S)
        for receiver, data in agent.outbox:
            if self._tap:
                self._tap.edge(name, receiver, data, self._time_ns())
            if self.on_send:
                self.on_send(name, receiver, len(data))
            if self._disturbed or self.cut:
                self._send_faultily(arrival, name, receiver, data)
            else:
                heapq.heappush(self._queue, (arrival, next(self._order), name, receiver, data))
        agent.outbox.clear()

    def _send_faultily(self, arrival: float, sender: str, receiver: str, data: bytes) -> None:
        if self.cut and frozenset((sender, receiver)) in self.cut:
            return
        link = (sender, receiver)
        if link not in self._link_faults:
            self._link_faults[link] = LinkFaults(self._faults, *link)
        for delay in self._link_faults[link].delays_s():
            heapq.heappush(self._queue, (arrival + delay, next(self._order), *link, data))

    def _report(self, name: str, event: Event) -> None:
        if isinstance(event, Installed):
            self.saved[name] = event
        elif isinstance(event, Abandoned) and not self.faulty_peers:
            raise RuntimeError(f"{name} cannot use a message from {event.sender}") from event.error
        elif isinstance(event, Published):
            self._publish(event)
            if self.collector.add(event):
                self.plans += 1
                if self._tap and self.collector.run.persistent and (r := self.collector.result()):
                    self._publish(r)
        if name == self.sink and self.collector.run.persistent:
            self.from_reports.take(event)
        if self.on_event:
            self.on_event(name, event)

    def _publish(self, item: Record) -> None:
        if self._tap:
            self._tap.record(item, self._time_ns())

    def _time_ns(self) -> int:
        return self._epoch_ns + round(self.now_s * 1e9)
