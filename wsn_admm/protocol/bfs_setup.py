"""Set-up: each node learns its hop count, and which neighbours come before and after it.

This is a breadth-first search, one hop level at a time. The sink sends Expand down the tree so far.
The nodes of the outermost level send Join to every neighbour outside the previous level, and Echo
comes back up once all have answered. Hop counts are therefore exact whatever the delays, and the
order is always the same. A node that is alone in its level leads the search from there on.
Otherwise a chain would cost a trip over its whole length for each of its nodes.

Nodes are ordered by hop count, then exits first, then the cost of their cheapest way to an exit,
then id.
"""

from dataclasses import dataclass

from wsn_admm.network.view import NodeView
from wsn_admm.protocol.peer_error import require
from wsn_admm.protocol.wire.field_annotations import check
from wsn_admm.protocol.wire.messages import Accept, Echo, Expand, Join, Outbox, SetUp

_OUT_OF_TURN = "a set-up message out of turn"


@dataclass(frozen=True)
class Place:
    """A node's place in the order of one plan."""

    earlier: tuple[str, ...]
    """The node's predecessors: the neighbours before it in the order. Only the sink has none."""
    later: tuple[str, ...]
    """The node's successors: all its other neighbours."""
    level: frozenset[str]
    """The neighbours at the same hop level."""
    parent: str | None
    """The first hop of the cheapest route to an exit, among the routes with the fewest hops."""
    exits: frozenset[str]
    """The neighbours at which data leaves."""
    is_exit: bool
    """False for a gateway that has lost its backhaul: it is then a relay on mains power."""


class Ordering:
    """One node's part in the set-up of one plan."""

    def __init__(self, view: NodeView, plan: int, outbox: Outbox) -> None:
        self.plan, self.broken = plan, False
        """An ordering is broken once a link has changed. No plan can then use it."""
        self.place: Place | None = None
        self.done = False
        """At the sink: every node that can be reached has its place."""
        self.caller: str | None = None
        """The neighbour whose Join came first."""
        self._view, self._outbox = view, outbox
        self._hop = 0
        self._joins: dict[str, Join] = {}
        self._children: list[str] = []
        self._awaited: set[str] = set()
        self._expanded = self._leads = self._is_exit = False
        self._joined = 0
        self._parent: str | None = None
        self._rank = 0.0

    def start(self) -> None:
        """At the sink: begin."""
        self._expand(hand_over=True)

    def receive(self, sender: str, message: SetUp) -> None:
        """Take a message of this plan. Raises PeerError."""
        require(self._is_expected(sender, message), _OUT_OF_TURN)
        match message:
            case Expand(hand_over=hand_over):
                self._expand(hand_over=hand_over)
                return
            case Join(hops=hops):
                self._joins[sender] = message
                if self.caller is None:
                    self.caller, self._hop = sender, hops + 1
                if hops < self._hop:
                    self._outbox.append((sender, Accept(self.plan, sender == self.caller)))
            case Accept(is_child=True):
                self._children.append(sender)
                self._joined += 1
            case Echo(joined=joined):
                self._joined += joined
                check(message._replace(joined=self._joined))
        if sender in self._awaited:
            self._awaited.remove(sender)
            self._echo()

    def _is_expected(self, sender: str, message: SetUp) -> bool:
        if isinstance(message, Expand):
            return sender == self.caller and not self._awaited
        if not isinstance(message, Join):
            return sender in self._awaited and isinstance(message, Echo) == bool(self.place)
        if (
            self.place
            or sender in self._joins
            or all(n.id != sender for n in self._view.neighbours)
        ):
            return False
        if self._expanded:
            return self.caller is not None and message.hops == self._hop
        return self.caller is None or message.hops in (self._hop - 1, self._hop)

    def _expand(self, *, hand_over: bool) -> None:
        self._joined = 0
        if self._expanded:
            self._awaited = set(self._children)
            self._outbox.extend((child, Expand(self.plan, hand_over)) for child in self._children)
        else:
            self._expanded, self._leads = True, hand_over
            self._call_neighbours()
        self._echo()

    def _call_neighbours(self) -> None:
        """Choose the parent, and send Join to every neighbour that is not nearer the sink."""
        view = self._view
        nearer = {name: join for name, join in self._joins.items() if join.hops < self._hop}
        self._is_exit = view.is_exit and self._hop <= 1
        if nearer:
            self._rank, self._parent = min(
                (nearer[n.id].offer + n.send_j_per_bit / view.energy_j, n.id)
                for n in view.neighbours
                if n.id in nearer
            )
        for n in view.neighbours:
            if n.id not in nearer:
                offer = self._rank + n.receive_j_per_bit / view.energy_j
                join = Join(self.plan, self._hop, self._is_exit, self._rank, offer)
                self._outbox.append((n.id, join))
        self._awaited = {n.id for n in view.neighbours} - self._joins.keys()

    def _echo(self) -> None:
        """Once all awaited answers are in, start the next hop level or report to the caller."""
        if self._awaited:
            return
        self.place = self.place or self._find_place()
        if self._leads and self._joined:
            self._expand(hand_over=self._joined == 1)
        elif self.caller is not None:
            self._outbox.append((self.caller, Echo(self.plan, self._joined)))
        else:
            self.done = True

    def _find_place(self) -> Place:
        own = (self._hop, not self._is_exit, self._rank, self._view.id)
        keys = sorted((j.hops, not j.is_exit, j.rank, n) for n, j in self._joins.items())
        earlier = tuple(key[-1] for key in keys if key < own)
        return Place(
            earlier,
            tuple(sorted({n.id for n in self._view.neighbours}.difference(earlier))),
            frozenset(name for name, join in self._joins.items() if join.hops == self._hop),
            self._parent,
            frozenset(name for name, join in self._joins.items() if join.is_exit),
            self._is_exit,
        )
