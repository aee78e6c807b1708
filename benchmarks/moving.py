"""A moving sink: proofs, rounds against a fixed sink, and whole lives."""

import sys
import tempfile
from multiprocessing import Pool
from pathlib import Path
from statistics import median, quantiles

from tours import check_tour, fixed_at, toured

from benchmarks.common import PUBLIC_NETWORKS, absent
from wsn_admm import load, solve
from wsn_admm.base.settings import LifeSettings, PlanSettings, ServiceSettings
from wsn_admm.report.text.wording import count
from wsn_admm.studies.whole_life import whole_life

MODES = ("stay", "collect")
INTEL = "intel_mote_locs.txt"
GRIDS = (((10, 30), (8, 24)), ((5, 20, 35), (5, 16, 27)))


def over_fixed(network, result, fixed):
    stops = len(network.tour.stops) if network.tour.stays else 1
    return result.rounds / stops / solve(fixed, engine="sim").rounds


def seeded(case):
    network = toured(*case)
    result = solve(network, engine="sim", max_iterations=3000)
    try:
        check_tour(network, result)
    except AssertionError:
        print(f"not proven: {case}, {result.status}, gap {result.gap}", file=sys.stderr)
        return None
    return over_fixed(network, result, fixed_at(network, network.tour.stops[:1])), result.iterations


def lived(network, drain_error=0.0):
    life = whole_life(
        network.views(), LifeSettings(drain_error), (PlanSettings(), ServiceSettings())
    )
    return life.first_death_s / life.optimum_s, life.plans


def seeded_life(case):
    return lived(toured(*case[:2], 15), case[2])[0]


def intel(xs, ys, mobility):
    with tempfile.TemporaryDirectory() as folder:
        (stops := Path(folder, "stops")).write_text(
            "x y\n" + "".join(f"{x} {y}\n" for x in xs for y in ys)
        )
        network = load(PUBLIC_NETWORKS / INTEL, sink=1, range=8, stops=stops, mobility=mobility)
    best, result = solve(network, algorithm="central"), solve(network, engine="sim")
    ratio = over_fixed(network, result, load(PUBLIC_NETWORKS / INTEL, sink=1, range=8))
    share, plans = lived(network)
    return (
        f"{best.lifetime_s:.6e} s; `admm` proves {result.gap:.2%} in {result.rounds:.0f} rounds "
        f"({ratio:.1f}x); first death at {share:.1%} with {count(plans, 'plan')}"
    )


def measure():
    with Pool() as pool:
        cases = [(*grid, mobility) for grid in GRIDS for mobility in MODES]
        labs = None if absent(INTEL) else pool.starmap_async(intel, cases, 1)
        for mobility in MODES:
            outcomes = pool.map(seeded, [(seed, mobility) for seed in range(200, 300)], 1)
            ratios, iterations = zip(*filter(None, outcomes), strict=True)
            limit = 3 if mobility == "stay" else 2
            yield (
                f"`{mobility}`: seeded networks proven, by an independent LP",
                (
                    f"{len(ratios)} of 100; iterations: median {median(iterations):.0f}, "
                    f"worst {max(iterations):,}"
                ),
            )
            yield (
                f"`{mobility}`: rounds over a fixed sink's",
                (
                    f"{median(ratios):.2f}x; 90% within {quantiles(ratios, n=10)[-1]:.1f}x; "
                    f"{sum(ratio > limit for ratio in ratios)} above {limit}x"
                ),
            )
        rows = labs.get() if labs else [absent(INTEL)] * len(cases)
        for (xs, ys, mobility), row in zip(cases, rows, strict=True):
            yield f"Intel lab, {len(xs) * len(ys)} stops, `{mobility}`", row
        for mobility in MODES:
            for error in (0.0, 0.3):
                shares = pool.map(
                    seeded_life, [(seed, mobility, error) for seed in range(200, 210)], 1
                )
                measured = f"{median(shares):.1%} (worst {min(shares):.1%})"
                yield f"`{mobility}`: first death over the optimum, drain error {error:g}", measured
