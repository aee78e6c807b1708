"""Reported lifetimes against ns-3, and convergence with overhearing."""

import json
from multiprocessing import Pool

from families import FAMILIES, family
from sites import layout, overheard, site

from benchmarks.common import PUBLIC_NETWORKS, absent
from benchmarks.sites import SMALL_SITES, is_proven, proofs
from wsn_admm import load, solve
from wsn_admm.algorithms.central.heuristics import min_etx
from wsn_admm.sim import ns3_check

INTEL, TREES = "intel_mote_locs.txt", "intel_rpl_trees.json"
SHARES = (0, 0.1, 0.3, 1)


def intel(overhearing):
    return overheard(load(PUBLIC_NETWORKS / INTEL, sink="1", range=8, radio="cc2420"), overhearing)


def aired(program, network, trees=()):
    """The reported lifetime, and in ns-3 those of its routes, the min-etx tree and `trees`."""
    result, views = solve(network, engine="sim"), network.views()
    routings = (result.shares(), min_etx(views).shares, *trees)
    runs = [ns3_check.on_air(program, views, shares) for shares in routings]
    assert all(run.delivered == run.made for run in runs)
    return result.lifetime_s, *(run.lifetime_s for run in runs)


def span(values, form):
    values = list(values)
    return f"{min(values):{form}} to {max(values):{form}}"


def on_intel(pool, program):
    for share in SHARES:
        exact, ours = (solve(intel(share), engine="sim", algorithm=a) for a in ("central", "admm"))
        measured = f"{exact.lifetime_s:,.0f} s; `admm` proves {ours.gap:.2%} in {ours.rounds:.0f}"
        yield f"Intel lab, overhearing {share}: the optimum", f"{measured} rounds"
    stored = json.loads((PUBLIC_NETWORKS / TREES).read_text())
    trees = [{str(n): {str(p): 1.0} for n, p in tree.items()} for tree in stored.values()]
    runs = pool.starmap(aired, [(program, intel(share), trees) for share in (0, 1)])
    for share, (said, true, etx, *rpl) in zip((0, 1), runs, strict=True):
        gains = f"{true / etx:.2f}x `min-etx`; {span((true / s for s in rpl), '.2f')}x RPL's trees"
        yield f"Intel lab, overhearing {share}: in ns-3", f"{said / true - 1:+.1%}; {gains}"


def proven(number):
    share = SHARES[1 + number % 3]
    if number < 6 * len(FAMILIES):
        network = overheard(family(FAMILIES[number // 6], 25, number), share)
    else:
        network = overheard(site(SMALL_SITES[number]), share)
    result = solve(network, engine="sim", max_iterations=1000)
    return number, is_proven(network, result), result


def measure():
    with Pool() as pool, ns3_check.built() as program:
        if missing := absent(INTEL) or absent(TREES):
            yield "Intel lab", missing
        else:
            yield from on_intel(pool, program)
        for lossy, links in ((False, "perfect"), (True, "lossy")):
            for share in (0, 1):
                cases = [(program, layout(seed, share, lossy=lossy)) for seed in range(1, 6)]
                runs = pool.starmap(aired, cases, 1)
                errors = span((said / true - 1 for said, true, _ in runs), "+.1%")
                gains = span((true / etx for _, true, etx in runs), ".2f")
                label = f"Five layouts, {links} links, overhearing {share}: in ns-3"
                yield label, f"{errors}; {gains}x `min-etx`"
        runs = pool.map(proven, range(300), 3)
        yield "Families and sites proven, with overhearing 0.1, 0.3 and 1", proofs(runs)
