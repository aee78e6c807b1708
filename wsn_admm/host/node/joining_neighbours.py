"""Reads other nodes' `info` topics, to accept new neighbours and report mismatched settings."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from wsn_admm import msg
from wsn_admm.base import topics
from wsn_admm.host.config_fingerprint import Fingerprint, Mismatch, find_mismatch, fingerprint_in
from wsn_admm.protocol import inputs
from wsn_admm.protocol.plan.own_report import REMOVED
from wsn_admm.protocol.wire.field_annotations import is_id
from wsn_admm.results import ros_messages
from wsn_admm.ros.node.agent_node import AgentNode
from wsn_admm.ros.runtime import latched, subscribe

_BOOTS = 2**32
_SETTLING_S = 600.0
"""Only so long after the start can an unlisted neighbour count as being removed."""
_MOST_MISMATCHES = 256
_MOST_NEWCOMERS = 256
"""A node watches at most this many more nodes than it has neighbours in its bundle."""


class NeighbourDiscovery:
    """Neighbour discovery for one node. `warn` takes a subject and a text."""

    def __init__(
        self, agent_node: AgentNode, fingerprint: Fingerprint, warn: Callable[[str, str], None]
    ) -> None:
        self._agent_node, self._fingerprint, self._warn = agent_node, fingerprint, warn
        self._configured = set(agent_node.agent.links_up())
        self._settled_at = time.monotonic() + _SETTLING_S
        self._watched: set[str] = set()
        self._mismatches: dict[str, Mismatch | None] = {}
        self._being_removed: set[str] = set()
        """Neighbours that are not in this node's bundle, and were running before this node started.

        The operator has removed them from the network, so their loss is not reported as a failure.
        """

    def watch(self, node_name: str) -> None:
        """Subscribe to one node's `info` topic."""
        if node_name in self._watched:
            return
        is_configured = node_name in map(topics.node_name, self._configured)
        if not is_configured and len(self._watched) >= len(self._configured) + _MOST_NEWCOMERS:
            why = f"{_MOST_NEWCOMERS} nodes have come unasked since this one started"
            self._warn("newcomers", f"ignored {node_name}: {why}")
            return
        self._watched.add(node_name)
        subscribe(
            self._agent_node.node, msg.NodeInfo, f"{node_name}/info", self._take_info, latched()
        )

    def find_newcomers(self, topic_names: Sequence[str]) -> None:
        """Watch the nodes that have an edge topic to this one, but are not in its bundle."""
        prefix = self._agent_node.node.get_namespace().rstrip("/") + "/"
        to_me = f"to/{topics.node_name(self._agent_node.id)}"
        senders = set()
        for topic in topic_names:
            name, _, leaf = topic.removeprefix(prefix).partition("/")
            if leaf == to_me and name.startswith("node_"):
                senders.add(name)
        for name in senders - set(map(topics.node_name, self._configured)):
            self.watch(name)

    def report_mismatch(self, neighbour: str, mismatch: Mismatch | None) -> None:
        """Log how a neighbour differs, and tell the agent if that keeps the link down."""
        if mismatch and mismatch != self._mismatches.get(neighbour):
            verdict = "cannot plan with" if mismatch.is_fatal else "differs from"
            self._agent_node.log(f"{verdict} {neighbour}: {mismatch.text}", is_warning=True)
        if len(self._mismatches) >= _MOST_MISMATCHES:
            self._mismatches.clear()
        self._mismatches[neighbour] = mismatch
        cause = mismatch.text if mismatch and mismatch.is_fatal else ""
        if neighbour in self._agent_node.agent.links_up():
            cause = REMOVED if neighbour in self._being_removed else cause
            self._agent_node.handle(inputs.Explain(neighbour, cause))

    def _take_info(self, info: Any) -> None:
        name, agent = info.node.id, self._agent_node.agent
        try:
            mismatch = find_mismatch(
                self._fingerprint, fingerprint_in(info, self._fingerprint["namespace"])
            )
        except ValueError as error:
            mismatch = Mismatch(str(error), is_fatal=True)
        if name == self._agent_node.id:
            return
        if not is_id(name):
            self._warn("newcomer", f"ignored a node whose id is not valid: {name[:80]!r}")
            return
        if name not in agent.links_up() and not (mismatch and mismatch.is_fatal):
            self._accept(info)
        self._being_removed.discard(name)
        is_older = (agent.setup.boot - info.boot) % _BOOTS < _BOOTS // 2
        if name not in self._configured and is_older and time.monotonic() < self._settled_at:
            self._being_removed.add(name)
        self.report_mismatch(name, mismatch)

    def _accept(self, info: Any) -> None:
        newcomer, own = info.node.id, self._agent_node.id
        ends = [end for end in ros_messages.read_links(info.far_ends) if end.id == own]
        costs = (ends[0].send_j_per_bit, ends[0].receive_j_per_bit) if ends else (-1.0, -1.0)
        if not all(0 <= cost <= 1e40 for cost in costs):
            self._warn("newcomer", f"ignored {newcomer}, which gives no usable cost for the link")
            return
        theirs = ros_messages.started_view(info).neighbours
        ratios = next(((n.reverse_pdr, n.pdr) for n in theirs if n.id == own), (1.0, 1.0))
        self._agent_node.log(f"{newcomer} has joined as a neighbour")
        self._agent_node.handle(inputs.AddNeighbour(newcomer, *costs, *ratios))
