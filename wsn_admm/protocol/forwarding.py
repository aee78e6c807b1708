"""The routes in force at one node, and the switch from one plan's routes to the next.

A node switches only after all its new next hops have, and saves its routes before it says so.
Routes therefore lead only to nodes whose routes are as new or newer, and among equally new ones to
lower labels. That rules out a loop at every moment, through crashes and abandoned switches too.

A next hop whose link is down, or that has no route left itself, is passed over at once.
"""

from wsn_admm.protocol.events import Installed


class Forwarding:
    """Installed routes, less the next hops that cannot be used now."""

    def __init__(self, restored: Installed | None) -> None:
        self.installed = restored
        self.down: set[str] = set()
        self.withdrawn: set[str] = set()
        self._switched: dict[str, tuple[int, int, int]] = {}

    def next_hops(self) -> dict[str, float]:
        """The usable next hops, with shares that sum to 1."""
        shares = self.installed.shares if self.installed else {}
        unusable = self.down | self.withdrawn
        if unusable.isdisjoint(shares):
            return dict(shares)
        kept = {name: share for name, share in shares.items() if name not in unusable}
        return {name: share / sum(kept.values()) for name, share in kept.items()}

    def hear_install(self, neighbour: str, version: tuple[int, int, int]) -> None:
        """Note that a neighbour has switched to `version`: (plan, check, final)."""
        self._switched[neighbour] = version
        self.withdrawn.discard(neighbour)

    def may_switch(self, version: tuple[int, int, int], next_hops: dict[str, float]) -> bool:
        """Whether every one of `next_hops` has switched to `version`."""
        return all(self._switched.get(name) == version for name in next_hops)
