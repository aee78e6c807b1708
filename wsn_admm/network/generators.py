"""Seeded networks of four shapes. Each is connected, with sensors 1 to n and a node `sink`."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from wsn_admm.base.errors import InputError
from wsn_admm.network.building.assembly import assemble
from wsn_admm.network.draft import Draft, Entry
from wsn_admm.network.loading import network_options, take_stops
from wsn_admm.network.model import Network
from wsn_admm.network.options import KINDS, READING_OPTIONS, GenerateOptions, NetworkOptions
from wsn_admm.network.proximity import Points, connected_to, connecting_range, pairs_within

_RADIUS_M = 100.0
_SPACING_M = 20.0
_DRAWS = 50

_Layout = tuple[Points, float]
"""Positions, the sink's first, and the range."""


def generate(kind: str, sensors: int = 15, seed: int = 1, **options: Any) -> Network:
    """Make a network of one of KINDS. `options` are those of `load`."""
    return generate_with(kind, GenerateOptions(sensors, seed), network_options(options))


def generate_with(kind: str, size: GenerateOptions, options: NetworkOptions) -> Network:
    """Make a network from options that are already parsed."""
    if kind not in KINDS:
        raise InputError(f"the kind of network must be one of {', '.join(KINDS)}, not {kind!r}")
    for name in READING_OPTIONS:
        if getattr(options, name) != getattr(NetworkOptions(), name):
            raise InputError(f"--{name.replace('_', '-')} applies to a file, not to a new network")
    layout = {"disk": _disk, "grid": _grid, "line": _line, "clusters": _clusters}[kind]
    points, range_m = layout(size.sensors, np.random.default_rng(size.seed), options.range)
    draft = Draft(f"{kind} of {size.sensors} sensors", sink="sink", radio={"range_m": range_m})
    for index, (x, y) in enumerate(points.tolist()):
        draft.add(Entry(str(index) if index else "sink", "", (x, y, 0.0)))
    take_stops(draft, options)
    return assemble(draft, replace(options, range=None))


def _disk(sensors: int, random: np.random.Generator, range_m: float | None) -> _Layout:
    """Uniform around the sink, with about 8 neighbours each, or 12 from 200 sensors up."""

    def draw(count: int) -> Points:
        radius = _RADIUS_M * np.sqrt(random.random(count))
        angle = 2 * math.pi * random.random(count)
        return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])

    range_m = range_m or _RADIUS_M * math.sqrt((12 if sensors >= 200 else 8) / sensors)
    return _connected(draw, sensors, range_m), range_m


def _grid(sensors: int, random: np.random.Generator, range_m: float | None) -> _Layout:
    """A square lattice filled row by row from the sink's corner; diagonals are in range."""
    rows, columns = np.divmod(np.arange(sensors + 1), math.isqrt(sensors) + 1)
    return _SPACING_M * np.column_stack([columns, rows]), range_m or 1.5 * _SPACING_M


def _line(sensors: int, random: np.random.Generator, range_m: float | None) -> _Layout:
    """Evenly spaced from the sink. By default a sensor has two neighbours on each side."""
    along = _SPACING_M * np.arange(sensors + 1)
    return np.column_stack([along, np.zeros(sensors + 1)]), range_m or 2.5 * _SPACING_M


def _clusters(sensors: int, random: np.random.Generator, range_m: float | None) -> _Layout:
    """Groups of about 12 around random centres. The default range has 10% to spare."""
    groups = max(2, round(sensors / 12))
    centres = random.uniform(-30, 30, (groups, 2)) * math.sqrt(groups)

    def draw(count: int) -> Points:
        return centres[random.integers(groups, size=count)] + random.normal(0, 12, (count, 2))

    if range_m:
        return _connected(draw, sensors, range_m), range_m
    points = _with_sink(draw(sensors))
    return points, float(math.ceil(1.1 * connecting_range(points, [0])))


def _with_sink(points: Points) -> Points:
    return np.vstack([np.zeros(2), points.round(3)])


def _connected(draw: Callable[[int], Points], sensors: int, range_m: float) -> Points:
    """Redraw all sensors until they are connected; after many failures, only those cut off."""
    whole_draws = max(1, min(_DRAWS, 200_000 // sensors))
    points = _with_sink(draw(sensors))
    for attempt in range(1, whole_draws + _DRAWS):
        lost = ~connected_to([0], sensors + 1, *pairs_within(points, range_m).T)
        if not lost.any():
            return points
        if attempt < whole_draws:
            lost[1:] = True
        points[lost] = draw(int(lost.sum())).round(3)
    raise InputError(
        f"a range of {range_m:g} m is too short to connect {sensors:,} random sensors; "
        "give a longer --range, or none"
    )
