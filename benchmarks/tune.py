"""Search for the constants of `wsn_admm/algorithms/tuning.py`, or weigh them, with real agents.

    python -m benchmarks.tune search --steps 300    prints better values, if it finds any
    python -m benchmarks.tune weigh                 prints what each constant earns

The cost of a set of values is the geometric mean of the rounds to a proof. The search is a
simultaneous-perturbation descent on the logarithms, with fresh networks at every step.
"""

import argparse
import math
import random
from multiprocessing import Pool
from statistics import fmean, stdev

from families import FAMILIES, family
from sites import overheard, site, traits, weakened

from benchmarks.common import disk
from wsn_admm import solve
from wsn_admm.algorithms import tuning

FIRST_SEED = 10_000
"""Tests and reported figures use the seeds below this."""
MOST_ITERATIONS = 300
NEUTRAL = {
    "SCALE": math.inf,
    "RHO": 1.0,
    "SIGMA": 1.0,
    "POWER": 1.0,
    "RHO_AT_EXIT": 1.0,
    "POTENTIAL_FLOOR": 1.0,
    "BALANCE": 0.0,
    "BALANCE_DECAY": 0.0,
    "PENALTY_RANGE": 1.0,
    "BATTERY_SLOPE": 1.0,
    "TARGET_GAIN": 1.0,
    "TARGET_LEAD": 0.0,
    "TARGET_CLIP": math.inf,
    "UNPRICED": 1.0,
    "SMOOTHING": 1.0,
    "OVERHEARING_PROXIMAL": 0.0,
    "FLOW_MEMORY": 1e9,
    "BIAS_CAP": 1.0,
    "BIAS_HALF_LIFE": math.inf,
    "BIAS_FLOOR": 0.0,
    "HOP_COST": 0.0,
    "SPLIT_COST": 0.0,
    "WAKE": 1.0,
    "THINNING": 0.0,
    "FULL_PACE": 1.0,
    "STALL": math.inf,
    "DAMPING": 1.0,
}
"""The constants that are searched, each with the value at which it could be deleted."""
SHIPPED = {name: getattr(tuning, name) for name in NEUTRAL}
BELOW_ONE = ("POWER", "SMOOTHING", "DAMPING", "TARGET_CLIP", "BALANCE_DECAY")


def network(seed, largest):
    sensors = min(traits(seed)["sensors"], largest)
    return (
        lambda: disk(15, seed),
        lambda: disk(40, seed),
        lambda: site(seed, sensors=sensors),
        lambda: weakened(site(seed, sensors=15), seed)[0],
        lambda: family(FAMILIES[seed // 6 % len(FAMILIES)], 20, seed),
        lambda: overheard(site(seed, sensors=20), random.Random(seed).choice((0.1, 0.3, 1))),
    )[seed % 6]()


def run(values, seed, largest):
    """The logarithm of the rounds, which count double without a proof, and the next hops."""
    vars(tuning).update(SHIPPED | values)
    result = solve(network(seed, largest), engine="sim", max_iterations=MOST_ITERATIONS)
    rounds = result.rounds * (1 if result.converged else 2)
    return math.log(rounds), len(result.routes) / len(result.sensors)


def compare(pool, candidates, seeds, largest):
    """For each candidate, the logarithms of the rounds, and the mean next hops."""
    for values in candidates:
        logs, hops = zip(*pool.starmap(run, [(values, s, largest) for s in seeds], 1), strict=True)
        yield logs, fmean(hops)


def change(logs, base):
    """The change in cost, and its standard error."""
    apart = [new - old for new, old in zip(logs, base, strict=True)]
    return f"{math.expm1(fmean(apart)):+.0%} ± {stdev(apart) / math.sqrt(len(apart)):.0%}"


def weigh(pool, options):
    seeds = range(FIRST_SEED, FIRST_SEED + options.networks)
    neutral = {name: NEUTRAL[name] for name in options.only or NEUTRAL}
    candidates = [{}, *({name: value} for name, value in neutral.items())]
    outcomes = compare(pool, candidates, seeds, options.largest)
    base, base_hops = next(outcomes)
    print("| Constant | Value | Set to | Rounds | Next hops |\n|---|---|---|---|---|")
    for (name, value), (logs, hops) in zip(neutral.items(), outcomes, strict=True):
        cells = (f"{SHIPPED[name]:g}", f"{value:g}", change(logs, base), f"{hops - base_hops:+.2f}")
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


def nudged(values, signs, size):
    moved = {name: value * math.exp(size * signs[name]) for name, value in values.items()}
    return moved | {name: min(moved[name], 0.99) for name in BELOW_ONE}


def search(pool, options):
    chance, values, spread = random.Random(options.seed), SHIPPED, 0.01
    for step in range(options.steps):
        signs = {name: chance.choice((-1, 1)) for name in values}
        first = chance.randrange(2 * FIRST_SEED, 10**9)
        pair = [nudged(values, signs, size) for size in (0.15, -0.15)]
        up, down = (
            fmean(logs) + 2 * max(0, hops - 1.5)
            for logs, hops in compare(pool, pair, range(first, first + 12), options.largest)
        )
        spread += 0.05 * ((up - down) ** 2 - spread)
        slope = max(-2, min(2, (up - down) / math.sqrt(spread)))
        values = nudged(values, signs, -0.02 * (1 - 0.8 * step / options.steps) * slope)
    values = {name: float(f"{value:.2g}") for name, value in values.items()}
    seeds = range(FIRST_SEED, FIRST_SEED + options.networks)
    (base, _), (logs, _) = compare(pool, [{}, values], seeds, options.largest)
    print(*(f"{name}: Final = {value}" for name, value in values.items()), sep="\n")
    print(f"Rounds against the shipped values, on other networks: {change(logs, base)}")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tune")
    parser.add_argument("task", choices=("search", "weigh"))
    parser.add_argument("--steps", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--networks", type=int, default=120, help="on which values are compared")
    parser.add_argument("--largest", type=int, default=60, help="the most sensors in a site")
    parser.add_argument("--only", nargs="+", choices=NEUTRAL, metavar="NAME", help="weigh these")
    options = parser.parse_args()
    with Pool() as pool:
        {"search": search, "weigh": weigh}[options.task](pool, options)


if __name__ == "__main__":
    main()
