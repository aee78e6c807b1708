"""Networks that stay up: warm starts, a slow sensor, and memory over many plans."""

import gc
import random
import tracemalloc
from statistics import median

from oracle import check_proven

from benchmarks.common import SEEDS, disk
from wsn_admm.base.settings import PlanSettings
from wsn_admm.protocol import inputs
from wsn_admm.protocol.link.timing import Timing
from wsn_admm.sim.event_simulator import Simulation

UNHURRIED = Timing.with_heartbeat(2.0, 100.0)
"""Slow enough that no heartbeat or lone acknowledgement falls inside a plan."""


def standing(network):
    simulation = Simulation(network.views(), PlanSettings(), persistent=True, timing=UNHURRIED)
    assert simulation.advance()
    return simulation


def change_battery(simulation, name, factor):
    """Return the messages from the change to the new routes, the request included."""
    simulation.advance(simulation.now_s + UNHURRIED.resend_s)
    view, before = simulation.agents[name].view, simulation.sent
    simulation.handle(name, inputs.Update(view.energy_j * factor, view.rate_bps))
    simulation.handle(name, inputs.Trigger())  # a second request for one plan is not passed on
    assert simulation.advance()
    return simulation.sent - before


def warm_share(sensors, seed, *, bottleneck):
    """Against a cold start of the changed network, with no handshakes or acknowledgements."""
    simulation, chance = standing(disk(sensors, seed)), random.Random(seed)
    first = simulation.collector.result().sensors
    sensor = max(first, key=lambda s: s.price) if bottleneck else chance.choice(first)
    warm = change_battery(simulation, sensor.id, chance.choice([0.9, 1.1]))
    views = {name: agent.view for name, agent in simulation.agents.items()}
    check_proven(views, simulation.collector.result())
    cold = Simulation(views, PlanSettings())
    assert cold.advance()
    return warm / cold.sent


def with_a_straggler(sensors, seed):
    """The asynchronous mode's time and messages, each over the gated one's."""
    network = disk(sensors, seed)
    slowness = {random.Random(seed).choice(network.sensors).id: 20}
    gated, free = (
        Simulation(network.views(), PlanSettings(asynchronous=mode), slowness=slowness)
        for mode in (False, True)
    )
    for simulation in (gated, free):
        assert simulation.advance()
        check_proven(network.views(), simulation.finish())
    return free.now_s / gated.now_s, free.sent / gated.sent


def memory_over_plans():
    tracemalloc.start()
    simulation, chance, sizes = standing(disk(15, SEEDS[0])), random.Random(1), []
    while simulation.plans < 1000:
        name = str(chance.randint(1, 15))
        change_battery(
            simulation, name, 0.9 if simulation.agents[name].view.energy_j > 900 else 1.1
        )
        if simulation.plans in (100, 1000):
            gc.collect()
            sizes.append(tracemalloc.get_traced_memory()[0] / 1e3)
    tracemalloc.stop()
    return f"{sizes[0]:.0f} kB and {sizes[1]:.0f} kB"


def measure():
    for sensors in (15, 40):
        for bottleneck, which in ((False, "a random battery"), (True, "the most limiting battery")):
            share = median(warm_share(sensors, seed, bottleneck=bottleneck) for seed in SEEDS)
            label = f"Rounds after {which} moves by 10%, over a cold start, {sensors} sensors"
            yield label, f"{share:.2f}"
    for sensors in (15, 40):
        times, messages = zip(*(with_a_straggler(sensors, seed) for seed in SEEDS), strict=True)
        yield (
            f"Asynchronous time over gated, one sensor 20 times slower, {sensors} sensors",
            (
                f"{median(times):.2f} (sooner on {sum(t < 1 for t in times)} of {len(times)}), "
                f"with {median(messages):.0f} times the messages"
            ),
        )
    yield (
        "Memory of 16 agents and the collector after 100 and 1,000 plans",
        memory_over_plans(),
    )
