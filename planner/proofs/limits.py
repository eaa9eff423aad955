"""Proof that a piece holds the limits at all times.

Within h of a time t, Taylor's theorem puts the velocity in a capsule: the segment v ± a h, widened
by max|jerk| h² / 2. The thrust vector lies in a capsule likewise. The speed, thrust and tilt
limits are convex sets, so they hold if they hold at the capsule's ends. Body rate and rotor
thrusts are bounded to first order. Intervals that do not pass are halved, widest first, so their
middles double as samples that reject early. Undecided means rejected.
"""

import math

from ...core.arrays import Floats
from ...core.flatness import Quad, Triple, flat_rotor_thrusts, thrust_chain, triple
from ...core.kernels.jit import inline, inner
from ...core.kernels.vectors import Vec, cross, dot, norm, scratch, vec
from .enclosure import ball, ends
from .extra_force import Allowance, allowance, axial_rate, axial_shift
from .pieces import Piece, crackle_bound, line, motion_at
from .rules import Rules, speed_limit_near, tilt_room

TOLERANCE = 1e-7  # the share by which a proved piece may exceed a limit
_HIGH, _LOW = 1.0 + TOLERANCE, 1.0 - TOLERANCE
_INTERVALS = 2048
_BROKEN, _UNDECIDED, _PROVED = 0, 1, 2


@inner
def extra_room(
    rules: Rules, v: Vec, f: Vec, h: float, most: tuple[float, float, float], least: float
) -> tuple[Allowance, float, float]:
    """Return the room for the extra force within `h`, and the least and greatest axial shift.

    `most` and `least` bound the motion there, as for `allowance`.
    """
    shift = axial_shift(rules.extra, norm(v), dot(v, f) / max(norm(f), 1e-9))
    drift = h * axial_rate(rules.extra, most[0], most[1], most[2] / max(least, 1e-9))
    room = allowance(rules.extra, rules.airframe, rules.body_rate, most, least, shift - drift)
    return room, shift - drift, shift + drift


@inner
def _bears_extra_force(rules: Rules, piece: Piece, crackle: float, t: float, h: float) -> bool:
    """Prove thrust, tilt and body rate from t - h to t + h, whatever the extra force."""
    linear, quadratic = rules.airframe.drag_linear, rules.airframe.drag_quadratic
    _, v, a, j, s = motion_at(piece, t)
    f, df, _ = thrust_chain(v, a, j, s, linear, quadratic)
    snap = norm(s) + h * crackle
    jerk = norm(j) + h * snap
    acceleration = norm(a) + h * jerk
    speed = norm(v) + h * acceleration
    ddf = snap + linear * jerk + 2.0 * quadratic * (speed * jerk + acceleration * acceleration)
    change = norm(df) + h * ddf
    least, most = norm(f) - h * change, norm(f) + h * change
    room, low, high = extra_room(rules, v, f, h, (speed, acceleration, change), least)
    turn = norm(cross(f, df)) + h * most * ddf
    return (
        least >= 2.0 * room.across
        and least + low - room.below >= _LOW * rules.thrust_min
        and most + high + room.above <= _HIGH * rules.thrust_max
        and tilt_room(rules, f) >= room.across + h * change
        and turn + least * room.turning <= _HIGH * rules.body_rate * least * least
    )


@inner
def _rotor_range(
    rules: Rules,
    v: Vec,
    f: Vec,
    h: float,
    most: tuple[float, float, float],
    forces: tuple[float, float],
) -> tuple[float, float]:
    """Widen the least and greatest of the rotors' `forces` by what the extra force may add."""
    room, low, high = extra_room(rules, v, f, h, most, norm(f) - h * most[2])
    each, margin = 0.25 * rules.airframe.mass, room.rotor + room.swing * (forces[1] - forces[0])
    return (
        forces[0] + each * (low - room.below) - margin,
        forces[1] + each * (high + room.above) + margin,
    )


