"""When a search is over: once its gap is proven, or for the paper's ADMM by its residuals."""

from dataclasses import dataclass

from wsn_admm.algorithms import tuning as t
from wsn_admm.protocol.events import Status
from wsn_admm.protocol.methods.interface import Method
from wsn_admm.protocol.wire.messages import Command, Findings, Tally

ROUNDING = 1e-9
"""A margin, so that the gap still holds when the result is summed in another order."""


@dataclass
class Best:
    """The optimal peak load lies between that of the best routes and the best bound."""

    upper: float
    """The best routes' highest load among the sensors that are not pinned."""
    peak: float
    """Their highest load among all sensors."""
    check: int = 0
    """The number of the check that measured those routes."""
    lower: float = 0.0
    """The best bound."""
    likely_lower: float = 0.0
    """`lower`, or the last sweep's estimate without the resting links if higher. No proof."""
    prices: float = 0.0
    """The sum of the prices that gave the best bound."""


class GapRule:
    """Keeps the best routes, and stops when they are within the gap of the best bound."""

    def __init__(self, best: Best, method: Method) -> None:
        self.gap, self.awaits_held = method.settings.gap, False
        """Whether the routes in force have yet to be measured. No limit ends a plan before that."""
        self.closes_after: int | None = None
        """The sweep after which there are no more iterations, but a closing check of routes."""
        self._best, self._method, self._settings = best, method, method.settings
        self._sweeps = 0
        self._narrow_until: float | None = None

    @property
    def shown_load(self) -> float:
        """The peak load that progress reports give."""
        return self._best.peak

    def measure(self, findings: Findings, check: int | None) -> None:
        """Keep the routes of `check` if they are the best. It is None if no check has ended."""
        if check is not None:
            self.awaits_held = False
            if findings.free_load < self._best.upper and not findings.alerts.over_pin:
                self._keep(findings, check)

    def narrow(self, gap: float) -> bool:
        """Go on to a narrower gap. False if that is met already, or has been tried."""
        if self._is_within(gap) or self._narrow_until is not None:
            return False
        self.gap, self._narrow_until = gap, 2 * self._sweeps + t.STALL
        return True

    def judge(self, command: Command, findings: Findings) -> Status | None:
        """Return a status if the search ends after this sweep."""
        self._sweeps += 1
        if self._narrow_until is not None and self._sweeps > self._narrow_until:
            self.gap = self._settings.gap
        if self._is_within(self.gap):
            return Status.CONVERGED
        if findings.alerts.diverged:
            return Status.DIVERGED
        if command.iteration >= self._settings.max_iterations and not self.awaits_held:
            return Status.ITERATION_LIMIT
        return None

    def _is_within(self, gap: float) -> bool:
        return self._best.upper <= self._best.lower * (1 + gap - ROUNDING)

    def _keep(self, findings: Findings, check: int) -> None:
        best = self._best
        best.upper, best.peak, best.check = findings.free_load, findings.load, check


class ResidualRule(GapRule):
    """Stops when both residuals are small. A closing check then measures the last iterate.

    If the search is cut short, the result is the best of the method's own routes. The first routing
    is not among those.
    """

    _outcome: Status | None = None
    _latest: float | None = None
    _measured = False

    @property
    def shown_load(self) -> float:
        """The peak load of the latest routes, not of the best."""
        return self._best.upper if self._latest is None else self._latest

    def measure(self, findings: Findings, check: int | None) -> None:
        """See GapRule."""
        best, self._measured = self._best, check is not None
        if check is not None and not findings.alerts.diverged:
            self._latest = findings.load
            if findings.load < best.upper or not best.check or self._outcome is Status.CONVERGED:
                self._keep(findings, check)

    def judge(self, command: Command, findings: Findings) -> Status | None:
        """See GapRule."""
        if findings.alerts.diverged:
            return Status.DIVERGED
        if self._outcome:
            return self._outcome if self._measured else None
        if max(Tally(*findings.sums).residuals) <= (self._method.stop_residual or 0.0):
            self._outcome, self.closes_after = Status.CONVERGED, command.sweep
        elif command.iteration >= self._settings.max_iterations:
            self._outcome, self.closes_after = Status.ITERATION_LIMIT, command.sweep
        return None
