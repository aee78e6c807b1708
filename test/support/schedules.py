"""Seeded fault schedules for networks that stay up. The benchmarks run many; CI runs a few."""

import graphlib
import random
from dataclasses import replace

import pytest
from families import FAMILIES, family
from oracle import check_proven
from sites import overheard

from wsn_admm.base.settings import FaultSettings, PlanSettings
from wsn_admm.network.view import survivors
from wsn_admm.protocol import inputs
from wsn_admm.protocol.events import Table
from wsn_admm.protocol.link.timing import Timing
from wsn_admm.protocol.plan.planner import LATE
from wsn_admm.sim.event_simulator import Simulation


class LoopWatch:
    """Looks for a loop in the routes in force whenever any table changes."""

    def __init__(self, simulation):
        self.hops = {}
        simulation.on_event = self.see

    def see(self, name, event):
        if isinstance(event, Table):
            self.hops[name] = event.next_hops
            graphlib.TopologicalSorter(self.hops).prepare()


def as_it_stands(simulation):
    """The network that the running nodes and the uncut links make."""
    views = {}
    for name, agent in simulation.agents.items():
        links = [n for n in agent.view.neighbours if {name, n.id} not in simulation.cut]
        backhaul = any(n.id == simulation.sink for n in links)
        role = "sensor" if agent.view.role == "gateway" and not backhaul else agent.view.role
        views[name] = replace(agent.view, neighbours=tuple(links), role=role)
    return survivors(views)


def settle(simulation, limit_s=3000):
    """Run until the sink's result has stood for as long as any change can go unnoticed."""
    timing, collector = simulation.timing, simulation.collector
    quiet_s = 2 * timing.timeout_s + max(timing.idle_s, timing.dead_s)
    deadline = simulation.now_s + limit_s + 100 * quiet_s
    while simulation.now_s < deadline:
        before = (simulation.plans, collector.progress())
        simulation.advance(simulation.now_s + quiet_s)
        result = simulation.from_reports.result
        if result and not result.stale and before == (simulation.plans, collector.progress()):
            assert result.plan == simulation.agents[simulation.sink].plan
            return result
    raise AssertionError("the network did not come to rest")


def run_schedule(seed):
    """Stop, restart, cut and drain things at random moments, then check where the network ends."""
    chance = random.Random(seed)
    network = family(chance.choice(FAMILIES), chance.choice([5, 8, 12, 16]), seed)
    views = (overheard(network, 0.3) if seed % 5 == 4 else network).views()
    faults = FaultSettings(
        loss=chance.choice([0, 0.1, 0.2, 0.3]),
        delay=chance.choice([0, 2, 10]),
        duplicate=chance.choice([0, 0.2]),
        seed=seed,
    )
    resend_s, is_mesh = 0.01 + 3 * faults.delay / 1000, chance.random() < 0.6
    longest_s = chance.choice([2000, 36_000]) * resend_s if is_mesh else 0
    reports = chance.choice(["none", "routes", "routes", "full"])
    simulation = Simulation(
        views,
        PlanSettings(asynchronous=seed % 4 == 3, reports=reports),
        faults,
        persistent=True,
        timing=Timing.with_heartbeat(resend_s, 20 * resend_s, longest_s, mesh=is_mesh),
    )
    watch = LoopWatch(simulation)
    for _ in range(chance.randint(1, 7)):
        _wait(simulation, chance)
        name = simulation.sink if chance.random() < 0.2 else chance.choice(list(views))
        if name in simulation.agents:
            _disturb(simulation, chance, views[name], watch)
        else:
            simulation.start(views[name])
    if simulation.sink not in simulation.agents:
        _wait(simulation, chance)
        simulation.start(views[simulation.sink])
    _check_in_force(simulation, settle(simulation), views)
    if is_mesh and simulation.cut:  # a link that carries no data is missed only by the next plan
        simulation.handle(simulation.sink, inputs.Trigger())
        _check_in_force(simulation, settle(simulation), views)
    watched, standing = simulation.collector.result(), as_it_stands(simulation)
    assert watched.network.keys() == standing.keys()
    check_proven(standing, watched)
    _check_alike(simulation.from_reports.result, watched, reports)
    return simulation


