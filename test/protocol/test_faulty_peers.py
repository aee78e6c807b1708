"""Well-framed messages that no working node would send are counted, and cost at most one plan."""

import math
import struct

import pytest
from families import family
from oracle import check_proven
from schedules import settle

from wsn_admm import generate
from wsn_admm.base.settings import PlanSettings
from wsn_admm.protocol import inputs
from wsn_admm.protocol.agent import Agent, AgentSetup
from wsn_admm.protocol.checks.routes_and_bound import Checks
from wsn_admm.protocol.events import Abandoned, Installed, Note, Refused
from wsn_admm.protocol.link.timing import Timing
from wsn_admm.protocol.methods.admm import Admm
from wsn_admm.protocol.peer_error import PeerError
from wsn_admm.protocol.plan import convergecast
from wsn_admm.protocol.plan.own_report import Reporter
from wsn_admm.protocol.wire import messages as m
from wsn_admm.protocol.wire.codec import head_of
from wsn_admm.protocol.wire.constants import PROTOCOL, Reason
from wsn_admm.protocol.wire.tree_messages import NextHop, NodeReport, Report, TourFigures
from wsn_admm.sim.event_simulator import Simulation

TIMING = Timing.with_heartbeat(0.05, 1.0)
SET_UP = (m.Join(1, is_exit=True), m.Expand(1, True))


def packed(message, sequence, protocol=PROTOCOL, network=0):
    header = (protocol, network, 1, 0, sequence, sequence, 0)
    return Admm.codec().pack(header, message, Admm.codec().blank)


def sensor_after(*messages):
    agent = Agent(AgentSetup(generate("line", 1).views()["1"], PlanSettings()))
    for sequence, message in enumerate(messages, 1):
        agent.handle(inputs.Receive("sink", packed(message, sequence)))
    return agent


def sweep_call(sweep=0, variables=(), plan=1, **orders):
    command = m.Command(plan, sweep, orders=m.Orders(**orders))
    return m.Outward(plan, command, m.End(0.0, False, None, 0.0, variables))


def running():
    views = family("disk", 6, 1).views()
    return views, Simulation(views, PlanSettings(reports="full"), persistent=True, timing=TIMING)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (packed(m.Expand(1), 2, network=8), "another network"),
        (packed(m.Expand(1), 2, protocol=PROTOCOL + 1), "another protocol version"),
        (packed(m.Expand(1), 2)[:-1], "wrong size or encoding"),
    ],
)
def test_a_foreign_message_is_dropped_and_counted(data, reason):
    agent = sensor_after(m.Join(1))
    agent.handle(inputs.Receive("sink", data))
    assert (agent.dropped, agent.events, len(agent.outbox)) == ({reason: 1}, [Refused("sink")], 1)


def test_a_message_of_an_old_plan_is_only_counted():
    agent = sensor_after(m.Join(2), sweep_call())
    assert (agent.dropped, agent.events, len(agent.outbox)) == ({"an old plan": 1}, [], 1)


@pytest.mark.parametrize(
    ("messages", "reason"),
    [
        ([m.Join(1), m.Join(1, 2**32 - 1)], "Join.hops is out of range"),
        ([m.Join(1), m.Join(1, offer=math.inf)], "Join.offer is out of range"),
        ([m.Join(1), m.Echo(1, 2**32 - 1)], "Echo.joined is out of range"),
        ([m.Join(1), m.Request(2**32 - 1, Reason.READING)], "Request.plan is out of range"),
        ([m.Join(1), m.Echo(1, 1)], "a set-up message out of turn"),
        ([m.Join(1), sweep_call(full=True)], "a sweep before the end of the set-up"),
        ([*SET_UP, sweep_call(1, (0, math.nan, 0, 0, 0))], "non-finite values"),
        ([*SET_UP, sweep_call(1, (0, 0, -1, 0, 0))], "a variable is out of range"),
        ([*SET_UP, sweep_call(), sweep_call(1, (0,) * 5)], "a sweep's message out of turn"),
        ([*SET_UP, m.Step(1, 1, ())], "a STEP out of turn"),
        ([*SET_UP, Report(1, 0, ())], "a report from a node that is no child"),
        ([*SET_UP, TourFigures(1)], "TourFigures is out of place"),
        ([*SET_UP, m.Quality(1e-300, 1)], "a ratio is too low"),
    ],
)
def test_an_unusable_message_is_counted_and_another_plan_is_asked_for(messages, reason):
    agent = sensor_after(*messages)
    assert agent.dropped == {reason: 1}
    (event,) = agent.events
    assert (event.plan, event.sender, str(event.error)) == (1, "sink", reason)
    request = agent.codec.unpack(agent.outbox[-1][1])[1]
    assert request[:2] == (1, Reason.FAULT)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"children": ("nobody",)}, "the nodes' reports do not fit together"),
        ({"children": ("",)}, "NodeReport.children is out of range"),
        ({"lost": ("9",)}, "the nodes' reports do not fit together"),
        ({"rate_bps": math.nan}, "NodeReport.rate_bps is out of range"),
        ({"rate_bps": -1.0}, "NodeReport.rate_bps is out of range"),
        ({"price": math.inf}, "NodeReport.price is out of range"),
        ({"next_hops": (NextHop("sink", 5.0),)}, "NextHop.share is out of range"),
        ({"next_hops": (NextHop("sink", 0.5),)}, "the shares in a report do not add up to 1"),
        ({"next_hops": (NextHop("1", 1.0),)}, "the reported routes have a loop"),
        ({"details": None}, "a report lacks its details"),
    ],
)
def test_an_impossible_report_costs_one_plan(monkeypatch, fields, cause):
    honest, events = Reporter._whole, []

    def faulty(self, view, planned, checks, install):
        report = honest(self, view, planned, checks, install)
        return report._replace(**fields) if (view.id, install.plan) == ("1", 1) else report

    monkeypatch.setattr(Reporter, "_whole", faulty)
    views, simulation = running()
    simulation.faulty_peers, simulation.on_event = True, lambda _, event: events.append(event)
    result = settle(simulation)
    assert result.plan == 2
    check_proven(views, result)
    assert [str(event.error) for event in events if isinstance(event, Abandoned)] == [cause]


