"""The sink's planner: it numbers the plans, starts them, ends them, and takes their reports."""

import math
import zlib

from wsn_admm.algorithms.route_evaluation import lifetime_of
from wsn_admm.base.settings import PlanSettings
from wsn_admm.network.view import NodeView
from wsn_admm.protocol.events import Event, Installed, Note, Outdated, Reported, Status
from wsn_admm.protocol.link.all_links import AllLinks
from wsn_admm.protocol.peer_error import require
from wsn_admm.protocol.plan.planner import LATE, AnyRequest, Phase, Planner
from wsn_admm.protocol.plan_numbers import following, lead
from wsn_admm.protocol.sink.load_target import WarmStart
from wsn_admm.protocol.sink.plan_phases import Coordinator
from wsn_admm.protocol.sink.reports import Reports, network_of, updated
from wsn_admm.protocol.wire import messages as m
from wsn_admm.protocol.wire.constants import Detail, Reason
from wsn_admm.protocol.wire.tree_messages import Explanation, NodeReport, Report, Totals

_MOST_FAULTS = 14
"""Each fault doubles the pause before the next plan. With the default timers, it stops at two
hours."""
_UNEXPLAINED = {
    Reason.READING: "a node has a new reading",
    Reason.TOPOLOGY: "a link has come or gone",
    Reason.BEHIND: "a node is in a later plan already",
    Reason.FAULT: "a node could not use a message",
}


