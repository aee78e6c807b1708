"""One process of a simulation: its nodes plan once, and the sink reports."""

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


def run_once(bundle: Bundle, trial: OneShotRun, folder: Path, ros_arguments: Sequence[str]) -> int:
    """Host the bundle's nodes until the run is over, and return the exit status."""
    views = (node.view for node in bundle.nodes)
    circles = [list(islice(views, size)) for size in trial.circles]
    switchboard = DiscoveryServer(folder, domain(), circles) if circles else None
    with Runtime(ros_arguments) as runtime:
        if not switchboard:
            return _host(bundle, trial, runtime, None)
        status = exit_status(lambda: _host(bundle, trial, runtime, switchboard))
        switchboard.say_farewell()
        os._exit(status)  # removing thousands of endpoints one by one takes longer than the run


def _stations(
    bundle: Bundle,
    trial: OneShotRun,
    runtime: Runtime,
    switchboard: DiscoveryServer | None,
    teller: ProgressReporter,
) -> list[AgentNode]:
    timing = timing_for(trial.faults, _RESEND_S)
    debounce_s, firsts = debounce_for(timing), {0, *accumulate(trial.circles)}
    stations: list[AgentNode] = []
    context = runtime.context
    for index, hosted in enumerate(bundle.nodes):
        if runtime.signalled:
            break
        view = hosted.view
        context = runtime.new_context() if index and index in firsts else context
        name, light = topics.node_name(view.id), view.role != "sink"
        node = runtime.node(name, bundle.namespace, light=light, context=context)
        setup = AgentSetup(view, bundle.plan, bundle.network, boot_number(), timing, debounce_s)
        stations.append(
            AgentNode(node, Info(setup, hosted.far_ends), journal=True, faults=trial.faults)
        )
        for link in hosted.tree:
            stations[-1].open_tree(*link)
        if switchboard:
            if index + 1 in firsts:
                switchboard.enrol()
            teller.starting(stations[0].node, index + 1, len(bundle.nodes), "nodes")
    return stations


def _host(
    bundle: Bundle, trial: OneShotRun, runtime: Runtime, switchboard: DiscoveryServer | None
) -> int:
    teller = ProgressReporter(is_supervised=trial.supervised)
    stations = _stations(bundle, trial, runtime, switchboard, teller)
    if len(stations) < len(bundle.nodes):  # a signal came
        return 0
    every(1.0, stations, AgentNode.keep_house)
    shown = ReadOnlyParameters(bundle, [station.node for station in stations])
    timer(stations[0].node, 1.0, shown.look_for_clients)
    if trial.faults.delay:
        every(_DELAY_STEP_S, stations, AgentNode.release_delayed)
    if switchboard:
        runtime.watch(switchboard.socket, switchboard.hear)
        timer(stations[0].node, 2.0, switchboard.remind)
    if bundle.run:
        return _SinkRun(bundle, trial, runtime, stations, teller).run()
    for station in stations:
        station.start(clock=False)  # neighbours may be far from ready, and must not be given up
    runtime.spin_until(lambda: _told_to_end(runtime, trial))
    if runtime.signalled == signal.SIGINT and any(s.table and not s.finished for s in stations):
        # Ctrl-C reaches every process at once, and the sink is about to install its best routes.
        _spin_for(runtime, _GRACE_S, until=lambda: all(s.finished for s in stations))
        _spin_for(runtime, _FLUSH_S)
    return 0


