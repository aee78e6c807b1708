"""The course of a run, from the sink's standings."""

from wsn_admm.protocol.events import SweepProgress
from wsn_admm.results.result import Progress, finite


class History:
    """A run that plans once counts on through its plans. One that stays up starts again at each."""

    def __init__(self, *, persistent: bool) -> None:
        self.lines: list[Progress] = []
        self.last: SweepProgress | None = None
        self._persistent, self._earlier_iterations = persistent, 0

    def is_renumbered(self, standing: SweepProgress) -> bool:
        """A sink that restarts without its state, and hears nobody, uses old numbers again."""
        last = self.last
        return bool(last and (last.plan, bool(last.status)) > (standing.plan, False))

    def add(self, standing: SweepProgress) -> bool:
        """Return whether it starts the history again."""
        last, is_new_plan = self.last, False
        if last and (self.is_renumbered(standing) or last.plan != standing.plan):
            self._earlier_iterations, is_new_plan = self._earlier_iterations + last.iteration, True
            if self._persistent:
                self.lines, self._earlier_iterations = [], 0
        self.last, iteration = standing, self._earlier_iterations + standing.iteration
        if self.lines and self.lines[-1].iteration == iteration:
            self.lines.pop()
        lifetimes = finite(standing.lifetime_s), finite(standing.upper_bound_s)
        residuals = standing.primal_residual, standing.dual_residual
        self.lines.append(Progress(iteration, *lifetimes, *residuals))
        return is_new_plan and self._persistent
