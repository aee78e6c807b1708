"""The paper's ADMM and the subgradient method as agents, against the central LP."""

import math
from itertools import pairwise
from pathlib import Path

import pytest
from families import family

from wsn_admm import generate, solve
from wsn_admm.algorithms.central.optimum import solve_central
from wsn_admm.base.settings import FaultSettings, PlanSettings
from wsn_admm.network.view import survivors
from wsn_admm.protocol.methods import method_for, paper
from wsn_admm.protocol.wire.messages import Step
from wsn_admm.runs.job import Job, Watch
from wsn_admm.sim.event_simulator import Simulation
from wsn_admm.sim.single_run import run_sim

both = pytest.mark.parametrize("algorithm", ["paper", "subgradient"])


class Steps:
    """Every STEP, in the order of sending."""

    def __init__(self, settings):
        self.codec, self.sent = method_for(settings).codec(), []

    def edge(self, sender, receiver, data, time_ns):
        message = self.codec.unpack(data)[1]
        if isinstance(message, Step):
            self.sent.append((sender, receiver, message.iteration, message.variables))

    def record(self, item, time_ns):
        pass


def watched(network, algorithm, iterations, **faults):
    settings = PlanSettings(algorithm, max_iterations=iterations)
    steps = Steps(settings)
    job = Job(network.views(), settings, faults=FaultSettings(**faults))
    return run_sim(job, Watch(), steps), steps.sent


@both
def test_variables_are_the_fields_of_the_message_file(algorithm):
    method = method_for(PlanSettings(algorithm))
    text = (Path(__file__).parents[3] / "msg" / f"{method.edge_type}.msg").read_text()
    fields = [line.split()[1] for line in text.splitlines() if line.startswith("float64")]
    assert tuple(fields) == method.variables


@both
@pytest.mark.parametrize(
    ("name", "seed"),
    [("line", 2), ("single", 1), ("lossy", 1), ("idle", 1), ("mains", 3), ("gateways", 1)],
)
def test_routes_reach_the_optimum(algorithm, name, seed):
    network = family(name, 5, seed)
    result = solve(network, algorithm=algorithm, engine="sim", gap=0.03)
    optimum_s = solve_central(network.views()).upper_bound_s
    assert result.converged
    assert optimum_s / 1.03 <= result.lifetime_s <= optimum_s * (1 + 1e-6)
    if algorithm == "paper":
        assert result.upper_bound_s is None
        assert max(result.history[-1].primal_residual, result.history[-1].dual_residual) <= 0.01
    else:
        assert optimum_s * (1 - 1e-6) <= result.upper_bound_s <= result.lifetime_s * 1.03


@both
@pytest.mark.parametrize("faults", [{"delay": 30, "duplicate": 0.3}, {"loss": 0.2, "delay": 5}])
def test_iterates_and_routes_do_not_depend_on_timing(algorithm, faults):
    network = family("gateways", 7, 1)
    calm, calm_steps = watched(network, algorithm, 60)
    rough, rough_steps = watched(network, algorithm, 60, **faults)
    assert rough_steps != calm_steps
    assert set(rough_steps) == set(calm_steps)
    assert (rough.routes, rough.status) == (calm.routes, calm.status)
    assert (rough.upper_bound_s or 0) == pytest.approx(calm.upper_bound_s or 0, rel=1e-12)


@both
def test_units_do_not_matter(algorithm):
    plain, tiny = (
        solve(
            generate("disk", 6, 1, energy=j), algorithm=algorithm, engine="sim", max_iterations=80
        )
        for j in (1e3, 1e-6)
    )
    assert tiny.lifetime_s == pytest.approx(plain.lifetime_s * 1e-9, rel=1e-6)


@both
def test_plans_again_without_a_failed_sensor(algorithm):
    network = generate("line", 5, 1)
    result = solve(network, algorithm=algorithm, engine="sim", fail="2@30", gap=0.03)
    optimum_s = solve_central(survivors(network.views(), ["2"])).upper_bound_s
    assert (result.status, result.failed) == ("converged", ("2",))
    assert result.lifetime_s == pytest.approx(optimum_s, rel=0.03)


def test_paper_steps_wait_for_predecessors_by_index():
    _, steps = watched(generate("disk", 12, 3), "paper", 12, delay=20)
    index = {"sink": 0} | {str(i): i for i in range(1, 13)}
    when = {step[:3]: position for position, step in enumerate(steps)}
    assert len(when) == len(steps) > 100
    for (i, j, k), position in when.items():
        needed = k if index[j] < index[i] else k - 1
        assert not needed or when[j, i, needed] < position


def test_natural_order_compares_numbers_and_never_ties():
    names = ["007", "7", "10", "9" * 5000, "s", "s2", "s2b", "s10", "\u00b2"]
    keys = [paper.natural_key(name) for name in names]
    assert all(earlier < later for earlier, later in pairwise(keys))


def test_rho_and_objective_change_the_iterates():
    network = generate("disk", 5, 1)
    choices = [{}, {"rho": 3}, {"objective": "linear"}]
    runs = [
        solve(network, algorithm="paper", engine="sim", max_iterations=10, **c) for c in choices
    ]
    assert len({run.history[-1].primal_residual for run in runs}) == 3


def test_paper_notices_that_too_long_a_dual_step_diverges(monkeypatch):
    monkeypatch.setattr(paper, "DUAL_STEP", 5.0)
    result, steps = watched(generate("disk", 6, 1), "paper", 2000)
    assert result.status == "diverged"
    assert result.iterations < 200
    assert result.lifetime_s > 0
    assert all(math.isfinite(value) for step in steps for value in step[3])


@both
def test_huge_values_from_a_neighbour_end_the_run_as_diverged(algorithm, monkeypatch):
    method = method_for(PlanSettings(algorithm))
    honest = method.send_step

    def send_step(self, neighbour, plan, iteration, *variables):
        if (neighbour, iteration) == ("3", 25):
            variables = (1e306,) * len(variables)
        honest(self, neighbour, plan, iteration, *variables)

    monkeypatch.setattr(method, "send_step", send_step)
    simulation = Simulation(generate("disk", 6, 1).views(), PlanSettings(algorithm))
    assert simulation.advance()
    result = simulation.finish()
    assert (result.status, result.iterations <= 40) == ("diverged", True)
    assert result.lifetime_s > 0
    assert not any(agent.dropped for agent in simulation.agents.values())
