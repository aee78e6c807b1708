"""One process of a one-shot run: its nodes plan once, and the sink reports."""

import os
import signal
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import accumulate, islice
from pathlib import Path
from typing import Any

from wsn_admm.base import topics
from wsn_admm.base.errors import RunError
from wsn_admm.base.exit_status import exit_status
from wsn_admm.base.settings import OutputSettings
from wsn_admm.protocol import inputs
from wsn_admm.protocol.agent import AgentSetup
from wsn_admm.protocol.events import Status
from wsn_admm.results.result import Result
from wsn_admm.results.ros_messages import Info, Tap
from wsn_admm.ros.bundle import Bundle, OneShotRun
from wsn_admm.ros.dds.discovery_partitions import DiscoveryServer
from wsn_admm.ros.namespace_lock import domain
from wsn_admm.ros.node.agent_node import AgentNode, boot_number, every
from wsn_admm.ros.node.read_only_parameters import ReadOnlyParameters
from wsn_admm.ros.run.live_recorder import LiveRecorder
from wsn_admm.ros.run.progress_reporter import ProgressReporter
from wsn_admm.ros.runtime import Runtime, timer
from wsn_admm.runs.faults import debounce_for, timing_for
from wsn_admm.runs.job import Watch

_RESEND_S = 0.03
_DELAY_STEP_S = 0.002
_GRACE_S = 3.0
"""After a stop, how long the last routes have to come in. Launch sends SIGTERM after 5 s."""
_FLUSH_S = 0.3
"""How long a process stays for its last messages to leave or arrive."""


def run_once(
    bundle: Bundle, one_shot: OneShotRun, folder: Path, ros_arguments: Sequence[str]
) -> int:
    """Host the bundle's nodes until the run is over, and return the exit status."""
    views = (node.view for node in bundle.nodes)
    partitions = [list(islice(views, size)) for size in one_shot.partition_sizes]
    server = DiscoveryServer(folder, domain(), partitions) if partitions else None
    with Runtime(ros_arguments) as runtime:
        if not server:
            return _run_nodes(bundle, one_shot, runtime, None)
        status = exit_status(lambda: _run_nodes(bundle, one_shot, runtime, server))
        server.announce_shutdown()
        os._exit(status)  # removing thousands of endpoints one by one takes longer than the run


def _create_agent_nodes(
    bundle: Bundle,
    one_shot: OneShotRun,
    runtime: Runtime,
    server: DiscoveryServer | None,
    reporter: ProgressReporter,
) -> list[AgentNode]:
    timing = timing_for(one_shot.faults, _RESEND_S)
    debounce_s, partition_starts = debounce_for(timing), {0, *accumulate(one_shot.partition_sizes)}
    agent_nodes: list[AgentNode] = []
    context = runtime.context
    for index, hosted in enumerate(bundle.nodes):
        if runtime.signalled:
            break
        view = hosted.view
        context = runtime.new_context() if index and index in partition_starts else context
        name, light = topics.node_name(view.id), view.role != "sink"
        node = runtime.node(name, bundle.namespace, light=light, context=context)
        setup = AgentSetup(view, bundle.plan, bundle.network, boot_number(), timing, debounce_s)
        agent_nodes.append(
            AgentNode(node, Info(setup, hosted.far_ends), journal=True, faults=one_shot.faults)
        )
        for link in hosted.tree:
            agent_nodes[-1].open_tree(*link)
        if server:
            if index + 1 in partition_starts:
                server.register_participant()
            reporter.starting(agent_nodes[0].node, index + 1, len(bundle.nodes), "nodes")
    return agent_nodes


