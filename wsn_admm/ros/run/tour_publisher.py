"""Publishes a moving sink's tour for a robot, and a beacon when the robot is at a stop."""

import math
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Path

from wsn_admm import msg
from wsn_admm.base import topics
from wsn_admm.results.result import Result, StopResult
from wsn_admm.ros.node.rviz_markers import FRAME
from wsn_admm.ros.runtime import best_effort, latched, publisher, subscribe

_LEAVING = 1.5
"""Hysteresis: the sink leaves a stop at this multiple of the arrival distance."""
_LONGEST_WAIT_S = 2**31 - 1


class TourPublisher:
    """Create it once the plan has ended. Stops with no share of the time are skipped."""

    def __init__(self, node: Any, result: Result, arrival_m: float) -> None:
        self._node, self._arrival_m = node, arrival_m
        self._stops = [stop for stop in result.stops if stop.share]
        self._at: StopResult | None = None
        self._visits, self._has_warned = 0, False
        self._beacons = {
            stop.id: publisher(node, msg.Visit, topics.visit(stop.id), latched())
            for stop in self._stops
        }
        publisher(node, Path, topics.TOUR, latched()).publish(tour_path(result))
        subscribe(node, PoseStamped, topics.POSE, self._follow, best_effort(10))
        subscribe(node, PoseWithCovarianceStamped, "amcl_pose", self._follow, best_effort(10))

    def _follow(self, message: Any) -> None:
        if message.header.frame_id.lstrip("/") not in ("", FRAME):
            if not self._has_warned:
                frame, self._has_warned = message.header.frame_id, True
                self._node.get_logger().warning(f"poses must be in the frame {FRAME}, not {frame}")
            return
        point = getattr(message.pose, "pose", message.pose).position

        def away_m(stop: StopResult) -> float:
            return math.dist(stop.position_m[:2], (point.x, point.y))

        nearest = min(self._stops, key=away_m)
        is_there = away_m(nearest) <= self._arrival_m
        if (at := self._at) and (
            away_m(at) > _LEAVING * self._arrival_m or (is_there and nearest is not at)
        ):
            self._publish_visit(at, present=False)
        if not self._at and is_there:
            self._visits += 1
            self._publish_visit(nearest, present=True)
            self._node.get_logger().info(f"the sink is at {nearest.id}")

    def _publish_visit(self, stop: StopResult, *, present: bool) -> None:
        self._at = stop if present else None
        self._beacons[stop.id].publish(
            msg.Visit(stop=stop.id, number=self._visits, present=present)
        )


def tour_path(result: Result) -> Path:
    """The stops in order. A pose has no field for the time to wait, so its stamp holds that."""
    path = Path()
    path.header.frame_id = FRAME
    for stop in (stop for stop in result.stops if stop.share):
        pose, wait_ns = PoseStamped(), round(min(stop.wait_s, _LONGEST_WAIT_S) * 1e9)
        pose.header.frame_id = FRAME
        pose.header.stamp.sec, pose.header.stamp.nanosec = divmod(wait_ns, 10**9)
        pose.pose.position.x, pose.pose.position.y, pose.pose.position.z = map(
            float, stop.position_m
        )
        path.poses.append(pose)
    return path
