"""A node's own data rate, from a count of its packets.

A window lasts until it has enough packets to tell, or until it should have had. The rate is the
median of the last few, so one burst or pause is no news, and nor is a change within their noise.
"""

import math
from collections import deque
from statistics import median

_WINDOWS, _LEAST_S, _PACKETS = 5, 10.0, 100
_SILENT_BITS = 8 * 100 * _PACKETS
_LONGEST_S = 86_400.0
_NOISE = 1.5 / math.sqrt(_PACKETS)


class RateMeter:
    """It starts from what the network file says."""

    def __init__(self, rate_bps: float) -> None:
        self.rate_bps = rate_bps
        self._rates = deque([rate_bps] * _WINDOWS, maxlen=_WINDOWS)
        self._start: tuple[float, int, int] | None = None

    def take(self, now_s: float, packets: int, size_bytes: int) -> bool:
        """Take the counters. Return whether `rate_bps` has changed."""
        if self._start is None or packets < self._start[1]:
            self._start = (now_s, packets, size_bytes)
        began_s, first_packet, first_byte = self._start
        seconds = now_s - began_s
        is_overdue = seconds >= _LONGEST_S or seconds * self.rate_bps >= 2 * _SILENT_BITS
        if seconds < _LEAST_S or not (packets - first_packet >= _PACKETS or is_overdue):
            return False
        self._rates.append(8 * (size_bytes - first_byte) / seconds)
        self._start, usual_bps = (now_s, packets, size_bytes), median(self._rates)
        if abs(usual_bps - self.rate_bps) <= _NOISE * self.rate_bps:
            return False
        self.rate_bps = usual_bps
        return True
