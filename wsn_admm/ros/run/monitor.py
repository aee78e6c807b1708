"""Collects the result of a one-shot run from the nodes' own topics, as a recorder would."""

import time
from collections.abc import Sequence
from typing import Any

from wsn_admm import msg
from wsn_admm.base import topics
from wsn_admm.protocol.events import (
    Event,
    Levels,
    Published,
    Reported,
    StopRoutes,
    SweepProgress,
    Table,
)
from wsn_admm.results import ros_messages
from wsn_admm.results.from_topics import ResultFromTopics, Run
from wsn_admm.ros.node.agent_node import AgentNode
from wsn_admm.ros.node.result_publisher import ResultPublisher
from wsn_admm.ros.runtime import latched, subscribe

_TABLE_DEPTH = 16


class Monitor:
    """Only observes: nothing that it learns reaches an agent."""

    def __init__(self, agent_nodes: Sequence[AgentNode], run: Run) -> None:
        """`agent_nodes` are this process's, the sink first. They are observed without topics."""
        sink = agent_nodes[0]
        self.collector, self.result_publisher = (
            ResultFromTopics(run),
            ResultPublisher(sink.node, run),
        )
        self.heard_at = time.monotonic()
        """When a node last appeared, a table came or a sweep returned."""
        self._network, self._planned, self._messages = sink.agent.setup.network, False, 0
        for agent_node in agent_nodes:
            agent_node.on_event = self._take_event
            self.collector.add_view(agent_node.agent.setup.view)
        for name in self.missing():
            info, routes = topics.own(name, "info"), topics.own(name, "routes")
            subscribe(sink.node, msg.NodeInfo, info, self._take_info, latched())
            subscribe(
                sink.node, msg.ForwardingTable, routes, self._take_table, latched(_TABLE_DEPTH)
            )
            if sink.agent.view.tour:
                topic = topics.own(name, "stop_routes")
                subscribe(sink.node, msg.StopRoutes, topic, self._take_stop_routes, latched())

    @property
    def complete(self) -> bool:
        """Whether all the tables of a finished plan are in, with their last counts."""
        tables = self.collector.tables.values()
        return self._planned and sum(table.messages for table in tables) >= self._messages

    def missing(self) -> list[str]:
        """The nodes of the roster that have not appeared."""
        return [name for name in self.collector.run.roster if name not in self.collector.views]

    def _take_info(self, message: Any) -> None:
        if ros_messages.network_of(message) == self._network:
            self.heard_at = time.monotonic()
            self._planned |= self.collector.add_view(ros_messages.started_view(message))

    def _take_table(self, message: Any) -> None:
        self._take(ros_messages.read_table(message))

    def _take_stop_routes(self, message: Any) -> None:
        self._take(ros_messages.read_stop_routes(message))

    def _take_event(self, event: Event) -> None:
        if isinstance(event, Reported):
            self._messages = event.messages
        elif isinstance(event, Table | StopRoutes):
            self._take(event)
        elif isinstance(event, SweepProgress | Levels):
            self.result_publisher.publish_progress(event)
            self._take(event)

    def _take(self, item: Published) -> None:
        self.heard_at = time.monotonic()
        self._planned |= self.collector.add(item)
