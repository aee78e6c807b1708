"""The networks and the meters that several benchmarks share."""

import json
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from benchmarks import ROOT
from wsn_admm import generate

SEEDS = range(1, 21)
"""For reporting. Nothing was tuned on these."""
MANY_SEEDS = range(1, 101)
"""Small networks differ so much that a median of 20 is off by a quarter."""
PUBLIC_NETWORKS = ROOT.parent / "shared" / "networks"


def disk(sensors, seed):
    return generate("disk", sensors, seed, radio="paper")


def absent(name):
    """What to print in place of a figure if that public network is not at hand."""
    return None if (PUBLIC_NETWORKS / name).exists() else f"not run: {name} is absent"


@dataclass(frozen=True)
class Metered:
    result: dict
    seconds: float
    megabytes: float


def run_metered(folder, *arguments):
    """Time a whole `wsn-admm run`. Memory is the sum of the peaks of all its processes."""
    output, peaks, start = Path(folder, "metered.json"), {}, time.perf_counter()
    command = [sys.executable, "-m", "wsn_admm", "run", *map(str, arguments), "--output", output]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        while run.poll() is None:
            try:
                children = Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split()
                for pid in (run.pid, *children):
                    status = Path(f"/proc/{pid}/status").read_text()
                    peaks[pid] = int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
            except (OSError, IndexError):
                pass  # that process has just ended
            time.sleep(0.05)
    assert run.returncode == 0, f"{command} ended with status {run.returncode}"
    return Metered(json.loads(output.read_text()), time.perf_counter() - start, sum(peaks.values()))
