"""The range sensor: from the world and the true pose to a scan."""

from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ...controllers.signals import CONTROL_PERIOD, State
from ...core import InputError, Lidar
from ...core.arrays import Floats
from ...core.checks import show
from ...core.scan import Scan
from ...worlds import World
from ..sensors.scanner import Scanner, sensor_pose
from .calls import call, refuse_class, takes


class RangeSensor(Protocol):
    """A range sensor in plain Python. The flight's `Lidar` gives its mount and its data sheet.

    Like every part, it may have a method `begin_flight(setup)`, which gets the flight's `Setup`.
    """

    def scan(
        self, world: World, position: Floats, rotation: Floats, rng: np.random.Generator, /
    ) -> ArrayLike:
        """Return (n, 3) hits in the sensor's frame. Rows that are not finite are dropped.

        `position` and the 3 × 3 `rotation`, from that frame to the world's, are the true ones.
        """
        ...


class SensorLink:
    """A range sensor on its mount. None or "lidar" stands for the `Scanner` of `lidar`.

    Attributes:
        latest, taken_at: the last scan, and its time (s).
    """

    def __init__(self, sensor: Any, lidar: Lidar, period: float) -> None:
        refuse_class("sensor", sensor)
        sensor = None if isinstance(sensor, str) and sensor == "lidar" else sensor
        if sensor is not None and not takes(getattr(sensor, "scan", None), 4):
            raise InputError(
                "sensor must be an object with scan(world, position, rotation, rng), not "
                f"{show(sensor)}; give a data sheet as lidar",
                sensor,
            )
        self.part = Scanner(lidar) if sensor is None else sensor
        self.latest: Scan | None = None
        self.taken_at: float | None = None
        self._lidar = lidar
        self._ticks = round(period / CONTROL_PERIOD)

    def is_due(self, tick: int) -> bool:
        """Tell whether an estimator gets a scan in this control period."""
        return tick % self._ticks == 0

    def take(
        self, world: Any, t: float, truth: State, estimate: State, rng: np.random.Generator
    ) -> Scan:
        """Scan from the true pose, and note the estimated one."""
        rotation = sensor_pose(truth.quaternion_xyzw, self._lidar)[0]
        if type(self.part) is Scanner:
            points = self.part.scan(world, truth.position, rotation, rng)
        else:
            answer = call("sensor", self.part.scan, world, truth.position.copy(), rotation, rng)
            points = _checked(answer, t)
        points.flags.writeable = False  # each caller at this time gets the same array
        times = np.broadcast_to(t, len(points))
        self.latest = Scan(points=points, times=times, **self._pose(estimate))
        self.taken_at = t
        return self.latest

    def place(self, estimate: State) -> None:
        """Give the latest scan the pose that was estimated with its help."""
        assert self.latest
        self.latest = replace(self.latest, **self._pose(estimate))

    def _pose(self, estimate: State) -> dict[str, Floats]:
        quaternion = sensor_pose(estimate.quaternion_xyzw, self._lidar)[1]
        position = estimate.position.copy()
        position.flags.writeable = quaternion.flags.writeable = False
        return {"position": position, "quaternion_xyzw": quaternion}


def _checked(answer: object, t: float) -> Floats:
    try:
        points = np.asarray(answer, np.float64)
    except (TypeError, ValueError):
        points = np.zeros(1)
    if points.size and points.shape[1:] != (3,):
        raise InputError(
            f"a sensor must return n × 3 hits, but at {t:.3f} s it returned {show(answer)}", answer
        )
    points = points.reshape(-1, 3)
    return points[np.isfinite(points).all(axis=1)]