def _told_to_end(runtime: Runtime, trial: OneShotRun) -> bool:
    try:
        os.kill(trial.owner, 0)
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
        trial: OneShotRun,
        runtime: Runtime,
        stations: list[AgentNode],
        teller: ProgressReporter,
    ) -> None:
        from wsn_admm.ros.run.monitor import Monitor  # sensors' processes do without its imports

        assert bundle.run is not None
        self._bundle, self._trial, self._runtime, self._teller = bundle, trial, runtime, teller
        self._stations, self._sink = stations, stations[0]
        self._deadline = teller.began + (trial.timeout_s or float("inf"))
        self._monitor = Monitor(stations, bundle.run)
        self._listener: LiveRecorder | None = None
        self._watch = Watch(partial(teller.planning, self._sink.node))
        self._set_up_messages = 0
        self._status: Status | None = None
        self._links = self._unmatched = sum(len(node.view.neighbours) for node in bundle.nodes)
        timing = self._sink.agent.setup.timing
        self._patience_s = trial.wait_s + 200 * (
            timing.resend_s if timing else trial.faults.delay / 1000
        )

    def run(self) -> int:
        """Return the exit status."""
        from wsn_admm.report.picture.plot import write_outputs

        trial = self._trial
        with ExitStack() as stack:
            tap = self._record(stack) if trial.record else None
            result = self._plan()
            if tap and (listener := self._listener):
                _spin_for(self._runtime, _GRACE_S, lambda: listener.edges >= result.messages)
                _spin_for(self._runtime, _FLUSH_S)
                tap.record(result, time.time_ns())
        self._monitor.bulletin.announce(result, log=not trial.supervised)
        write_outputs(result, OutputSettings(trial.output, trial.plot))
        if trial.stay_up and result.stops:
            from wsn_admm.ros.run.tour_publisher import TourPublisher

            TourPublisher(self._sink.node, result, trial.arrival_m)
        if trial.stay_up:
            self._runtime.spin_until(lambda: _told_to_end(self._runtime, trial))
        else:
            _spin_for(self._runtime, _FLUSH_S)
        return 0 if result.status in ("converged", "interrupted") else 1  # Ctrl-C is no failure

    def _record(self, stack: ExitStack) -> Tap:
        from wsn_admm.bags.recorder import Recorder

        bundle, run = self._bundle, self._monitor.collector.run
        assert self._trial.record is not None
        recorder = stack.enter_context(Recorder(self._trial.record, bundle.namespace))
        nodes: dict[Any, Any] = {}
        for context in (station.node.context for station in self._stations):
            if context not in nodes:  # one in each circle
                name = f"recorder_{len(nodes)}" if nodes else "recorder"
                nodes[context] = self._runtime.node(
                    name, bundle.namespace, light=True, context=context
                )
        beside = dict.fromkeys(run.roster, nodes[self._sink.node.context])
        beside |= {station.id: nodes[station.node.context] for station in self._stations}
        self._listener = LiveRecorder(beside, recorder, run, self._sink.id)
        flushing = timer(self._sink.node, 1.0, recorder.flush)
        stack.callback(self._listener.stop)
        stack.callback(flushing.cancel)
        return recorder

    def _plan(self) -> Result:
        monitor, runtime = self._monitor, self._runtime
        for station in self._stations[1:]:
            station.start(clock=False)
        runtime.spin_until(lambda: self._all_here() or self._cut_short(self._trial.wait_s))
        if self._all_here():
            monitor.heard_at = time.monotonic()
            self._sink.start()
            runtime.spin_until(self._planned)
        status = self._status or Status.BROKEN
        if not monitor.complete and self._all_here():
            self._sink.handle(inputs.Stop(status))
            _spin_for(runtime, _GRACE_S, lambda: monitor.complete)
        if result := monitor.collector.result(status):
            return result
        if self._status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        if missing := monitor.missing():
            raise RunError(
                f"no sign of {', '.join(missing)} after {self._trial.wait_s:g} s (--wait); "
                f"looked for {self._bundle.namespace}/{topics.own(missing[0], 'info')}"
            )
        raise RunError("every node appeared, but their messages did not get through")

    def _all_here(self) -> bool:
        monitor, node = self._monitor, self._sink.node
        if missing := len(monitor.missing()):
            count = len(monitor.collector.run.roster)
            self._teller.starting(node, count - missing, count, "nodes")
            return False
        if self._trial.circles and self._unmatched:
            if (unmatched := sum(map(AgentNode.unmatched, self._stations))) < self._unmatched:
                self._unmatched, monitor.heard_at = unmatched, time.monotonic()
            self._teller.starting(node, self._links - unmatched, self._links, "edge topics")
            return False
        return not self._listener or self._listener.ready()

    def _planned(self) -> bool:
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
        if _told_to_end(self._runtime, self._trial):
            self._status = Status.INTERRUPTED
        elif time.monotonic() - self._monitor.heard_at > patience_s:
            self._status = Status.BROKEN
        return bool(self._status)