@inline
def _judge_motion(rules: Rules, piece: Piece, crackle: float, t: float, h: float) -> int:
    """Judge speed, thrust, tilt and body rate from t - h to t + h."""
    linear, quadratic = rules.airframe.drag_linear, rules.airframe.drag_quadratic
    p, v, a, j, s = motion_at(piece, t)
    if not dot(v, v) <= (_HIGH * speed_limit_near(rules, p, 0.0)) ** 2:
        return _BROKEN
    f, df, _ = thrust_chain(v, a, j, s, linear, quadratic)
    thrust, turn = norm(f), norm(cross(f, df))
    slack = TOLERANCE * rules.thrust_min * rules.sin_tilt
    if not (
        _LOW * rules.thrust_min <= thrust <= _HIGH * rules.thrust_max
        and tilt_room(rules, f) >= -slack
        and turn <= _HIGH * rules.body_rate * thrust * thrust
    ):
        return _BROKEN
    if len(rules.extra) and not _bears_extra_force(rules, piece, 0.0, t, 0.0):
        return _BROKEN

    snap = norm(s) + h * crackle
    jerk = norm(j) + h * snap
    acceleration = norm(a) + h * jerk
    speed = math.sqrt(dot(v, v) + h * (2.0 * abs(dot(v, a)) + h * dot(a, a))) + 0.5 * h * h * jerk
    if not speed <= _HIGH * speed_limit_near(rules, p, h * speed):
        return _UNDECIDED
    # The second derivative of |v| v along a is at most 2 |a|².
    ddf = snap + linear * jerk + 2.0 * quadratic * (speed * jerk + acceleration * acceleration)
    radius, growth = 0.5 * h * h * ddf, h * abs(dot(f, df))
    most = math.sqrt(thrust * thrust + 2.0 * growth + h * h * dot(df, df)) + radius
    least = thrust - growth / thrust - radius
    if (
        least >= _LOW * rules.thrust_min
        and most <= _HIGH * rules.thrust_max
        and tilt_room(rules, f - h * df) >= radius - slack
        and tilt_room(rules, f + h * df) >= radius - slack
        and turn + h * most * ddf <= _HIGH * rules.body_rate * least * least
        and (len(rules.extra) == 0 or _bears_extra_force(rules, piece, crackle, t, h))
    ):
        return _PROVED
    return _UNDECIDED


@inline
def _enclose(middle: Vec, radius: Vec) -> Triple:
    return ball(middle[0], radius[0]), ball(middle[1], radius[1]), ball(middle[2], radius[2])


@inline
def _sweep(rate: Vec, h: float, rest: float) -> Vec:
    """Bound each axis's change within `h`, from its rate now and a bound on the remainder."""
    return vec(h * abs(rate[0]) + rest, h * abs(rate[1]) + rest, h * abs(rate[2]) + rest)


@inner
def _enclose_yaw(yaw: Piece, duration: float, t: float, h: float) -> tuple[Quad, Quad]:
    """Return cosine, sine, rate and acceleration of the yaw at `t`, and enclosed within `h`."""
    angle, rate, acceleration, jerk, snap = motion_at(yaw, t)
    third = abs(jerk[0]) + h * (abs(snap[0]) + h * crackle_bound(yaw, duration)[0])
    second = abs(acceleration[0]) + h * third
    swing = h * (abs(rate[0]) + h * second)
    c, s = math.cos(angle[0]), math.sin(angle[0])
    return (c, s, rate[0], acceleration[0]), (
        ball(c, swing),
        ball(s, swing),
        ball(rate[0], h * second),
        ball(acceleration[0], h * third),
    )


