"""Estimates a node's own data rate from the kernel's count of its packets.

A window lasts until it has enough packets for an estimate, and spans several of the longest pauses,
so that a sensor that sends in batches is not taken to be silent between them. The rate is the
median of the last few windows. So a single burst or pause leaves the rate unchanged, and so does a
change within the sampling noise.
"""

import math
from collections import deque
from statistics import median

_WINDOWS, _LEAST_S, _PACKETS, _PAUSES = 5, 10.0, 100, 3
_SILENT_BITS = 2 * 8 * 100 * _PACKETS
"""A window ends without its packets once the current rate should have sent so many bits."""
_LONGEST_S = 86_400.0
_NOISE = 1.5 / math.sqrt(_PACKETS)


class RateMeter:
    """`rate_bps` starts at the value in the network file."""

    def __init__(self, rate_bps: float) -> None:
        self.rate_bps = rate_bps
        self._rates = deque([rate_bps] * _WINDOWS, maxlen=_WINDOWS)
        self._pauses_s = deque([0.0], maxlen=2)
        """The longest pause in the previous window, and in the current one."""
        self._start: tuple[float, int, int] | None = None
        self._packets, self._quiet_since = 0, math.inf

    def take(self, now_s: float, packets: int, size_bytes: int) -> bool:
        """Take the counters. Return whether `rate_bps` has changed."""
        if self._start is None or packets < self._start[1]:  # or the counters were reset
            self._start, self._packets = (now_s, packets, size_bytes), packets
        has_sent, self._packets = packets > self._packets, packets
        if has_sent:
            self._pauses_s[-1] = max(self._pauses_s[-1], now_s - self._quiet_since)
        self._quiet_since = math.inf if has_sent else min(self._quiet_since, now_s)

        began_s, first_packet, first_byte = self._start
        seconds = now_s - began_s
        if not self._window_is_over(seconds, packets - first_packet, has_sent=has_sent):
            return False
        self._rates.append(8 * (size_bytes - first_byte) / seconds)
        self._pauses_s.append(0.0 if has_sent else self._pauses_s[-1] or self._pauses_s[0])
        self._start = (now_s, packets, size_bytes)

        median_bps = median(self._rates)
        if abs(median_bps - self.rate_bps) <= _NOISE * self.rate_bps:
            return False
        self.rate_bps = median_bps
        return True

    def _window_is_over(self, seconds: float, packets: int, *, has_sent: bool) -> bool:
        least_s = max(_LEAST_S, _PAUSES * max(self._pauses_s))
        is_overdue = seconds >= _LONGEST_S or seconds * self.rate_bps >= _SILENT_BITS
        if has_sent:  # ending on a packet keeps the window a whole number of batches
            return (is_overdue or packets >= _PACKETS) and seconds >= least_s
        return is_overdue and seconds >= 2 * least_s
