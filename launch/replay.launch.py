"""Publish a recorded run again, for RViz and other live viewers."""

from dataclasses import fields

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction
from launch_ros.substitutions import ExecutableInPackage

from wsn_admm.cli.replay import BagSettings, PlaySettings
from wsn_admm.declare import flag

SETTINGS = (*fields(PlaySettings), *fields(BagSettings))


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(
            setting.name,
            default_value="" if setting.default is None else str(setting.default).lower(),
            description=setting.metadata["meaning"],
        )
        for setting in SETTINGS
    ]
    bag = DeclareLaunchArgument("bag", description="a rosbag2 folder, or one .mcap or .db3 file")
    return LaunchDescription([bag, *arguments, OpaqueFunction(function=play)])


def play(context):
    given = context.launch_configurations
    command = [ExecutableInPackage("wsn-admm", "wsn_admm"), "replay", "--publish"]
    for setting in SETTINGS:
        option, value = f"--{setting.name.replace('_', '-')}", given[setting.name]
        if setting.metadata["parse"] is flag:
            command += [option] if getattr(PlaySettings.pick(given), setting.name) else []
        elif value:
            command.append(f"{option}={value}")
    command += ["--", given["bag"]]
    return [ExecuteProcess(cmd=command, name="replay", output="screen", on_exit=fail_with_it)]


def fail_with_it(event, context):
    """Launch itself exits with 0 whatever became of its processes."""
    if event.returncode and not context.is_shutdown:
        raise RuntimeError(f"the replay ended with status {event.returncode}")
