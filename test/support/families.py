"""Seeded networks that are hard in different ways. The benchmarks use them too."""

import math
import random
from dataclasses import replace

from wsn_admm import generate


def _each_sensor(network, change):
    exits = network.exits
    return replace(network, nodes=[n if n.id in exits else change(n) for n in network.nodes])


def family(name, sensors, seed):
    """One network. Odd seeds pay for receiving."""
    chance = random.Random(f"{name} {sensors} {seed}")
    radio = "first-order" if seed % 2 else "paper"
    if name == "line":
        return generate("line", sensors, seed, radio=radio, range=chance.choice([25, 50, 70]))
    if name == "grid":
        return generate("grid", sensors, seed, radio=radio, range=chance.choice([21, 30, 41]))
    if name == "dense":
        return generate("disk", sensors, seed, radio=radio, range=chance.choice([100, 200]))
    if name == "clusters":
        return generate("clusters", sensors, seed, radio=radio)
    network = generate("disk", 1 if name == "single" else sensors, seed, radio=radio)
    talker = chance.choice(network.sensors).id
    if name == "lossy":
        links = [
            replace(link, pdr=chance.uniform(0.2, 1), reverse_pdr=chance.uniform(0.2, 1))
            for link in network.links
        ]
        return replace(network, links=links)
    if name == "gateways":
        others = [node.id for node in network.sensors if node.id != talker]
        return replace(network, gateways=chance.sample(others, min(2, len(others))))
    changes = {
        "disk": lambda n: n,
        "single": lambda n: n,
        "batteries": lambda n: replace(
            n, energy_j=chance.choice([10, 1000, 10 * 100 ** chance.random()])
        ),
        "silent": lambda n: (
            n if n.id == talker or chance.random() < 0.15 else replace(n, rate_bps=0)
        ),
        "idle": lambda n: replace(n, idle_w=chance.uniform(0, 1e-4)),
        "mains": lambda n: (
            n if n.id == talker or chance.random() > 0.15 else replace(n, energy_j=math.inf)
        ),
        "tiny": lambda n: replace(n, energy_j=n.energy_j * 1e-9),
        "huge": lambda n: replace(n, energy_j=n.energy_j * 1e9),
    }
    return _each_sensor(network, changes[name])


FAMILIES = (
    "disk",
    "line",
    "grid",
    "dense",
    "clusters",
    "single",
    "batteries",
    "silent",
    "lossy",
    "idle",
    "mains",
    "gateways",
    "tiny",
    "huge",
)
