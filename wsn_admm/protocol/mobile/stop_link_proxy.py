"""A stop's end of one link, simulated by the sensor at the other end.

An exit takes whatever it is sent, so its end of a link depends on no other link, with one
exception: its ACKs are overheard, and the sensors that overhear them charge a toll. Where that is
so, the other sensors near the stop appear here as one neighbour, made of totals that the tree has
summed.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from wsn_admm.algorithms.local.costs import Costs
from wsn_admm.network.view import Neighbour, NodeView
from wsn_admm.protocol.bfs_setup import Place
from wsn_admm.protocol.checks.routes_and_bound import Checks
from wsn_admm.protocol.checks.with_overhearing import AirChecks
from wsn_admm.protocol.methods.interface import Method
from wsn_admm.protocol.plan.sweep import Sweeper
from wsn_admm.protocol.wire import messages as m

_OTHERS = "\t"
"""The id of the neighbour that represents the other sensors. No real id can hold a tab."""
_HUGE_PENALTY = 1e30


class StopTotals(NamedTuple):
    """Sums over the links into one stop. The names are those of msg/TourFigures.msg."""

    flow: float = 0.0
    traffic: float = 0.0
    toll: float = 0.0
    toll_slope: float = 0.0
    checked_toll: float = 0.0


def has_overheard_acks(view: NodeView) -> bool:
    """Whether a stop's ACKs are overheard, so that `StopTotals` are needed."""
    return bool(view.overhears and view.radio and view.radio.ack_bytes)


class VirtualSink:
    """The sink at one stop, as one sensor sees it. Its messages never leave that sensor."""

    def __init__(self, sensor: NodeView, end: Neighbour, method: type[Method], own: Method) -> None:
        """`end` is the sensor's end of the link. `own` is the sensor's method, for its settings."""
        self.grows = True
        """During set-up: whether nodes may still join through this link."""
        self.is_awaited = self.acks_changed = False
        self.totals = StopTotals()
        """This link's part of the stop's totals."""
        names = (sensor.id, *[_OTHERS] * has_overheard_acks(sensor))
        ends = tuple(replace(end, id=name) for name in names)
        view = NodeView(end.id, "sink", math.inf, 0.0, 0.0, ends, radio=sensor.radio)
        place = Place((), names, frozenset(), None, frozenset(), is_exit=True)
        self._sensor, self._outbox = sensor.id, m.Outbox()
        exit_method, known = method(own.settings, self._outbox), (Costs.of(view), place)
        checks = (
            AirChecks(*known, {}, 0.0, exit_method) if method.overhears else Checks(*known, {}, 0.0)
        )
        self._sweeper = Sweeper(view, place, exit_method, checks, self._outbox, lambda _: None)
        self._answer: m.Return | None = None
        self._called: dict[str, m.Message] = {}

    def call(self, command: m.Command, totals: StopTotals) -> m.Message | None:
        """End the last sweep, now that its totals are known, and begin the next."""
        if self._answer:
            self._sweeper.receive(self._sensor, self._answer)
        if isinstance(called := self._called.get(_OTHERS), m.Outward):
            self._sweeper.receive(_OTHERS, self._others(called.command, totals))
        self._sweeper.check_command(command)
        self._sweeper.outward(command)
        self._called, self._answer = dict(self._outbox), None
        self._outbox.clear()
        is_new = command.orders.new_routes and command.sweep
        self._told_bps = 0.0 if is_new else self.totals.traffic
        self.is_awaited, self.acks_changed = self._sensor in self._called, False
        return self._called.get(self._sensor)

    def hear(self, answer: m.Return) -> None:
        """Take the sensor's answer."""
        self._answer, self.is_awaited = answer, False
        if _OTHERS in self._called:
            end, totals = answer.end, self.totals
            if end.variables:
                flow, *_, toll, slope = end.variables
                totals = totals._replace(flow=flow, toll=toll, toll_slope=slope)
            self.totals = totals._replace(
                traffic=end.traffic_bps or 0.0, checked_toll=end.checked[1]
            )
            self.acks_changed = self.totals.traffic != self._told_bps

    def _others(self, command: m.Command, totals: StopTotals) -> m.Return:
        """The answer of all the stop's other links together: the totals less this link's part."""
        rest = (max(total - own, 0.0) for total, own in zip(totals, self.totals, strict=True))
        flow, traffic_bps, toll, slope, checked_toll = rest
        variables = (flow, 0.0, _HUGE_PENALTY, 0.0, flow, 0.0, toll, slope)
        end = m.End(0.0, False, traffic_bps, math.inf, variables, (0.0, checked_toll))
        nothing = m.Findings(0.0, 0.0, m.Alerts(), m.NO_SUMS)
        return m.Return.to(command, end, nothing, awake=True)
