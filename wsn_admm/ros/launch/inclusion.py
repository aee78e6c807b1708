"""Lets our launch files be included in others, and behave there as they do alone.

Launch has one table of arguments for all files. So ours leave that table as they found it, and
their processes end each other and nobody else's.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from launch import Event, EventHandler, LaunchDescription
from launch.actions import (
    EmitEvent,
    ExecuteProcess,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    PopLaunchConfigurations,
    PushLaunchConfigurations,
    RegisterEventHandler,
)
from launch.event_handlers import OnShutdown
from launch.events.process import ShutdownProcess
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

from wsn_admm.base.declare import Parser, flag
from wsn_admm.base.errors import InputError, RunError

_NEVER_INHERITED = ("output", "plot", "record", "state", "namespace", "enclave", "links")
"""Two networks must not share these, and including files often use the names otherwise."""


def described(
    arguments: Sequence[Any], start: Callable[[Any], list[Any]], parsers: Mapping[str, Parser]
) -> Any:
    """A description that declares the arguments, and then has `start` make its actions."""

    def filter_inherited(context: Any) -> list[Any]:
        given, passed, notes = context.launch_configurations, _passed(context), []
        for name in (each.name for each in arguments):
            if passed is not None and name not in passed and given.get(name):
                said = f"the including file's {name}:={given[name]}"
                if name in _NEVER_INHERITED or not _parses(parsers.get(name, str), given[name]):
                    del given[name]
                    notes.append(f"{said} is not used here; pass it to this file if it is meant")
                else:
                    notes.append(f"{said} is used here too")
        return [LogInfo(msg=f"note: {note}") for note in notes]

    inside = [OpaqueFunction(function=filter_inherited), *arguments, OpaqueFunction(function=start)]
    return LaunchDescription([PushLaunchConfigurations(), *inside, PopLaunchConfigurations()])


def pushed_namespace(context: Any) -> str:
    """The namespace of the PushRosNamespace in force, with no slash at its end."""
    return str(context.launch_configurations.get("ros_namespace", "")).rstrip("/")


def ros_arguments(context: Any) -> Iterator[str]:
    """What a launch_ros Node would be given by SetParameter and SetRemap, and `use_sim_time`."""
    given = context.launch_configurations
    for item in given.get("global_params", ()):
        yield from (
            ("-p", "{}:={}".format(*item))
            if isinstance(item, tuple)
            else ("--params-file", str(item))
        )
    for remapping in given.get("ros_remaps", ()):
        yield from ("-r", "{}:={}".format(*remapping))
    if text := given.get("use_sim_time"):
        if not _parses(flag, text):
            raise InputError(f"use_sim_time must be true or false, not {text!r}")
        yield from ("-p", f"use_sim_time:={str(flag(text)).lower()}")


def processes(
    commands: Mapping[str, Sequence[Any]], environment: dict[str, str] | None = None
) -> list[Any]:
    """Processes that end together. If the first to end has failed, so will the launch."""
    running, failure = set(commands), _Failure()

    def ended(name: str, status: int, context: Any) -> list[Any]:
        is_first = running == set(commands)
        running.discard(name)
        if context.is_shutdown or not is_first:
            return []
        failure.text = f"{name} ended with status {status}" if status else ""
        others = [actions[other] for other in running]
        return [EmitEvent(event=ShutdownProcess(process_matcher=lambda action: action in others))]

    def fail(*_: object) -> None:
        raise RunError(failure.text)

    actions = {
        name: ExecuteProcess(
            cmd=list(command),
            name=name,
            env=environment,
            output="screen",
            on_exit=lambda event, context, name=name: ended(name, event.returncode, context),
        )
        for name, command in commands.items()
    }
    # The error is raised from its own event: in a shutdown handler it would skip the other ones.
    handlers = (
        OnShutdown(on_shutdown=lambda *_: [EmitEvent(event=failure)] if failure.text else None),
        EventHandler(
            matcher=lambda event: event is failure,
            entities=OpaqueFunction(function=fail),
            handle_once=True,
        ),
    )
    return [*map(RegisterEventHandler, handlers), *actions.values()]


class _Failure(Event):
    name, text = "wsn_admm.Failure", ""


def _passed(context: Any) -> set[str] | None:
    """The arguments that our file was included with. `ros2 launch` includes a file too.

    Launch keeps no record of them, but the including action is still on the call stack.
    """
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if isinstance(action := frame.f_locals.get("entity"), IncludeLaunchDescription):
            names = (
                normalize_to_list_of_substitutions(name) for name, _ in action.launch_arguments
            )
            return {perform_substitutions(context, name) for name in names}
    return None


def _parses(parse: Parser, text: str) -> bool:
    try:
        for item in str(text).split(","):
            parse(item)
    except ValueError:
        return False
    return True