def _disturb(simulation, chance, view, watch):
    name, neighbour = view.id, chance.choice(view.neighbours).id
    action = chance.choice(["crash", "stop", "bounce", "wipe", "link", "driver", "battery"])
    if action in ("link", "driver"):
        simulation.cut ^= {link := frozenset((name, neighbour))}
        # The driver's word may be wrong. Off a mesh it holds, so every end hears when it mends.
        if action == "driver" and (link in simulation.cut or simulation.timing.mesh):
            kind = inputs.Lose if simulation.timing.mesh else inputs.Shut
            simulation.handle(name, kind(neighbour))
        for end, other in ((name, neighbour), (neighbour, name)):
            if (
                link not in simulation.cut
                and not simulation.timing.mesh
                and end in simulation.agents
            ):
                simulation.handle(end, inputs.Regain(other))
    elif action == "battery":
        now = simulation.agents[name].view
        energy_j = now.energy_j * chance.choice([1e-4, 0.3, 0.8, 100])
        rate_bps = now.rate_bps * chance.choice([0, 1, 1, 1000])
        # A reading that is worth no plan would leave the result a little off the oracle's network.
        simulation.handle(name, inputs.Update(energy_j, rate_bps))
        simulation.handle(name, inputs.Trigger())
    else:
        cleanly = action == "stop" or (action != "crash" and chance.random() < 0.5)
        (simulation.stop if cleanly else simulation.crash)(name)
        if action == "wipe":
            simulation.saved.pop(name, None)
            watch.hops.pop(name, None)
        if action in ("bounce", "wipe"):
            simulation.start(view)


def _check_in_force(simulation, result, views):
    """The sink's own result, against the agents' tables and the network as it stands."""
    standing, planned = as_it_stands(simulation), result.shares()
    absent = views.keys() - standing.keys()
    beside = {n.id for name in standing for n in views[name].neighbours}
    assert (set(result.failed), set(result.unreachable)) == (absent & beside, absent - beside)
    for name, agent in simulation.agents.items():
        assert agent.dropped.keys() <= {LATE}
        hops = agent.table().next_hops
        if name in standing:
            assert hops.keys() <= {n.id for n in standing[name].neighbours}
            assert agent.setup.settings.reports == "none" or hops == planned.get(name, {})


def _check_alike(told, watched, reports):
    """What came hop by hop, against what an observer of every node makes of the same plan."""
    assert (told.plan, told.status) == (watched.plan, watched.status)
    assert told.lifetime_s == pytest.approx(watched.lifetime_s)
    assert told.upper_bound_s == pytest.approx(watched.upper_bound_s)
    assert told.routes == (() if reports == "none" else watched.routes)
    assert (told.network, told.sensors) == (
        (watched.network, watched.sensors) if reports == "full" else ({}, ())
    )
    if told.net_lifetime_s and told.lifetime_s:
        assert told.net_lifetime_s <= told.lifetime_s * (1 + 1e-9)


def _wait(simulation, chance):
    """Stop somewhere in set-up, in the sweeps, amid an install and its reports, or at rest."""
    moment = chance.choice(["soon", "later", "install", "rest", "asleep"])
    limit_s = simulation.now_s + 5 * simulation.timing.timeout_s
    if moment == "install" and simulation.sink in simulation.agents:
        before = simulation.saved.get(simulation.sink)
        while simulation.saved.get(simulation.sink) == before and simulation.now_s < limit_s:
            simulation.advance(limit_s, most=1)
        simulation.advance(limit_s, most=chance.randint(0, 40))
    elif moment == "asleep":
        limit_s += chance.uniform(0, 3) * simulation.timing.dead_s
        while simulation.advance(limit_s):
            pass
    elif moment == "rest":
        simulation.advance(limit_s)
    else:
        simulation.advance(limit_s, most=chance.randint(0, 300 if moment == "soon" else 5000))
