"""The floor under a trajectory's ends, which carries the vehicle instead of crashing it."""

import math

import numpy as np

from ...controllers.model.quaternions import rotate, unrotate
from ...controllers.model.records import Three, get3, get4, set3
from ...core.arrays import Floats
from ...core.kernels.jit import inner
from ...core.kernels.vectors import norm, vec
from ...core.trajectory import Trajectory
from ...core.vehicle import GRAVITY
from ...worlds import World
from ...worlds.geometry.floor import PAD, ROUGHNESS, points_around, vertical_times
from .body import Body

GENTLE = 1.0  # m/s, as after a drop of 5 cm; a faster touch is a crash
_AT_REST = 0.5  # m/s; generous, as a measured trajectory's ends are noisy
_STIFFNESS = 100.0  # rad/s of the critically damped legs, which give 1 mm under the weight
_FRICTION, _LEVELLING = 1.0, 30.0  # rubber feet, and rad/s of legs that hold it level
_NEAR = 0.1  # m between the vehicle and the floor, within which an end has a pad
_STEP = 0.002  # s


class Pad:
    """A patch of floor, relative to the flight's start. A zeroed one is never in use.

    Attributes:
        rest: where the vehicle's centre is when it stands there, m.
        clear: the height from which the vehicle's sphere is clear of the floor, m.
        begins, ends: when it is in use, s.
        grips: 1 if it also holds the vehicle in place and level, as one whose rotors idle needs.
    """

    rest: Three
    clear: float
    begins: float
    ends: float
    grips: int


def lay_pads(
    pads: tuple[Pad, Pad], world: World, trajectory: Trajectory, radius: float, origin: Floats
) -> None:
    """Lay a pad under each end that is at rest on the floor, for as long as it is vertical.

    Their times are the trajectory's own.
    """
    duration = trajectory.duration
    for pad, time in zip(pads, (0.0, duration), strict=True):
        pad.begins = pad.ends = 0.0
        pad.grips = 0
        foot = trajectory.sample(time)
        if not (np.linalg.norm(trajectory.sample(time, 1)) <= _AT_REST and np.isfinite(foot).all()):
            continue
        if (floor := _floor_under(world, foot, radius)) is None:
            continue
        t = np.linspace(0.0, duration, int(duration / _STEP) + 2)
        climbed, descends = vertical_times(t, trajectory.sample(t))
        pad.begins, pad.ends = (descends, math.inf) if time else (-math.inf, climbed)
        pad.rest = np.array([*foot[:2], min(foot[2], floor + radius)]) - origin
        pad.clear = floor + radius + ROUGHNESS - origin[2]


def _floor_under(world: World, foot: Floats, radius: float) -> float | None:
    """Return the height of the floor's highest point under the vehicle, if it is near."""
    if not world.distance(foot[None])[0] < radius + _NEAR:
        return None
    near, floor = points_around(world.points, foot, max(radius, 2 * world.gap))
    heights = near[floor, 2]
    if not len(heights) or heights.max() < foot[2] - radius - _NEAR:
        return None
    return float(heights.max())


def raised(pad: Pad, t: float, position: Floats) -> float:
    """Return by how much to raise the vehicle's sphere so that it touches all but the pad, m."""
    if pad.begins < t < pad.ends and math.dist(position[:2], pad.rest[:2]) <= PAD:
        return max(pad.clear - position[2], 0.0)
    return 0.0


@inner
def stands_on(pad: Pad, body: Body, t: float) -> bool:
    """Tell whether the body presses on a pad that is in use."""
    offset = get3(body.position) - get3(pad.rest)
    over = offset[0] * offset[0] + offset[1] * offset[1] <= PAD * PAD
    return pad.begins < t < pad.ends and offset[2] < 0.0 and over


@inner
def carry(pad: Pad, body: Body) -> bool:
    """Add the push of a pad that the body stands on. Return whether it strikes it too fast."""
    offset, velocity = get3(body.position) - get3(pad.rest), get3(body.velocity)
    push = max(-_STIFFNESS * (_STIFFNESS * offset[2] + 2.0 * velocity[2]), 0.0)
    set3(body.force, get3(body.force) + vec(0.0, 0.0, body.airframe.mass * push))
    if pad.grips:
        _grip(body, push)
    return norm(velocity) > GENTLE


@inner
def _grip(body: Body, push: float) -> None:
    """Add friction and the legs' torque, which fade with the `push` (m/s²) as the vehicle lifts."""
    airframe, xyzw, rate = body.airframe, get4(body.quaternion_xyzw), get3(body.body_rate)
    slip = _STIFFNESS * vec(body.velocity[0], body.velocity[1], 0.0)
    friction = min(_FRICTION * push / max(norm(slip), 1e-9), 1.0) * slip
    set3(body.force, get3(body.force) - airframe.mass * friction)
    up = unrotate(xyzw, vec(0.0, 0.0, 1.0))
    turn = (
        min(push / GRAVITY, 1.0) * _LEVELLING * (_LEVELLING * vec(-up[1], up[0], 0.0) - 2.0 * rate)
    )
    inertia = airframe.inertia
    torque = vec(inertia[0] * turn[0], inertia[1] * turn[1], inertia[2] * turn[2])
    set3(body.torque, get3(body.torque) + rotate(xyzw, torque))
