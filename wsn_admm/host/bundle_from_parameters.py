"""One node's bundle, from ordinary ROS parameters."""

import dataclasses
from pathlib import Path
from typing import Any

from wsn_admm.base.declare import Declared, suggestion
from wsn_admm.base.errors import InputError
from wsn_admm.base.settings import PlanSettings, ServiceSettings
from wsn_admm.results.from_topics import Run
from wsn_admm.ros.bundle import Bundle
from wsn_admm.ros.node.read_only_parameters import descriptor
from wsn_admm.ros.node.settings import NodeSettings

_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides", "faults.")


def declare(node: Any, *groups: type[Declared]) -> dict[str, Any]:
    """Declare each setting as a read-only parameter, and return the values that were given."""
    values = {}
    for field in (field for group in groups for field in dataclasses.fields(group)):
        default = None if field.default == () else field.default
        value = node.declare_parameter(field.name, default, descriptor(field)).value
        # `ros2 param dump` writes "null" for a parameter that is not set.
        if value == "null" and field.name != "id":
            value = None
        is_list = isinstance(field.default, tuple) and hasattr(value, "__len__")
        values[field.name] = list(value) if is_list and not isinstance(value, str) else value
    # rclpy has no public way to see a parameter that was given but never declared.
    for name in getattr(node, "_parameter_overrides", {}).keys() - values.keys():
        if not name.startswith(_ROS_OWN) and (near := suggestion(name, values)):
            raise InputError(f"unknown parameter {name!r}{near}")
    return values


def bundle_of(node: Any, *, sink: bool) -> tuple[Bundle, Path | None]:
    """The node's bundle, and its state folder."""
    values = declare(node, NodeSettings, PlanSettings, ServiceSettings)
    try:
        own, plan = NodeSettings.pick(values), PlanSettings.pick(values)
        service, hosted = ServiceSettings.pick(values), own.hosted(sink=sink)
    except ValueError as error:
        raise InputError(f"bad parameter: {str(error).removeprefix('--')}") from error
    run = Run("ros", plan.algorithm, (hosted.view.id,), persistent=True) if sink else None
    bundle = Bundle(
        node.get_name(), node.get_namespace(), own.network, (hosted,), plan, service, run
    )
    return bundle, Path(own.state) if own.state else None
