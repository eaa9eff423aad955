"""The wind: a steady mean, and Dryden gusts frozen in the air that the vehicle crosses.

Over a distance of s scale lengths, the gust along the wind has autocorrelation exp(−s), and those
across it and upwards (1 − s/2) exp(−s). The filters are sampled exactly, whatever the step.
"""

import math
from typing import Annotated

import numpy as np

from ...controllers.model.records import Three, get3, set3
from ...core.arrays import Floats
from ...core.kernels.jit import inner
from ...core.kernels.vectors import Vec, norm, vec
from ..conditions import Conditions, gust_speeds

AIR_DRAWS = 5

# Frozen gusts would stand still for a vehicle that drifts with the air; m/s.
_LEAST_AIRSPEED = 1.0
_ROOT_3 = math.sqrt(3.0)


class Air:
    """The wind's settings and state.

    Attributes:
        steady, wind: the mean velocity, and the present one with its gust, m/s.
        heading: the unit vector along the mean wind.
        speed, length: intensity (m/s) and scale (m) along the wind, across it and upwards.
        along: the gust along the wind, of variance 1.
        stages: the two stages of the filters across the wind and upwards.
    """

    steady: Three
    wind: Three
    heading: Three
    speed: Three
    length: Three
    along: float
    stages: Annotated[Floats, 2, 2]


def start_air(air: Air, conditions: Conditions, rng: np.random.Generator) -> None:
    """Draw the wind's direction, and gusts that have been blowing for ever."""
    c, angle = conditions, rng.uniform(0, 2 * math.pi)
    air.heading = vec(math.cos(angle), math.sin(angle), 0.0)
    air.steady = c.wind_speed * air.heading
    level, vertical = gust_speeds(c)
    air.speed = vec(level, level, vertical)
    air.length = vec(c.gust_length, c.gust_length, c.vertical_gust_length)
    blow(air, air.steady, 1e9, rng.standard_normal(AIR_DRAWS))


@inner
def blow(air: Air, velocity: Vec, duration: float, draws: Floats) -> None:
    """Move on by `duration` (s) at `velocity` (m/s), using `AIR_DRAWS` standard normal numbers."""
    distance = duration * max(norm(velocity - get3(air.steady)), _LEAST_AIRSPEED)
    left = math.exp(-distance / air.length[0])
    air.along = left * air.along + math.sqrt(1.0 - left * left) * draws[0]
    across = air.speed[1] * _transverse(air, 0, distance, draws)
    up = air.speed[2] * _transverse(air, 1, distance, draws)
    heading = get3(air.heading)
    gust = (air.speed[0] * air.along) * heading + vec(-across * heading[1], across * heading[0], up)
    set3(air.wind, get3(air.steady) + gust)


@inner
def _transverse(air: Air, axis: int, distance: float, draws: Floats) -> float:
    """Step the filter (1 + √3 s) / (1 + s)², as x′ = −x + noise and y′ = −y + x."""
    h = distance / air.length[1 + axis]
    left = math.exp(-h)
    # The noise that a step adds is what keeps the covariance of (x, y) at [[½, ¼], [¼, ¼]].
    xx = -0.5 * math.expm1(-2.0 * h)
    xy = 0.5 * (xx - left * left * h)
    yy = xy - 0.5 * left * left * h * h
    first, second = draws[1 + 2 * axis] / math.sqrt(xx), draws[2 + 2 * axis]
    x, y = air.stages[axis, 0], air.stages[axis, 1]
    y = left * (y + h * x) + xy * first + math.sqrt(max(yy - xy * xy / xx, 0.0)) * second
    x = left * x + xx * first
    air.stages[axis, 0], air.stages[axis, 1] = x, y
    return _ROOT_3 * x + (1.0 - _ROOT_3) * y
