"""Makes links, either from positions and a range or from measured delivery ratios."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wsn_admm.network import limits
from wsn_admm.network.draft import Draft
from wsn_admm.network.model import Link, Node
from wsn_admm.network.proximity import pairs_within


@dataclass(slots=True)
class _Direction:
    """The readings from one node to another, summed."""

    first_pdr: float
    excess: float = 0.0
    """Weighted sum of pdr - first_pdr, so that equal readings average to exactly their value."""
    weight: float = 0.0
    both_ways: bool = False
    length_m: float | None = None

    @property
    def pdr(self) -> float:
        return min(1.0, self.first_pdr + self.excess / self.weight)


def links_in_range(nodes: Sequence[Node], range_m: float) -> list[Link]:
    """Join all nodes at most `range_m` apart by perfect links."""
    names = [node.id for node in nodes]
    pairs = pairs_within(np.array([node.position_m for node in nodes], dtype=float), range_m)
    return [Link(names[i], names[j]) for i, j in zip(*pairs.T.tolist(), strict=True)]


def with_distance_loss(
    draft: Draft, nodes: Sequence[Node], links: list[Link], range_m: float
) -> list[Link]:
    """Give each link the delivery ratio that the file's loss model sets for its length."""
    if draft.pdr_in_range is None:
        return links
    at = {node.id: node.position_m or () for node in nodes}
    return [
        Link(a, b, draft.pdr_in_range(min(1.0, math.dist(at[a], at[b]) / range_m)))
        for a, b in ((link.source, link.target) for link in links)
    ]


def links_from_readings(draft: Draft, one_way: str) -> list[Link]:
    """Average the readings of each direction, and pair the directions up."""
    directions = _directions(draft)
    links, unpaired = [], []
    for (a, b), there in directions.items():
        back = directions.get((b, a))
        if back is None:
            if not there.both_ways and there.pdr > 0:
                unpaired.append(f"{a}->{b}")
            if there.both_ways or one_way == "mirror":
                links.append(Link(a, b, there.pdr, None, there.length_m))
            else:
                draft.dropped_links += 1
        elif back.weight:
            length = back.length_m if there.length_m is None else there.length_m
            links.append(Link(a, b, there.pdr, None if back.pdr == there.pdr else back.pdr, length))
            there.weight = 0.0  # done: the other direction must not add the link again
    if len(links) > limits.LINKS:
        raise draft.error("", f"more than {limits.LINKS:,} links, the limit")
    draft.note_all(
        unpaired,
        "links measured one way only are taken to work as well the other way; "
        "--one-way drop leaves them out"
        if one_way == "mirror"
        else "left out links measured one way only",
    )
    return links


def _directions(draft: Draft) -> dict[tuple[str, str], _Direction]:
    directions: dict[tuple[str, str], _Direction] = {}
    loops, empty, used = {}, [], 0
    for reading in draft.readings or ():
        if reading.source == reading.target:
            loops[reading.source] = True
        elif reading.weight == 0:
            empty.append(reading.place)
        else:
            used += 1
            key = (reading.source, reading.target)
            total = directions.get(key) or directions.setdefault(key, _Direction(reading.pdr))
            total.excess += reading.weight * (reading.pdr - total.first_pdr)
            total.weight += reading.weight
            total.both_ways |= reading.both_ways
            if reading.length_m is not None:
                total.length_m = reading.length_m
    draft.note_all(list(loops), "left out links from a node to itself")
    draft.note_all(empty, "left out rows in which no packet was sent")
    if used > len(directions):
        draft.notes.append(
            f"averaged {used:,} rows into {len(directions):,} directed links, weighting by the "
            "packets sent where that is given; a trace that omits failed rounds flatters its links"
        )
    return directions


def strong_links(draft: Draft, links: list[Link], min_pdr: float) -> list[Link]:
    """Leave out links that deliver nothing, or less than `min_pdr`, in either direction."""
    floor = max(min_pdr, 1e-12)
    if 0 < (best := max((max(k.pdr, k.reverse_pdr or 0) for k in links), default=1)) <= 0.01:
        draft.notes.append(
            f"no link delivers more than {best:g}: were the ratios divided by 100 twice?"
        )
    kept, weak = [], []
    for link in links:
        if link.pdr >= floor and (link.reverse_pdr is None or link.reverse_pdr >= floor):
            kept.append(link)
        else:
            weak.append(f"{link.source}<->{link.target}")
    draft.dropped_links += len(weak)
    delivering = f"less than {min_pdr:g}" if min_pdr else "nothing"
    draft.note_all(weak, f"left out links that deliver {delivering} in one direction or both")
    return kept
