"""A sink on a simulated robot: plan, drive the tour, and take readings from every sensor."""

import dataclasses

from launch.actions import DeclareLaunchArgument

from wsn_admm.base.settings import FaultSettings, RobotSettings
from wsn_admm.network.loading import load_with
from wsn_admm.network.options import NetworkOptions
from wsn_admm.ros.launch.arguments import argument, simulation

TOUR_S = 12
"""The default time of one tour, short enough to watch."""


def read(values):
    values = {"tour_time": TOUR_S} | values
    return load_with(values["network"], NetworkOptions.pick(values))


def beside(values, network):
    robot = dataclasses.asdict(RobotSettings.pick(values))
    return {"robot": robot, "readings": {"ids": [node.id for node in network.nodes]}}


def generate_launch_description():
    network = DeclareLaunchArgument(
        "network", default_value="example:mobile", description="a network file; see also stops"
    )
    robot = map(argument, dataclasses.fields(RobotSettings))
    # Faults start the links' timers, and a sink that has driven off would count as lost.
    return simulation([network, *robot], read, ("stay_up", *FaultSettings.names()), beside)
