"""Real processes and a real rclpy observer, all on loopback."""

import json
import os
import signal
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


def executable(name):
    """From the install under test: the first prefix that has it, of pip's and then of ROS's."""
    prefixes = [sys.prefix, *os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)]
    places = [
        Path(prefix, folder, name) for prefix in prefixes for folder in ("bin", "lib/wsn_admm")
    ]
    return str(next(filter(Path.exists, places), places[0]))


WSN_ADMM = executable("wsn-admm")


def new_namespace():
    return f"/test_{uuid.uuid4().hex[:8]}"


class Program:
    """A process whose output goes to files, so that it never blocks on a pipe."""

    def __init__(self, folder, *command, **options):
        stem = Path(folder) / uuid.uuid4().hex
        self._out, self._err = stem.with_suffix(".out"), stem.with_suffix(".err")
        with self._out.open("wb") as out, self._err.open("wb") as err:
            self.process = subprocess.Popen(
                list(map(str, command)), stdout=out, stderr=err, start_new_session=True, **options
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        try:
            self.process.wait(20)
        finally:
            with suppress(ProcessLookupError):  # on SIGTERM, launch leaves its processes behind
                os.killpg(self.process.pid, signal.SIGKILL)

    @property
    def out(self):
        return self._out.read_text()

    @property
    def err(self):
        return self._err.read_text()

    def finish(self, status=0):
        """Wait for the end, which must have that status and no traceback."""
        assert self.process.wait(120) == status, self.out + self.err
        assert "Traceback" not in self.out + self.err
        return self

    def result(self, status=0):
        return json.loads(self.finish(status).out)

    def children(self):
        pid = self.process.pid
        return list(map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def wait_for(condition, seconds=60, pause=lambda: time.sleep(0.05)):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        pause()
    return value


class Observer:
    """A node in the test's own process."""

    def __init__(self, node, executor):
        self.node, self._executor = node, executor

    def listen(self, kind, topic, *, latched=True):
        from wsn_admm.ros import runtime

        heard = []
        self.node.create_subscription(
            kind, topic, heard.append, runtime.latched(100) if latched else 100
        )
        return heard

    def wait_for(self, condition, seconds=60):
        return wait_for(condition, seconds, lambda: self._executor.spin_once(timeout_sec=0.05))

    def say(self, topic, message):
        """Publish once somebody listens."""
        publisher = self.node.create_publisher(type(message), topic, 10)
        self.wait_for(publisher.get_subscription_count)
        return self.node.create_timer(0.2, lambda: publisher.publish(message))


@contextmanager
def observer(namespace):
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(
        "_observer", namespace=namespace, context=context, start_parameter_services=False
    )
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    try:
        yield Observer(node, executor)
    finally:
        executor.shutdown()
        node.destroy_node()
        context.shutdown()


def replayed(bag):
    from wsn_admm.bags.analysis.replay import replay  # a stock ROS lacks its library

    return replay(bag).result
