"""Whole lives in `simulate`. `python -m benchmarks.life` uses the tuning seeds instead."""

import time
from statistics import median

from benchmarks.common import PUBLIC_NETWORKS, SEEDS, absent
from wsn_admm import generate, load
from wsn_admm.base.settings import LifeSettings, PlanSettings, ServiceSettings
from wsn_admm.studies.whole_life import whole_life


def lived(network, error, seed):
    settings = (PlanSettings(), ServiceSettings())
    return whole_life(network.views(), LifeSettings(error, seed), settings)


def measure(seeds=SEEDS):
    for sensors in (15, 40):
        for error in (0, 0.3):
            lives = [lived(generate("disk", sensors, seed), error, seed) for seed in seeds]
            ours, fixed, tree = (
                [getattr(life, name) / life.optimum_s for life in lives]
                for name in ("first_death_s", "fixed_plan_s", "min_etx_s")
            )
            measured = (
                f"{median(ours):.1%} (worst {min(ours):.1%}) with "
                f"{median(life.plans for life in lives):.0f} plans; one fixed plan "
                f"{median(fixed):.1%}, `min-etx` {median(tree):.1%}"
            )
            yield f"First death over the optimum, {sensors} sensors, drain error {error}", measured
    for error in (0, 0.3):
        label = f"The same on the Intel lab, drain error {error}"
        if missing := absent("intel_mote_locs.txt"):
            yield label, missing
            continue
        began = time.perf_counter()
        life = lived(
            load(PUBLIC_NETWORKS / "intel_mote_locs.txt", sink="1", range=8), error, seeds[0]
        )
        share, seconds = life.first_death_s / life.optimum_s, time.perf_counter() - began
        yield label, f"{share:.1%} with {life.plans} plans, simulated in {seconds:.0f} s"


if __name__ == "__main__":
    for row in measure(range(10_000, 10_005)):
        print(*row, sep=": ", flush=True)
