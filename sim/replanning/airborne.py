"""The simulator that flies a navigator's commitments."""

import math
from typing import Any

import numpy as np

from ...core import Trajectory
from ...core.arrays import Floats
from ...worlds import World
from ..logs.navigation_log import hover, joined
from ..parts.navigator import NavigatorLink
from ..simulator import Simulator

_STEP = 0.02  # s between the samples of a commitment
_AROUND = 1.0  # m from a pad's upright line: its own radius, and room for a tracking error
_NEVER = 1e9  # s; finite, so that the pad still counts as laid


class Airborne(Simulator):
    """A simulator for a navigator's commitments, which are flown as they are, even if they jump.

    The floor is an obstacle, but for a pad at each of the places `take_off` and `land`.
    """

    def __init__(
        self,
        world: World,
        start: Trajectory,
        *args: Any,
        take_off: Floats | None = None,
        land: Floats | None = None,
        **named: Any,
    ) -> None:
        self._feet = [foot for foot in (take_off, land) if foot is not None]
        self._takes_off = take_off is not None
        self._lands = land is not None
        self._has_pads = False
        super().__init__(world, start, *args, **named)

    def introduce(self, navigator: NavigatorLink) -> None:
        """Tell the navigator of the flight, as the other parts were told."""
        navigator.begin(self._engine.setup)

    def abandon(self) -> None:
        """End the flight for an error."""
        self._engine.cause = "error"

    def _follow(self, trajectory: Trajectory) -> None:
        self._change_to(trajectory)

    def _lay_pads(self, trajectory: Trajectory) -> None:
        if not self._feet:
            return
        if not self._has_pads:
            self._engine.lay_pads(joined([hover(foot, 0.0, 1.0) for foot in self._feet]))
            self._engine.keep_pads(gripping=False)
            self._has_pads = True
            if self._takes_off:
                self._check_start()
        self._clear_the_way_under_pads(trajectory)

    def _clear_the_way_under_pads(self, trajectory: Trajectory) -> None:
        """Take a pad out of use for a flight on a storey under it, which it would lift."""
        engine = self._engine
        t = np.linspace(0.0, trajectory.duration, int(trajectory.duration / _STEP) + 2)
        with np.errstate(all="ignore"):
            path = trajectory.sample(t) - engine.origin
        pads = engine.flight.first_pad, engine.flight.last_pad
        for pad, for_landing in zip(pads, (not self._takes_off, self._lands), strict=True):
            if not pad.begins < pad.ends:  # there is no floor at that end
                continue
            offset = path - pad.rest
            near = np.hypot(offset[:, 0], offset[:, 1]) < _AROUND
            under = self.t + t[near & (offset[:, 2] < -2 * engine.vehicle.radius)]
            if for_landing:
                ends_under = len(under) and under[-1] == self.t + t[-1]
                pad.begins = _NEVER if ends_under else under.max(initial=-math.inf)
            else:
                pad.ends = under.min(initial=math.inf)
