"""The way from the sink to every sensor and back: the tree of the set-up's parents.

A call is broadcast down the tree, and each node answers once it and its children are done. A call
or an answer may come with `TourFigures`, which are sent just before it. The answers' figures are
added up on the way to the sink.
"""

from operator import add

from wsn_admm.protocol.bfs_setup import Place
from wsn_admm.protocol.peer_error import require
from wsn_admm.protocol.wire import messages as m
from wsn_admm.protocol.wire.tree_messages import TourFigures

OUT_OF_TURN = "a tour's message out of turn"
MISFIT = "a tour's figures do not fit its stops"


def lengths(figures: TourFigures) -> list[int]:
    """The length of each list in the figures."""
    return [len(values) for values in figures[1:]]


class Tree:
    """One node's part in the tree. Its methods raise PeerError."""

    def __init__(self, place: Place, plan: int, outbox: m.Outbox) -> None:
        self.children = [name for name in place.later if name not in place.level]
        """At first, every neighbour one hop further out. Those with another parent decline a
        call."""
        self.parent, self._plan, self._outbox = place.parent, plan, outbox
        self.no_figures = TourFigures(plan)
        self._figures: dict[str, TourFigures] = {}
        self._answers: dict[str, m.Echo | m.Return] = {}
        self._awaited: type[m.Echo | m.Return] | None = None

    def receive(self, sender: str, message: m.Taggable | TourFigures) -> TourFigures | None:
        """Take a message. If it is a call from the parent, pass it on and return its figures."""
        is_awaited = self._awaited and sender in self.children and sender not in self._answers
        if isinstance(message, TourFigures):
            require(sender not in self._figures, OUT_OF_TURN)
            self._figures[sender] = message
        elif isinstance(message, m.Echo | m.Return):
            require(is_awaited and type(message) is self._awaited, OUT_OF_TURN)
            self._answers[sender] = message
        elif isinstance(message, m.Accept):
            require(is_awaited, OUT_OF_TURN)
            self.children.remove(sender)
        elif sender != self.parent:
            require(isinstance(message, m.Expand), OUT_OF_TURN)
            self._outbox.append((sender, m.Tagged(m.TREE, m.Accept(self._plan, is_child=False))))
        else:
            require(isinstance(message, m.Expand | m.Outward) and not self._awaited, OUT_OF_TURN)
            self.call(message, figures := self._figures.pop(sender, self.no_figures))
            return figures
        return None

    def call(self, message: m.Taggable, figures: TourFigures | None = None) -> None:
        """Send a call to the children."""
        self._awaited = m.Echo if isinstance(message, m.Expand) else m.Return
        for child in self.children:
            self._send(child, message, figures or self.no_figures)

    def is_answered(self) -> bool:
        """Whether there is a call that all the children have answered."""
        return bool(self._awaited) and len(self._answers) == len(self.children)

    def take_answers(self, own: TourFigures) -> tuple[list[m.Echo | m.Return], TourFigures]:
        """Return the children's answers, and the sums of their figures and this node's own."""
        answers, sums = [self._answers.pop(child) for child in self.children], own
        for child in self.children:
            theirs = self._figures.pop(child, self.no_figures)
            require(lengths(theirs) == lengths(own), MISFIT)
            pairs = zip(sums[1:], theirs[1:], strict=True)
            sums = TourFigures._make((own.plan, *(tuple(map(add, *pair)) for pair in pairs)))
        self._awaited = None
        return answers, sums

    def answer(self, message: m.Echo | m.Return, figures: TourFigures) -> None:
        """Send an answer to the parent."""
        assert self.parent is not None
        self._send(self.parent, message, figures)

    def _send(self, neighbour: str, message: m.Taggable, figures: TourFigures) -> None:
        if figures != self.no_figures:
            self._outbox.append((neighbour, figures))
        self._outbox.append((neighbour, m.Tagged(m.TREE, message)))
