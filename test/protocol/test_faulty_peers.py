"""Well-framed messages that no working node would send cost one plan, and the log says why."""

import pytest
from families import family
from oracle import check_proven
from schedules import settle

from wsn_admm import generate
from wsn_admm.base.settings import PlanSettings
from wsn_admm.protocol import messages as m
from wsn_admm.protocol import reporting
from wsn_admm.protocol.agent import UNUSABLE, Agent, AgentSetup
from wsn_admm.protocol.events import Note
from wsn_admm.protocol.mobile.tree import Tree
from wsn_admm.protocol.ordering import Place
from wsn_admm.protocol.reporter import Reporter
from wsn_admm.protocol.timing import Timing
from wsn_admm.protocol.wire import PROTOCOL
from wsn_admm.sim.simulation import Simulation


@pytest.mark.parametrize(
    ("messages", "cause"),
    [
        ([m.Join(1, 2**32 - 1), m.Expand(1, True)], "a JOIN counts 4294967295 hops"),
        ([m.Join(1), m.Echo(1, 2**32 - 1), m.Echo(1, 2**32 - 1)], "an ECHO counts 4294967295"),
    ],
)
def test_a_count_that_would_overflow_a_message_is_refused(messages, cause):
    agent = Agent(AgentSetup(generate("line", 2, range=25).views()["1"], PlanSettings()))
    for sequence, message in enumerate(messages, 1):
        agent.receive("sink", agent.codec.pack((PROTOCOL, 0, 1, 0, sequence, sequence, 0), message))
    assert agent.dropped == {UNUSABLE: 1}
    (note,) = (event for event in agent.events if isinstance(event, Note))
    assert note.text.startswith("gave up plan 1 at a message from sink")
    assert cause in note.text


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"children": [[1]]}, "no text"),
        ({"children": "12"}, "no text"),
        ({"lost": {"9": 1}}, "no text"),
        ({"rate_bps": float("nan")}, "not finite"),
        ({"rate_bps": -1.0}, "negative"),
        ({"energy_j": 10**400}, "not finite"),
        ({"price": float("inf")}, "not finite"),
        ({"shares": {"sink": 5.0}}, "add up to 5"),
        ({"shares": {"sink": 2.0, "2": -1.0}}, "negative"),
        ({"shares": {"sink": "all"}}, "cannot be read"),
    ],
)
def test_an_impossible_report_costs_one_plan(monkeypatch, fields, cause):
    honest = Reporter._entry

    def faulty(self, view, planned, checks, install):
        entry = honest(self, view, planned, checks, install)
        return entry._replace(**fields) if (view.id, install.plan) == ("1", 1) else entry

    monkeypatch.setattr(Reporter, "_entry", faulty)
    views, timing, events = family("disk", 6, 1).views(), Timing.with_heartbeat(0.05, 1.0), []
    simulation = Simulation(views, PlanSettings(reports="full"), persistent=True, timing=timing)
    simulation.on_event = lambda name, event: events.append(event)
    result = settle(simulation)
    assert result.plan == 2
    check_proven(views, result)
    assert any(isinstance(event, Note) and cause in event.text for event in events)


def test_a_report_that_never_ends_is_not_kept(monkeypatch):
    monkeypatch.setattr(reporting, "_MOST_BYTES", 1000)
    gathering = reporting.Gathering(1, [], room=100)
    for number in range(10):
        gathering.hear("child", m.Report(1, number, b""))
    with pytest.raises(ValueError, match="longer than 1000 bytes"):
        gathering.hear("child", m.Report(1, 10, b""))


def test_figures_that_never_end_are_not_kept():
    tree = Tree(Place(("sink",), (), frozenset(), "sink", frozenset(), is_exit=False), 1, [])
    for _ in range(160):
        tree.receive("sink", m.Figures(1, (1.0,) * 10))
    with pytest.raises(ValueError, match="more figures"):
        tree.receive("sink", m.Figures(1, (1.0,)))
