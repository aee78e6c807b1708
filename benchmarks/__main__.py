"""`python -m benchmarks [NAME ...]` prints a Markdown table for each benchmark."""

import importlib
import sys

NAMES = (
    "rounds",
    "sites",
    "air",
    "subgradient",
    "scale",
    "dds",
    "mesh",
    "forwarding",
    "life",
    "moving",
    "robustness",
    "faults",
    "bad_messages",
    "replanning",
    "loading",
    "replay",
)
"""Each has `measure()`, which gives rows of (measure, measured)."""


def main(names):
    for unknown in set(names) - set(NAMES):
        sys.exit(f"there is no benchmark {unknown!r}; choose from {', '.join(NAMES)}")
    for name in names or NAMES:
        print(f"\n### {name}\n\n| Measure | Measured |\n|---|---|", flush=True)
        for row in importlib.import_module(f"benchmarks.{name}").measure():
            print(f"| {' | '.join(row)} |", flush=True)


main(sys.argv[1:])
