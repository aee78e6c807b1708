"""Meshes in network namespaces, by their interfaces' byte counters. It mostly waits: 35 minutes."""

import math
import os
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import mean

import psutil
from namespaces import Site, check_claims
from oracle import optimum_s

from benchmarks.common import PUBLIC_NETWORKS, absent
from wsn_admm import generate, load
from wsn_admm.algorithms.route_evaluation import evaluate
from wsn_admm.base.settings import LONGEST_HEARTBEAT_S

MINUTES = (0, 2, 6, 16, 32)
"""After the result. The last stretch is a doubling, so each heartbeat falls in it once."""


class Watched:
    """One mesh with default settings, a host for each node."""

    def __init__(self, stack, name, network):
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.name, self.views = name, network.views()
        self.site = site = Site(folder, stack, network, "--mesh")
        site.start(*site.hosts)
        sensors = len(network.sensors)
        self.result = site.await_result(lambda r: len(r.shares()) == sensors, seconds=600)
        check_claims(network, (), self.result)
        self.began, self.counts, self.cpu_s = time.monotonic(), {}, {}

    def read(self, minute):
        self.counts[minute] = {host: self.site.bytes(host) for host in self.site.hosts}
        processes = (psutil.Process(each.process.pid) for each in self.site.running.values())
        self.cpu_s[minute] = mean(sum(process.cpu_times()[:2]) for process in processes)

    def rows(self):
        assert self.site.result() == self.result, "the mesh was not idle"
        for first, last in (MINUTES[1:3], MINUTES[3:5]):
            rates = [
                8
                * (self.counts[last][host][0] - self.counts[first][host][0])
                / (60 * (last - first))
                / len(view.neighbours)
                for host, view in self.views.items()
            ]
            label = f"{self.name}: bit/s sent for each neighbour, from minute {first} to {last}"
            yield label, f"worst host {max(rates):.1f}, mean {mean(rates):.1f}"
        links = sum(len(view.neighbours) for view in self.views.values())
        started = sum(sent for sent, _ in self.counts[0].values()) / links / 1000
        yield f"{self.name}: sent to each neighbour up to the result", f"{started:.0f} kB"
        share = (self.cpu_s[MINUTES[-1]] - self.cpu_s[MINUTES[-2]]) / (
            60 * (MINUTES[-1] - MINUTES[-2])
        )
        yield f"{self.name}: an idle process's share of a core", f"{share:.3%}"
        best_s, result = optimum_s(self.views), self.result
        shares = (
            f"`lifetime_s` {result.lifetime_s / best_s:.2%}, `net_lifetime_s` "
            f"{result.net_lifetime_s / best_s:.2%}, by the counters {self.net_s() / best_s:.2%}"
        )
        yield f"{self.name}: share of the optimum", shares

    def net_s(self):
        """All bytes so far are paid once, and the last stretch's at every later heartbeat."""
        power_w, lifetimes_s = evaluate(self.views, self.result.shares()).power_w, []
        early_beats = math.log2(LONGEST_HEARTBEAT_S / (60 * MINUTES[-1]))
        for host, view in self.views.items():
            send = max(n.send_j_per_bit for n in view.neighbours)
            receive = max(n.receive_j_per_bit for n in view.neighbours)
            earlier_j, so_far_j = (
                8 * (sent * send + received * receive)
                for sent, received in (self.counts[minute][host] for minute in MINUTES[-2:])
            )
            beat_j = so_far_j - earlier_j
            left_j = view.energy_j - so_far_j - early_beats * beat_j
            lifetimes_s.append(left_j / (power_w[host] + beat_j / LONGEST_HEARTBEAT_S))
        return min(lifetimes_s)


def measure():
    if os.geteuid():
        yield "Meshes", "not run: network namespaces need root"
        return
    networks = {"Grid of 16": generate("grid", 15)}
    if missing := absent("intel_mote_locs.txt"):
        yield "Intel lab", missing
    else:
        intel = load(PUBLIC_NETWORKS / "intel_mote_locs.txt", sink="1", range=8)
        networks = {"Intel lab": intel} | networks
    with ExitStack() as stack:
        meshes = []
        for name, network in networks.items():
            meshes.append(Watched(stack, name, network))
            meshes[-1].read(0)
        due = [
            (mesh.began + 60 * minute, minute, mesh) for mesh in meshes for minute in MINUTES[1:]
        ]
        for at, minute, mesh in sorted(due, key=lambda item: item[0]):
            time.sleep(max(at - time.monotonic(), 0))
            mesh.read(minute)
        for mesh in meshes:
            yield from mesh.rows()
