"""The tree that reports will take if the network is as its file says.

A topic that exists before DDS meets its peers costs fewer bytes and less time to announce than one
that is created later. So each node is told which tree topics to create at once. This is only a
hint: a node whose tree turns out otherwise opens the topics that it needs.
"""

from collections import deque

from wsn_admm.network.view import Views, sink_of
from wsn_admm.protocol.bfs_setup import Ordering
from wsn_admm.protocol.wire.messages import Outbox, SetUp


def expected_tree(views: Views) -> dict[str, list[tuple[str, str]]]:
    """Run the set-up of a plan. Return each node's links in the tree, as (child, parent)."""
    outboxes = {name: Outbox() for name in views}
    nodes = {name: Ordering(view, 1, outboxes[name]) for name, view in views.items()}
    senders = deque([sink_of(views).id])
    nodes[senders[0]].start()
    while senders:
        sender = senders.popleft()
        for receiver, message in outboxes[sender]:
            assert isinstance(message, SetUp)
            nodes[receiver].receive(sender, message)
            senders.append(receiver)
        outboxes[sender].clear()
    links: dict[str, list[tuple[str, str]]] = {name: [] for name in views}
    for child, node in nodes.items():
        if node.place and (parent := node.place.parent):
            links[child].append((child, parent))
            links[parent].append((child, parent))
    return links
