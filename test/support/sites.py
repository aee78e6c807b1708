"""Seeded sites as people build them: a layout, and on it a mix of rates, batteries and links.

The tuning tool fits on seeds from 10,000 up. Tests and reported figures use those below.
"""

import math
import random
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import pdist, squareform

from wsn_admm import Network, generate
from wsn_admm.network.model import Link, Node
from wsn_admm.network.proximity import connecting_range
from wsn_admm.network.radio.costs import PRESETS

SIZES = (10, 15, 20, 30, 40, 60, 80, 120, 200, 300)
CELLS_J = (2_400, 11_000, 27_000, 240_000)
"""A coin cell, two AAA, two AA, and a lithium D."""


def _tunnel(sensors, chance):
    along = np.cumsum([chance.uniform(12, 20) for _ in range(sensors + 1)])
    return [(x, chance.uniform(0, 3), 0) for x in along], chance.choice([22, 40, 55])


def _floors(sensors, chance):
    floors = chance.randint(2, 6)
    side = 6 * math.sqrt(sensors / floors)
    spots = [
        (chance.uniform(0, 2 * side), chance.uniform(0, side), 6 * chance.randrange(floors))
        for _ in range(sensors)
    ]
    return [(0, side / 2, 0), *spots], 11


def _orchard(sensors, chance):
    row = round(math.sqrt(sensors) * chance.uniform(0.7, 2))
    trees = [
        (15 * (i % row) + chance.gauss(0, 1), 22 * (i // row) + chance.gauss(0, 1), 0)
        for i in range(sensors)
    ]
    return [(chance.uniform(0, 15 * row), -12, 0), *trees], chance.choice([26, 34, 42])


def _hamlets(sensors, chance):
    """Clusters in a row, each reached through one relay."""
    count, spots = max(1, min(sensors // 12, chance.randint(1, 8))), [(0, 0, 0)]
    for hamlet in range(count):
        x = spots[-1][0]
        members = (sensors + hamlet) // count - 2
        width = 9 * math.sqrt(members)
        spots.append((x + 24, 0, 0))
        spots += [
            (x + 38 + chance.uniform(0, width), chance.uniform(-width, width) / 2, 0)
            for _ in range(members)
        ]
        spots.append((x + 38 + width, 0, 0))
    return spots, 25


def _field(sensors, chance):
    side = 20 * math.sqrt(sensors)
    return [(chance.uniform(0, side), chance.uniform(0, side), 0) for _ in range(sensors + 1)], 36


LAYOUTS = {
    "tunnel": _tunnel,
    "floors": _floors,
    "orchard": _orchard,
    "hamlets": _hamlets,
    "field": _field,
}


def _rate(kind, chance):
    if kind == "classes":
        return chance.choice([0, 1, 10, 10, 100, 1000])
    if kind == "cameras":
        return 1e6 if chance.random() < 0.05 else chance.choice([1, 10])
    return 10 ** chance.uniform(0, 6) if kind == "spread" else 100


def _energy_j(kind, chance):
    if kind == "sizes":
        return chance.choice(CELLS_J)
    return CELLS_J[2] * (chance.uniform(0.2, 1) if kind == "aged" else 1)


def _links(spots, range_m, lossy, chance):
    apart = squareform(pdist(spots))

    def ratio(i, j):
        fading = 0.7 * (apart[i, j] / range_m) ** 3
        return (1 - fading) * chance.uniform(0.7, 1) if lossy else 1.0

    pairs = np.argwhere(np.triu(apart <= range_m, 1)).tolist()
    return [Link(f"n{i}", f"n{j}", ratio(i, j), ratio(j, i)) for i, j in pairs]


def traits(seed):
    """What sort of site that seed makes."""
    chance = random.Random(f"traits {seed}")
    return {
        "layout": chance.choice(list(LAYOUTS)),
        "sensors": chance.choice(SIZES),
        "rates": chance.choice(["equal", "classes", "cameras", "spread"]),
        "batteries": chance.choice(["equal", "aged", "sizes"]),
        "mains": chance.choice(["none", "anywhere", "the busy"]),
        "idle": chance.choice(["none", "none", "some", "dominant"]),
        "lossy": chance.random() < 0.4,
        "gateways": chance.choice([0, 0, 0, 2]),
        "radio": chance.choice(["first-order", "paper", "cc2420"]),
    }


def site(seed, **changes):
    """One site. `changes` replace some of its traits."""
    kind, chance = traits(seed) | changes, random.Random(f"site {seed}")
    spots, range_m = LAYOUTS[kind["layout"]](kind["sensors"], chance)
    spots = [tuple(map(float, spot)) for spot in spots]
    range_m = max(range_m, 1.02 * connecting_range(np.array(spots), [0]))
    nodes = [
        Node(f"n{i}", spot, _energy_j(kind["batteries"], chance), _rate(kind["rates"], chance))
        for i, spot in enumerate(spots)
    ]
    talker, *gateways = chance.sample([node.id for node in nodes[1:]], 1 + kind["gateways"])
    for i, node in enumerate(nodes):
        if node.id == talker:  # so that some battery must drain
            nodes[i] = replace(node, rate_bps=node.rate_bps or 10)
        elif (kind["mains"] != "none" and chance.random() < 0.1) or (
            kind["mains"] == "the busy" and node.rate_bps >= 1000
        ):
            nodes[i] = replace(node, energy_j=math.inf)
    if kind["idle"] != "none":
        # Against what a sensor would draw if it relayed a fifth of the traffic.
        relaying_w = 2e-7 * sum(node.rate_bps for node in nodes[1:]) / 5
        idle_w = relaying_w * (0.2 if kind["idle"] == "some" else 10)
        nodes = [replace(node, idle_w=idle_w * chance.uniform(0.9, 1.1)) for node in nodes]
    links = _links(spots, range_m, kind["lossy"], chance)
    return Network(nodes, links, "n0", gateways, PRESETS[kind["radio"]])


def weakened(network, seed):
    """The network with one to three batteries nearly empty, and their ids."""
    chance = random.Random(f"weak {seed}")
    batteries = [node.id for node in network.sensors if node.energy_j < math.inf]
    weak = chance.sample(batteries, min(chance.randint(1, 3), len(batteries)))
    left = {name: 10 ** chance.uniform(-4, -1.5) for name in weak}
    nodes = [replace(n, energy_j=n.energy_j * left.get(n.id, 1)) for n in network.nodes]
    return replace(network, nodes=nodes), weak


def overheard(network, overhearing):
    """The network with frames of 50 + 17 bytes and ACKs of 11, and a radio that pays to receive."""
    frames = {"payload_bytes": 50, "overhead_bytes": 17, "ack_bytes": 11}
    receive = network.radio.receive_j_per_bit or 50e-9
    radio = replace(network.radio, receive_j_per_bit=receive, overhearing=overhearing, **frames)
    return replace(network, radio=radio)


def layout(seed, overhearing, *, lossy=False):
    """40 CC2420 motes for ns-3, with a packet every 20 s. Lossy links deliver 60% to 100%."""
    kind = ("disk", "clusters", "grid", "disk", "line")[seed % 5]
    network = overheard(generate(kind, 40, seed, radio="cc2420", rate=20), overhearing)
    chance = random.Random(f"losses {seed}")
    lossy_links = [
        replace(link, pdr=chance.uniform(0.6, 1), reverse_pdr=chance.uniform(0.6, 1))
        for link in network.links
    ]
    return replace(network, links=lossy_links) if lossy else network
