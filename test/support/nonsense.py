"""Feeds a running network with messages that no working node would send, and lets it recover.

A case is a small network and a few bad messages, each at its own moment. The benchmarks run many
cases; CI runs a few hundred.
"""

import math
import struct
from collections import deque
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from operator import neg
from typing import get_args, get_origin

from families import family
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st
from oracle import check_routes, optimum_s
from sites import overheard
from tours import tour_optimum_s, toured

from wsn_admm import generate
from wsn_admm.base.settings import PlanSettings
from wsn_admm.protocol import inputs
from wsn_admm.protocol.link.timing import Timing
from wsn_admm.protocol.wire import messages as m
from wsn_admm.protocol.wire.codec import KIND_AT, head_of, is_tree
from wsn_admm.protocol.wire.control_codec import HEADER, WHOLES
from wsn_admm.protocol.wire.field_annotations import Declared, Within, fields_of
from wsn_admm.protocol.wire.tree_codec import pack_tree
from wsn_admm.protocol.wire.tree_messages import TREE_KINDS, NodeReport, TourFigures
from wsn_admm.report.text.summary import summary
from wsn_admm.results.result_file import to_json
from wsn_admm.sim.event_simulator import Simulation

TIMING = Timing(resend_s=0.05, heartbeat_s=4.0, timeout_s=0.5)
MOST_ITERATIONS = 2000
NETWORKS = {
    "admm": (lambda: family("disk", 4, 38), {"reports": "full"}),
    "routes": (lambda: family("batteries", 3, 0), {"reports": "routes"}),
    "gateways": (lambda: family("gateways", 3, 7), {"reports": "none"}),
    "overhearing": (lambda: overheard(family("disk", 3, 21), 0.3), {"reports": "full"}),
    "asynchronous": (lambda: family("disk", 3, 31), {"asynchronous": True}),
    "paper": (lambda: generate("line", 1), {"algorithm": "paper"}),
    "subgradient": (lambda: generate("line", 2, range=25), {"algorithm": "subgradient"}),
    "stay": (lambda: toured(312, "stay", 3), {}),
    "collect": (lambda: toured(312, "collect", 3), {}),
    "acks": (lambda: overheard(toured(248, "stay", 2), 0.3), {}),
}

REALS = st.sampled_from(
    [0.0, 1.0, -1.0, 2.0, 3.0, 0.5, 5.0, 1e-9, 1e9, 1e-300, 1e299, -1e299, math.nan, math.inf]
) | st.floats(allow_nan=True)
WHOLE_NUMBERS = st.integers(0, 4) | st.sampled_from([20, 2**15, 2**30, 2**31 - 1, 2**32 - 1])
IDS = st.sampled_from(["1", "2", "3", "4", "sink", "nobody", "", "\n", "sensor", "tsch", "cc2650"])


def values_of(declared):
    """Any value that a field can hold on the wire, within its declared range or not."""
    kind = declared.type
    if optional := declared.optional:
        return st.none() | values_of(optional)
    if get_origin(kind) is tuple:
        return st.lists(values_of(Declared.of(get_args(kind)[0])), max_size=3).map(tuple)
    if issubclass(kind, tuple):
        return st.builds(kind, *map(values_of, fields_of(kind).values()))
    if issubclass(kind, IntEnum):
        return st.integers(0, len(kind))
    if kind is float and declared.mark(Within):
        return st.sampled_from([0.0, 1.0, 0.5]) | REALS
    return {bool: st.booleans(), int: WHOLE_NUMBERS, str: IDS}[kind]


@dataclass(frozen=True)
class Edit:
    """Sets some fields of a message that was really sent. Reals are counted from the first."""

    wholes: dict[str, int]
    flipped_flags: int
    reals: dict[int, float]
    scales: bool
    """The reals multiply those that were there."""

    def applied(self, data, codec):
        if is_tree(data):
            return self._on_figures(data, codec)
        values, names = list(codec.values(data)), (*HEADER, *WHOLES)
        for name, value in self.wholes.items():
            values[names.index(name)] = value % 256 if name in ("kind", "caution") else value
        values[names.index("flags")] ^= self.flipped_flags
        count = len(values) - len(names)
        for at, value in self.reals.items():
            place = len(names) + at % count
            values[place] = value * values[place] if self.scales else value
        return data[:4] + struct.pack(f"<7I 2B H 4I {count}d", *values)

    def _on_figures(self, data, codec):
        head = head_of(data)
        if not isinstance(figures := codec.unpack(data)[1], TourFigures):
            return data
        names = [name for name in ("shares", *figures._fields[4:]) if getattr(figures, name)]
        for at, value in self.reals.items() if names else ():
            values = list(getattr(figures, name := names[at % len(names)]))
            values[at % len(values)] = value * values[at % len(values)] if self.scales else value
            figures = figures._replace(**{name: tuple(values)})
        return pack_tree(head[:7], figures)