def _run_nodes(
    bundle: Bundle, one_shot: OneShotRun, runtime: Runtime, server: DiscoveryServer | None
) -> int:
    reporter = ProgressReporter(is_supervised=one_shot.supervised)
    agent_nodes = _create_agent_nodes(bundle, one_shot, runtime, server, reporter)
    if len(agent_nodes) < len(bundle.nodes):  # a signal came
        return 0
    every(1.0, agent_nodes, AgentNode.flush_logs)
    parameters = ReadOnlyParameters(bundle, [agent_node.node for agent_node in agent_nodes])
    timer(agent_nodes[0].node, 1.0, parameters.look_for_clients)
    if one_shot.faults.delay:
        every(_DELAY_STEP_S, agent_nodes, AgentNode.release_delayed)
    if server:
        runtime.watch(server.socket, server.take_external)
        timer(agent_nodes[0].node, 2.0, server.repeat_announcements)
    if bundle.run:
        return _SinkRun(bundle, one_shot, runtime, agent_nodes, reporter).run()
    for agent_node in agent_nodes:
        agent_node.start(clock=False)  # neighbours may be far from ready, and must not be given up
    runtime.spin_until(lambda: _told_to_end(runtime, one_shot))
    if runtime.signalled == signal.SIGINT and any(s.table and not s.finished for s in agent_nodes):
        # Ctrl-C reaches every process at once, and the sink is about to install its best routes.
        _spin_for(runtime, _GRACE_S, until=lambda: all(s.finished for s in agent_nodes))
        _spin_for(runtime, _FLUSH_S)
    return 0


def _told_to_end(runtime: Runtime, one_shot: OneShotRun) -> bool:
    try:
        os.kill(one_shot.owner, 0)
    except OSError:
        return True
    return bool(runtime.signalled)


def _spin_for(runtime: Runtime, seconds: float, until: Callable[[], bool] = bool) -> None:
    deadline = time.monotonic() + seconds
    runtime.spin_until(lambda: until() or time.monotonic() > deadline)


