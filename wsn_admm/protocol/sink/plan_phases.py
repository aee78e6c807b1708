"""The course of one plan at the sink: a survey, a search, and perhaps one more for each tier.

The coordinator sees only what the returning sweep brings: two peak loads, a few alerts and eight
sums.

After each search a census asks whether the limiting sensors are a tier (see `tiers`). Pinned
sensors need a margin, since no iterate meets a limit exactly. Their margin is the unused part of
the gap. So a search that has left less than half of the gap unused goes on until half is.
"""

import math
from dataclasses import replace
from enum import Enum, auto

from wsn_admm.algorithms import tuning as t
from wsn_admm.algorithms.local.tiers import MOST_TIERS, Census, is_a_tier
from wsn_admm.algorithms.route_evaluation import Level, lifetime_of
from wsn_admm.protocol.events import Levels, Status, SweepProgress
from wsn_admm.protocol.methods.interface import Method
from wsn_admm.protocol.sink.load_target import WarmStart
from wsn_admm.protocol.sink.peak_load_search import Search
from wsn_admm.protocol.sink.stop_rules import ROUNDING, Best
from wsn_admm.protocol.wire.field_annotations import check
from wsn_admm.protocol.wire.messages import (
    CensusCall,
    Command,
    Findings,
    Install,
    Orders,
    Survey,
    Tally,
)

_LATER_STALLS = 2.5
"""A search after the first ends after this many stalls for each digit of the gap, since its
messages cost battery too."""


class _Stage(Enum):
    """What the latest or the next sweep is."""

    SURVEY = auto()
    SEARCH = auto()
    CENSUS = auto()


class Coordinator:
    """Turns each returned sweep into a status, or else into the next command."""

    def __init__(self, plan: int, method: Method, warm_start: WarmStart | None) -> None:
        self.command = Command(plan, orders=Orders(method.overhears, new_routes=True, settle=True))
        """The command of the latest sweep."""
        self._method, self._warm_start, self._stage = method, warm_start, _Stage.SURVEY
        self._searches: list[Search] = []
        self._pinned, self._residuals, self._has_diverged = 0.0, (0.0, 0.0), False

    @property
    def surveyed(self) -> bool:
        """Whether there are routes to install."""
        return self._stage is not _Stage.SURVEY

    @property
    def is_warm(self) -> bool:
        """Whether the latest search started from the variables of an earlier plan."""
        return not self._searches[-1].target.cold

    @property
    def warm_start_stalled(self) -> bool:
        """Whether a warm start has stalled so often that a cold one should replace it."""
        return self.is_warm and self._searches[-1].stalls.count >= t.WARM_STALLS

    def warm_start(self) -> WarmStart | None:
        """What the next plan can start from. After a tier, the variables fit another problem."""
        is_usable = len(self._searches) == 1 and not self._has_diverged
        return self._searches[0].target.warm_start() if is_usable else None

    def progress(self, status: Status | None = None) -> SweepProgress:
        """The plan's best lifetime and bound so far."""
        first, search = self._searches[0], self._searches[-1]
        return SweepProgress(
            self.command.plan,
            self.command.iteration,
            status,
            search.best.check,
            int(first.survey.sensors) + 1,
            lifetime_of(search.best.peak if status else search.rule.shown_load),
            lifetime_of(first.best.lower),
            *self._residuals,
        )

    def levels(self) -> Levels | None:
        """What each search has secured and proven, if there was more than one."""
        *tiers, rest = (search.best for search in self._searches)
        kept = [*(best.upper * self._room(best) for best in tiers), rest.upper]
        bounds = [best.lower for best in (*tiers, rest)]
        levels = map(Level, map(lifetime_of, kept), map(lifetime_of, bounds))
        return Levels(self.command.plan, tuple(levels)) if tiers else None

    def final_install(self) -> Install:
        """The message that ends the plan with its best routes."""
        search = self._searches[-1]
        best, keep_prices = search.best, search.bounds.take_improvement()
        return Install(self.command.plan, best.check, True, keep_prices, load=best.upper)

    def returned(self, findings: Findings) -> Status | None:
        """Take a sweep's findings. Return a status if the plan ends."""
        if self._stage is _Stage.SURVEY:
            return self._take_survey(findings)
        if self._stage is _Stage.CENSUS:
            return self._take_census(findings)
        search, tiers = self._searches[-1], len(self._searches) - 1
        self._residuals = Tally(*findings.sums).residuals
        status = search.returned(self.command, findings)
        if status is Status.CONVERGED and self._method.plans_tiers:
            if (tiers or findings.alerts.odd) and search.best.upper and tiers < MOST_TIERS:
                self._stage, status = _Stage.CENSUS, None
        elif status is Status.DIVERGED and self._is_proven():
            status, self._has_diverged = Status.CONVERGED, True
        elif not status and tiers and self._has_stalled_enough(search):
            status = Status.CONVERGED
        return status

    def next_command(self) -> Command:
        """Decide on the next sweep."""
        search, last = self._searches[-1], self.command
        if self._stage is _Stage.CENSUS:
            best = search.best
            self.command = last._replace(
                sweep=last.sweep + 1,
                best_check=best.check,
                orders=Orders(keep_prices=search.bounds.take_improvement(), census=True),
                totals=CensusCall(best.upper, best.prices, self._room(best)).sums(),
            )
        else:
            self.command = search.next_command(last)
        return self.command

    def _take_survey(self, findings: Findings) -> Status | None:
        if self._method.overhears and findings.alerts.changed:
            return None  # it is repeated, since the traffic was not yet known on the way out
        check(survey := Survey(*findings.sums))
        search = Search(Best(findings.load, findings.load), self._method, survey, self._warm_start)
        search.rule.awaits_held = findings.alerts.routed
        self._searches, self._stage = [search], _Stage.SEARCH
        return None if findings.load else Status.CONVERGED  # no battery is drained

    def _take_census(self, findings: Findings) -> Status | None:
        search, census, settings = self._searches[-1], Census(*findings.sums), self._method.settings
        survey, peaks = search.survey, [each.best.upper for each in self._searches]
        if not is_a_tier(census, survey.usual(self._pinned), peaks):
            return Status.CONVERGED
        if self.command.iteration >= settings.max_iterations:
            return Status.ITERATION_LIMIT
        self._stage = _Stage.SEARCH
        if not search.rule.narrow(settings.gap / 2):
            best = replace(search.best, upper=findings.free_load, lower=0.0, likely_lower=0.0)
            survey = survey._replace(loads_squared=census.loads_squared)
            self._searches.append(Search(best, self._method, survey, None))
            self._pinned += census.limiting
        return None

    def _is_proven(self) -> bool:
        """Whether the time to the first death is proven, whatever becomes of the later searches."""
        best = self._searches[0].best
        return best.upper <= best.lower * (1 + self._method.settings.gap - ROUNDING)

    def _has_stalled_enough(self, search: Search) -> bool:
        return search.stalls.count >= _LATER_STALLS * max(2, -math.log10(self._method.settings.gap))

    def _room(self, best: Best) -> float:
        """The factor by which the sensors that limit `best` may exceed their pins."""
        return min(best.lower / best.upper, 1.0) * (1 + self._method.settings.gap - ROUNDING / 2)