@dataclass(frozen=True)
class OnTree:
    """A well-framed TreeEdge in its place."""

    message: tuple
    is_of_this_plan: bool

    def applied(self, data, codec):
        head = head_of(data)
        plan = head.plan if self.is_of_this_plan else self.message.plan
        return pack_tree(head[:7], self.message._replace(plan=plan))


@dataclass(frozen=True)
class Damage:
    """Overwrites bytes, and cuts or pads the end."""

    changes: dict[int, int]
    growth: int

    def applied(self, data, codec=None):
        damaged = bytearray(data.ljust(len(data) + self.growth, b"\7")[: len(data) + self.growth])
        for at, value in self.changes.items() if damaged else ():
            damaged[at % len(damaged)] = value
        return bytes(damaged)


@dataclass(frozen=True)
class FalseReport:
    """The sender's next report of itself has this value in one field, and a checksum to match."""

    path: tuple[str, ...]
    value: object


def _false_reports(record=NodeReport, path=()):
    for name, declared in fields_of(record).items():
        yield st.builds(FalseReport, st.just((*path, name)), values_of(declared))
        if declared.optional:
            yield from _false_reports(declared.optional.type, (*path, name))


_EDITED = ("kind", "kind", "caution", "plan", "sweep", "iteration", "check", *HEADER[2:])
EDITS = st.builds(
    Edit,
    st.dictionaries(st.sampled_from(_EDITED), st.integers(0, 19) | WHOLE_NUMBERS, max_size=2),
    st.just(0) | st.integers(0, 15).map(lambda bit: 2**bit) | st.integers(0, 2**16 - 1),
    st.dictionaries(st.integers(0, 23), REALS, max_size=3),
    st.booleans(),
)
_MAGNITUDES = st.sampled_from([0.0, 1e-300, 1e-30, 1e-6, 0.1, 0.9, 2.0, 1e6, 1e30, 1e150, 1e299])
LIES = st.builds(
    Edit,
    st.just({}),
    st.just(0) | st.integers(0, 15).map(lambda bit: 2**bit),
    st.dictionaries(st.sampled_from(range(24)), _MAGNITUDES | _MAGNITUDES.map(neg), max_size=5),
    st.booleans(),
)
"""These leave the message in its turn, and mostly within its ranges."""
TREE_MESSAGES = st.one_of(values_of(Declared.of(kind)) for kind in TREE_KINDS.values())
DAMAGE = st.builds(
    Damage,
    st.dictionaries(st.integers(0, 400), st.integers(0, 255), max_size=4),
    st.just(0) | st.integers(-200, 9),
)
_CONTENTS = {
    "lie": LIES,
    "edit": EDITS,
    "tree": st.builds(OnTree, TREE_MESSAGES, st.booleans()),
    "damage": DAMAGE,
    "report": st.one_of(_false_reports()),
}


@dataclass(frozen=True)
class Fault:
    """One bad message."""

    after: int
    """So many events after the last."""
    pick: int
    """Which of the messages in flight, or of the latest, it is made from."""
    way: str
    """It takes that message's place, comes ahead of it, or is an extra payload on some link."""
    content: Edit | OnTree | Damage | FalseReport


FAULTS = st.builds(
    Fault,
    st.integers(0, 12) | st.sampled_from(range(160)),
    st.integers(0, 63),
    st.sampled_from(["instead", "instead", "instead", "ahead", "extra", "extra"]),
    st.sampled_from(["lie"] * 4 + ["edit"] * 2 + [*_CONTENTS]).flatmap(_CONTENTS.get),
)
_USUAL = ["admm", "routes", "routes", "gateways", "gateways"]
"""The default algorithm gets the most cases."""
CASES = st.tuples(st.sampled_from([*NETWORKS, *_USUAL]), st.lists(FAULTS, min_size=1, max_size=6))


@cache
def _network(name):
    make, options = NETWORKS[name]
    network = make()
    best_s = tour_optimum_s(network) if network.tour else optimum_s(network.views())
    return network.views(), PlanSettings(max_iterations=MOST_ITERATIONS, **options), best_s


