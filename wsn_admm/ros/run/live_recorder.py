"""Subscribes to every topic of a one-shot run, and passes the messages to a bag."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from wsn_admm import msg
from wsn_admm.base import topics
from wsn_admm.protocol.methods import method_for
from wsn_admm.protocol.wire.codec import KIND_AT
from wsn_admm.protocol.wire.constants import OPEN
from wsn_admm.results import ros_messages
from wsn_admm.results.from_topics import Run
from wsn_admm.results.ros_messages import Info, Record, Tap
from wsn_admm.ros.runtime import latched, subscribe

_DEPTH = 4096


class LiveRecorder:
    """Learns each node's links from its `info`. The sink waits until this is `ready`."""

    def __init__(self, nodes: Mapping[str, Any], tap: Tap, run: Run, sink: str) -> None:
        """`nodes` maps each node's id to the ROS node that records its topics."""
        self.edges = 0
        """Messages between neighbours so far."""
        self._nodes, self._tap = nodes, tap
        self._unheard = set(run.roster)
        self._unmatched: list[tuple[Any, Any]] = []
        self._open = True
        self._trees: set[str] = set()
        self._take(run)
        for name in run.roster:
            self._listen(name, msg.NodeInfo, topics.own(name, "info"), self._take_info)
            self._follow(
                name, msg.ForwardingTable, topics.own(name, "routes"), ros_messages.read_table
            )
            self._follow(name, msg.Journal, topics.own(name, "journal"), ros_messages.read_journal)
        self._follow(sink, msg.Progress, topics.PROGRESS, ros_messages.read_progress)
        self._follow(sink, msg.Levels, topics.LEVELS, ros_messages.read_levels)

    def ready(self) -> bool:
        """Whether every topic has its publisher."""
        while self._unmatched and self._is_matched(*self._unmatched[-1]):
            self._unmatched.pop()
        return not (self._unheard or self._unmatched)

    def stop(self) -> None:
        """Pass nothing more on."""
        self._open = False

    def _is_matched(self, node: Any, subscription: Any) -> bool:
        if hasattr(subscription, "get_publisher_count"):
            return bool(subscription.get_publisher_count())
        return bool(node.count_publishers(subscription.topic_name))  # Humble

    def _follow(self, name: str, kind: Any, topic: str, read: Callable[[Any], Record]) -> None:
        self._listen(name, kind, topic, lambda message: self._take(read(message)))

    def _listen(
        self,
        name: str,
        kind: Any,
        topic: str,
        callback: Callable[[Any], None],
        *,
        raw: bool = False,
    ) -> None:
        node = self._nodes[name]
        subscription = subscribe(node, kind, topic, callback, latched(_DEPTH), raw=raw)
        self._unmatched.append((node, subscription))

    def _take(self, item: Record) -> None:
        if self._open:
            self._tap.record(item, time.time_ns())

    def _take_info(self, message: Any) -> None:
        info: Info = ros_messages.read_info(message)
        view = info.setup.view
        self._take(info)
        if view.id in self._unheard:
            self._unheard.remove(view.id)
            kind = getattr(msg, method_for(info.setup.settings, view).edge_type)
            if view.tour:
                topic = topics.own(view.id, "stop_routes")
                self._follow(view.id, msg.StopRoutes, topic, ros_messages.read_stop_routes)
            for n in view.neighbours:
                take = partial(self._take_edge, view.id, n.id)
                self._listen(view.id, kind, topics.edge(view.id, n.id), take, raw=True)

    def _take_edge(self, sender: str, receiver: str, data: bytes) -> None:
        self.edges += 1
        if data[KIND_AT] == OPEN and (topic := topics.tree(sender, receiver)) not in self._trees:
            self._trees.add(topic)
            take = partial(self._take_edge, sender, receiver)
            subscribe(self._nodes[sender], msg.TreeEdge, topic, take, latched(_DEPTH), raw=True)
        if self._open:
            self._tap.edge(sender, receiver, data, time.time_ns())
