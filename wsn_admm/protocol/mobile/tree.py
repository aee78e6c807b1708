"""The way from the sink to every sensor and back: the tree of the set-up's parents.

A call goes down it, and each node answers once it and its children are done. Either may come with
figures, a list of numbers that is cut to fit the messages. Those of the answers are added up.
"""

from collections.abc import Iterator, Sequence

from wsn_admm.network.tour import MOST_STOPS
from wsn_admm.protocol import messages as m
from wsn_admm.protocol.mobile.tagging import TREE
from wsn_admm.protocol.ordering import Place
from wsn_admm.protocol.wire import MOST_FIGURES

Figures = Sequence[float]
_MOST_HELD = 16 * MOST_STOPS
"""The most figures kept for one neighbour. A call or an answer has fewer than 16 for each stop."""


class Tree:
    """One node's part in it."""

    def __init__(self, place: Place, plan: int, outbox: m.Outbox) -> None:
        self.children = [name for name in place.later if name not in place.level]
        """At first, all that could be. The others say so when they are first called."""
        self._parent, self._plan, self._outbox = place.parent, plan, outbox
        self._figures: dict[str, list[float]] = {}
        self._answers: dict[str, m.Echo | m.Return] = {}

    def receive(self, sender: str, message: m.Message) -> Figures | None:
        """Take a message. If it is a call from the parent, pass it on and return its figures."""
        if isinstance(message, m.Figures):
            held = self._figures.setdefault(sender, [])
            if len(held) + len(message.values) > _MOST_HELD:
                raise ValueError("more figures have come than any tour has")
            held.extend(message.values)
        elif isinstance(message, m.Echo | m.Return):
            self._answers[sender] = message
        elif isinstance(message, m.Accept):
            self.children.remove(sender)
        elif sender != self._parent:
            self._outbox.append((sender, m.Tagged(TREE, m.Accept(self._plan, is_child=False))))
        else:
            self.call(message, figures := self._figures.pop(sender, []))
            return figures
        return None

    def call(self, message: m.Message, figures: Figures = ()) -> None:
        """Send it to the children."""
        for child in self.children:
            self._outbox.extend((child, each) for each in self._pieces(message, figures))

    def is_answered(self) -> bool:
        """Whether all the children have answered."""
        return len(self._answers) == len(self.children)

    def take_answers(self, own: Figures) -> tuple[list[m.Echo | m.Return], list[float]]:
        """Return the children's answers, and the sums of their figures and this node's own."""
        answers = [self._answers.pop(child) for child in self.children]
        rows = [own, *(self._figures.pop(child, []) for child in self.children)]
        return answers, [sum(column) for column in zip(*rows, strict=True)]

    def answer(self, message: m.Message, figures: Figures) -> None:
        """Send it to the parent."""
        assert self._parent is not None
        self._outbox.extend((self._parent, each) for each in self._pieces(message, figures))

    def _pieces(self, message: m.Message, figures: Figures) -> Iterator[m.Tagged]:
        for at in range(0, len(figures), MOST_FIGURES):
            yield m.Tagged(TREE, m.Figures(self._plan, tuple(figures[at : at + MOST_FIGURES])))
        yield m.Tagged(TREE, message)
