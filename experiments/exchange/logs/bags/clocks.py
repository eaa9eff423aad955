"""Topics' stamps and recording times, brought onto the clock that stamps the positions."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from .....core.arrays import Floats
from ..topics import Reading, Topic, listed

_OTHER_CLOCK = 1.0  # s between two stamps of one instant, beyond which their clocks differ
_DRIFT = 0.1  # s that a delay may wander by between clocks of one rate
_PARTS = 20  # of a log, whose delays are compared
_SMOOTHED = 9  # messages, over which the recorder's jitter is taken out


class Clock:
    """The positions' clock. A simulator's runs at its own rate, which may vary or pause."""

    def __init__(self, reading: Reading, positions: Topic) -> None:
        self._reading = reading
        stamps = _stamps(positions)
        order = np.argsort(positions.t, kind="stable")
        self._recorded = positions.t[order]
        delays = np.zeros(len(order)) if stamps is None else (positions.t - stamps)[order]
        self._delay = float(np.median(delays))
        self._apart = bool(np.percentile(np.abs(delays), 90) > _OTHER_CLOCK)
        self._drifts = self._apart and not _is_steady(delays)
        self._delays = median_filter(delays, _SMOOTHED, mode="nearest")
        self._slope = 0.0
        if self._drifts and (span := np.ptp(self._recorded)) > 0:
            self._slope = float((self._delays[-1] - self._delays[0]) / span)
            if self._slope < 1 and abs(self._slope) > 0.01:
                reading.notes.append(
                    f"went by the stamps, which run at {1 - self._slope:.2f} times the rate of "
                    "the recorder's clock, as simulated time may"
                )

    def at(self, recorded: Floats) -> Floats:
        """Return what it showed at some of the recorder's times."""
        if not self._drifts:
            return recorded - self._delay
        beyond = recorded - recorded.clip(self._recorded[0], self._recorded[-1])
        return recorded - np.interp(recorded, self._recorded, self._delays) - self._slope * beyond

    def timed(self, name: str, topic: Topic) -> Topic:
        """Return a topic with its times on this clock."""
        return replace(topic, t=self._times(listed([name]), topic))

    def _times(self, name: str, topic: Topic) -> Floats:
        notes = self._reading.notes
        if (stamps := _stamps(topic)) is not None:
            shared = (self._recorded[0] <= topic.t) & (topic.t <= self._recorded[-1])
            rows = shared if shared.any() else ~shared
            behind = (self.at(topic.t) - stamps)[rows]
            if abs(shift := np.median(behind)) < _OTHER_CLOCK:
                return stamps
            shifted = f"shifted the stamps of {name}, which are another clock's"
            if self._drifts and _is_steady(delays := topic.t - stamps):
                notes.append(shifted)
                return self.at(stamps + np.median(delays))
            if _is_steady(behind):
                notes.append(shifted)
                return stamps + shift
        if stamps is not None or not self._reading.format.endswith("CSV"):
            why = "its stamps are from another clock"
            why = "it has no running stamps" if stamps is None else why
            notes.append(f"timed {name} by when it was recorded, as {why}")
        # A delay of under a second is the positions' latency, which is not this topic's.
        return self.at(topic.t) if self._apart else topic.t


def _stamps(topic: Topic) -> Floats | None:
    """Return when each message was taken, if it says so and its clock runs."""
    parts = topic.get("header/stamp/{}", ("sec", "nanosec"))
    if parts is not None:
        stamps = parts @ [1.0, 1e-9]
    elif "header/stamp" in topic.columns:
        stamps = topic.columns["header/stamp"]
    elif "timestamp" in topic.columns:
        stamps = topic.columns["timestamp"] * 1e-6
    else:
        return None
    runs = len(np.unique(stamps)) > len(stamps) / 4 + (len(stamps) > 1) and stamps.any()
    return stamps if runs and np.isfinite(stamps).all() else None


def _is_steady(delays: Floats) -> bool:
    """Whether two clocks keep their distance, but for single late messages."""
    parts = np.array_split(delays, min(_PARTS, max(len(delays) // _SMOOTHED, 2), len(delays)))
    return bool(np.ptp([np.median(part) for part in parts]) < _DRIFT)
