"""What the nodes reported: the plans in a recording, and the result of one of them.

The result comes from `ResultFromTopics`, as in the run itself, so a complete recording gives the
result that the run gave.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from wsn_admm.bags.field_differences import Mismatch, result_differences
from wsn_admm.bags.recorded_run import Recording
from wsn_admm.protocol.events import Levels, Published, StopRoutes, SweepProgress, Table
from wsn_admm.results.from_topics import ResultFromTopics
from wsn_admm.results.result import Result, finite
from wsn_admm.results.ros_messages import Info

TRUNCATED = "truncated"
"""The status of a plan whose end is not in the bag."""
BAD_ROUTES = (LookupError, ArithmeticError, ValueError)
"""What measuring raises for routes that do not fit their network, or that hold a loop."""


@dataclass(frozen=True)
class Plan:
    """One line of the list of plans."""

    number: int
    status: str = ""
    """Empty if the bag does not hold the plan's end."""
    iterations: int = 0
    lifetime_s: float | None = None
    whole: bool = False
    """Every node's final table is in the bag."""


class Reports:
    """One reading of the monitoring topics. With `plan`, later plans are only listed."""

    def __init__(self, recording: Recording, plan: int | None) -> None:
        self.plans: dict[int, Plan] = {}
        self.result: Result | None = None
        """The result of `plan`, or of the last complete plan, or else the provisional routes."""
        self.is_final = False
        """Whether `result` is what the run ended that plan with."""
        self.last_progress: dict[int, SweepProgress] = {}
        """The sink's last progress message in each plan."""
        self.history: dict[int, SweepProgress] = {}
        """The progress messages of the last plan, by iteration."""
        self.tables: dict[str, Table] = {}
        """Each node's latest forwarding table."""
        self.result_message: Any = None
        """The last Result message."""
        self.first_mismatch: tuple[Result, Mismatch] | None = None
        """The first result that differs from its Result message, and the first field that does."""
        self.confirmed: set[int] = set()
        """The plans whose Result message agrees with the result from the tables."""
        self._wanted, self._persistent = plan, recording.run.persistent
        self._from_topics = ResultFromTopics(recording.run, recording.views)
        for item in recording.reports():
            self._take(item)
        if not (self._persistent and self.result):
            self._take_last_result()

    def _take(self, item: Any) -> None:
        if isinstance(item, Info):
            with suppress(*BAD_ROUTES):
                self._from_topics.add_view(item.setup.view)
            return
        if not isinstance(item, Levels | StopRoutes):
            self._list_plan(item)
        if self._wanted is not None and item.plan > self._wanted:
            return
        if isinstance(item, Published):
            self._note_latest(item)
            self._add_to_result(item)
        else:
            self.result_message = item
            if self._persistent:
                self._compare_with_message()

    def _note_latest(self, item: Published) -> None:
        if isinstance(item, Table):
            self.tables[item.node.id] = item
        elif isinstance(item, SweepProgress):
            if item.plan not in self.last_progress:
                self.history = {}
            self.last_progress[item.plan] = self.history[item.iteration] = item

    def _add_to_result(self, item: Published) -> None:
        with suppress(*BAD_ROUTES):
            if self._from_topics.add(item):
                self.plans[item.plan] = replace(self.plans[item.plan], whole=True)
                if self._persistent and self._wanted in (None, item.plan):
                    self.result, self.is_final = self._from_topics.result(), True
                    self._compare_with_message()

    def _list_plan(self, item: Any) -> None:
        plan = self.plans.get(item.plan, Plan(item.plan))
        if not isinstance(item, Table) and not plan.status:
            iterations = item.iteration if isinstance(item, SweepProgress) else plan.iterations
            lifetime_s = finite(item.lifetime_s)
            plan = replace(
                plan, status=str(item.status or ""), iterations=iterations, lifetime_s=lifetime_s
            )
        if item.plan:
            self.plans[item.plan] = plan

    def _take_last_result(self) -> None:
        """Build the result after the last message, as a one-shot run does when it ends."""
        message = self.result_message
        with suppress(*BAD_ROUTES):
            self.result = self._from_topics.result(message.status if message else TRUNCATED)
        result = self.result
        if result is None or self._wanted not in (None, result.plan):
            self.result = None
        elif self.plans.get(result.plan, Plan(0)).whole:
            self.is_final = True
            self._compare_with_message()
        elif message and message.plan == result.plan and message.status != "converged":
            # The run itself ended with provisional routes.
            self.is_final = message.lifetime_s == (result.lifetime_s or math.inf)
            if self.is_final:
                self._compare_with_message()

    def _compare_with_message(self) -> None:
        message, result = self.result_message, self.result
        if message and result and message.plan == result.plan:
            if found := result_differences(message, result, counts=not self._persistent):
                self.first_mismatch = self.first_mismatch or (result, found[0])
            else:
                self.confirmed.add(result.plan)
