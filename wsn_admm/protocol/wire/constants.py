"""The constants of msg/Control.msg and msg/TreeEdge.msg, for code that must run without ROS."""

from enum import IntEnum
from typing import Final

PROTOCOL: Final = 4
"""Agents of two versions cannot plan together, so each drops the other's messages."""

HELLO, PROBE, JOIN, ACCEPT, EXPAND, ECHO, OUTWARD, RETURN = range(8)
STEP, INSTALL, WITHDRAW, REQUEST = range(8, 12)
MORE, GOODBYE, QUALITY, SWITCH, OPEN = 13, 14, 15, 17, 18
REPORT, EXPLANATION, FIGURES = range(64, 67)
"""The kinds of TreeEdge. They come after all those of Control."""
_EDGE_NAMES = "HELLO PROBE JOIN ACCEPT EXPAND ECHO OUTWARD RETURN STEP INSTALL WITHDRAW REQUEST"
KIND_NAMES: Final = {
    **dict(enumerate(f"{_EDGE_NAMES} REPORT MORE GOODBYE QUALITY FIGURES SWITCH OPEN".split())),
    **dict(enumerate(("REPORT", "EXPLANATION", "FIGURES"), REPORT)),
}
"""REPORT and FIGURES are there twice, since bags of protocol 3 have them on the edge topics."""

FULL, NEW_ROUTES, SETTLE, NEW_PRICES, KEEP_PRICES, COLD = (2**bit for bit in range(6))
BEGIN, HELD, CENSUS = 8192, 16384, 32768
WANTS, USES = 128, 256
CENSUS_TAKEN = 2
ODD, AWAKE, CHANGED, UNSETTLED, ROUTED, DIVERGED, OVER_PIN = 1, 64, 512, 1024, 2048, 4096, 32768
EXIT, CHILD, HAND_OVER, FINAL, RETURNING = 1, 2, 1, 8192, 1


class Reason(IntEnum):
    """Why a new plan is wanted."""

    READING = 0
    """A battery or a rate has moved, or a user has asked. The order of the nodes still holds."""
    TOPOLOGY = 1
    BEHIND = 2
    """The sink has used a plan's number again."""
    FAULT = 3
    """A message could not be used. That may recur in every plan, so the sink backs off."""


class Detail(IntEnum):
    """What the nodes tell the sink of themselves, besides the links that they have lost."""

    NONE = 0
    ROUTES = 1
    FULL = 2


class StopState(IntEnum):
    """Whether a stop of a moving sink takes part in a sweep."""

    AWAKE = 0
    ASLEEP = 1
    """The stop has no share and is too costly to get one. It takes part only in full sweeps."""
    CLOSED = 2
    """Some sensor cannot reach the stop, as after a failure."""
