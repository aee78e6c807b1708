"""The sink's own topics: the run, its progress and its results."""

from typing import Any

from visualization_msgs.msg import MarkerArray

from wsn_admm import msg
from wsn_admm.base import topics
from wsn_admm.protocol.events import Levels, SweepProgress
from wsn_admm.report.text.summary import summary
from wsn_admm.results import ros_messages
from wsn_admm.results.from_topics import Run
from wsn_admm.results.result import Result
from wsn_admm.ros.node.rviz_markers import marker_array
from wsn_admm.ros.runtime import build, latched, publisher

_PROGRESS_DEPTH = 256


class ResultPublisher:
    """Publishes the run's description at once, and the rest when asked."""

    def __init__(self, node: Any, run: Run) -> None:
        self._node = node
        self._progress = publisher(node, msg.Progress, topics.PROGRESS, latched(_PROGRESS_DEPTH))
        self._levels = publisher(node, msg.Levels, topics.LEVELS, latched())
        self._result = publisher(node, msg.Result, topics.RESULT, latched())
        self._markers = publisher(node, MarkerArray, topics.MARKERS, latched())
        publisher(node, msg.RunInfo, topics.RUN, latched()).publish(
            ros_messages.to_message(run, build)
        )

    def publish_progress(self, progress: SweepProgress | Levels) -> None:
        """Publish the progress of the plan under way."""
        topic = self._levels if isinstance(progress, Levels) else self._progress
        topic.publish(ros_messages.to_message(progress, build))

    def publish_result(self, result: Result, *, log: bool = True) -> None:
        """Publish a result, and log its lifetime and routes."""
        self._result.publish(ros_messages.to_message(result, build))
        if result.network:
            self._markers.publish(marker_array(result))
        if log:
            self._node.get_logger().info(f"plan {result.plan}\n{summary(result)}")
