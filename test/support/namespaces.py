"""Hosts in network namespaces, from the folders that `deploy` writes.

Every host has one interface on a bridge. The bridge is in a namespace of its own, so that nothing
touches the machine's. On a mesh it passes frames between neighbours only.
"""

import json
import os
import subprocess
import sys
import time
import uuid

import pytest
import traffic
from oracle import optimum_s
from real_ros import WSN_ADMM, Program, wait_for

from wsn_admm import Network, load_result
from wsn_admm.algorithms.route_evaluation import evaluate
from wsn_admm.network.model import Link, Node
from wsn_admm.network.view import survivors
from wsn_admm.network.writing import to_yaml

needs_namespaces = pytest.mark.tools("root", "ip", "nft", "sysctl")


DIAMOND = Network(
    [
        Node("sink"),
        Node("a", energy_j=3000),
        Node("b", energy_j=700),
        Node("c", energy_j=400),
        Node("d"),
        Node("e"),
    ],
    [Link(a, b) for a, b in (("sink", "a"), "ab", "ac", "bd", "cd", "de")],
    "sink",
)
"""Four hops. The best routes split at d."""


def check_claims(network, lost, result):
    """For a result that does not hold the network: its claims, and any routes, against the LP."""
    views = survivors(network.views(), lost)
    assert result.converged
    assert result.gap <= 0.01
    assert result.lifetime_s / 1.000001 <= optimum_s(views) <= result.upper_bound_s * 1.000001
    if result.routes:
        assert evaluate(views, result.shares()).lifetime_s == pytest.approx(result.lifetime_s)


