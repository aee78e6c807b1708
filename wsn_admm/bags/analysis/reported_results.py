"""What the nodes reported: the plans in a recording, and the result of one of them.

The run's own collector does the work, so a whole recording gives the result that the run gave.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from wsn_admm.bags.field_differences import Mismatch, result_differences
from wsn_admm.bags.recording import Recording
from wsn_admm.protocol.events import Levels, StopRoutes, SweepProgress, Table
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
    """Empty if the bag does not hold its end."""
    iterations: int = 0
    lifetime_s: float | None = None
    whole: bool = False
    """Every node's final table is in the bag."""


class Reports:
    """One reading of the monitoring topics. With `plan`, later plans are only listed."""

    def __init__(self, recording: Recording, plan: int | None) -> None:
        self.plans: dict[int, Plan] = {}
        self.result: Result | None = None
        """Of that plan, or else of the last whole one; failing that, provisional routes."""
        self.settled = False
        """Whether `result` is what the run ended that plan with."""
        self.standings: dict[int, SweepProgress] = {}
        """The last of each plan."""
        self.history: dict[int, SweepProgress] = {}
        """Those of the last plan, by iteration."""
        self.tables: dict[str, Table] = {}
        """Each node's latest."""
        self.announced: Any = None
        """The last Result message."""
        self.disputed: tuple[Result, Mismatch] | None = None
        """The first result whose Result message says otherwise, and where it does."""
        self.confirmed: set[int] = set()
        """The plans whose Result message says what the tables do."""
        self._wanted, self._persistent = plan, recording.run.persistent
        self._collector = ResultFromTopics(recording.run, recording.views)
        for item in recording.reports():
            self._take(item)
        if not (self._persistent and self.result):
            self._conclude()

    def _take(self, item: Any) -> None:
        if isinstance(item, Info):
            with suppress(*BAD_ROUTES):
                self._collector.add_view(item.setup.view)
            return
        if not isinstance(item, Levels | StopRoutes):
            self._list(item)
        if self._wanted is not None and item.plan > self._wanted:
            return
        if isinstance(item, Table):
            self.tables[item.node.id] = item
        elif isinstance(item, SweepProgress):
            if item.plan not in self.standings:
                self.history = {}
            self.standings[item.plan] = self.history[item.iteration] = item
        elif not isinstance(item, Levels | StopRoutes):
            self.announced = item
            if self._persistent:
                self._compare()
            return
        with suppress(*BAD_ROUTES):
            if self._collector.add(item):
                self.plans[item.plan] = replace(self.plans[item.plan], whole=True)
                if self._persistent and self._wanted in (None, item.plan):
                    self.result, self.settled = self._collector.result(), True
                    self._compare()

    def _list(self, item: Any) -> None:
        plan = self.plans.get(item.plan, Plan(item.plan))
        if not isinstance(item, Table) and not plan.status:
            iterations = item.iteration if isinstance(item, SweepProgress) else plan.iterations
            lifetime_s = finite(item.lifetime_s)
            plan = replace(
                plan, status=str(item.status or ""), iterations=iterations, lifetime_s=lifetime_s
            )
        if item.plan:
            self.plans[item.plan] = plan

    def _conclude(self) -> None:
        """A run that plans once reports at its very end, when every count is in."""
        announced = self.announced
        with suppress(*BAD_ROUTES):
            self.result = self._collector.result(announced.status if announced else TRUNCATED)
        result = self.result
        if result is None or self._wanted not in (None, result.plan):
            self.result = None
        elif self.plans.get(result.plan, Plan(0)).whole:
            self.settled = True
            self._compare()
        elif announced and announced.plan == result.plan and announced.status != "converged":
            # The run itself ended with provisional routes.
            self.settled = announced.lifetime_s == (result.lifetime_s or math.inf)
            if self.settled:
                self._compare()

    def _compare(self) -> None:
        announced, result = self.announced, self.result
        if announced and result and announced.plan == result.plan:
            if found := result_differences(announced, result, counts=not self._persistent):
                self.disputed = self.disputed or (result, found[0])
            else:
                self.confirmed.add(result.plan)
