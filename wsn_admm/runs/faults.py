"""Seeded faults on one directed link, and the link timers that they call for, in both engines."""

import random

from wsn_admm.base.settings import FaultSettings
from wsn_admm.protocol.link.timing import Timing

_NEVER_S = 1e9


class LinkFaults:
    """Loses, duplicates and delays the messages on one link, with its own random numbers."""

    def __init__(self, faults: FaultSettings, sender: str, receiver: str) -> None:
        self._faults = faults
        self._random = random.Random(repr((faults.seed, sender, receiver))).random

    def delays_s(self) -> list[float]:
        """The extra delay of each copy that arrives: none, one or two."""
        faults, chance = self._faults, self._random
        if chance() < faults.loss:
            return []
        copies = 2 if chance() < faults.duplicate else 1
        return [chance() * faults.delay / 1000 for _ in range(copies)]


def timing_for(faults: FaultSettings, resend_s: float) -> Timing | None:
    """Timers for a simulation: resends if messages get lost, heartbeats too if sensors fail.

    `resend_s` is the engine's resend period when no delay is injected.
    """
    resend_s += 3 * faults.delay / 1000
    if faults.fail:
        return Timing.with_heartbeat(resend_s, 20 * resend_s)
    return Timing(resend_s, _NEVER_S, _NEVER_S) if faults.loss else None


def debounce_for(timing: Timing | None) -> float:
    """How long the sink collects requests for a new plan: time for a lost one to be resent."""
    return 2 * timing.resend_s if timing else 0.0
