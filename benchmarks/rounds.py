"""The radio cost of the default algorithm, to the proven stop."""

from statistics import mean, median

from families import FAMILIES, family

from benchmarks.common import MANY_SEEDS, PUBLIC_NETWORKS, SEEDS, absent, disk
from wsn_admm import generate, load, solve


def proven(network):
    result = solve(network, engine="sim")
    assert result.converged
    return result


def next_hops(results):
    return f"{median(len(r.routes) / len(r.sensors) for r in results):.2f}"


def spread(results):
    rounds = [result.rounds for result in results]
    iterations = median(result.iterations for result in results)
    return f"{median(rounds):.1f} (worst {max(rounds):.0f}; {iterations:g} iterations)"


def measure():
    disks = {}
    for sensors, must, aim in ((15, "50", "14"), (40, "110", "40")):
        disks[sensors] = [proven(disk(sensors, seed)) for seed in MANY_SEEDS]
        yield f"Rounds to the proven stop, {sensors} sensors", spread(disks[sensors]), must, aim
    name = "intel_mote_locs.txt"
    intel = absent(name) or (
        f"{proven(load(PUBLIC_NETWORKS / name, sink='1', range=8, radio='paper')).rounds:.1f}"
    )
    yield "Rounds, Intel lab at 8 m", intel, "130", "50"
    for sensors in (200, 1000):
        results = [proven(disk(sensors, seed)) for seed in SEEDS[:5]]
        yield f"Rounds, {sensors:,} sensors", spread(results), "400", "100"
    hard = [
        (proven(family(name, (10, 20, 30, 40)[seed // 2 % 4], seed)).rounds, name)
        for name in FAMILIES
        for seed in SEEDS
    ]
    rounds, name = max(hard)
    worst = f"{rounds:.0f} ({name}; the mean is {mean(r for r, _ in hard):.0f})"
    yield f"Rounds, worst of {len(hard)} networks up to 40 sensors", worst, "1,500", "300"
    for sensors, results in disks.items():
        yield f"Next hops per sensor, {sensors} sensors", next_hops(results), "2", "1.5"
    for range_m, words in ((100, "100 m range"), (200, "all in range")):
        dense = [proven(generate("disk", 40, s, radio="paper", range=range_m)) for s in SEEDS]
        yield f"Next hops per sensor, 40 sensors, {words}", next_hops(dense), "2", "1.5"
