"""A plan and a flight as the same quantities over time, which metrics and figures both read."""

from dataclasses import dataclass, replace

import numpy as np

from ...core import InputError, Trajectory, Vehicle
from ...core.arrays import Bools, Floats
from ...core.demands import demands
from ...sim import FlightLog
from ...worlds import World
from ...worlds.world import MAX_COORDINATE
from ..settings.groups import Settings
from .estimation import Estimation, estimation
from .regions import box_excess, keep_out_distance

PLAN_STEP = 1e-3  # s
_ON = 1e-6  # m from a surface, within which a position has no side
MOST_PLAN_SAMPLES = 100_000  # a slow plan can last for hours


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """The limited quantities of a motion, one row for each time.

    Attributes:
        t: (n,) s.
        position: (n, 3) m.
        speed: (n,) m/s.
        thrust: (n,) thrust divided by mass, m/s².
        tilt: (n,) angle between the thrust and the vertical, rad.
        body_rate: (n,) roll and pitch rate together, rad/s.
        yaw_rate: (n,) size of the heading's rate, rad/s.
        motor_thrust: (n, 4) N.
        clearance: (n,) from the vehicle's centre to the nearest obstacle, m; inf if there is none,
            and negative inside a solid.
        bounds_clearance: (n,) from the centre to the nearest face of the bounds, m; negative
            outside them.
        keep_out_clearance: (n,) from the centre to the nearest keep-out, m; None without any.
        zone_speed: (n,) speed in percent of the lowest limit of the zones that the centre is in,
            and 0 outside them; None without any.
    """

    t: Floats
    position: Floats
    speed: Floats
    thrust: Floats
    tilt: Floats
    body_rate: Floats
    yaw_rate: Floats
    motor_thrust: Floats
    clearance: Floats
    bounds_clearance: Floats
    keep_out_clearance: Floats | None = None
    zone_speed: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Tracking:
    """How far a flight is from its plan at each logged time. After its end the plan hovers.

    A tilt error is the angle between the body's z axis and a reference thrust direction, so it
    counts a lean in the wrong direction and ignores yaw.

    Attributes:
        t: (n,) s.
        position: (n, 3) flown minus planned, m.
        tilt_with_drag: (n,) rad, against a + g + drag(v) of the plan: the attitude that flies it
            exactly in still air.
        tilt_without_drag: (n,) rad, against a + g of the plan: the attitude in a vacuum.
        yaw: (n,) flown minus planned heading, rad from -π to π.
        estimation: the estimator's and the controller's parts; None if the log has no estimate.
    """

    t: Floats
    position: Floats
    tilt_with_drag: Floats
    tilt_without_drag: Floats
    yaw: Floats
    estimation: Estimation | None = None


def planned_history(
    trajectory: Trajectory,
    world: World,
    bounds: Floats,
    vehicle: Vehicle,
    *,
    drag: bool,
    step: float = PLAN_STEP,
) -> History:
    """Sample a plan every `step` seconds, and on both sides of each join, where jerk may jump."""
    count = min(int(trajectory.duration / step) + 2, MOST_PLAN_SAMPLES)
    joins = np.cumsum(trajectory.durations)[:-1]
    grid = np.linspace(0.0, trajectory.duration, count)
    t = np.unique(np.concatenate([grid, joins, np.nextafter(joins, 0.0)]))
    with np.errstate(all="ignore"):
        wanted = demands(trajectory, t, vehicle, drag=drag)
    sizes = np.column_stack([wanted.position, wanted.speed, wanted.thrust, wanted.yaw_rate])
    if not (sane := (np.abs(sizes) <= MAX_COORDINATE).all(axis=1)).all():
        raise InputError(
            f"the trajectory runs off to infinity at {t[sane.argmin()]:g} s; give its "
            "coefficients in ascending powers of each piece's own time, in seconds"
        )
    return History(
        t=t,
        position=wanted.position,
        speed=wanted.speed,
        thrust=wanted.thrust,
        tilt=wanted.tilt,
        body_rate=wanted.body_rate,
        yaw_rate=np.abs(wanted.yaw_rate),
        motor_thrust=wanted.motor_thrust,
        clearance=_signed_distance(world, wanted.position),
        bounds_clearance=-box_excess(bounds, wanted.position),
    )


