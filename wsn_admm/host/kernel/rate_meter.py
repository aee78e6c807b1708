"""A node's own data rate, from a count of its packets.

A window lasts until it has enough packets to tell, and spans several of the longest pauses, so that
a sensor that sends in batches is not taken to be silent between them. The rate is the median of the
last few windows. So one burst or pause is no news, and nor is a change within their noise.
"""

import math
from collections import deque
from statistics import median

_WINDOWS, _LEAST_S, _PACKETS, _PAUSES = 5, 10.0, 100, 3
_SILENT_BITS = 2 * 8 * 100 * _PACKETS
"""A window that should have had so many ends without its packets."""
_LONGEST_S = 86_400.0
_NOISE = 1.5 / math.sqrt(_PACKETS)


class RateMeter:
    """It starts from what the network file says."""

    def __init__(self, rate_bps: float) -> None:
        self.rate_bps = rate_bps
        self._rates = deque([rate_bps] * _WINDOWS, maxlen=_WINDOWS)
        self._pauses_s = deque([0.0], maxlen=2)
        """The longest in the last window, and in this."""
        self._start: tuple[float, int, int] | None = None
        self._packets, self._quiet_since = 0, math.inf

    def take(self, now_s: float, packets: int, size_bytes: int) -> bool:
        """Take the counters. Return whether `rate_bps` has changed."""
        if self._start is None or packets < self._start[1]:
            self._start, self._packets = (now_s, packets, size_bytes), packets
        has_sent, self._packets = packets > self._packets, packets
        if has_sent:
            self._pauses_s[-1] = max(self._pauses_s[-1], now_s - self._quiet_since)
        self._quiet_since = math.inf if has_sent else min(self._quiet_since, now_s)
        began_s, first_packet, first_byte = self._start
        seconds, least_s = now_s - began_s, max(_LEAST_S, _PAUSES * max(self._pauses_s))
        is_due = seconds >= _LONGEST_S or seconds * self.rate_bps >= _SILENT_BITS
        if has_sent:  # ending on a packet keeps the window a whole number of batches
            is_due |= packets - first_packet >= _PACKETS
        if not is_due or seconds < (least_s if has_sent else 2 * least_s):
            return False
        self._rates.append(8 * (size_bytes - first_byte) / seconds)
        self._pauses_s.append(0.0 if has_sent else self._pauses_s[-1] or self._pauses_s[0])
        self._start, usual_bps = (now_s, packets, size_bytes), median(self._rates)
        if abs(usual_bps - self.rate_bps) <= _NOISE * self.rate_bps:
            return False
        self.rate_bps = usual_bps
        return True