class SinkPlanner(Planner):
    """Collects requests for `debounce_s`, and then answers them all with one plan."""

    def __init__(
        self,
        view: NodeView,
        settings: PlanSettings,
        restored: Installed | None,
        links: AllLinks,
    ) -> None:
        super().__init__(view, settings, restored, links)
        self._coordinator: Coordinator | None = None
        self._warm_start: WarmStart | None = None
        self._active_at = 0.0
        self._wanted_since: float | None = None
        self._why = ""
        self._reorder = True
        self._stopped: Status | None = None
        self._highest = self.plan.number
        self._stuck_factor = 1
        self._faulty: set[int] = set()
        """The plans that a fault has ended since the last finished plan."""
        self._detail = Detail[(settings.reports or "routes").upper()]
        self._outcome: list[Event] = []
        """The events that end the plan. They are held back until its reports are in."""
        self._entries: Reports = {}
        self._known = 0
        """The `Install.mark` of the plan whose reports are in `_entries`; 0 if there is none."""

    @property
    def now(self) -> float:
        """Seconds since the agent started."""
        return self._links.now

    def start(self) -> None:
        """Begin the first plan."""
        self._plan_again("the sink has started")

    def due(self, debounce_s: float, stuck_s: float) -> float:
        """When `tick` next has something to do."""
        return min(self._deadlines(debounce_s, stuck_s))

    def tick(self, debounce_s: float, stuck_s: float) -> None:
        """Start a plan that is due, or replace one in which nothing has come back for too long."""
        stuck_at, wanted_at = self._deadlines(debounce_s, stuck_s)
        if self.now >= stuck_at:
            self._stuck_factor *= 2
            self._plan_afresh(f"plan {self.plan.number} was stuck")
        elif self.now >= wanted_at:
            self._plan_again(self._why)

    def stop(self, status: Status) -> None:
        """End the plan now with the best routes so far, or with the first if there are none yet."""
        self._stopped = status
        if self._coordinator and self._coordinator.surveyed and self.plan.phase is Phase.RUNNING:
            self._finish(self._coordinator, status)

    def _deadlines(self, debounce_s: float, stuck_s: float) -> tuple[float, float]:
        """When the running plan counts as stuck, and when a requested plan begins."""
        stuck_at = wanted_at = math.inf
        if self._coordinator and not self._stopped:
            running = self.plan.phase is not Phase.FINISHED
            if running:
                stuck_at = self._active_at + stuck_s * self._stuck_factor
            if self._wanted_since is not None and (self._reorder or not running):
                pause_s = stuck_s / 100 * (2 ** len(self._faulty) - 1)
                wanted_at = self._wanted_since + debounce_s + pause_s
        return stuck_at, wanted_at

    def _hear_request(self, request: AnyRequest, sender: str | None) -> None:
        if self._is_answered(request):
            return
        if lead(request.plan, self._highest) > 0:
            self._highest = request.plan
        if request.reason is Reason.FAULT and len(self._faulty) < _MOST_FAULTS:
            self._faulty.add(self.plan.number)
        reorder, why = request.reason is not Reason.READING, _UNEXPLAINED[request.reason]
        explains = isinstance(request, Explanation) and self._why == why
        if isinstance(request, Explanation):
            why = f"at {request.node}, {request.text}"
        if self._wanted_since is None or (reorder and not self._reorder) or explains:
            self._why = why
            self.events.append(Outdated(why))
        self._reorder |= reorder
        if self._wanted_since is None:
            self._wanted_since = self.now

    def _hear_join(self, sender: str, join: m.Join) -> None:
        self.dropped[LATE] += 1
        why = f"{sender} is in plan {join.plan} already"
        self._hear_request(Explanation(join.plan, Reason.BEHIND, self.view.id, why), sender)

    def _plan_afresh(self, why: str) -> None:
        """Start a plan with a new set-up and no warm start."""
        self._reorder, self._warm_start = True, None
        self._plan_again(why)

    def _plan_again(self, why: str) -> None:
        self._highest = following(self._highest)
        self.events.append(Note(f"plan {self._highest} begins: {why}"))
        self._wanted_since, self._active_at = None, self.now
        warm_start = None if self._faulty else self._warm_start
        self._coordinator = Coordinator(self._highest, self._method, warm_start)
        if self._reorder:
            self._reorder = False
            if self._detail is Detail.NONE:
                self._known = 0  # these reports name no children, to tell which nodes have left
            self._begin_ordering(self._highest).start()
        else:
            self._begin_plan(self._highest)
        self._survey_if_ordered()

    def _order(self, sender: str, message: m.SetUp) -> None:
        self._active_at = self.now
        super()._order(sender, message)
        self._survey_if_ordered()

    def _survey_if_ordered(self) -> None:
        if self._coordinator and self._ordering and self._ordering.done and not self.plan.sweeper:
            self._begin_sweeps().outward(self._coordinator.command)

    def _swept(self, findings: m.Findings) -> None:
        """A sweep has returned: end the plan, replace it, or send the next sweep out."""
        coordinator = self._coordinator
        assert coordinator
        self._active_at, was_survey = self.now, not coordinator.surveyed
        require(math.isfinite(sum(findings.sums, findings.load)), "non-finite values")
        status = coordinator.returned(findings) or self._stopped
        if not coordinator.surveyed:
            self._send_out(coordinator.command)
            return
        if not was_survey:
            self._warm_start = coordinator.warm_start()
        if status is Status.DIVERGED and coordinator.is_warm and not self._stopped:
            self._plan_afresh("a warm start has diverged")
            return
        if status:
            self._finish(coordinator, status)
            return
        self.events.append(coordinator.progress())
        if coordinator.warm_start_stalled:
            self._plan_afresh("a warm start has stalled")
            return
        if was_survey and not findings.alerts.routed:
            self._install(m.Install(self.plan.number))
        self._send_out(coordinator.next_command())

    def _send_out(self, command: m.Command) -> None:
        assert self.plan.sweeper
        self.plan.sweeper.outward(command)

    def _finish(self, coordinator: Coordinator, status: Status) -> None:
        if status is Status.DIVERGED:
            self._warm_start = None
        self._outcome = [*filter(None, [coordinator.levels()]), coordinator.progress(status)]
        # A sink that has lost its state may use a plan's number again, but not its mark.
        mark = zlib.crc32(f"{self._links.boot} {self.plan.number}".encode()) or 1
        install = coordinator.final_install()
        self._install(install._replace(detail=self._detail, mark=mark, known=self._known))

    def _hear_report(self, sender: str, message: Report | m.More) -> None:
        self._active_at = self.now
        super()._hear_report(sender, message)

    def _report(self, nodes: list[NodeReport], totals: Totals) -> None:
        install, sink, held = self.plan.install, self.view.id, self._entries if self._known else {}
        assert install
        self._known = 0  # until the reports have proved sound
        entries = updated(held, nodes, sink, self._detail, totals.checksum)
        network = network_of(entries, sink) if self._detail is Detail.FULL else None
        news = sum(e != held.get(n, NodeReport(n)) for n, e in entries.items() if n != sink)
        self._entries, self._known, self._stuck_factor = entries, install.mark, 1
        self._faulty.clear()
        counts = (news, totals.messages, totals.bytes, totals.link_ends)
        net_s = lifetime_of(totals.net_load) if totals.net_load else None
        self.events += [*self._outcome, Reported(install.plan, entries, network, *counts, net_s)]
        if self._wanted_since is not None:
            self._wanted_since = self.now
            self.events.append(Outdated(self._why))
