"""The two tasks: what an agent sees of each, what it earns, and when an episode ends.

`observe` has only the estimate and the range readings. `judge` has the truth.
"""

import math
from typing import Any

import numpy as np

from ....controllers import State
from ....core import InputError
from ....core.arrays import Floats
from ....core.checks import array, integer
from ....core.scan import rotation_matrix
from ....sim import Simulator
from .episodes import Episode
from .motion import ACCELERATION, Motion

FINISHED, STRAYED = "finished", "strayed"
ARRIVED, OUT_OF_BOUNDS, TIMED_OUT = "arrived", "out of bounds", "timed out"

PREVIEW = 0.0, 0.05, 0.1, 0.2, 0.4  # s ahead, of the plan's accelerations
_HOLD = 0.5  # s at the plan's end
_MEMORY = 1.0  # s, of the mean error
_ERROR, _SPEED_ERROR, _JERK = 0.25, 1.0, 30.0  # units: m, m/s and m/s³
_YAW_WEIGHT = 0.2

_ARRIVAL = 0.5  # m from the goal
_GOAL_UNIT = 10.0  # m


class Tracking:
    """Follow the planner's trajectory, and stay at its end for a moment."""

    def __init__(self, period: float, tolerance: float) -> None:
        self._period, self._tolerance = period, tolerance
        self._blend = -math.expm1(-period / _MEMORY)
        self.parts = {
            "position_error": 3,
            "mean_position_error": 3,
            "velocity_error": 3,
            "yaw_error": 2,
            "planned_jerk": 3,
            "planned_acceleration": 3 * len(PREVIEW),
        }

    def begin(self, episode: Episode) -> None:
        """Sample the plan once for the whole episode."""
        plan = episode.plan
        t = self._period * np.arange(math.ceil((plan.duration + _HOLD) / self._period) + 1)
        ahead = plan.sample(t[:, None] + PREVIEW, 2).reshape(len(t), -1) / ACCELERATION
        jerk = plan.sample(t, 3) * (t < plan.duration)[:, None] / _JERK
        self._table = np.hstack([plan.sample(t), plan.sample(t, 1), jerk, ahead])
        self._row: list[float] = self._table[0].tolist()
        self._mean = 0.0, 0.0, 0.0
        self._squares = 0.0

    def judge(self, truth: State, step: int, info: dict[str, Any]) -> tuple[float, str | None]:
        """Move on to a step; return its reward, and the outcome if it is the last."""
        self._row = self._table[step].tolist()
        info["position_error"] = error = math.dist(self._row[:3], truth.position.tolist())
        self._squares += error * error
        info["rmse"] = math.sqrt(self._squares / step)
        _, _, z, w = truth.quaternion_xyzw.tolist()
        yaw = 2 * math.atan2(abs(z), abs(w))  # plans hold a yaw of 0
        reward = (1 - _YAW_WEIGHT * yaw / math.pi) / (1 + error / _ERROR)
        if error > self._tolerance:
            return reward, STRAYED
        return reward, FINISHED if step == len(self._table) - 1 else None

    def observe(self, motion: Motion, simulator: Simulator) -> list[float]:
        """Return the numbers of `parts`. Call it once a step."""
        row, turned, blend = self._row, motion.turned, self._blend
        (x, y, z), (vx, vy, vz), (mx, my, mz) = motion.position, motion.velocity, self._mean
        x, y, z = row[0] - x, row[1] - y, row[2] - z
        self._mean = mx + blend * (x - mx), my + blend * (y - my), mz + blend * (z - mz)
        seen = [
            *turned(x, y, z, _ERROR),
            *turned(*self._mean, _ERROR),
            *turned(row[3] - vx, row[4] - vy, row[5] - vz, _SPEED_ERROR),
            *(-math.sin(motion.heading), math.cos(motion.heading)),
        ]
        for k in range(6, len(row), 3):
            seen += turned(row[k], row[k + 1], row[k + 2])
        return seen


class Reaching:
    """Get to the goal, knowing of the obstacles only what a few rays show."""

    def __init__(
        self, period: float, timeout: float, rays: Floats, reach: float, noise: float
    ) -> None:
        self._last_step = max(round(timeout / period), 1)
        self._rays, self._reach, self._noise = rays, reach, noise
        self.parts = {"goal_direction": 3, "goal_distance": 1, "ranges": len(rays)}

    def begin(self, episode: Episode) -> None:
        """Take an episode's goal and bounds."""
        self._goal = episode.goal.tolist()
        self._bounds = episode.world.bounds
        self._sides = self._bounds.T.tolist()
        self._left = math.dist(episode.start, self._goal)
        self._rng = np.random.default_rng([episode.seed, 1])

    def judge(self, truth: State, step: int, info: dict[str, Any]) -> tuple[float, str | None]:
        """Move on to a step; return its reward, and the outcome if it is the last."""
        here, before = truth.position.tolist(), self._left
        info["distance"] = self._left = math.dist(here, self._goal)
        progress = before - self._left
        if self._left <= _ARRIVAL:
            return progress, ARRIVED
        if not all(low <= x <= high for x, (low, high) in zip(here, self._sides, strict=True)):
            return progress, OUT_OF_BOUNDS
        return progress, TIMED_OUT if step >= self._last_step else None

    def observe(self, motion: Motion, simulator: Simulator) -> list[float]:
        """Return the numbers of `parts`. Call it once a step."""
        (x, y, z), (gx, gy, gz) = motion.position, self._goal
        distance = math.dist(motion.position, self._goal)
        ranges = simulator.ranges(self._rays)
        ranges = ranges + self._noise * self._rng.standard_normal(len(ranges))
        ranges = np.minimum(ranges, self._to_bounds(motion)) / self._reach
        return [
            *motion.turned(gx - x, gy - y, gz - z, distance or 1.0),
            distance / _GOAL_UNIT,
            *np.maximum(np.minimum(ranges, 1.0), 0.0).tolist(),
        ]

    def _to_bounds(self, motion: Motion) -> Floats:
        """Return how far each ray runs within the bounds, which no sensor sees, by the estimate."""
        ways = self._rays @ rotation_matrix(motion.quaternion_xyzw).T
        low, high = self._bounds - motion.position
        room = np.where(ways > 0, high, -low)
        return (room / np.maximum(np.abs(ways), 1e-12)).min(axis=1)


def read_rays(rays: object) -> Floats:
    """Return (n, 3) unit directions: those given, or a level ring of a count and six more."""
    if isinstance(rays, int | np.integer):
        angles = np.linspace(0, math.tau, integer("rays", rays, least=1, most=4096), endpoint=False)
        ring = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(len(angles))])
        rays = [*ring, (0, 0, 1), (0, 0, -1), (1, 0, 1), (1, 0, -1), (-1, 0, 1), (-1, 0, -1)]
    directions = array("rays, if not a count,", rays, (None, 3))
    largest = np.abs(directions).max(axis=1, keepdims=True)
    if not len(directions) or not largest.all():
        raise InputError("rays must be a count, or one or more directions that are not zero", rays)
    directions /= largest
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)