@inner
def _judge_rotors(
    rules: Rules, piece: Piece, yaw: Piece, duration: float, t: float, h: float
) -> int:
    """Judge the four rotor thrusts from t - h to t + h."""
    airframe = rules.airframe
    linear, quadratic = airframe.drag_linear, airframe.drag_quadratic
    low, high = _LOW * airframe.motor_min, _HIGH * airframe.motor_max
    _, v, a, j, s = motion_at(piece, t)
    f, df, ddf = thrust_chain(v, a, j, s, linear, quadratic)
    thrust = norm(f)
    turn, turns = _enclose_yaw(yaw, duration, t, h)
    forces = flat_rotor_thrusts(airframe, thrust, triple(f), triple(df), triple(ddf), turn)
    for force in forces:
        if not low <= force <= high:
            return _BROKEN
    weakest, strongest = min(forces), max(forces)
    if len(rules.extra):
        now = norm(v), norm(a), norm(df)
        least, most = _rotor_range(rules, v, f, 0.0, now, (weakest, strongest))
        if not (least >= low and most <= high):
            return _BROKEN

    crackle = norm(crackle_bound(piece, duration))
    snap = norm(s) + h * crackle
    jerk = norm(j) + h * snap
    acceleration = norm(a) + h * jerk
    speed = norm(v) + h * acceleration
    # Quadratic drag adds 2 (|a|² + |v| |j|) at most to ddf, and turns abruptly where v is zero.
    swing = 4.0 * (acceleration * acceleration + speed * jerk)
    if norm(v) > 2.0 * h * acceleration:
        third = 12.0 * acceleration**3 / norm(v) + 6.0 * acceleration * jerk + 2.0 * speed * snap
        swing = min(swing, h * third)
    drift = h * (crackle + linear * snap) + quadratic * swing
    bow = 0.5 * h * h * (norm(ddf) + drift)
    size = ball(thrust, h * abs(dot(f, df)) / thrust + 0.5 * h * h * dot(df, df) / thrust + bow)
    for force in flat_rotor_thrusts(
        airframe,
        size,
        _enclose(f, _sweep(df, h, bow)),
        _enclose(df, _sweep(ddf, h, h * drift)),
        _enclose(ddf, vec(drift, drift, drift)),
        turns,
    ):
        least, most = ends(force)
        if not (least >= low and most <= high):
            return _UNDECIDED
        weakest, strongest = min(weakest, least), max(strongest, most)
    if len(rules.extra):
        bounds = speed, acceleration, norm(df) + h * (norm(ddf) + drift)
        least, most = _rotor_range(rules, v, f, h, bounds, (weakest, strongest))
        if not (least >= low and most <= high):
            return _UNDECIDED
    return _PROVED


@inline
def _halve(middles: Floats, halves: Floats, interval: int, count: int) -> int:
    """Queue both halves of an interval, and return the queue's new length."""
    h = 0.5 * halves[interval]
    middles[count], middles[count + 1] = middles[interval] - h, middles[interval] + h
    halves[count] = halves[count + 1] = h
    return count + 2


@inner
def holds_motion_limits(rules: Rules, piece: Piece, duration: float) -> bool:
    """Prove the speed, thrust, tilt and body-rate limits."""
    crackle = norm(crackle_bound(piece, duration))
    middles, halves = scratch(_INTERVALS), scratch(_INTERVALS)
    # The end alone comes first: a primitive's free end state is what most often breaks a limit.
    middles[0], halves[0] = duration, 0.0
    middles[1], halves[1] = 0.5 * duration, 0.5 * duration
    interval, count = 0, 2
    while interval < count:
        verdict = _judge_motion(rules, piece, crackle, middles[interval], halves[interval])
        if verdict != _PROVED:
            if verdict == _BROKEN or count == _INTERVALS:
                return False
            count = _halve(middles, halves, interval, count)
        interval += 1
    return True


@inner
def holds_rotor_limits(rules: Rules, piece: Piece, yaw: Piece, duration: float) -> bool:
    """Prove each rotor's thrust range. The yaw angle is the first axis of `yaw`."""
    middles, halves = scratch(_INTERVALS), scratch(_INTERVALS)
    middles[0] = halves[0] = 0.5 * duration
    interval, count = 0, 1
    while interval < count:
        verdict = _judge_rotors(rules, piece, yaw, duration, middles[interval], halves[interval])
        if verdict != _PROVED:
            if verdict == _BROKEN or count + 2 > _INTERVALS:
                return False
            count = _halve(middles, halves, interval, count)
        interval += 1
    return True


@inner
def holds_limits_at(rules: Rules, piece: Piece, duration: float, t: float) -> bool:
    """Tell whether every limit holds at one time, with the yaw held."""
    heading = vec(rules.yaw, 0.0, 0.0)
    return _judge_motion(rules, piece, 0.0, t, 0.0) != _BROKEN and not (
        rules.motors
        and _judge_rotors(rules, piece, line(heading, heading), duration, t, 0.0) == _BROKEN
    )


@inline
def holds_limits(rules: Rules, piece: Piece, duration: float) -> bool:
    """Prove every limit of `rules`, with the yaw held."""
    if not holds_motion_limits(rules, piece, duration):
        return False
    heading = vec(rules.yaw, 0.0, 0.0)
    return not rules.motors or holds_rotor_limits(rules, piece, line(heading, heading), duration)
