"""One run as an engine receives it: the network, the settings, and the progress callback."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from wsn_admm.base.declare import suggestion
from wsn_admm.base.errors import InputError
from wsn_admm.base.settings import CENTRALISED, EngineSettings, FaultSettings, PlanSettings
from wsn_admm.network.model import listing
from wsn_admm.network.stop_networks import tour_of
from wsn_admm.network.view import Views, survivors
from wsn_admm.results.result import Progress

GROUPS = (PlanSettings, EngineSettings, FaultSettings)


@dataclass(frozen=True)
class Job:
    """A network and the settings to run it with. Raises InputError if they do not fit together."""

    views: Views
    plan: PlanSettings = field(default_factory=PlanSettings)
    engine: EngineSettings = field(default_factory=EngineSettings)
    faults: FaultSettings = field(default_factory=FaultSettings)
    dropped: tuple[str, ...] = ()
    """Sensors that were left out for having no path to the sink."""

    def __post_init__(self) -> None:
        for name in self.faults.failures:
            if name not in self.views:
                raise InputError(f"--fail: {name!r} is not a node{suggestion(name, self.views)}")
            if self.views[name].role == "sink":
                raise InputError(f"--fail: {name!r} is the sink, without which there is no result")
        if tour_of(self.views):
            check_touring(self.views, self.plan)
        if self.plan.algorithm in CENTRALISED and (self.faults.any or self.engine.record):
            raise InputError(
                f"--algorithm {self.plan.algorithm} sends no messages, so there is nothing to "
                f"{'record' if self.engine.record else 'inject faults into'}"
            )

    @classmethod
    def of(cls, views: Views, dropped: tuple[str, ...], values: Mapping[str, Any]) -> "Job":
        """Build a job from settings by name."""
        return cls(
            views,
            PlanSettings.pick(values),
            EngineSettings.pick(values),
            FaultSettings.pick(values),
            dropped,
        )


def check_touring(views: Views, plan: PlanSettings) -> None:
    """Raise InputError if these settings, or this network, allow no plan for a moving sink."""
    if plan.algorithm not in ("admm", "central") or plan.asynchronous:
        raise InputError("a moving sink needs --algorithm admm or central, and not --asynchronous")
    reached = survivors(views)
    if plan.algorithm == "admm" and (unreached := [name for name in views if name not in reached]):
        raise InputError(
            f"the sink plans from one stop, and none is linked to every sensor: the best misses "
            f"{listing(unreached)}. --algorithm central needs no such link"
        )


class Watch:
    """Passes progress to the caller, and a request to stop back to the engine."""

    def __init__(self, on_progress: Callable[[Progress], None] | None = None) -> None:
        self.interrupted = False
        self.on_starting: Callable[[str], None] = lambda _: None
        """Called with a line about the ROS nodes' start-up, until they begin to plan."""
        self._on_progress = on_progress
        self._shown: Progress | None = None

    def show(self, progress: Progress | None) -> None:
        """Report `progress` if it is new."""
        if self._on_progress and progress and progress != self._shown:
            self._shown = progress
            self._on_progress(progress)

    def interrupt(self, _signal: int) -> None:
        """The first Ctrl-C asks the nodes for their best routes. A second stops at once."""
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True

    def warn(self, text: str) -> None:
        """Say on standard error what went wrong in a run that still has a result."""
        print(f"warning: {text}", file=sys.stderr)
