"""The sweeps that find and prove one peak load: a whole plan's, or one tier's.

The decisions are in `stop_rules`, `load_target`, `stalls` and `bound_schedule`.
"""

from wsn_admm.algorithms import tuning as t
from wsn_admm.protocol.events import Status
from wsn_admm.protocol.methods.interface import Method
from wsn_admm.protocol.sink.bound_schedule import BoundSchedule
from wsn_admm.protocol.sink.load_target import Target, WarmStart
from wsn_admm.protocol.sink.stalls import Stalls
from wsn_admm.protocol.sink.stop_rules import Best, GapRule, ResidualRule
from wsn_admm.protocol.wire.messages import Command, Findings, Orders, Survey, Tally


class Search:
    """Starts from the routes in `best`, and keeps the best routes and bound there."""

    def __init__(
        self, best: Best, method: Method, survey: Survey, warm_start: WarmStart | None
    ) -> None:
        self.best, self.survey = best, survey
        self.rule = (GapRule if method.stop_residual is None else ResidualRule)(best, method)
        self.target = Target(best, survey, warm_start)
        self.stalls = Stalls(best, method, self.target, survey.sensors)
        self.bounds = BoundSchedule(best, method, self.rule, self.stalls)
        self._method, self._sweeps = method, 0
        self._routes_began: int | None = None
        """The sweep that began the check of routes; None if the next sweep is to begin a check."""

    def next_command(self, last: Command) -> Command:
        """Decide on the sweep that follows `last`."""
        method, rule, sweep = self._method, self.rule, last.sweep + 1
        batch = method.batch if rule.closes_after is None else 0
        begin, self._sweeps = not self._sweeps, self._sweeps + 1
        self.stalls.watch(self._sweeps)
        new_routes = self._routes_began is None or rule.closes_after == last.sweep
        self._routes_began = sweep if new_routes else self._routes_began
        held = begin and rule.awaits_held
        # The routes in force, or those that an earlier tier found, may use links that rest.
        full, new_prices = self.bounds.orders(self._sweeps, insist=held or (begin and sweep > 1))
        orders = Orders(
            full=full,
            new_routes=new_routes,
            settle=self._may_settle(sweep),
            new_prices=new_prices,
            keep_prices=self.bounds.take_improvement(),
            cold=self.target.cold,
            held=held,
            begin=begin,
        )
        return Command(
            last.plan,
            sweep,
            min(last.iteration + batch, method.settings.max_iterations),
            self.best.check,
            self.stalls.damping_level,
            self.stalls.bias(self._sweeps),
            self.target.load,
            orders,
            self.survey,
        )

    def returned(self, command: Command, findings: Findings) -> Status | None:
        """Take that command's findings. Return a status if the search ends."""
        self.rule.measure(findings, self._end_route_check(command, findings))
        if self._method.stop_residual is None:
            tally = Tally(*findings.sums)
            self.bounds.judge(self._sweeps, command.orders, tally)
            self.target.steer(tally, command.caution)
        return self.rule.judge(command, findings)

    def _end_route_check(self, command: Command, findings: Findings) -> int | None:
        """If the traffic under check has settled, return that check: its load is a true one."""
        alerts, check = findings.alerts, self._routes_began
        if alerts.changed or (alerts.unsettled and self._may_settle(command.sweep + 1)):
            return None
        self._routes_began = None
        return check

    def _may_settle(self, sweep: int) -> bool:
        return sweep - (self._routes_began or 0) < t.SETTLE_SWEEPS + 2 * self.stalls.count
