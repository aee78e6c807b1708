"""What a node learns from its neighbours' `info`: who has joined, and who does not fit."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from wsn_admm import msg
from wsn_admm.base import topics
from wsn_admm.host.config_fingerprint import Fingerprint, Mismatch, fingerprint_in, mismatch
from wsn_admm.protocol import inputs
from wsn_admm.protocol.plan.own_report import REMOVED
from wsn_admm.protocol.wire.fields import is_id
from wsn_admm.results import ros_messages
from wsn_admm.ros.node.agent_node import AgentNode
from wsn_admm.ros.runtime import latched, subscribe

_BOOTS = 2**32
_SETTLING_S = 600.0
_MOST_MISFITS = 256
_MOST_NEWCOMERS = 256
"""A node watches at most this many more nodes than it has neighbours in its bundle."""


class NeighbourDiscovery:
    """For one node."""

    def __init__(
        self, station: AgentNode, card: Fingerprint, complain: Callable[[str, str], None]
    ) -> None:
        self._station, self._card, self._complain = station, card, complain
        self._configured = set(station.agent.links_up())
        self._settled_at = time.monotonic() + _SETTLING_S
        self._watched: set[str] = set()
        self._misfits: dict[str, Mismatch | None] = {}
        self._leftovers: set[str] = set()
        """Those that were running before this node started without them: they are being removed."""

    def watch(self, node_name: str) -> None:
        """Listen to one node's info."""
        if node_name in self._watched:
            return
        is_configured = node_name in map(topics.node_name, self._configured)
        if not is_configured and len(self._watched) >= len(self._configured) + _MOST_NEWCOMERS:
            why = f"{_MOST_NEWCOMERS} nodes have come unasked since this one started"
            self._complain("newcomers", f"ignored {node_name}: {why}")
            return
        self._watched.add(node_name)
        subscribe(self._station.node, msg.NodeInfo, f"{node_name}/info", self._meet, latched())

    def scout(self, topic_names: Sequence[str]) -> None:
        """Look for nodes that send to this one unasked."""
        prefix = self._station.node.get_namespace().rstrip("/") + "/"
        to_me = f"to/{topics.node_name(self._station.id)}"
        senders = set()
        for topic in topic_names:
            name, _, leaf = topic.removeprefix(prefix).partition("/")
            if leaf == to_me and name.startswith("node_"):
                senders.add(name)
        for name in senders - set(map(topics.node_name, self._configured)):
            self.watch(name)

    def judge(self, neighbour: str, misfit: Mismatch | None) -> None:
        """Log how a neighbour differs, and tell the agent if that keeps the link down."""
        if misfit and misfit != self._misfits.get(neighbour):
            verdict = "cannot plan with" if misfit.is_fatal else "differs from"
            self._station.log(f"{verdict} {neighbour}: {misfit.text}", is_warning=True)
        if len(self._misfits) >= _MOST_MISFITS:
            self._misfits.clear()
        self._misfits[neighbour] = misfit
        cause = misfit.text if misfit and misfit.is_fatal else ""
        if neighbour in self._station.agent.links_up():
            cause = REMOVED if neighbour in self._leftovers else cause
            self._station.handle(inputs.Explain(neighbour, cause))

    def _meet(self, info: Any) -> None:
        name, agent = info.node.id, self._station.agent
        try:
            misfit = mismatch(self._card, fingerprint_in(info, self._card["namespace"]))
        except ValueError as error:
            misfit = Mismatch(str(error), is_fatal=True)
        if name == self._station.id:
            return
        if not is_id(name):
            self._complain("newcomer", f"ignored a node whose id is not valid: {name[:80]!r}")
            return
        if name not in agent.links_up() and not (misfit and misfit.is_fatal):
            self._accept(info)
        self._leftovers.discard(name)
        is_older = (agent.setup.boot - info.boot) % _BOOTS < _BOOTS // 2
        if name not in self._configured and is_older and time.monotonic() < self._settled_at:
            self._leftovers.add(name)
        self.judge(name, misfit)

    def _accept(self, info: Any) -> None:
        newcomer, own = info.node.id, self._station.id
        ends = [end for end in ros_messages.read_links(info.far_ends) if end.id == own]
        costs = (ends[0].send_j_per_bit, ends[0].receive_j_per_bit) if ends else (-1.0, -1.0)
        if not all(0 <= cost <= 1e40 for cost in costs):
            self._complain(
                "newcomer", f"ignored {newcomer}, which gives no usable cost for the link"
            )
            return
        theirs = ros_messages.started_view(info).neighbours
        ratios = next(((n.reverse_pdr, n.pdr) for n in theirs if n.id == own), (1.0, 1.0))
        self._station.log(f"{newcomer} has joined as a neighbour")
        self._station.handle(inputs.AddNeighbour(newcomer, *costs, *ratios))
