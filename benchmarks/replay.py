"""Time and peak memory of `wsn-admm replay` on a real run of over a million messages."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MESSAGES = 1_000_000
SENSORS = 1000


def measure() -> list[tuple[str, ...]]:
    """Return a label and a measured value for each case."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        bag = Path(folder, "bag")
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            messages, expected = pool.apply(_record, (bag,))
        size = sum(file.stat().st_size for file in bag.iterdir())
        label = f"{messages:,} messages of {SENSORS:,} sensors"
        rows.append((f"Bag of {label}", f"{size / 1e6:.0f} MB"))
        rows.append((f"Replay {label}", _replay(bag, expected)))
    return rows


def _record(bag: Path) -> tuple[int, str]:
    """Ask for a gap that takes long to prove, and stop once enough has been sent."""
    from wsn_admm import generate
    from wsn_admm.bags.recorder import Recorder
    from wsn_admm.base.settings import PlanSettings
    from wsn_admm.protocol import inputs
    from wsn_admm.protocol.events import Status
    from wsn_admm.results.result_file import to_json
    from wsn_admm.sim.event_simulator import Simulation

    settings = PlanSettings(gap=1e-7)
    with Recorder(bag) as recorder:
        simulation = Simulation(generate("disk", SENSORS, 1).views(), settings, tap=recorder)
        while simulation.sent < MESSAGES:
            if simulation.advance(most=10_000):
                raise AssertionError(f"the run converged after only {simulation.sent:,} messages")
        simulation.handle(simulation.sink, inputs.Stop(Status.INTERRUPTED))
        simulation.advance()
        result = simulation.finish()
    assert result is not None
    return result.messages, to_json(result)


_MEASURED = """
import sys
from wsn_admm.cli.main import main
status = main(sys.argv[1:])
print(next(line for line in open("/proc/self/status") if "VmHWM" in line), end="", file=sys.stderr)
sys.exit(status)
"""
"""Unlike getrusage, this peak does not start from that of the parent."""


def _replay(bag: Path, expected: str) -> str:
    command = [sys.executable, "-c", _MEASURED, "replay", str(bag), "--json"]
    start, before = time.perf_counter(), os.times()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds, after = time.perf_counter() - start, os.times()
    if done.returncode or done.stdout != expected:
        raise AssertionError(f"the replay did not give the run's result:\n{done.stderr}")
    cpu_s = sum(after[2:4]) - sum(before[2:4])
    peak_mb = int(done.stderr.split()[-2]) * 1024 / 1e6
    return f"{seconds:.1f} s ({cpu_s:.1f} s of CPU), {peak_mb:.0f} MB"
