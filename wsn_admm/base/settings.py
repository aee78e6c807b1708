"""Every setting of a run, with its default, its meaning and its check."""

import re
from dataclasses import dataclass

from wsn_admm.base.declare import Declared, choice, flag, integer, number, setting
from wsn_admm.base.errors import InputError
from wsn_admm.base.files import check_apart, check_writable

DISTRIBUTED = ("admm", "paper", "subgradient")
CENTRALISED = ("central", "min-energy", "min-hop", "flow-augmentation", "min-etx")
ALGORITHMS = DISTRIBUTED + CENTRALISED
LONGEST_HEARTBEAT_S = 4 * 3600.0
"""The default on a mesh."""
OWNERS = {"asynchronous": "admm", "rho": "paper", "objective": "paper"}
"""The settings that belong to one algorithm alone."""


def _processes(text: str) -> str:
    try:
        return text if text in ("auto", "each") else str(integer(1)(text))
    except ValueError:
        raise ValueError("must be 'auto', 'each' or a whole number from 1") from None


def _gap(text: str) -> float:
    try:
        return float(number(1e-7, 1)(text))
    except ValueError:
        raise ValueError("must be a fraction from 1e-07 to 1, such as 0.01 for 1%") from None


def _failure(text: str) -> str:
    name, _, iteration = text.rpartition("@")
    if not (name and iteration.isascii() and iteration.isdigit()):
        raise ValueError("must be ID@ITERATION, such as 7@10")
    return text


def ros_namespace(text: str) -> str:
    """A ROS namespace, made absolute."""
    if len(text) > 80 or not re.fullmatch(r"/?[A-Za-z]\w*(/[A-Za-z]\w*)*", text, re.ASCII):
        raise ValueError(
            "must be a ROS name such as /site_a: letters, digits and _, a letter first"
        )
    return "/" + text.lstrip("/")


def _picture(text: str) -> str:
    if not text.lower().endswith((".png", ".svg", ".pdf")):
        raise ValueError("must end in .png, .svg or .pdf")
    return text


