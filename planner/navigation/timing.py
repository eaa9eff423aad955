"""The cycle's period and delay, as they turn out to be."""

import math
import statistics
from collections import deque

from .options import NavigatorOptions

_TILT_LASTS = 0.25  # s
_KEPT = 5  # cycles, whose median one hitch does not move


class Timing:
    """It starts from the options, and follows the times of `replan` and of the scans.

    Attributes:
        now: the time for which the last cycle planned, s; None before the first.
    """

    def __init__(self, options: NavigatorOptions) -> None:
        self.now: float | None = None
        self._periods = deque([options.period] * _KEPT, _KEPT)
        self._delays = deque([options.delay] * _KEPT, _KEPT)
        self._scanned: float | None = None

    @property
    def period(self) -> float:
        """Between cycles, s."""
        return statistics.median(self._periods)

    @property
    def delay(self) -> float:
        """From a scan until its plan takes over, s."""
        return statistics.median(self._delays)

    @property
    def latency(self) -> float:
        """From a scan until the plan from the next one takes over, s."""
        return round(self.period + self.delay, 3)

    @property
    def is_slow(self) -> bool:
        """Whether scans are so rare that a step's tilt could pass between two."""
        return self.period > _TILT_LASTS

    def until_scan(self, least: float) -> float:
        """Return the time from now to the first scan that is at least `least` away, s."""
        return math.ceil((least + self.delay) / self.period - 1e-9) * self.period - self.delay

    def resume(self, now: float | None, period: float, delay: float) -> None:
        """Go on from a saved clock."""
        self.now = now
        self._periods.extend([period] * _KEPT)
        self._delays.extend([delay] * _KEPT)

    def note_scan(self, time: float | None) -> None:
        """Take a scan's time, if it is known."""
        self._scanned = time

    def advance(self, time: float) -> float:
        """Take the time of a cycle, and return how much has passed since the last."""
        passed = 0.0 if self.now is None else time - self.now
        self.now = time
        if passed > 0.0:
            self._periods.append(passed)
        if self._scanned is not None:
            self._delays.append(max(time - self._scanned, 0.0))
        self._scanned = None
        return passed