def flown_history(log: FlightLog, world: World, bounds: Floats) -> History:
    """Read the same quantities from a flight's true state and true vehicle."""
    x, y, z, w = log.quaternion_xyzw.T
    p, q, r = log.body_rate.T
    # The heading is 2 atan2(z, w), as in core.flatness; this is its time derivative.
    yaw_rate = r + (p * (x * z - w * y) + q * (w * x + y * z)) / np.maximum(w * w + z * z, 1e-12)
    return History(
        t=log.t,
        position=log.position,
        speed=np.linalg.norm(log.velocity, axis=1),
        thrust=log.motor_thrust.sum(axis=1) / log.vehicle.mass,
        tilt=angle_between(body_z(log.quaternion_xyzw), np.array([0.0, 0.0, 1.0])),
        body_rate=np.hypot(p, q),
        yaw_rate=np.abs(yaw_rate),
        motor_thrust=log.motor_thrust,
        clearance=_signed_distance(world, log.position),
        bounds_clearance=-box_excess(bounds, log.position),
    )


def with_constraints(history: History, settings: Settings) -> History:
    """Add the quantities that the settings' keep-outs and speed zones limit."""
    position, keep_outs = history.position, settings.keep_outs
    shares = [
        (box_excess(zone.bounds, position) < 0) * history.speed / zone.speed
        for zone in settings.speed_zones
    ]
    return replace(
        history,
        keep_out_clearance=keep_out_distance(keep_outs, position) if keep_outs else None,
        zone_speed=100 * np.max(shares, axis=0) if shares else None,
    )


def under_way(log: FlightLog, duration: float) -> Bools:
    """Mark the rows within a plan's duration. The RMS errors and the TUM files cover these."""
    return log.t <= duration


def tracking(log: FlightLog, trajectory: Trajectory, vehicle: Vehicle) -> Tracking:
    """Compare a flight with its plan at equal times."""
    axis = body_z(log.quaternion_xyzw)
    in_air, in_vacuum = (demands(trajectory, log.t, vehicle, drag=drag) for drag in (True, False))
    yaw = 2 * np.arctan2(*log.quaternion_xyzw[:, 2:].T) - trajectory.sample_yaw(log.t)
    return Tracking(
        t=log.t,
        position=log.position - in_air.position,
        tilt_with_drag=angle_between(axis, body_z(in_air.quaternion_xyzw)),
        tilt_without_drag=angle_between(axis, body_z(in_vacuum.quaternion_xyzw)),
        yaw=(yaw + np.pi) % (2 * np.pi) - np.pi,
        estimation=estimation(log, in_air.position),
    )


def _signed_distance(world: World, path: Floats) -> Floats:
    """Return the distance along a path, asking for its side once between surfaces that it meets."""
    distance = world.distance(path)
    steps = np.linalg.norm(np.diff(path, axis=0), axis=1)
    parts = np.split(
        np.arange(len(path)), 1 + np.flatnonzero(distance[:-1] + distance[1:] <= steps + _ON)
    )
    # A path can get under the ground without meeting it: at its rim, or between a scan's points.
    buried = world.ground.covers(path) if world.ground else np.zeros(len(path), bool)
    for part in parts:
        if len(rows := part[~buried[part]]):
            deepest = rows[distance[rows].argmax()]
            buried[rows] = distance[deepest] > _ON and world.inside(path[[deepest]])[0]
    return np.where(buried, -distance, distance)


def body_z(quaternion_xyzw: Floats) -> Floats:
    """Return the (n, 3) directions of thrust in the world."""
    x, y, z, w = quaternion_xyzw.T
    return np.column_stack([2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)])


def angle_between(a: Floats, b: Floats) -> Floats:
    """Return the angles between (n, 3) vectors of any length, rad."""
    return np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), (a * b).sum(axis=1))
