"""Plan routes for a network file, with every sensor a ROS node."""

from launch.actions import DeclareLaunchArgument

from wsn_admm.network.loading import load_with
from wsn_admm.network.options import NetworkOptions
from wsn_admm.ros.launch.arguments import simulation


def generate_launch_description():
    network = DeclareLaunchArgument("network", description="a network file, or example:demo")
    return simulation(
        [network], lambda values: load_with(values.get("network", ""), NetworkOptions.pick(values))
    )
