"""An example driver, for motes on a serial line. docs/motes.md describes the line protocol.

It needs only the topics `radio_routes`, `battery`, `link` and `alive` of each mote's node.
"""

import dataclasses
import math
import os
import termios
import tty
from contextlib import suppress
from functools import partial
from typing import Any

from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool

from wsn_admm import msg
from wsn_admm.base import topics
from wsn_admm.base.declare import Declared, integer, setting
from wsn_admm.base.errors import InputError, RunError
from wsn_admm.ros.runtime import latched, timer

_POLL_S, _LONGEST_LINE = 0.05, 1024


@dataclasses.dataclass(frozen=True)
class BridgeSettings(Declared):
    """The parameters of the executable `bridge`."""

    ids: tuple[str, ...] = setting((), str, "the motes to act for, and all their neighbours")
    port: str = setting("/dev/ttyUSB0", str, "the serial line")
    baud: int = setting(115_200, integer(50), "its speed")


class Bridge:
    """On the line a mote is named by its radio address, which comes with its `radio_routes`."""

    def __init__(self, node: Any, settings: BridgeSettings) -> None:
        try:
            self._line = os.open(settings.port, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
            tty.setraw(self._line)
            mode = termios.tcgetattr(self._line)
            mode[4] = mode[5] = getattr(termios, f"B{settings.baud}")
            termios.tcsetattr(self._line, termios.TCSANOW, mode)
        except (AttributeError, OSError, termios.error) as error:
            raise InputError(
                f"cannot use {settings.port} at {settings.baud} baud: {error}"
            ) from error
        self._log, self._heard, self._unsent = node.get_logger(), b"", b""
        self._ids: dict[str, str] = {}
        self._topics: dict[tuple[str, str], Any] = {}
        for name in settings.ids:
            for leaf, kind in (("battery", BatteryState), ("link", msg.LinkState), ("alive", Bool)):
                qos = 20 if leaf == "link" else latched()
                self._topics[name, leaf] = node.create_publisher(kind, topics.own(name, leaf), qos)
            take = partial(self._take_table, name)
            node.create_subscription(
                msg.RadioTable, topics.own(name, "radio_routes"), take, latched()
            )
        timer(node, _POLL_S, self._exchange)

    def _take_table(self, name: str, table: Any) -> None:
        self._ids[table.address] = name
        hops = "".join(f" {hop.address}={hop.weight}" for hop in table.next_hops)
        self._unsent += f"routes {table.address}{hops}\n".encode()

    def _exchange(self) -> None:
        try:
            with suppress(BlockingIOError):
                self._unsent = self._unsent[os.write(self._line, self._unsent) :]
            with suppress(BlockingIOError):
                self._heard += os.read(self._line, 4096)
        except OSError as error:
            raise RunError(f"the serial line has failed: {error.strerror}") from error
        *lines, rest = self._heard.split(b"\n")
        self._heard = rest[-_LONGEST_LINE:]
        for line in lines:
            try:
                self._take_line(line.decode().split())
            except (KeyError, OverflowError, ValueError):
                self._log.warning(f"ignored the line {line[:80]!r}")

    def _take_line(self, words: list[str]) -> None:
        match words:
            case ["battery", mote, percent] if 0 <= float(percent) <= 100:
                state = BatteryState(
                    percentage=float(percent) / 100, voltage=math.nan, present=True
                )
                self._topics[self._ids[mote], "battery"].publish(state)
            case ["link", mote, other, ratio]:
                link = msg.LinkState(
                    neighbour=self._ids[other], up=float(ratio) != 0, pdr=float(ratio)
                )
                self._topics[self._ids[mote], "link"].publish(link)
            case [("dead" | "alive") as state, mote]:
                self._topics[self._ids[mote], "alive"].publish(Bool(data=state == "alive"))
            case [_, *_]:
                raise ValueError
