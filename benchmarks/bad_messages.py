"""The tests' false and damaged messages, in many more cases than CI has time for."""

import hello_packets
import nonsense

BATCHES, CASES = range(1, 101), 1000
"""CI has the seed 0."""


def measure():
    for module, what in (
        (nonsense, "Running networks that reach a proven plan after bad messages"),
        (hello_packets, "Meshes whose hosts meet after bad hello packets"),
    ):
        passed = sum(nonsense.for_all(module.CASES, module.run_case, CASES, n) for n in BATCHES)
        yield what, f"{passed:,} of {len(BATCHES) * CASES:,}"
