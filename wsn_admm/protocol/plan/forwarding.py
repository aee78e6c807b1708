"""The routes in force at one node, and the switch from one plan's routes to the next.

A node switches only after all its new next hops have, and saves its routes before it says so.
Routes therefore lead only to nodes whose routes are as new or newer, and among equally new ones to
lower labels. That rules out a loop at every moment, through crashes and abandoned switches too.

A next hop whose link is down, or that has no route left itself, is passed over at once.
"""

from wsn_admm.network.view import NodeView
from wsn_admm.protocol.events import Installed, Table
from wsn_admm.protocol.wire.messages import Install


class Forwarding:
    """Installed routes, less the next hops that cannot be used now."""

    def __init__(self, view: NodeView, restored: Installed | None) -> None:
        self.installed, self.price = restored, 0.0
        # A next hop may have been taken out of the network meanwhile.
        self.down = set(restored.shares if restored else ()) - {n.id for n in view.neighbours}
        self.withdrawn: set[str] = set()
        self._planned, self._final, self._lost_a_link = view, False, False
        self._switched: dict[str, Install] = {}
        self._shown: tuple[dict[str, float], bool] = ({}, False)

    def next_hops(self) -> dict[str, float]:
        """The usable next hops, with shares that sum to 1."""
        shares = self.installed.shares if self.installed else {}
        unusable = self.down | self.withdrawn
        if unusable.isdisjoint(shares):
            return dict(shares)
        kept = {name: share for name, share in shares.items() if name not in unusable}
        return {name: share / sum(kept.values()) for name, share in kept.items()}

    def cut_off(self) -> bool:
        """Whether the node has no route. Before its first routes, any loss nearby counts too."""
        if self.installed is None:
            return (self._lost_a_link or bool(self.withdrawn)) and not self._planned.is_exit
        return bool(self.installed.shares) and not self.next_hops()

    def table(self) -> Table:
        """The routes in force. The agent fills in the counts."""
        routes = self.installed or Installed(0, 0, {})
        state = (self._final, self.cut_off(), self.next_hops(), self.price)
        return Table(self._planned, routes.plan, routes.check, *state)

    def has_news(self) -> bool:
        """Whether the table differs from the one last shown."""
        return (self.next_hops(), self.cut_off()) != self._shown

    def show(self) -> tuple[bool, bool]:
        """Note that the table is being published. Return `cut_off` as it last was, and as it is."""
        was_cut_off, self._shown = self._shown[1], (self.next_hops(), self.cut_off())
        return was_cut_off, self._shown[1]

    def link_changed(self, neighbour: str, *, up: bool) -> None:
        """Skip a neighbour as a next hop while its link is down."""
        (self.down.discard if up else self.down.add)(neighbour)
        self._lost_a_link |= not up

    def hear_install(self, neighbour: str, install: Install) -> None:
        """Note that a neighbour has switched."""
        self._switched[neighbour] = install
        self.withdrawn.discard(neighbour)

    def may_switch(self, install: Install, next_hops: dict[str, float]) -> bool:
        """Whether every one of `next_hops` has made that switch."""
        return all(self._switched.get(name) == install for name in next_hops)

    def switch(self, install: Install, shares: dict[str, float], planned: NodeView) -> Installed:
        """Put new routes in force, and return what is to be saved."""
        self.installed = Installed(
            install.plan, install.check, {n: s for n, s in shares.items() if s}
        )
        self._planned, self._final = planned, install.final
        return self.installed
