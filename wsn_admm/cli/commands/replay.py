"""Rebuild and check a run from its rosbag."""

import argparse
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING

from wsn_admm.base.declare import Declared, flag, integer, number, setting
from wsn_admm.base.errors import InputError, RunError
from wsn_admm.base.files import check_apart, make_folder
from wsn_admm.base.settings import OutputSettings
from wsn_admm.cli.arguments import (
    add_outputs,
    add_ros_arguments,
    add_settings,
    deliver,
    print_notes,
)

if TYPE_CHECKING:
    from wsn_admm.bags.recorded_run import Recording


@dataclass(frozen=True)
class BagSettings(Declared):
    """Which part of a bag is meant."""

    namespace: str | None = setting(None, str, "the network, if the bag holds several", "NS")
    run: int | None = setting(
        None, integer(1), "the run, if one recorder saw several (default: the last)", "N"
    )


@dataclass(frozen=True)
class AnalysisSettings(Declared):
    """What is made of it."""

    plan: int | None = setting(None, integer(1), "the plan (default: the last whole one)", "N")
    verify: bool = setting(
        False, flag, "give fresh agents the recorded inputs, and compare all that they send"
    )
    csv: str | None = setting(None, str, "write the traces to this folder", "DIR")


@dataclass(frozen=True)
class PlaySettings(Declared):
    """How it is published again."""

    rate: float = setting(1.0, number(1e-6, 1e9), "so many times as fast as it was recorded", "R")
    lead_in: float = setting(
        3.0, number(0, 3600), "seconds for viewers to connect before the first message", "S"
    )
    stay_up: bool = setting(False, flag, "keep the last messages on offer until Ctrl-C")
    remote: bool = setting(
        False, flag, "use the environment's DDS settings, instead of staying on this machine"
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("bag", metavar="BAG", help="a rosbag2 folder, or one .mcap or .db3 file")
    add_settings(parser, BagSettings)
    add_settings(parser, AnalysisSettings)
    add_outputs(parser)
    parser.add_argument(
        "--publish",
        action="store_true",
        help="publish the bag for live viewers instead (needs ROS)",
    )
    add_settings(parser, PlaySettings, "with --publish")
    add_ros_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    """0 if the bag gave a whole plan and any check passed, however that plan itself ended."""
    from wsn_admm.bags.recorded_run import open_recording

    given = vars(arguments)
    analysing = ["json", *AnalysisSettings.names(), *OutputSettings.names()]
    for name in analysing if arguments.publish else PlaySettings.names():
        if given[name] not in (None, False):
            relation = "does not go with" if arguments.publish else "needs"
            raise InputError(f"--{name.replace('_', '-')} {relation} --publish")
    part, play = BagSettings.pick(given), PlaySettings.pick(given)
    settings, outputs = AnalysisSettings.pick(given), OutputSettings.pick(given)
    check_apart([outputs.output], [arguments.bag])
    if arguments.publish:
        from wsn_admm.ros.availability import require_ros

        require_ros()
    with open_recording(arguments.bag, part.namespace, part.run) as recording:
        if not arguments.publish:
            return _analyse(recording, settings, outputs, as_json=arguments.json)
        from wsn_admm.ros.bag_player import play_recording

        print_notes(*recording.notes)
        ros = ["--ros-args", *arguments.ros_args]
        return play_recording(
            recording, play.rate, play.lead_in, ros, stay_up=play.stay_up, remote=play.remote
        )


def _analyse(
    recording: "Recording", settings: AnalysisSettings, outputs: OutputSettings, *, as_json: bool
) -> int:
    from wsn_admm.bags.analysis.replay import analyse
    from wsn_admm.bags.analysis.reported_results import TRUNCATED, Reports
    from wsn_admm.bags.export.csv_files import write_traces
    from wsn_admm.bags.verify.rerun_agents import verify
    from wsn_admm.report.text.replay_summary import findings_text, verdict_text

    folder = None if settings.csv is None else make_folder(settings.csv)
    reports = Reports(recording, settings.plan)
    result, findings = analyse(recording, reports, settings.plan)
    verdict = verify(recording, reports) if settings.verify else None
    print_notes(*findings.notes)
    if result and not result.network and (outputs.plot or outputs.output):
        print_notes("--output and --plot need the network, so they were not written")
        outputs = OutputSettings()
    try:
        if result:
            deliver(result, outputs, as_json=as_json)
    finally:
        stream = sys.stderr if as_json else sys.stdout
        stream.write("\n" * bool(result and not as_json))
        stream.write(findings_text(recording, findings, result.plan if result else None))
        stream.write(verdict_text(verdict) if verdict else "")
    if folder:
        names = write_traces(folder, recording, findings, result)
        print(f"wrote {', '.join(names)} in {folder}", file=sys.stderr)
    if result is None:
        raise RunError(f"{recording.path} holds no whole set of routes")
    whole = result.status != TRUNCATED and bool(result.network)
    return 0 if whole and (verdict is None or verdict.passed) else 1
