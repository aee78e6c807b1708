"""Turns a sensor's shares into a next hop for each packet."""

import math
from collections.abc import Mapping

from wsn_admm.base.errors import InputError

_MOST_WEIGHT = 100


class Forwarder:
    """Sends each packet to the next hop that is furthest behind its share.

    Unlike a random choice, this keeps every hop within a few packets of its share at all times.
    """

    def __init__(self, shares: Mapping[str, float] | None = None) -> None:
        self._shares: dict[str, float] = {}
        self._owed: dict[str, float] = {}
        self.update(shares or {})

    def update(self, shares: Mapping[str, float]) -> None:
        """Take a new forwarding table. The shares need not sum to 1."""
        for hop, share in shares.items():
            if not 0 <= share < math.inf:
                raise InputError(f"the share of next hop {hop!r} must be 0 or more, not {share}")
        total = sum(shares.values())
        self._shares = {hop: share / total for hop, share in shares.items() if share}
        self._owed = dict.fromkeys(self._shares, 0.0)

    def next_hop(self, size: float = 1.0) -> str | None:
        """Choose for one packet. Give its `size` if packets differ. None if there is no route."""
        if not self._shares:
            return None
        for hop, share in self._shares.items():
            self._owed[hop] += share * size
        chosen = max(self._owed, key=self._owed.__getitem__)
        self._owed[chosen] -= size
        return chosen


def weights(shares: Mapping[str, float]) -> dict[str, int]:
    """The smallest whole weights that keep each share to within 0.005, or weights out of 100.

    A next hop whose weight would be 0 is left out.
    """
    found: dict[str, int] = {}
    for total in range(1, _MOST_WEIGHT + 1) if shares else ():
        found = {hop: int(share * total) for hop, share in shares.items()}
        by_remainder = sorted(shares, key=lambda hop: found[hop] - shares[hop] * total)
        for hop in by_remainder[: total - sum(found.values())]:
            found[hop] += 1
        if all(abs(found[hop] / total - share) <= 0.005 for hop, share in shares.items()):
            break
    return {hop: weight for hop, weight in found.items() if weight}
