"""The tests' own checks, on many more seeds than CI has time for."""

from statistics import median

from families import FAMILIES, family
from oracle import check_proven

from benchmarks.common import SEEDS
from wsn_admm import drain, solve


def passes(check, cases):
    failures = []
    for case in cases:
        try:
            check(case)
        except Exception:  # noqa: BLE001 (a crash is a failure too, and must not end the count)
            failures.append(case)
    named = f"; failed: {failures}" if failures else ""
    return f"{len(cases) - len(failures)} of {len(cases)}{named}"


def measure():
    cases = [(name, (5, 15, 25, 40)[seed // 2 % 4], seed) for name in FAMILIES for seed in SEEDS]
    for gap in (1e-4, 0.01):
        results = []

        def prove(case, gap=gap, results=results):
            network = family(*case)
            results.append(solve(network, engine="sim", gap=gap))
            check_proven(network.views(), results[-1], gap)

        count, rounds = passes(prove, cases), [result.rounds for result in results]
        measured = f"{count}; median {median(rounds):.0f} rounds, worst {max(rounds):,.0f}"
        yield f"Networks proven at `--gap {gap:g}`, by an independent LP", measured
    error = max(abs(drain(result).lifetime_s / result.lifetime_s - 1) for result in results)
    yield "First empty battery against the reported lifetime, worst of those", f"{error:.2%}"
