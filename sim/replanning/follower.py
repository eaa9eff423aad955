"""A vehicle without physics, which is always where its trajectory is."""

from typing import Any

import numpy as np

from ...controllers.signals import State
from ...core import Lidar, Trajectory
from ...core.arrays import Floats
from ...core.flatness import attitude_xyzw
from ...core.scan import Scan
from ...core.vehicle import GRAVITY
from ..logs.navigation_log import hover
from ..parts.sensor import SensorLink
from .loop import on_tick


class Follower:
    """The ideal plant, for judging a navigator alone. It never crashes, and knows its pose.

    `world` need only suit the `sensor`, which by default is the `Scanner` of `lidar`.
    """

    crash = None

    def __init__(
        self, world: Any, start: Floats, lidar: Lidar, seed: int = 0, sensor: Any = None
    ) -> None:
        self.t = 0.0
        self._world = world
        self._level = lidar.spherical  # to tilt such a sensor would only stir its rays
        self._sensor = SensorLink(sensor, lidar, 1.0)
        self._rng = np.random.default_rng(seed)
        self._trajectory = hover(start, 0.0, 1.0)
        self._began = 0.0

    @property
    def truth(self) -> State:
        """The state of a vehicle without drag. Its body rate is left at zero."""
        path, time = self._trajectory, on_tick(self.t - self._began)
        attitude = 0.0, 0.0, 0.0, 1.0
        if not self._level:
            thrust = path.sample(time, 2) + np.array([0.0, 0.0, GRAVITY])
            attitude = attitude_xyzw(thrust, float(path.sample_yaw(time)))
        return State(
            position=path.sample(time),
            velocity=path.sample(time, 1),
            quaternion_xyzw=np.array(attitude),
            body_rate=np.zeros(3),
        )

    def step(self, seconds: float, command: Trajectory | None = None) -> None:
        """Move on along the last trajectory, or along one that begins now."""
        if command is not None:
            self._trajectory = command
            self._began = self.t
        self.t = on_tick(self.t + seconds)

    def scan(self) -> Scan:
        """Return a scan of this instant."""
        state = self.truth
        return self._sensor.take(self._world, self.t, state, state, self._rng)
