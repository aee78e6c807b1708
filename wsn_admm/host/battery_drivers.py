"""Reads a battery's level from sensor_msgs/BatteryState or from Linux's power-supply class."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sensor_msgs.msg import BatteryState

from wsn_admm.base.errors import InputError

SUPPLIES = Path("/sys/class/power_supply")
ABSENT, DEAD = math.inf, -math.inf
"""Special levels. A node that runs with its battery absent is on mains power."""
_OVERSHOOT = 1.2
"""A full battery may read up to this share. A larger `percentage` is on a scale of 100."""


@dataclass
class DriverQuirks:
    """How one driver departs from the BatteryState convention, as far as its messages show."""

    counts_to_100: bool = False
    """Whether `percentage` runs from 0 to 100, and not from 0 to 1."""
    sets_present: bool | None = None
    """False if the driver gives levels but leaves `present` false. None until that is known."""

    def level(self, state: Any, full_j: float, last: float) -> float:
        """The level as a share of a full battery, or ABSENT or DEAD.

        `last` is the previous level. Raises ValueError, with the reason, if `state` gives no level.
        """
        percentage, has_voltage = state.percentage, 0 < state.voltage < math.inf
        has_charge = has_voltage and 0 < state.charge < math.inf
        if state.power_supply_health == BatteryState.POWER_SUPPLY_HEALTH_DEAD:
            return DEAD
        if state.present or (self.sets_present is None and (percentage > 0 or has_charge)):
            self.sets_present = bool(state.present)
        if self.sets_present and not state.present:
            return ABSENT
        if 0 < percentage <= 100:
            return self._scaled(state, last)
        if has_charge:
            return float(state.charge * state.voltage * 3600 / full_j)
        if percentage < 0 or percentage > 100:
            raise ValueError("percentage out of range")
        if percentage == 0 and (has_voltage or state.present):
            return 0.0
        if self.sets_present is None and not has_voltage and _says_something(state):
            return ABSENT
        raise ValueError("no percentage or charge")

    def _scaled(self, state: Any, last: float) -> float:
        percentage = float(state.percentage)
        if percentage > _OVERSHOOT:
            self.counts_to_100 = True
        elif 0 < state.charge < math.inf and 0 < state.capacity < math.inf:
            self.counts_to_100 = state.charge / state.capacity < percentage / 10
        elif abs(percentage - last) < last / 3 and not percentage.is_integer():
            self.counts_to_100 = False  # the same level, from a driver that now counts to 1
        return percentage / 100 if self.counts_to_100 else min(percentage, 1.0)


def _says_something(state: Any) -> bool:
    """False for a message with only default values, whose `present` is false by accident."""
    return bool(state.percentage or state.voltage or state.charge or state.power_supply_status)


def find_supply(name: str) -> Path:
    """The folder of that power supply, or with `auto` that of the host's own battery."""
    if name != "auto":
        found = [SUPPLIES / name] if (SUPPLIES / name).is_dir() else []
    else:
        batteries = (
            each for each in sorted(SUPPLIES.glob("*")) if _text(each, "type") == "Battery"
        )
        found = [each for each in batteries if _text(each, "scope") != "Device"]  # not a mouse's
    if not found:
        there = ", ".join(sorted(each.name for each in SUPPLIES.glob("*"))) or "nothing"
        raise InputError(f"--battery {name}: no such battery; {SUPPLIES} has {there}")
    return found[0]


def supply_level(folder: Path) -> float:
    """As `DriverQuirks.level`, from the kernel's power-supply class."""
    if _text(folder, "present") == "0":
        return ABSENT
    if _text(folder, "health") == "Dead":
        return DEAD
    for now, full in (
        ("energy_now", "energy_full"),
        ("charge_now", "charge_full"),
        ("capacity", ""),
    ):
        with suppress(ValueError, ZeroDivisionError):
            level = int(_text(folder, now)) / (int(_text(folder, full)) if full else 100)
            if 0 <= level <= _OVERSHOOT:
                return min(level, 1.0)
    raise ValueError(f"no capacity in {folder}")


def _text(folder: Path, name: str) -> str:
    with suppress(OSError, ValueError):
        return (folder / name).read_text().strip()
    return ""
