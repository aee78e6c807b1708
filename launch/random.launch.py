"""Plan routes for a generated network, with every sensor a ROS node."""

import dataclasses

from launch.actions import DeclareLaunchArgument

from wsn_admm.network.generators import generate_with
from wsn_admm.network.options import KINDS, READING_OPTIONS, GenerateOptions, NetworkOptions
from wsn_admm.ros.launch.arguments import argument, simulation


def generate(values):
    size, options = GenerateOptions.pick(values), NetworkOptions.pick(values)
    return generate_with(values["kind"], size, options)


def generate_launch_description():
    kind = DeclareLaunchArgument(
        "kind", default_value="disk", choices=list(KINDS), description="the network's shape."
    )
    size = map(argument, dataclasses.fields(GenerateOptions))
    # One seed serves both the network and the injected faults.
    return simulation([kind, *size], generate, skip=(*READING_OPTIONS, "seed"))
