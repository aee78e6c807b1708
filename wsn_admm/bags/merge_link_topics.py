"""Joins the two topics of a link into the one stream that was sent.

A recorder subscribes to a tree topic only once it has appeared, so a bag may hold those messages
later than what followed them on the edge topic. They can also overtake what went before.
"""

from collections.abc import Iterable, Iterator, Mapping

from wsn_admm.bags.edge_messages import Link
from wsn_admm.protocol.wire.codec import head_of, is_tree

Recorded = tuple[int, Link, bytes]
"""A message, with its time in nanoseconds."""


class _TreeTopic:
    """The messages of one link's tree topic that are still to be passed on."""

    def __init__(self, messages: Iterable[bytes]) -> None:
        self._messages = iter(messages)
        self._overdue = 0
        """Tree messages met in the bag, less those passed on. Below 0 if some went early."""
        self._last = (0, 0)
        """The session and the serial of the link's latest message."""
        self._look_ahead()

    def take(self, data: bytes) -> Iterator[bytes]:
        """Take the link's next message in the bag, and yield those that are due."""
        if is_tree(data):
            self._overdue += 1
        else:
            head = head_of(data)
            while self._next and self._precedes(head.session, head.serial):
                yield self._pass_on()
            self._last = (head.session, head.serial)
            yield data
        while self._overdue > 0 and self._numbers == (self._last[0], self._last[1] + 1):
            yield self._pass_on()

    def rest(self) -> Iterator[bytes]:
        """Yield the tree messages that are left, because the bag lacks a message before them."""
        while self._next:
            yield self._pass_on()

    def _precedes(self, session: int, serial: int) -> bool:
        its_session, its_serial = self._numbers
        if its_session == session:
            return its_serial < serial
        return self._overdue > 0 or its_session == self._last[0]

    def _pass_on(self) -> bytes:
        data, self._last = self._next, self._numbers
        self._overdue -= 1
        self._look_ahead()
        return data

    def _look_ahead(self) -> None:
        self._next, self._numbers = next(self._messages, b""), (-1, -1)
        if self._next:
            head = head_of(self._next)
            self._numbers = (head.session, head.serial)


def in_link_order(
    recorded: Iterable[Recorded], trees: Mapping[Link, Iterable[bytes]]
) -> Iterator[Recorded]:
    """Yield the messages so that those of each link are in the order in which they were sent.

    `trees` holds the tree topics' messages a second time, by link, for looking ahead. A message
    that is moved takes the time of the message that it is moved next to.
    """
    topics = {link: _TreeTopic(messages) for link, messages in trees.items()}
    time_ns = 0
    for time_ns, link, data in recorded:
        if topic := topics.get(link):
            for due in topic.take(data):
                yield time_ns, link, due
        else:
            yield time_ns, link, data
    for link, topic in topics.items():
        for late in topic.rest():
            yield time_ns, link, late