class _SinkRun:
    """Waits for everyone, lets the sink plan, stops it if need be, and reports."""

    def __init__(
        self,
        bundle: Bundle,
        one_shot: OneShotRun,
        runtime: Runtime,
        agent_nodes: list[AgentNode],
        reporter: ProgressReporter,
    ) -> None:
        from wsn_admm.ros.run.monitor import Monitor  # sensors' processes do without its imports

        assert bundle.run is not None
        self._bundle, self._one_shot, self._runtime, self._reporter = (
            bundle,
            one_shot,
            runtime,
            reporter,
        )
        self._agent_nodes, self._sink = agent_nodes, agent_nodes[0]
        self._deadline = reporter.began + (one_shot.timeout_s or float("inf"))
        self._monitor = Monitor(agent_nodes, bundle.run)
        self._live_recorder: LiveRecorder | None = None
        self._watch = Watch(partial(reporter.planning, self._sink.node))
        self._set_up_messages = 0
        self._status: Status | None = None
        self._links = self._unmatched = sum(len(node.view.neighbours) for node in bundle.nodes)
        timing = self._sink.agent.setup.timing
        slowest_hop_s = timing.resend_s if timing else one_shot.faults.delay / 1000
        self._patience_s = one_shot.wait_s + 200 * slowest_hop_s

    def run(self) -> int:
        """Return the exit status."""
        from wsn_admm.report.picture.plot import write_outputs

        one_shot = self._one_shot
        with ExitStack() as stack:
            tap = self._record(stack) if one_shot.record else None
            result = self._plan()
            if tap and (live_recorder := self._live_recorder):
                _spin_for(self._runtime, _GRACE_S, lambda: live_recorder.edges >= result.messages)
                _spin_for(self._runtime, _FLUSH_S)
                tap.record(result, time.time_ns())
        self._monitor.result_publisher.publish_result(result, log=not one_shot.supervised)
        write_outputs(result, OutputSettings(one_shot.output, one_shot.plot))
        if one_shot.stay_up and result.stops:
            from wsn_admm.ros.run.tour_publisher import TourPublisher

            TourPublisher(self._sink.node, result, one_shot.arrival_m)
        if one_shot.stay_up:
            self._runtime.spin_until(lambda: _told_to_end(self._runtime, one_shot))
        else:
            _spin_for(self._runtime, _FLUSH_S)
        return 0 if result.status in ("converged", "interrupted") else 1  # Ctrl-C is no failure

    def _record(self, stack: ExitStack) -> Tap:
        from wsn_admm.bags.recorder import Recorder

        bundle, run = self._bundle, self._monitor.collector.run
        assert self._one_shot.record is not None
        recorder = stack.enter_context(Recorder(self._one_shot.record, bundle.namespace))
        nodes: dict[Any, Any] = {}
        for context in (agent_node.node.context for agent_node in self._agent_nodes):
            if context not in nodes:  # one recorder in each discovery partition
                name = f"recorder_{len(nodes)}" if nodes else "recorder"
                nodes[context] = self._runtime.node(
                    name, bundle.namespace, light=True, context=context
                )
        recorder_of = dict.fromkeys(run.roster, nodes[self._sink.node.context])
        recorder_of |= {
            agent_node.id: nodes[agent_node.node.context] for agent_node in self._agent_nodes
        }
        self._live_recorder = LiveRecorder(recorder_of, recorder, run, self._sink.id)
        flushing = timer(self._sink.node, 1.0, recorder.flush)
        stack.callback(self._live_recorder.stop)
        stack.callback(flushing.cancel)
        return recorder

    def _plan(self) -> Result:
        monitor, runtime = self._monitor, self._runtime
        for agent_node in self._agent_nodes[1:]:
            agent_node.start(clock=False)
        runtime.spin_until(lambda: self._all_ready() or self._cut_short(self._one_shot.wait_s))
        if self._all_ready():
            monitor.heard_at = time.monotonic()
            self._sink.start()
            runtime.spin_until(self._planned)
        status = self._status or Status.BROKEN
        if not monitor.complete and self._all_ready():
            self._sink.handle(inputs.Stop(status))
            _spin_for(runtime, _GRACE_S, lambda: monitor.complete)
        if result := monitor.collector.result(status):
            return result
        raise self._why_no_result()

    def _why_no_result(self) -> BaseException:
        if self._status is Status.INTERRUPTED:
            return KeyboardInterrupt()
        if missing := self._monitor.missing():
            return RunError(
                f"no sign of {', '.join(missing)} after {self._one_shot.wait_s:g} s (--wait); "
                f"looked for {self._bundle.namespace}/{topics.own(missing[0], 'info')}"
            )
        return RunError("every node appeared, but their messages did not get through")

    def _all_ready(self) -> bool:
        """Whether every node, edge topic and recorder is there. Reports the progress if not."""
        monitor, node = self._monitor, self._sink.node
        if missing := len(monitor.missing()):
            count = len(monitor.collector.run.roster)
            self._reporter.starting(node, count - missing, count, "nodes")
            return False
        if self._one_shot.partition_sizes and self._unmatched:
            if (unmatched := sum(map(AgentNode.unmatched, self._agent_nodes))) < self._unmatched:
                self._unmatched, monitor.heard_at = unmatched, time.monotonic()
            self._reporter.starting(node, self._links - unmatched, self._links, "edge topics")
            return False
        return not self._live_recorder or self._live_recorder.ready()

    def _planned(self) -> bool:
        """Whether the plan has ended or must be stopped. Reports its progress."""
        progress = self._monitor.collector.progress()
        self._watch.show(progress)
        if self._monitor.complete:
            return True
        if not progress and (sent := self._sink.agent.table().messages) != self._set_up_messages:
            self._set_up_messages, self._monitor.heard_at = sent, time.monotonic()
        if progress and time.monotonic() > self._deadline:  # never before there are routes
            self._status = Status.TIMEOUT
        return bool(self._status) or self._cut_short(self._patience_s)

    def _cut_short(self, patience_s: float) -> bool:
        """Whether the run was interrupted, or nothing has been heard for `patience_s`."""
        if _told_to_end(self._runtime, self._one_shot):
            self._status = Status.INTERRUPTED
        elif time.monotonic() - self._monitor.heard_at > patience_s:
            self._status = Status.BROKEN
        return bool(self._status)
