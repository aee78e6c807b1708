"""The same UDP traffic on the same namespace mesh, under `deploy --forward` and under babeld."""

import os
import shutil
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from statistics import median

from namespaces import DIAMOND, Site, Traffic
from traffic import PAYLOAD_BYTES

from wsn_admm import generate
from wsn_admm.report.text.wording import duration

SETTLE_S, WINDOW_S = 120, 240
PERIODS_S = (4.0, 0.1)
IP_BITS = 8 * (PAYLOAD_BYTES + 8 + 20)


def mesh(stack, network):
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    return Site(folder, stack, network, "--mesh", "--forward")


def start_ours(site):
    site.start(*site.hosts)
    return site.await_result(lambda r: len(r.shares()) == len(site.network.sensors), seconds=300)


def start_babeld(site):
    """With its defaults for a radio. Each host announces its own address."""
    for host in site.hosts:
        site.run(
            host,
            "sysctl -qw net.ipv4.conf.all.send_redirects=0 net.ipv4.conf.eth0.send_redirects=0",
        )
        files = (
            "-I",
            site.folder / f"{host}.pid",
            "-S",
            site.folder / f"{host}.babel",
            "-c",
            "/dev/null",
        )
        site.program(host, "babeld", *files, "-w", "eth0")


def first_death(start, period_s):
    """From each interface's bytes in a window, whoever sent them. Also the share delivered."""
    network = generate("grid", 15, rate=IP_BITS / period_s)
    with ExitStack() as stack:
        site, sensors = mesh(stack, network), [sensor.id for sensor in network.sensors]
        start(site)
        traffic = Traffic(site)
        for name in sensors:
            traffic.send(name, name, 10**6, period_s)
        time.sleep(SETTLE_S)
        before = {name: (time.time(), *site.bytes(name)) for name in sensors}
        time.sleep(WINDOW_S)
        lifetimes_s, delivered = [], []
        for name, view in network.views().items():
            if name in sensors:
                now = (time.time(), *site.bytes(name))
                seconds, sent, received = (b - a for a, b in zip(before[name], now, strict=True))
                joules = 8 * sent * max(n.send_j_per_bit for n in view.neighbours)
                joules += 8 * received * max(n.receive_j_per_bit for n in view.neighbours)
                lifetimes_s.append(view.energy_j / joules * seconds)
                numbers = [n for n, at in traffic.arrivals(name) if at > before[name][0]]
                delivered.append(len(numbers) / (max(numbers) - min(numbers) + 1))
        return min(lifetimes_s), min(delivered)


def outage_s(period_s):
    """From the death of the busier relay to the last packet that it loses."""
    with ExitStack() as stack:
        site = mesh(stack, DIAMOND)
        start_ours(site)
        traffic = Traffic(site)
        traffic.send("e", "e", 10**6, period_s)
        time.sleep(SETTLE_S)
        shares = site.result().shares()["d"]
        died_at = time.time()
        site.power_off(max(shares, key=shares.get))
        time.sleep(90)
        arrivals = traffic.arrivals("e")
        assert arrivals[-1][1] > time.time() - 2 * period_s - 2, "delivery never resumed"
        gaps = [at for (last, _), (number, at) in pairwise(arrivals) if number > last + 1]
        return max(gaps) - died_at


def measure():
    if os.geteuid() or not shutil.which("babeld"):
        yield "Forwarding", "not run: it needs root, and Debian's babeld"
        return
    with ThreadPoolExecutor(8) as pool:
        for period_s in PERIODS_S:
            runs = [
                pool.submit(first_death, start, period_s) for start in (start_ours, start_babeld)
            ]
            (ours_s, ours_delivered), (theirs_s, theirs_delivered) = (run.result() for run in runs)
            measured = (
                f"{ours_s / theirs_s:.2f}x: {duration(ours_s)} against {duration(theirs_s)}; "
                f"the worst sensor delivers {ours_delivered:.1%} and {theirs_delivered:.1%}"
            )
            yield f"First death over babeld's, a packet every {period_s:g} s", measured
        for period_s in (1.0, 0.01):
            outages = list(pool.map(outage_s, [period_s] * 5))
            label = f"From a relay's death to whole delivery, a packet every {period_s:g} s"
            yield label, f"{median(outages):.1f} s (worst of five {max(outages):.1f} s)"
