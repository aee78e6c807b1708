"""Run one host's nodes, from a folder written by `wsn-admm deploy`."""

from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration

from wsn_admm.ros.launch.inclusion import described, processes, pushed_namespace, ros_arguments
from wsn_admm.ros.run.process_plan import command


def generate_launch_description():
    bundle = LaunchConfiguration("bundle")
    arguments = [
        DeclareLaunchArgument("bundle", description="one host's folder"),
        DeclareLaunchArgument(
            "state", default_value=[bundle, "/state"], description="where routes are saved"
        ),
        DeclareLaunchArgument(
            "enclave", default_value="/", description="with SROS 2: the path in policy.xml"
        ),
    ]
    return described(arguments, start, {})


def start(context):
    given = context.launch_configurations
    options = [f"--state={given['state']}", f"--under={pushed_namespace(context) or '/'}"]
    ros = ["--ros-args", "--enclave", given["enclave"], *ros_arguments(context)]
    return processes({"gateway": command("gateway", given["bundle"], *options, *ros)})
