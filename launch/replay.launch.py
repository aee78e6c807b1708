"""Publish a recorded run again, for RViz and other live viewers."""

from dataclasses import fields

from launch.actions import DeclareLaunchArgument

from wsn_admm.cli.commands.replay import BagSettings, PlaySettings
from wsn_admm.ros.launch.arguments import argument, parsers
from wsn_admm.ros.launch.inclusion import described, processes, pushed_namespace, ros_arguments
from wsn_admm.ros.run.process_plan import command


def generate_launch_description():
    bag = DeclareLaunchArgument("bag", description="a rosbag2 folder, or one .mcap or .db3 file")
    settings = (*fields(PlaySettings), *fields(BagSettings))
    return described([bag, *map(argument, settings)], play, parsers(settings))


def play(context):
    given = {name: value for name, value in context.launch_configurations.items() if value}
    words = ["replay", "--publish", given["bag"] if given["bag"][0] != "-" else f"./{given['bag']}"]
    for name, value in (vars(PlaySettings.pick(given)) | vars(BagSettings.pick(given))).items():
        option = f"--{name.replace('_', '-')}"
        if value is not None and value is not False:
            words.append(option if value is True else f"{option}={value}")
    ros = ["--ros-args", "-r", f"__ns:={pushed_namespace(context) or '/'}", *ros_arguments(context)]
    return processes({"replay": command(*words, *ros)})
