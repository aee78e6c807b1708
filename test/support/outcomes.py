"""Results of every shape that a picture, a report or RViz has to show."""

import functools
from dataclasses import replace

from wsn_admm import Network, load, solve
from wsn_admm.network.model import Link, Node

AWKWARD_IDS = (
    "<script>",
    "</script><img src=x onerror=alert(1)>",
    "<!--",
    "$x$",
    r"$\frac$",
    "=1+1",
    'a,"b"',
    "{{ 7*7 }}",
    "__proto__",
    "Café 温度",
)


def chain(names):
    """Each node hears only the next, and the first is the sink."""
    nodes = [Node(name, (20.0 * i, 9.0 * (i % 2), 0.0)) for i, name in enumerate(names)]
    return Network(nodes, list(map(Link, names, names[1:])), names[0])


def unplaced(network):
    """The same network without positions."""
    return replace(network, nodes=[replace(node, position_m=None) for node in network.nodes])


def _simulate(network, **settings):
    return solve(load(network) if isinstance(network, str) else network, engine="sim", **settings)


_MAKERS = {
    "demo": lambda: _simulate("example:demo"),
    "gateways": lambda: _simulate("example:gateways"),
    "mains": lambda: _simulate("example:mains", algorithm="central"),
    "no bound": lambda: _simulate("example:demo", algorithm="min-hop"),
    "no positions": lambda: _simulate(unplaced(load("example:lossy"))),
    "cut short": lambda: _simulate("example:demo", max_iterations=3),
    "losses": lambda: _simulate(chain(("sink", "a", "b", "<b>", "=2")), fail="<b>@1", gap=1e-6),
    "nobody left": lambda: _simulate(chain(("sink", "a", "b")), fail="a@0"),
    "awkward ids": lambda: _simulate(chain(("sink", *AWKWARD_IDS)), algorithm="central"),
}
OUTCOMES = tuple(_MAKERS)


@functools.cache
def outcome(name):
    """One of OUTCOMES."""
    return _MAKERS[name]()
