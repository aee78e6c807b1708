"""What the launch files share: arguments made from the settings, and actions for a process plan.

Arguments stay text until our own parsers read them, so `gap:=1e-3` and `sink:=007` mean what they
say. Only launch files import this module.
"""

import atexit
import dataclasses
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo

from wsn_admm.base.declare import Declared, Parser, flag, number, setting, suggestion
from wsn_admm.base.errors import InputError
from wsn_admm.base.files import check_apart
from wsn_admm.base.settings import OutputSettings
from wsn_admm.network.model import Network
from wsn_admm.network.options import NetworkOptions
from wsn_admm.ros.bundle import OneShotRun
from wsn_admm.ros.launch.inclusion import described, processes, pushed_namespace, ros_arguments
from wsn_admm.ros.run.process_plan import ProcessPlan
from wsn_admm.runs.job import GROUPS, Job

Values = dict[str, Any]
_Beside = Callable[[Values, Network], Mapping[str, Values]]


@dataclasses.dataclass(frozen=True)
class _LaunchSettings(Declared):
    stay_up: bool = setting(False, flag, "keep the nodes and their latched topics after the result")
    arrival: float = setting(
        OneShotRun.arrival_m, number(above=True), "metres within which a moving sink is at a stop"
    )


def simulation(
    own: Sequence[Any],
    read: Callable[[Values], Network],
    skip: Collection[str] = (),
    beside: _Beside | None = None,
) -> Any:
    """A launch description with the `own` arguments, then the options of `wsn-admm run`.

    `beside` names further executables of ours, with their parameters. The nodes then stay up.
    """
    fields = [
        field
        for group in (NetworkOptions, *GROUPS, OutputSettings, _LaunchSettings)
        for field in dataclasses.fields(group)
        if field.name not in skip
    ]
    arguments = [*own, *map(argument, fields)]
    lists = {field.name for field in fields if isinstance(field.default, tuple)}

    def start(context: Any) -> list[Any]:
        given, names = context.launch_configurations, [each.name for each in arguments]
        values = {n: given[n].split(",") if n in lists else given[n] for n in names if given[n]}
        files = [values.get(name) for name in ("output", "plot", "network", "links", "stops")]
        check_apart(files[:2], files[2:])
        network = read(values)
        plan, others = _process_plan(values, network, pushed_namespace(context), beside)
        atexit.register(plan.close)
        # An including launch file may have arguments of its own, so a near miss is only a note.
        notes = [
            f"the argument {name} is not used here{near}"
            for name in given.keys() - set(names)
            if (near := suggestion(name, names))
        ]
        notes += [*network.notes, f"topics are under {plan.namespace}"]
        ros = ("--ros-args", *ros_arguments(context))
        commands = {each.name: (*each.command, *ros) for each in plan.processes}
        commands |= {name: (*plan.executable(name, each), *ros) for name, each in others.items()}
        return [
            *(LogInfo(msg=f"note: {note}") for note in notes),
            *processes(commands, plan.environment),
        ]

    return described(arguments, start, parsers(fields))


def _process_plan(
    values: Values, network: Network, pushed: str, beside: _Beside | None
) -> tuple[ProcessPlan, Mapping[str, Values]]:
    """The run's processes under the namespace `pushed`, and the further executables."""
    if pushed and values.get("namespace", "/")[0] != "/":
        values["namespace"] = f"{pushed}/{values['namespace']}"
    job = Job.of(network.views(), network.unreachable, values)
    if job.engine.engine != "ros":
        raise InputError("launch files start ROS nodes; use `wsn-admm run --engine sim`")
    if beside and not network.tour:
        raise InputError("this network has no stops; give stops:=FILE, or a grid such as 3x2")
    settings, others = _LaunchSettings.pick(values), beside(values, network) if beside else {}
    if settings.stay_up and network.tour and job.faults.any:
        raise InputError("with injected faults, a moving sink only plans: leave out stay_up")
    plan = ProcessPlan(
        job,
        OutputSettings.pick(values),
        stay_up=settings.stay_up or bool(others),
        under=pushed,
        arrival_m=settings.arrival,
    )
    return plan, others


def argument(field: "dataclasses.Field[Any]") -> Any:
    """Declare one setting as a launch argument."""
    meaning = field.metadata["meaning"].replace("repeatable", "separate several with commas")
    meaning = re.sub(r"--([\w-]+)", lambda option: option[1].replace("-", "_"), meaning)
    default = "" if field.default in (None, ()) else str(field.default)
    return DeclareLaunchArgument(
        field.name,
        default_value=default.lower() if isinstance(field.default, bool) else default,
        description=meaning,
    )


def parsers(fields: "Iterable[dataclasses.Field[Any]]") -> dict[str, Parser]:
    """The parser of each argument, by name."""
    return {field.name: field.metadata["parse"] for field in fields}