@dataclass(frozen=True)
class PlanSettings(Declared):
    """How the agents plan. Every node of a network needs the same."""

    algorithm: str = setting("admm", choice(*ALGORITHMS), ", ".join(ALGORITHMS), "NAME")
    gap: float = setting(
        0.01, _gap, "stop once the routes are proven this close to the optimum; 0.01 is 1%", "G"
    )
    max_iterations: int = setting(
        20_000, integer(1), "stop after so many iterations, with the best routes so far", "N"
    )
    asynchronous: bool = setting(
        False, flag, "admm: step without waiting for slow neighbours, at the cost of more messages"
    )
    rho: float | None = setting(None, number(1e-6, 1e6), "paper: the penalty", "R")
    objective: str | None = setting(
        None, choice("linear", "squared"), "paper: minimise q (linear) or q^2 (squared)", "FORM"
    )
    reports: str | None = setting(
        None,
        choice("none", "routes", "full"),
        "what nodes tell the sink besides failures: none, routes, or full, which adds batteries, "
        "positions and links (default: routes; full on hosts that are no mesh)",
        "WHAT",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, owner in OWNERS.items():
            if getattr(self, name) and self.algorithm != owner:
                raise InputError(f"--{name} belongs to --algorithm {owner}, not {self.algorithm}")


@dataclass(frozen=True)
class FaultSettings(Declared):
    """Faults injected between neighbours."""

    loss: float = setting(0.0, number(0, 0.6), "the chance that a message is lost", "P")
    delay: float = setting(
        0.0, number(0, 60_000), "hold each message for up to so many milliseconds", "MS"
    )
    duplicate: float = setting(0.0, number(0, 1), "the chance that a message arrives twice", "P")
    fail: tuple[str, ...] = setting(
        (), _failure, "crash a sensor when it reaches that iteration; repeatable", "ID@ITERATION"
    )
    seed: int = setting(1, integer(), "the same seed gives the same faults", "S")

    @property
    def failures(self) -> dict[str, int]:
        """The iteration at which each sensor of `--fail` crashes."""
        parts = (item.rpartition("@") for item in self.fail)
        return {name: int(iteration) for name, _, iteration in parts}

    @property
    def any(self) -> bool:
        """Whether any fault is injected."""
        return bool(self.loss or self.delay or self.duplicate or self.fail)


@dataclass(frozen=True)
class EngineSettings(Declared):
    """Where the agents run, and for how long."""

    engine: str = setting(
        "ros", choice("ros", "sim"), "ros: rclpy nodes over DDS; sim: one process, no ROS", "NAME"
    )
    timeout: float | None = setting(
        None, number(above=True), "stop after so many seconds, with the best routes so far", "S"
    )
    processes: str = setting(
        "auto",
        _processes,
        "how many processes host the sensors, or 'each' for one apiece",
        "N|each",
    )
    record: str | None = setting(None, str, "write a rosbag of the run to this new folder", "DIR")
    namespace: str | None = setting(
        None,
        ros_namespace,
        "the ROS namespace (default: /wsn, or the first free of /wsn_2, ...)",
        "NS",
    )
    wait: float = setting(
        30.0, number(above=True), "seconds to wait for a ROS node that does not appear", "S"
    )


@dataclass(frozen=True)
class OutputSettings(Declared):
    """The files that a result is written to. They are checked before the work starts."""

    output: str | None = setting(None, str, "write the result to this JSON file", "FILE")
    plot: str | None = setting(
        None, _picture, "draw the routes and the convergence: .png, .svg or .pdf", "FILE"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for path in (self.output, self.plot):
            if path is not None:
                check_writable(path)
        check_apart((self.output, self.plot), ())


@dataclass(frozen=True)
class ServiceSettings(Declared):
    """How nodes behave when they stay up."""

    heartbeat: float = setting(
        2.0,
        number(0.05, 86_400),
        "seconds between messages on an idle link, just after a change",
        "S",
    )
    resend: float = setting(
        0.1, number(0.005, 3600), "seconds before an unacknowledged message is sent again", "S"
    )
    threshold: float = setting(
        0.05, number(), "a battery or a rate is news once it is this far from the plan's", "SHARE"
    )
    debounce: float = setting(
        1.0, number(0, 86_400), "seconds for which the sink gathers reasons to plan again", "S"
    )
    diagnostics: float = setting(
        5.0, number(0, 86_400), "seconds between reports on /diagnostics; 0 for none", "S"
    )
    journal: bool = setting(
        False, flag, "publish each node's journal, so that a bag of the network can be verified"
    )
    longest_heartbeat: float | None = setting(
        None,
        number(0.05, 30 * 86_400),
        f"heartbeats back off to so many seconds (default: {LONGEST_HEARTBEAT_S:g} on a mesh; "
        "elsewhere they do not)",
        "S",
    )
    battery: str | None = setting(
        None,
        str,
        "read the host's own battery from Linux: auto, or a name in /sys/class/power_supply",
        "NAME",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.resend > self.heartbeat / 2:
            raise InputError("--resend must be at most half of --heartbeat")
        if (self.longest_heartbeat or self.heartbeat) < self.heartbeat:
            raise InputError("--longest-heartbeat must be at least --heartbeat")


@dataclass(frozen=True)
class LifeSettings(Declared):
    """A whole life in simulated time."""

    drain_error: float = setting(
        0.0, number(0, 0.9), "each sensor really spends from 1 - E to 1 + E times the model", "E"
    )
    seed: int = setting(1, integer(), "the same seed gives the same drains and readings", "S")
    deaths: int = setting(
        1, integer(1), "go on until so many batteries are empty, or no sensor reaches the sink", "N"
    )


@dataclass(frozen=True)
class RobotSettings(Declared):
    """The simulated robot that carries a moving sink."""

    speed: float = setting(40.0, number(above=True), "the robot's speed, in metres a second", "V")
    least_wait: float = setting(1.0, number(), "the least seconds that it waits at a stop", "S")
