"""What the paper's experiments measure on one run."""

from dataclasses import dataclass

from wsn_admm.results.result import Result
from wsn_admm.studies.iterates import Violations

NEAR = 0.01
"""How close to the optimum counts as having reached it."""

# What the paper reports.
CLAIMED_RHO = 7
CLAIMED_ITERATIONS = 14
CLAIMED_SUBGRADIENT_ITERATIONS = 1246


def routes_near_at(result: Result, optimum_s: float) -> int | None:
    """The first iteration at which the sink had measured routes within 1% of the optimum."""
    near = (p for p in result.history if (p.lifetime_s or 0) * (1 + NEAR) >= optimum_s)
    return next((progress.iteration for progress in near), None)


@dataclass(frozen=True)
class MeasuredRun:
    """A run with the iterates that its nodes sent. Entry k - 1 of each list is iteration k."""

    result: Result
    optimum_s: float
    loads: list[list[float]]
    """Every sensor's q over the optimal q."""
    violations: list[Violations]
    """Empty unless the algorithm is the paper's."""

    @property
    def errors(self) -> list[float]:
        """The largest |q_i - q*| / q*."""
        return [max(abs(load - 1) for load in loads) for loads in self.loads]

    @property
    def loads_near_at(self) -> int | None:
        """The iteration from which every q stays within 1% of the optimum."""
        last_far = max((k for k, error in enumerate(self.errors, 1) if error > NEAR), default=0)
        return last_far + 1 if last_far < len(self.loads) else None


@dataclass(frozen=True)
class Point:
    """The error and residuals at the end of one run: a point of Figure 2."""

    objective: str
    sensors: int
    rho: float
    error: float
    """The largest |q_i - q*| / q*."""
    primal_residual: float
    dual_residual: float
