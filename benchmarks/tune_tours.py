"""Fits the constants of a moving sink that stays: `python -m benchmarks.tune_tours [PASSES]`.

Each is scaled up and down in turn, and a change is kept if it saves 2% of the rounds.
"""

import sys
from multiprocessing import Pool
from statistics import geometric_mean

from tours import toured

from wsn_admm import solve
from wsn_admm.algorithms import tuning

NAMES = (
    "STOP_LEAD",
    "STOP_CURVATURE",
    "STOP_GAIN",
    "STOP_STIFFNESS",
    "STOP_MEMORY",
    "STOP_MARGIN",
    "STOP_DAMPING",
)
SEEDS = (1, 15, 19, 32, 38, 43, 77, 78, 117, 126, *(0, 2, 3, 8, 10, 11, 20, 21, 26, 30, 35, 36))
"""Ten of the slowest below 200, and some ordinary ones."""
MOST_ITERATIONS = 400


def rounds(case):
    seed, values = case
    vars(tuning).update(values)
    network = toured(seed, "stay")
    result = solve(network, engine="sim", max_iterations=MOST_ITERATIONS)
    return result.rounds / len(network.tour.stops) * (1 if result.converged else 2)


def main(passes=1):
    def score(values):
        measured = geometric_mean(pool.map(rounds, [(seed, values) for seed in SEEDS], 1))
        print(f"{measured:.1f} rounds for each stop: {values}", flush=True)
        return measured

    with Pool() as pool:
        best = {name: getattr(tuning, name) for name in NAMES}
        least = score(best)
        for name in NAMES * passes:
            for factor in (2, 0.5):
                start = least
                while (
                    measured := score(tried := best | {name: best[name] * factor})
                ) < 0.98 * least:
                    best, least = tried, measured
                if least < start:
                    break
    print(best)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
