"""Publishes a recording again, for live viewers. No agent runs."""

import os
import time
from contextlib import suppress
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from visualization_msgs.msg import MarkerArray

from wsn_admm import msg
from wsn_admm.bags.analysis.reported_results import BAD_ROUTES, TRUNCATED
from wsn_admm.bags.recorded_run import Recording, Topic, read
from wsn_admm.bags.verify.message_index import REPORTS
from wsn_admm.base import topics
from wsn_admm.base.errors import InputError
from wsn_admm.results.from_topics import ResultFromTopics
from wsn_admm.results.ros_messages import Info
from wsn_admm.ros.dds.profiles import loopback_environment
from wsn_admm.ros.node.rviz_markers import marker_array
from wsn_admm.ros.runtime import Runtime, latched, publisher

_DEPTHS = {"RunInfo": 1, "NodeInfo": 1, "ForwardingTable": 1, "Result": 1}
"""A viewer that joins late needs only the last message of these types."""
_DEPTH = 256
_NAP_S = 0.05
_LINGER_S = 1.0
"""How long the last messages have to reach the viewers."""


def play_recording(
    recording: Recording,
    rate: float,
    lead_in_s: float,
    arguments: list[str],
    *,
    stay_up: bool,
    remote: bool,
) -> int:
    """Return the exit status. With `stay_up`, Ctrl-C after the bag's end is a normal exit."""
    if not remote:  # the recorded network may still be running, and would accept these messages
        for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
            os.environ.pop(name, None)
        os.environ.update(loopback_environment())
    with Runtime(arguments) as runtime:
        player = _Player(recording, runtime)
        if not player.play(rate, lead_in_s):
            return 130
        player.wait_until(float("inf") if stay_up else time.monotonic() + _LINGER_S)
    return 0


class _Player:
    """One node with a publisher for each topic. It has no callbacks, so it need not spin.

    Names are relative to the node, so that a namespace given to it holds them all.
    """

    def __init__(self, recording: Recording, runtime: Runtime) -> None:
        self._recording, self._runtime = recording, runtime
        self._node = runtime.node("replay", "/")
        self._collector = ResultFromTopics(recording.run, recording.views)
        self._drawn = False
        self._publishers = {topic: self._advertise(topic) for topic in recording.topics}
        name = f"{recording.namespace}/{topics.MARKERS}".lstrip("/")
        self._markers = publisher(self._node, MarkerArray, name, latched())

    def play(self, rate: float, lead_in_s: float) -> bool:
        """Publish every message at its time. Return False if interrupted."""
        recording, log = self._recording, self._node.get_logger().info
        seconds = (recording.end_ns - recording.start_ns) / 1e9 / rate
        count = recording.topics.total()
        log(f"playing {count:,} messages of {recording.namespace} in {seconds:.1f} s")
        began = time.monotonic() + lead_in_s
        for time_ns, topic, data in recording.messages():
            if not self.wait_until(began + (time_ns - recording.start_ns) / 1e9 / rate):
                return False
            self._publishers[topic].publish(data)
            if topic.type in ("NodeInfo", "Result", *REPORTS):
                with suppress(*BAD_ROUTES):
                    self._follow(topic, read(topic, data))
        if not self._drawn:
            self._draw(TRUNCATED)
        log("the bag has ended")
        return True

    def wait_until(self, deadline: float) -> bool:
        """Sleep until `deadline`. Return False if interrupted."""
        while not self._runtime.signalled and (left := deadline - time.monotonic()) > 0:
            time.sleep(min(left, _NAP_S))
        return not self._runtime.signalled

    def _advertise(self, topic: Topic) -> Any:
        qos = latched(_DEPTHS.get(topic.type, _DEPTH))
        try:
            return publisher(self._node, getattr(msg, topic.type), topic.name.lstrip("/"), qos)
        except InvalidTopicNameException as error:
            raise InputError(f"cannot publish {topic.name!r}: ROS refuses the name") from error

    def _follow(self, topic: Topic, item: Any) -> None:
        """Draw each plan once its tables are in, which in a bag may be after its Result."""
        if isinstance(item, Info):
            self._collector.add_view(item.setup.view)
        elif item and topic.type == "Result":
            if not self._drawn:
                self._draw(item.status)
        elif item and self._collector.add(item):
            self._draw(TRUNCATED)

    def _draw(self, unfinished: str) -> None:
        with suppress(*BAD_ROUTES):
            if result := self._collector.result(unfinished):
                self._markers.publish(marker_array(result))
                self._drawn = True
