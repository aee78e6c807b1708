"""The convergence history of a run, from the progress that the sink publishes after each sweep."""

from wsn_admm.protocol.events import SweepProgress
from wsn_admm.results.result import Progress, finite


def history_line(progress: SweepProgress, iteration: int) -> Progress:
    """Convert the sink's progress to the line for `iteration` in a Result's history."""
    return Progress(
        iteration,
        finite(progress.lifetime_s),
        finite(progress.upper_bound_s),
        progress.primal_residual,
        progress.dual_residual,
    )


class History:
    """One line for each iteration.

    A one-shot run keeps counting iterations when it has to begin another plan. A persistent run
    starts a new history with each plan.
    """

    def __init__(self, *, persistent: bool) -> None:
        self.lines: list[Progress] = []
        self.last: SweepProgress | None = None
        self._persistent, self._earlier_iterations = persistent, 0

    def is_renumbered(self, progress: SweepProgress) -> bool:
        """Whether the sink has gone back to an earlier plan number, or to that of an ended plan.

        That happens when a sink restarts without its saved state and hears no neighbour.
        """
        last = self.last
        return bool(last and (last.plan, bool(last.status)) > (progress.plan, False))

    def add(self, progress: SweepProgress) -> bool:
        """Add or replace the iteration's line. Return whether a new history has begun."""
        last, is_new_plan = self.last, False
        if last and (self.is_renumbered(progress) or last.plan != progress.plan):
            self._earlier_iterations, is_new_plan = self._earlier_iterations + last.iteration, True
            if self._persistent:
                self.lines, self._earlier_iterations = [], 0
        self.last, iteration = progress, self._earlier_iterations + progress.iteration
        if self.lines and self.lines[-1].iteration == iteration:
            self.lines.pop()
        self.lines.append(history_line(progress, iteration))
        return is_new_plan and self._persistent
