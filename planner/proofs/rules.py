"""The limits in the form that kernels take."""

import math
from typing import NamedTuple

import numpy as np

from ...core import InputError, Limits, Vehicle
from ...core.arrays import Floats
from ...core.kernels.jit import inline
from ...core.kernels.vectors import Vec, vec
from ...core.vehicle import GRAVITY, Airframe
from ..options import Options
from .extra_force import allowance, most_ground_gain, split_forces, usable_rotors


class Rules(NamedTuple):
    """What a trajectory must hold, apart from the clearance.

    The thrust limits apply against the drag of `airframe`, which is zero if drag is ignored. Its
    rotor range applies only if `motors`. A row of `zones` is a box's low corner, its high corner
    and the speed limit inside it. `yaw` is the heading at which rotor thrusts are taken.
    `assumed` is the acceleration along each axis that stage 2 is told to assume, or zeros.
    `extra` bounds the forces of the vehicle's optional terms, and is empty if there are none.
    """

    speed: float
    thrust_min: float
    thrust_max: float
    cos_tilt: float
    sin_tilt: float
    body_rate: float
    motors: bool
    yaw: float
    airframe: Airframe
    zones: Floats
    assumed: tuple[float, float, float]
    extra: Floats


def make_rules(limits: Limits, vehicle: Vehicle, zones: Floats, options: Options) -> Rules:
    """Combine the limits with the vehicle, less the reserves."""
    share = 1.0 - options.reserve
    airframe = usable_rotors(vehicle) if options.motor_limits else vehicle.airframe
    airframe = narrow_rotors(airframe, 1.0 - options.motor_reserve)
    gain, extra = 1.0, np.empty(0)
    if options.drag:
        airframe, extra = split_forces(vehicle, limits, airframe, options.motor_limits)
        gain = most_ground_gain(vehicle)  # near the ground, less thrust gives the same force
        airframe = airframe._replace(motor_min=gain * airframe.motor_min)
    else:
        airframe = airframe._replace(drag_linear=0.0, drag_quadratic=0.0)
    speeds = np.append(zones[:, 6], limits.speed)
    speeds -= np.minimum(options.speed_reserve, 0.1 * speeds)
    rules = Rules(
        float(speeds[-1]),
        gain * (GRAVITY + share * (limits.thrust_min - GRAVITY)),
        GRAVITY + share * (limits.thrust_max - GRAVITY),
        math.cos(share * limits.tilt),
        math.sin(share * limits.tilt),
        share * limits.body_rate,
        options.motor_limits,
        0.0,
        airframe,
        np.column_stack([zones[:, :6], speeds[:-1]]),
        options.heuristic_box or (0.0, 0.0, 0.0),
        extra,
    )
    if gain > 1.0 or len(extra):
        _check_hover(rules, vehicle)
    return rules


def _check_hover(rules: Rules, vehicle: Vehicle) -> None:
    """Refuse a vehicle whose optional terms leave no room even at rest."""
    airframe, across, below, above, turning, rotor = rules.airframe, 0.0, 0.0, 0.0, 0.0, 0.0
    if len(rules.extra):
        room = allowance(rules.extra, airframe, rules.body_rate, (0.0, 0.0, 0.0), GRAVITY, 0.0)
        across, below, above, turning, rotor, _ = room
    least, most, each = GRAVITY - below, GRAVITY + above, airframe.mass / 4
    if not (
        across < GRAVITY * min(0.5, rules.sin_tilt)
        and turning < GRAVITY * rules.body_rate
        and rules.thrust_min < least
        and most < rules.thrust_max
        and not (rules.motors and each * least - rotor <= airframe.motor_min)
        and not (rules.motors and each * most + rotor >= airframe.motor_max)
    ):
        raise InputError(
            "no plan can be proved for this vehicle: its rotor_drag or ground effect may break the "
            "limits even in a hover; check their units, lower the body_rate and yaw_rate limits, "
            "or use the refined profile, which ignores them",
            vehicle,
        )


def narrow_rotors(airframe: Airframe, share: float) -> Airframe:
    """Keep `share` of the rotors' range on either side of hover."""
    hover = airframe.mass * GRAVITY / 4
    return airframe._replace(
        motor_min=hover + share * (airframe.motor_min - hover),
        motor_max=hover + share * (airframe.motor_max - hover),
    )


@inline
def zone_offset(zones: Floats, zone: int, p: Vec) -> Vec:
    """Return the vector to `p` from the nearest point of a speed zone."""
    return p - vec(
        min(max(p[0], zones[zone, 0]), zones[zone, 3]),
        min(max(p[1], zones[zone, 1]), zones[zone, 4]),
        min(max(p[2], zones[zone, 2]), zones[zone, 5]),
    )


@inline
def speed_limit_near(rules: Rules, p: Vec, radius: float) -> float:
    """Return the lowest speed limit within `radius` of `p`."""
    limit = rules.speed
    for zone in range(len(rules.zones)):
        offset = zone_offset(rules.zones, zone, p)
        if offset[0] ** 2 + offset[1] ** 2 + offset[2] ** 2 <= radius * radius:
            limit = min(limit, rules.zones[zone, 6])
    return limit


@inline
def tilt_room(rules: Rules, f: Vec) -> float:
    """Return how far the thrust `f` is inside the cone of legal tilts, in m/s²."""
    return f[2] * rules.sin_tilt - math.sqrt(f[0] * f[0] + f[1] * f[1]) * rules.cos_tilt


@inline
def acceleration_box(rules: Rules) -> Vec:
    """Return the greatest legal magnitude of the acceleration along each axis."""
    airframe = rules.airframe
    drag = (airframe.drag_linear + airframe.drag_quadratic * rules.speed) * rules.speed
    sideways = rules.thrust_max * rules.sin_tilt + drag
    upright = max(rules.thrust_max - GRAVITY, GRAVITY - rules.thrust_min * rules.cos_tilt) + drag
    return vec(sideways, sideways, upright)
