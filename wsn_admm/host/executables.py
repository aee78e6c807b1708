"""`ros2 run wsn_admm sensor`, `sink` and the examples: plain nodes that take ROS arguments."""

import sys
from typing import TYPE_CHECKING, Any

from wsn_admm.base import topics
from wsn_admm.base.declare import Declared
from wsn_admm.base.errors import InputError
from wsn_admm.base.exit_status import exit_status
from wsn_admm.base.files import make_folder
from wsn_admm.base.settings import RobotSettings
from wsn_admm.ros.availability import require_ros

if TYPE_CHECKING:
    from wsn_admm.ros.runtime import Runtime


def sensor() -> int:
    """Run one sensor, or one gateway (an exit node)."""
    return exit_status(lambda: _run("sensor"))


def sink() -> int:
    """Run the sink."""
    return exit_status(lambda: _run("sink"))


def readings() -> int:
    """Run the example that sends readings along the routes."""
    return exit_status(lambda: _run("readings"))


def robot() -> int:
    """Run the simulated robot that carries a moving sink."""
    return exit_status(lambda: _run("robot"))


def bridge() -> int:
    """Run the example driver for motes on a serial line."""
    return exit_status(lambda: _run("bridge"))


def _run(name: str) -> int:
    if {"-h", "--help"} & set(sys.argv):
        print(f"usage: {name} --ros-args -p NAME:=VALUE ...\nThe parameters are in docs/ros.md.")
        return 0
    require_ros()
    from wsn_admm.host.bundle_from_parameters import bundle_of
    from wsn_admm.host.mesh.own_addresses import Addresses, restarting
    from wsn_admm.host.run_nodes import HostResources, Service
    from wsn_admm.host.verbatim_ids import with_ids_quoted
    from wsn_admm.ros.dds.host_dds_env import security
    from wsn_admm.ros.runtime import Runtime

    resources = HostResources(Addresses(None), security(sys.argv))
    with restarting(), with_ids_quoted(sys.argv) as arguments, Runtime(arguments) as runtime:
        node = runtime.node(name, topics.NAMESPACE)
        if name == "readings":
            return _send_readings(node, runtime)
        if name == "robot":
            return _drive(node, runtime)
        if name == "bridge":
            return _bridge(node, runtime)
        bundle, state = bundle_of(node, sink=name == "sink")
        return Service(bundle, [node], state and make_folder(state), resources, runtime).run()


def _send_readings(node: Any, runtime: "Runtime") -> int:
    from wsn_admm.examples.send_readings import Readings, ReadingSettings

    settings = ReadingSettings.pick(_with_ids(node, ReadingSettings))
    for node_id in settings.ids:
        Readings(node, node_id, settings.period_s)
    runtime.sleep()
    return 0


def _drive(node: Any, runtime: "Runtime") -> int:
    from wsn_admm.examples.simulated_robot import Robot
    from wsn_admm.host.bundle_from_parameters import declare

    Robot(node, RobotSettings.pick(declare(node, RobotSettings)))
    runtime.sleep()
    return 0


def _bridge(node: Any, runtime: "Runtime") -> int:
    from wsn_admm.examples.serial_bridge import Bridge, BridgeSettings

    Bridge(node, BridgeSettings.pick(_with_ids(node, BridgeSettings)))
    runtime.sleep()
    return 0


def _with_ids(node: Any, group: type[Declared]) -> dict[str, Any]:
    from wsn_admm.host.bundle_from_parameters import declare

    values = declare(node, group)
    if values["ids"] in (None, []):
        raise InputError("the parameter ids must name the nodes to act for")
    return values
