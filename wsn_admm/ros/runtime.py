"""One process's rclpy context and executor, and the few ways in which we use topics."""

import math
import signal
import socket
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from wsn_admm import msg
from wsn_admm.base.errors import InputError
from wsn_admm.base.interrupts import on_interrupt

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

try:
    # It does not scan every subscription for each message, which is 100 times faster at 50 nodes.
    from rclpy.experimental import EventsExecutor as _Executor
except ImportError:  # before Jazzy's rclpy 7.1.4
    _Executor = SingleThreadedExecutor


_LONGEST_WAIT_S = 3600.0
_MOST_WAITING = 256
"""The limit on datagrams queued for the executor. Beyond it, the kernel buffers or drops."""


def latched(depth: int = 1) -> Any:
    """Reliable and transient local: a subscriber that comes late still gets the last `depth`."""
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE,
        durability=DurabilityPolicy.TRANSIENT_LOCAL,
    )


def best_effort(depth: int) -> Any:
    """For a subscriber: matches any publisher, and never waits for a lost message."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def build(name: str, /, **fields: Any) -> Any:
    """Make one of our messages. This is rclpy's `records.Build`."""
    return getattr(msg, name)(**fields)


def publisher(node: Any, kind: Any, topic: str, qos: Any) -> Any:
    """Create a publisher without the event handlers that would double the executor's entities."""
    events = PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(kind, topic, qos, event_callbacks=events)


def subscribe(
    node: Any,
    kind: Any,
    topic: str,
    callback: Callable[[Any], None],
    qos: Any,
    *,
    raw: bool = False,
) -> Any:
    """Create a subscription with no event handlers. If `raw`, the callback gets the bytes."""
    events = SubscriptionEventCallbacks(use_default_callbacks=False)
    return node.create_subscription(kind, topic, callback, qos, event_callbacks=events, raw=raw)


def timer(node: Any, period_s: float, callback: Callable[[], object]) -> Any:
    """Create a timer that goes on when the wall clock is set back or `use_sim_time` is on."""
    return node.create_timer(period_s, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class Alarm:
    """A one-shot timer that fires at the earliest time for which it has been set."""

    def __init__(self, node: Any, callback: Callable[[], object]) -> None:
        self._callback, self._at = callback, math.inf
        self._timer = timer(node, _LONGEST_WAIT_S, self._fire)
        self._timer.cancel()

    def set(self, at: float) -> None:
        """`at` is by `time.monotonic`. The timer may fire early: the callback must check."""
        if at < self._at:
            self._at, wait_s = at, min(at - time.monotonic(), _LONGEST_WAIT_S)
            self._timer.timer_period_ns = int(max(wait_s, 1e-3) * 1e9)
            self._timer.reset()

    def _fire(self) -> None:
        self._at = math.inf
        self._timer.cancel()
        self._callback()


class _Unpublished:
    """A publisher that discards its messages."""

    def publish(self, message: Any) -> None:
        """Do nothing."""


class _LightNode(Node):
    """A node with no parameter-events topic, which read-only parameters do not need.

    rclpy has no option for that.
    """

    def create_publisher(self, kind: Any, topic: str, *args: Any, **kwargs: Any) -> Any:
        """See Node."""
        if topic.lstrip("/") == "parameter_events":
            return _Unpublished()
        return super().create_publisher(kind, topic, *args, **kwargs)


class Runtime:
    """A context manager. Ctrl-C and SIGTERM set `signalled`; the caller acts on that."""

    def __init__(self, arguments: Sequence[str] = ()) -> None:
        """`arguments` are a command line that may hold --ros-args."""
        self.signalled = 0
        self._arguments = list(arguments)
        self._nodes: list[Any] = []
        self._cleanup = ExitStack()
        self._woken = Future()

    def __enter__(self) -> "Runtime":
        with ExitStack() as cleanup:
            cleanup.enter_context(on_interrupt(self._note_signal))
            self.context = self.new_context()
            cleanup.callback(self.context.try_shutdown)
            self._executor = _Executor(context=self.context)
            cleanup.callback(self._destroy_nodes)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def new_context(self) -> Any:
        """A context becomes a DDS participant with its first node. One executor serves all."""
        context = rclpy.Context()
        try:
            rclpy.init(
                args=self._arguments,
                context=context,
                signal_handler_options=SignalHandlerOptions.NO,
            )
        except RuntimeError as error:
            raise InputError(f"ROS could not start: {error}") from error
        return context

    def node(self, name: str, namespace: str, *, light: bool = False, context: Any = None) -> Any:
        """Create a node. A `light` one has no services or topics of ROS's own, so hundreds fit."""
        quiet = [Parameter("start_type_description_service", value=False)] if light else []
        try:
            node = (_LightNode if light else Node)(
                name,
                namespace=namespace,
                context=context or self.context,
                enable_rosout=not light,
                start_parameter_services=not light,
                parameter_overrides=quiet,
            )
        except RuntimeError as error:
            raise InputError(f"ROS could not create the node {name}: {error}") from error
        self._nodes.append(node)
        return node

    def spin_until(self, done: Callable[[], bool], poll_s: float = 0.02) -> None:
        """Run callbacks, asking `done` every `poll_s`."""
        finished = Future()

        def poll() -> None:
            if not finished.done() and done():
                finished.set_result(True)

        polling = timer(self._nodes[0], poll_s, poll)
        self._spin(finished)
        self._nodes[0].destroy_timer(polling)

    def sleep(self) -> None:
        """Run callbacks until a signal comes or one of them calls `wake`, with no polling."""
        # Python runs signal handlers only between bytecodes, so a signal must wake the executor.
        reader, writer = socket.socketpair(type=socket.SOCK_DGRAM)
        writer.setblocking(False)
        self.watch(reader, lambda *_: self.wake() if self.signalled else None)
        before = signal.set_wakeup_fd(writer.fileno())
        try:
            if not self.signalled:
                self._spin(self._woken)
        finally:
            signal.set_wakeup_fd(before)
            writer.close()

    def wake(self) -> None:
        """End `sleep`."""
        if not self._woken.done():
            self._woken.set_result(True)

    def watch(self, source: socket.socket, callback: Callable[[bytes, Any], None]) -> None:
        """Have the executor call back with each datagram and its sender."""
        room = threading.Semaphore(_MOST_WAITING)

        def deliver(data: bytes, sender: Any) -> None:
            room.release()
            callback(data, sender)

        def listen() -> None:
            while room.acquire():
                try:
                    data, sender = source.recvfrom(65536)
                except OSError:  # netlink has overflowed: report an event with unknown content
                    data, sender = b"", None
                if self._woken.done():
                    return
                self._executor.create_task(deliver, data, sender)

        threading.Thread(target=listen, daemon=True).start()

    def _spin(self, finished: Any) -> None:
        # Added last, since the executor looks at all its entities again after each new one.
        for node in self._nodes:
            self._executor.add_node(node)
        while not finished.done():
            # Without a timeout, the wheels' events executor overflows its deadline and spins idly.
            self._executor.spin_until_future_complete(finished, timeout_sec=_LONGEST_WAIT_S)

    def _note_signal(self, number: int) -> None:
        self.signalled = self.signalled or signal.Signals(number)

    def _destroy_nodes(self) -> None:
        self.wake()
        self._executor.shutdown()
        for node in self._nodes:
            node.destroy_node()
