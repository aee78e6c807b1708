"""The radio cost of the default algorithm, to the proven stop."""

from collections import Counter
from statistics import mean, median
from typing import NamedTuple

from families import FAMILIES, family

from benchmarks.common import MANY_SEEDS, PUBLIC_NETWORKS, SEEDS, absent, disk
from wsn_admm import generate, load
from wsn_admm.base.settings import FaultSettings, PlanSettings
from wsn_admm.sim.event_simulator import Simulation


class Cost(NamedTuple):
    rounds: float
    iterations: int
    busiest: float
    """The messages on the directed link that carries most."""
    next_hops: float


class MessagesByLink(Counter):
    """A tap that counts."""

    def edge(self, sender, receiver, data, time_ns):
        self[sender, receiver] += 1

    def record(self, item, time_ns):
        pass

    def __bool__(self):
        return True


def proven(network):
    traffic = MessagesByLink()
    simulation = Simulation(network.views(), PlanSettings(), FaultSettings(), tap=traffic)
    simulation.advance()
    result = simulation.finish()
    assert result.converged
    busiest = max(traffic.values())
    return Cost(result.rounds, result.iterations, busiest, len(result.routes) / len(result.sensors))


def next_hops(results):
    return f"{median(r.next_hops for r in results):.2f}"


def spread(results):
    rounds = [result.rounds for result in results]
    iterations = median(result.iterations for result in results)
    busiest = median(result.busiest for result in results)
    return (
        f"{median(rounds):.1f} (worst {max(rounds):.0f}); {iterations:g} iterations; "
        f"{busiest:.0f} messages on the busiest link"
    )


def measure():
    disks = {}
    for sensors in (15, 40):
        disks[sensors] = [proven(disk(sensors, seed)) for seed in MANY_SEEDS]
        yield f"Rounds to the proven stop, {sensors} sensors", spread(disks[sensors])
    name = "intel_mote_locs.txt"
    intel = absent(name) or (
        f"{proven(load(PUBLIC_NETWORKS / name, sink='1', range=8, radio='paper')).rounds:.1f}"
    )
    yield "Rounds, Intel lab at 8 m", intel
    for sensors in (200, 1000):
        results = [proven(disk(sensors, seed)) for seed in SEEDS[:5]]
        yield f"Rounds, {sensors:,} sensors", spread(results)
    hard = [
        (proven(family(name, (10, 20, 30, 40)[seed // 2 % 4], seed)).rounds, name)
        for name in FAMILIES
        for seed in SEEDS
    ]
    rounds, name = max(hard)
    worst = f"{rounds:.0f} ({name}; the mean is {mean(r for r, _ in hard):.0f})"
    yield f"Rounds, worst of {len(hard)} networks up to 40 sensors", worst
    for sensors, results in disks.items():
        yield f"Next hops per sensor, {sensors} sensors", next_hops(results)
    for range_m, words in ((100, "100 m range"), (200, "all in range")):
        dense = [proven(generate("disk", 40, s, radio="paper", range=range_m)) for s in SEEDS]
        yield f"Next hops per sensor, 40 sensors, {words}", next_hops(dense)