class Disturbed(Simulation):
    """A network that stays up, whose messages can be tampered with."""

    def __init__(self, name):
        self.views, plan, self.best_s = _network(name)
        self._latest = deque(maxlen=64)
        super().__init__(self.views, plan, persistent=True, timing=TIMING)
        self.faulty_peers = True

    def inject(self, fault):
        """Let the fault's moment come, and make its message."""
        self.advance(self.now_s + 1, most=fault.after)
        links = [(name, n.id) for name, view in self.views.items() for n in view.neighbours]
        sender, receiver = links[fault.pick % len(links)]
        if isinstance(fault.content, FalseReport):
            self._falsify_report(sender, fault.content)
            return
        in_flight = [at for at, (*_, data) in enumerate(self._queue) if data in self._latest]
        if fault.pick % 4:  # payloads matter more than acknowledgements
            in_flight = [at for at in in_flight if head_of(self._queue[at][-1]).sequence]
        codec = self.agents[sender].codec
        if fault.way == "extra" or not in_flight:
            model = self._latest[-1 - fault.pick % len(self._latest)]
            self._send_extra(sender, receiver, lambda header: header + model[KIND_AT:], fault)
            return
        at = in_flight[fault.pick % len(in_flight)]
        *_, sender, receiver, data = entry = self._queue[at]
        forged = fault.content.applied(data, codec) or b"\0"  # no bytes would stand for an alarm
        if fault.way == "instead":
            self._queue[at] = (*entry[:-1], forged)
        else:
            self.handle(receiver, inputs.Receive(sender, forged))

    def recover(self):
        """Ask for one plan after the last bad message has had its effect, and return the result.

        A lie that is within range can spoil the plan that it is told in, and a neighbour's delivery
        ratios are believed until it gives others. So those are taken back first.
        """
        self._come_to_rest()
        for name, agent in self.agents.items():
            agent._planner.reporter.__dict__.pop("_whole", None)
            for neighbour in [*agent._planner._qualities.heard]:
                self.handle(neighbour, inputs.SetQuality(name, 0.0, 0.0))
        self.handle(self.sink, inputs.Trigger())
        self._come_to_rest()
        return self.from_reports.result

    def _come_to_rest(self):
        deadline_s = self.now_s + 10_000
        while self.now_s < deadline_s:
            before = self.from_reports.result
            while self.advance(self.now_s + 2 * TIMING.timeout_s):
                pass
            result, agents = self.from_reports.result, self.agents.values()
            is_linked = all(a.hears(n) and up for a in agents for n, up in a.links_up().items())
            if result and result is before and not result.stale and is_linked:
                return
        raise AssertionError("the network did not come to rest")

    def _drain(self, name, agent):
        self._latest.extend(data for _, data in agent.outbox)
        super()._drain(name, agent)

    def _report(self, name, event):
        before = self.from_reports.result
        super()._report(name, event)
        if (result := self.from_reports.result) is not before and not result.stale:
            assert summary(result)  # as a gateway logs and saves whatever it has accepted
            assert to_json(result)

    def _send_extra(self, sender, receiver, content, fault):
        """The sender's link numbers it, so the two ends stay in step."""
        agent = self.agents[sender]
        agent._links.queued.append((receiver, m.More(0)))
        agent._links.flush()
        if agent.outbox:
            data = content(agent.outbox.pop()[1][:KIND_AT])
            self.handle(receiver, inputs.Receive(sender, fault.content.applied(data, agent.codec)))
        self._drain(sender, agent)

    def _falsify_report(self, name, lie):
        reporter = self.agents[name]._planner.reporter

        def false_report(*arguments):
            del reporter._whole
            return _with(reporter._whole(*arguments), lie.path, lie.value)

        reporter._whole = false_report


def _with(record, path, value):
    name, *rest = path
    inner = getattr(record, name)
    return record._replace(**{name: (inner and _with(inner, rest, value)) if rest else value})


def run_case(name, faults):
    """Nothing raises, and then all the nodes take part in a plan whose proof is true."""
    network = Disturbed(name)
    for fault in faults:
        network.inject(fault)
    result = network.recover()
    assert (result.status, result.failed) == ("converged", ())
    assert {agent.plan for agent in network.agents.values()} == {result.plan}
    assert not any(agent.busy or agent.table().cut_off for agent in network.agents.values())
    assert network.best_s / 1.01 <= result.lifetime_s <= network.best_s * (1 + 1e-6)
    if name != "paper":  # which claims no bound
        assert network.best_s * (1 - 1e-6) <= result.upper_bound_s <= 1.01 * result.lifetime_s
    if result.network:
        check_routes(network.views, result)


def for_all(strategy, check, cases, number):
    """Run `check` on so many seeded cases, and return how many it was run on."""
    passed = []

    @seed(number)
    @settings(
        max_examples=cases, deadline=None, database=None, suppress_health_check=[*HealthCheck]
    )
    @given(strategy)
    def run(case):
        check(*case)
        passed.append(True)

    run()
    return len(passed)