class Site:
    """`hosts` gives each host's nodes. By default every node is a host of its own.

    With `several`, each link has a pair of interfaces in place of the bridge, and a host has routes
    to its neighbours alone.
    """

    def __init__(self, folder, stack, network, *options, hosts=None, several=False, ipv6=False):
        self.folder, self._stack, self._tag = folder, stack, f"wsn{uuid.uuid4().hex[:6]}"
        self.network, self.running, self.options, self._ipv6 = network, {}, options, ipv6
        self.hosts = hosts or {name: [name] for name in network.views()}
        self.numbers = {name: number for number, name in enumerate(self.hosts, 1)}
        self.home = next(name for name, nodes in self.hosts.items() if network.sink in nodes)
        for name in ("switch", *self.hosts):
            subprocess.run(["ip", "netns", "add", self._tag + name], check=True)
            stack.callback(subprocess.run, ["ip", "netns", "delete", self._tag + name], check=True)
        stack.callback(self._check_logs)
        self._cut, self._loss = set(), 0
        (self._wire_links if several else self._wire_bridge)()
        self.deploy()

    def address(self, host):
        return f"10.77.0.{self.numbers[host]}"

    def address6(self, host):
        return f"fd00:77::{self.numbers[host]}"

    def _wire_bridge(self):
        ports = [
            f"link add name v{n} master br0 up type veth peer name eth0 netns {self._tag}{name}"
            for name, n in self.numbers.items()
        ]
        bridge = "link add br0 up type bridge mcast_snooping 0"
        self.run("switch", "sysctl -qw net.ipv6.conf.default.disable_ipv6=1")
        self.run("switch", "ip -batch -", "\n".join([bridge, *ports]))
        for name in self.hosts:
            steps = [
                f"address add {self.address(name)}/24 dev eth0",
                "link set eth0 up",
                "link set lo up",
            ]
            steps += [f"address add {self.address6(name)}/64 dev eth0 nodad"] * self._ipv6
            steps += ["route add default dev eth0"] * ("--multicast" in self.options)
            self.run(name, "ip -batch -", "\n".join(steps))
        self._filter()

    def _wire_links(self):
        pairs = [(link.source, link.target) for link in self.network.links]
        for a, b in pairs:
            self.run(a, f"ip link add to_{b} type veth peer name to_{a} netns {self._tag}{b}")
        for a, b in (*pairs, *(pair[::-1] for pair in pairs)):
            steps = ["link set lo up", f"link set to_{b} up"]
            for address, flags in ((self.address, ""), (self.address6, "nodad"))[: 1 + self._ipv6]:
                steps += [
                    f"address add {address(a)} dev to_{b} {flags}",
                    f"route add {address(b)} dev to_{b}",
                ]
            self.run(a, "ip -batch -", "\n".join(steps))

    def deploy(self, *more, network=None, folder=None):
        folder, network = folder or self.folder, network or self.network
        folder.mkdir(exist_ok=True)
        hosts = {
            name: {"address": self.address(name), "nodes": nodes}
            | ({"address6": self.address6(name)} if self._ipv6 else {})
            for name, nodes in self.hosts.items()
            if nodes == ["*"] or nodes[0] in network.views()
        }
        (folder / "n.yaml").write_text(to_yaml(network))
        (folder / "hosts.yaml").write_text(json.dumps({"hosts": hosts}))
        files = [str(folder / "n.yaml"), "--hosts", str(folder / "hosts.yaml"), "-o", str(folder)]
        with Program(self.folder, WSN_ADMM, "deploy", *files, *self.options, *more) as deploy:
            deploy.finish()

    def inside(self, host):
        return ["ip", "netns", "exec", self._tag + host]

    def run(self, host, command, text=None):
        return subprocess.check_output(
            [*self.inside(host), *command.split()], input=text, text=True
        )

    def lose(self, percent):
        """On every link, each way."""
        self._loss = percent
        self._filter()

    def cut(self, *pairs):
        """These pairs of hosts no longer hear each other, and all others do again."""
        self._cut = set(map(frozenset, pairs))
        self._filter()

    def lost_frames(self):
        return int(self.run("switch", "nft list counter bridge air lost").split()[-5])

    def _filter(self):
        pairs = [(a, b) for a in self.hosts for b in self.hosts if a != b]
        if "--mesh" in self.options:
            pairs = [(a, n.id) for a, view in self.network.views().items() for n in view.neighbours]
        ports = ", ".join(
            f"v{self.numbers[a]} . v{self.numbers[b]}" for a, b in pairs if {a, b} not in self._cut
        )
        rules = [
            "add table bridge air",
            "add counter bridge air lost",
            "add chain bridge air near { type filter hook forward priority 0; policy drop; }",
            "flush chain bridge air near",
            f"add rule bridge air near numgen random mod 100 < {self._loss} counter name lost drop",
            f"add rule bridge air near iifname . oifname {{ {ports} }} accept",
        ]
        self.run("switch", "nft -f -", "\n".join(rules))

    def bytes(self, host):
        """All that its interface has sent and received, for whatever program or the kernel."""
        counts = json.loads(self.run(host, "ip -j -s link show eth0"))[0]["stats64"]
        return counts["tx"]["bytes"], counts["rx"]["bytes"]

    def await_silence(self, host, seconds):
        """Until it has sent nothing for so long."""

        def is_silent():
            before = self.bytes(host)[0]
            deadline = time.monotonic() + seconds
            wait_for(
                lambda: self.bytes(host)[0] != before or time.monotonic() > deadline,
                pause=lambda: time.sleep(0.5),
            )
            return self.bytes(host)[0] == before

        wait_for(is_silent, 30 + seconds)

    def program(self, host, *command):
        """Start a program there, with none of this process's ROS settings."""
        environment = {k: v for k, v in os.environ.items() if not k.startswith("ROS_")}
        program = Program(self.folder, *self.inside(host), *command, env=environment)
        return self._stack.enter_context(program)

    def ros_program(self, host, code):
        """Run Python there, with the folder's DDS settings."""
        script = 'eval "$("$0" gateway "$1" --print-env)"; exec "$2" -c "$3"'
        return self.program(
            host, "sh", "-c", script, WSN_ADMM, self.folder / host, sys.executable, code
        )

    def start(self, *hosts, folder=None):
        """All at once."""
        for host in hosts:
            state = ["--state", self.folder / host / "state"]
            bundle = (folder or self.folder) / host
            self.running[host] = self.program(host, WSN_ADMM, "gateway", bundle, *state)
        for host in hosts:
            self.await_log(host, "running")

    def await_log(self, host, words, seconds=120):
        wait_for(lambda: words in self.running[host].err, seconds)

    def stop(self, host):
        self.running[host].process.terminate()
        self.running.pop(host).finish()

    def kill(self, host):
        self.running[host].process.kill()
        self.running.pop(host).process.wait()

    def power_off(self, host):
        """Its kernel falls silent too."""
        self.cut(*((host, other) for other in self.hosts))
        self.kill(host)

    def result(self):
        path = self.folder / self.home / "state/result.json"
        return load_result(path) if path.exists() else None

    def await_result(self, condition, after=0, seconds=90):
        """The first that meets the condition, is of a later plan, and is not stale."""

        def arrived():
            for program in self.running.values():
                assert program.process.poll() is None, program.err
            result = self.result()
            return (
                result and result.plan > after and not result.stale and condition(result) and result
            )

        try:
            return wait_for(arrived, seconds)
        except AssertionError:
            for host, program in self.running.items():
                print(f"--- {host}\n{program.err[-3000:]}")
            raise

    def _check_logs(self):
        assert not any("Traceback" in program.err for program in self.running.values())


class Traffic:
    """A server on the sink's host, and clients for it."""

    def __init__(self, site):
        self._site = site
        self._server = self._run(site.home, "serve")
        wait_for(lambda: "serving" in self._server.err)

    def send(self, host, name, count, period_s, to=None):
        return self._run(
            host, "udp", to or self._site.address(self._site.home), name, count, period_s
        )

    def echo(self, host, address, size):
        return int(self._run(host, "tcp", address, size).finish().out)

    def arrivals(self, name):
        """The number and the time of each datagram of that name."""
        lines = (line.split() for line in self._server.out.split("\n")[:-1])
        return [(int(number), float(at)) for sender, number, at in lines if sender == name]

    def _run(self, host, *arguments):
        return self._site.program(host, sys.executable, traffic.__file__, *arguments)