def test_a_report_for_the_plan_before_a_restart_is_no_fault():
    view = generate("line", 1).views()["1"]
    agent = Agent(AgentSetup(view, PlanSettings(), restored=Installed(1, 0, {"sink": 1.0})))
    agent.handle(inputs.Receive("sink", packed(Report(1, 0, ()), 1)))
    assert (agent.dropped, agent.events) == ({"an old plan": 1}, [])


def test_a_gateway_with_a_mac_can_report_that_it_has_lost_its_backhaul():
    views = generate("line", 3, gateway="2", radio="cc2650", mac="tsch").views()
    simulation = Simulation(views, PlanSettings(reports="full"), persistent=True, timing=TIMING)
    settle(simulation)
    simulation.cut = {frozenset(("2", "sink"))}
    result = settle(simulation)
    assert (result.status, result.network["2"].role) == ("converged", "sensor")


def test_a_report_that_never_ends_is_not_kept(monkeypatch):
    monkeypatch.setattr(convergecast, "MOST_BYTES", 1000)
    parent, nodes = convergecast.Convergecast(1, []), (NodeReport("x" * 200),)
    for number in range(3):
        parent.hear("child", Report(1, number, nodes))
    with pytest.raises(PeerError, match="does not end"):
        parent.hear("child", Report(1, 3, nodes))


@pytest.mark.parametrize("error", [AssertionError, KeyError, ValueError, ZeroDivisionError])
def test_a_bug_of_ours_fails_a_simulation(monkeypatch, error):
    def broken(*_):
        raise error("ours")

    monkeypatch.setattr(Checks, "renew", broken)
    with pytest.raises((error, RuntimeError)) as caught:
        running()[1].advance()
    assert isinstance(caught.value.__cause__ or caught.value, error)


def test_a_node_whose_variables_go_non_finite_does_not_resend_for_ever(monkeypatch):
    honest, (views, simulation) = Admm.riding, running()
    broken, simulation.faulty_peers = simulation.agents["1"]._planner._method, True

    def riding(self, neighbour):
        return (math.nan,) * 5 if self is broken else honest(self, neighbour)

    monkeypatch.setattr(Admm, "riding", riding)
    simulation.advance(1.0)
    assert not simulation.agents["1"]._links.timed[views["1"].neighbours[0].id]._unacknowledged
    monkeypatch.undo()
    check_proven(views, settle(simulation))


def test_a_peer_that_answers_and_never_acknowledges_is_given_up():
    agent = Agent(AgentSetup(generate("line", 1).views()["sink"], PlanSettings(), timing=TIMING))
    agent.handle(inputs.Start())
    for serial in range(1, 200):
        agent.handle(inputs.Tick(serial / 10))
        hello = bytearray(packed(m.Hello(), 0))
        struct.pack_into("<2I", hello, 16, 1, serial)  # the sink's first session
        agent.handle(inputs.Receive("1", bytes(hello)))
    notes = [event.text for event in agent.events if isinstance(event, Note)]
    assert "the link to 1 is lost: its sequence numbers do not fit" in notes
    assert head_of(agent.outbox[-1][1]).sequence == 0
