"""A simulated robot that carries a moving sink: it drives the tour, and publishes its pose."""

import dataclasses
import math
import time
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path

from wsn_admm.base import topics
from wsn_admm.base.settings import RobotSettings
from wsn_admm.ros.runtime import latched, timer

_STEP_S = 0.05


@dataclasses.dataclass(frozen=True)
class _Goal:
    x: float
    y: float
    wait_s: float


class Robot:
    """Starts at the tour's first stop, and drives from stop to stop in straight lines."""

    def __init__(self, node: Any, settings: RobotSettings) -> None:
        self.tours = 0
        """How many tours it has completed."""
        self._node, self._settings = node, settings
        self._goals: list[_Goal] = []
        self._next, self._leaves_at, self._moved_at = 0, math.inf, time.monotonic()
        self._pose = PoseStamped()
        self._publisher = node.create_publisher(PoseStamped, topics.POSE, 10)
        node.create_subscription(Path, topics.TOUR, self._take_tour, latched())
        timer(node, _STEP_S, self._step)

    def _take_tour(self, path: Any) -> None:
        is_first, self._goals = not self._goals, []
        for each in path.poses:
            wait_s = each.header.stamp.sec + each.header.stamp.nanosec / 1e9
            self._goals.append(_Goal(each.pose.position.x, each.pose.position.y, wait_s))
        self._pose.header.frame_id, self._next, self._leaves_at = path.header.frame_id, 0, math.inf
        if is_first and path.poses:
            self._pose.pose.position = path.poses[0].pose.position

    def _step(self) -> None:
        now, then, self._moved_at = time.monotonic(), self._moved_at, time.monotonic()
        if not self._goals:
            return
        if now >= self._leaves_at:
            self._next, self._leaves_at = (self._next + 1) % len(self._goals), math.inf
            if not self._next:
                self.tours += 1
                self._node.get_logger().info(f"completed tour {self.tours}")
        goal, at = self._goals[self._next], self._pose.pose.position
        left_m = math.dist((at.x, at.y), (goal.x, goal.y))
        step_m = self._settings.speed * (now - then)
        part = min(step_m / left_m, 1.0) if left_m else 1.0
        at.x, at.y = at.x + part * (goal.x - at.x), at.y + part * (goal.y - at.y)
        if part == 1 and self._leaves_at == math.inf:
            self._leaves_at = now + max(goal.wait_s, self._settings.least_wait)
        self._pose.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(self._pose)
