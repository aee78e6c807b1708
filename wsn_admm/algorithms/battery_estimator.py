"""A battery's level, from readings that are coarse and noisy and a model that is somewhat wrong.

A Kalman filter follows the level l, as a share of the full battery, and the factor f by which the
true drain exceeds the model's. Between readings, with d the modelled drain, l falls by f d.

An unchanged reading says little, since a driver may count in steps of 1% or of 25%. Such a reading
only keeps the estimate from falling a whole step below it. Readings that change count as one
measurement for each percent of modelled drain, however often they come. A reading that is further
from the estimate than noise and drain could explain replaces the estimate: the battery may be new.
"""

import math
from dataclasses import dataclass

_ERROR = 0.008
"""The standard error of a reading, as a share of the full battery."""
_BLOCK = 0.01
"""The readings within this much modelled drain count as one measurement."""
_LEAST_STEP, _STEP_ERRORS = 0.03, 5
"""A reading is a jump if it is off by more than this share, and by this many standard errors."""
_FACTOR_SPREAD, _FACTOR_DRIFT = 0.15, 0.05
"""How far the model may be off at first, and how far that may change over a whole battery."""
_FACTOR_LIMIT = 5.0
EMPTY = 1e-4
"""What an empty battery is planned with, as a share of a full one: a lifetime needs some energy."""


@dataclass
class Gauge:
    """The filter's state. All its fields are numbers, so that it can be saved."""

    level: float = 1.0
    factor: float = 1.0
    level_variance: float = 1.0
    """Nothing is known until the first reading."""
    covariance: float = 0.0
    factor_variance: float = _FACTOR_SPREAD**2
    noise_variance: float = _ERROR**2
    last_reading: float = 1.0
    flat_drain: float = 0.0
    """The modelled drain since the reading last changed."""
    resolution: float = 0.25
    """The step in which the driver counts, as far as its last change shows."""

    @property
    def usable(self) -> float:
        """The share of a full battery that would last as long, if the model were right."""
        return max(self.level / self.factor, EMPTY)

    def take(self, reading: float, drain: float) -> None:
        """Take a reading, and the modelled drain since the last, both as shares of the battery."""
        self.level = max(self.level - self.factor * drain, 0.0)
        self.level_variance += drain * (drain * self.factor_variance - 2 * self.covariance)
        self.covariance -= drain * self.factor_variance
        self.factor_variance += drain * _FACTOR_DRIFT**2
        change, self.last_reading = reading - self.last_reading, reading
        self.flat_drain += drain
        step = max(_LEAST_STEP, _STEP_ERRORS * math.sqrt(self.noise_variance))
        if self.level_variance >= 1:
            self.set(reading)
        elif change:
            self._take_change(reading - self.level, change, step)
        else:
            self.level = max(self.level, reading - max(self.resolution, _LEAST_STEP))
        jitter = min(abs(change + self.factor * drain), step)
        self.noise_variance += 0.1 * (jitter**2 / 2 - self.noise_variance)

    def set(self, level: float) -> None:
        """Replace the estimate of the level, with no filtering."""
        self.level, self.level_variance, self.covariance = level, _ERROR**2, 0.0

    def _take_change(self, surprise: float, change: float, step: float) -> None:
        drain, self.flat_drain = self.flat_drain, 0.0
        explained = min(max(-change, 0.0), 3 * self.factor * drain)
        if abs(surprise) > step + explained:
            self.set(self.level + surprise)
        elif drain > 0:
            self.resolution = explained
            variance = max(self.noise_variance, _ERROR**2, (explained / 2) ** 2)
            self._correct(surprise, variance * max(_BLOCK / drain, 1))

    def _correct(self, surprise: float, variance: float) -> None:
        """The Kalman update. `surprise` is the reading less the estimate."""
        total = self.level_variance + variance
        level_gain, factor_gain = self.level_variance / total, self.covariance / total
        self.level = max(self.level + level_gain * surprise, 0.0)
        self.factor += factor_gain * surprise
        self.factor = min(max(self.factor, 1 / _FACTOR_LIMIT), _FACTOR_LIMIT)
        self.factor_variance -= factor_gain * self.covariance
        self.covariance *= 1 - level_gain
        self.level_variance *= 1 - level_gain
