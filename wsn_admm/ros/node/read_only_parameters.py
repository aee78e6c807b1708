"""The settings of a bundle's nodes, as read-only ROS parameters.

The six parameter services of a node double its endpoints, and DDS matches endpoints in quadratic
time. So only the sink has them from the start. The others get them when somebody first asks.
"""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.parameter_service import ParameterService

from wsn_admm.base.declare import Declared
from wsn_admm.ros.bundle import Bundle, Hosted
from wsn_admm.ros.node.settings import NodeSettings


def descriptor(field: "dataclasses.Field[Any]") -> Any:
    """The read-only ParameterDescriptor of one setting."""
    return ParameterDescriptor(
        description=field.metadata["meaning"], read_only=True, dynamic_typing=True
    )


class ReadOnlyParameters:
    """The names are those of the executables `sensor` and `sink`, so a dump can start one."""

    def __init__(self, bundle: Bundle, nodes: Sequence[Any]) -> None:
        self._bundle, self._waiting = bundle, {}
        for node, hosted in zip(nodes, bundle.nodes, strict=False):
            if hosted.view.role == "sink":
                self._declare(node, hosted)
            else:
                self._waiting[f"{node.get_fully_qualified_name()}/list_parameters"] = node, hosted

    def look_for_clients(self) -> None:
        """Start the parameter services once a client asks for any of them.

        A client waits a few seconds for its service, and shows in the ROS graph meanwhile.
        """
        for node, _ in list(self._waiting.values())[:1]:
            if any(name in self._waiting for name, _ in node.get_service_names_and_types()):
                waiting, self._waiting = self._waiting, {}
                for asked, hosted in waiting.values():
                    self._declare(asked, hosted)
                    ParameterService(asked)

    def _declare(self, node: Any, hosted: Hosted) -> None:
        for prefix, group in self._groups(hosted):
            for field in dataclasses.fields(group):
                value = getattr(group, field.name)
                value = list(value) or None if isinstance(value, tuple) else value
                node.declare_parameter(prefix + field.name, value, descriptor(field), True)

    def _groups(self, hosted: Hosted) -> Iterator[tuple[str, Declared]]:
        bundle = self._bundle
        yield "", NodeSettings.of(hosted, bundle.network)
        yield "", bundle.plan
        yield ("faults.", bundle.one_shot.faults) if bundle.one_shot else ("", bundle.service)
