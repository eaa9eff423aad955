"""The limits as sampled constraints of refinement, each scaled by its room from hover.

They only guide. Whether the result is legal is for the proofs to say.
"""

import math
from typing import TypeAlias

from ...core.arrays import Floats
from ...core.flatness import Quad, flat_rotor_thrusts, thrust_chain, triple
from ...core.kernels.directions import axis_vector
from ...core.kernels.jit import inline, inner
from ...core.kernels.vectors import Vec, cross, dot, norm, scratch, vec
from ...core.vehicle import GRAVITY
from ..proofs.limits import extra_room
from ..proofs.pieces import Piece, motion_at
from ..proofs.rules import Rules, zone_offset
from .aims import Aims
from .barrier import curvature, price
from .normal_equations import COUPLING, ORDER, add_even, add_pull, add_term
from .spline import KINDS, SAMPLES, Spline

_SPEED, _MOST_THRUST, _LEAST_THRUST, _TILT, _RATE, _ROTOR = range(6)
_ZONE_BRAKING = 8.0  # m/s²; the ramp that leads the speed down to a zone's limit
_CRAWL = 0.3  # m/s, below which a slope counts for less
_ROOT_TWO = math.sqrt(2.0)
_TRUST = 10.0  # by which a multiplier may differ from the barrier's own
_FINER = 4  # times as many samples look for peaks between the usual ones
_WEIGHTS, _ROTOR_SLOPES, _EXTRA_SLOPES = 5 * ORDER, 36, 12 * KINDS
Motion: TypeAlias = tuple[Vec, Vec, Vec, Vec, Vec]
Thrust: TypeAlias = tuple[Vec, Vec, Vec]


@inline
def _thrust(rules: Rules, motion: Motion) -> Thrust:
    _, v, a, j, snap = motion
    return thrust_chain(v, a, j, snap, rules.airframe.drag_linear, rules.airframe.drag_quadratic)


@inline
def _speed_limit(rules: Rules, p: Vec, dt: float) -> tuple[float, Vec]:
    """Return the speed limit, eased towards each zone, and its gradient."""
    limit, slope = rules.speed, 0.0 * p
    for zone in range(len(rules.zones)):
        offset, inside = zone_offset(rules.zones, zone, p), rules.zones[zone, 6]
        away = max(norm(offset) - 2.0 * inside * dt / SAMPLES, 0.0)
        ramp = math.sqrt(inside * inside + 2.0 * _ZONE_BRAKING * away)
        if ramp < limit:
            limit, slope = ramp, (_ZONE_BRAKING / ramp / norm(offset) if away else 0.0) * offset
    return limit, slope


@inline
def _lean(rules: Rules, f: Vec) -> float:
    """Return the level part of the thrust, with the point of its cone rounded."""
    return math.sqrt(f[0] * f[0] + f[1] * f[1] + (0.01 * GRAVITY * rules.sin_tilt) ** 2)


@inline
def _rounded(square: float) -> float:
    """Return a smooth stand-in for |x| - 1, from x²: the same value and slope at 1."""
    return _ROOT_TWO * math.sqrt(square + 1.0) - 2.0


@inner
def _rotors(rules: Rules, f: Vec, df: Vec, ddf: Vec) -> Quad:
    """Return each rotor's thrust, from -1 at the bottom of its range to 1 at the top."""
    airframe = rules.airframe
    turn = (
        (math.cos(rules.yaw), math.sin(rules.yaw), 0.0, 0.0) if rules.yaw else (1.0, 0.0, 0.0, 0.0)
    )
    a, b, c, d = flat_rotor_thrusts(airframe, norm(f), triple(f), triple(df), triple(ddf), turn)
    middle = 0.5 * (airframe.motor_max + airframe.motor_min)
    k = 1.0 / (airframe.motor_max - middle)
    return k * (a - middle), k * (b - middle), k * (c - middle), k * (d - middle)


@inline
def _measure(rules: Rules, motion: Motion, dt: float, c: Floats) -> int:
    """Fill `c` with each constraint's value, and return how many there are."""
    f, df, ddf = _thrust(rules, motion)
    thrust, axis = max(norm(f), 1e-9), cross(f, df)
    c[_SPEED] = _rounded(dot(motion[1], motion[1]) / _speed_limit(rules, motion[0], dt)[0] ** 2)
    c[_MOST_THRUST] = (thrust - rules.thrust_max) / min(rules.thrust_max - GRAVITY, GRAVITY)
    # Thrust that points down counts as less than none, so that a step through zero is undone.
    upward = thrust if f[2] > 0.0 else _lean(rules, f) + f[2]
    c[_LEAST_THRUST] = (rules.thrust_min - upward) / (GRAVITY - rules.thrust_min)
    c[_TILT] = (_lean(rules, f) * rules.cos_tilt / rules.sin_tilt - f[2]) / GRAVITY
    c[_RATE] = _rounded(
        dot(axis, axis) / (rules.body_rate * max(thrust, rules.thrust_min) ** 2) ** 2
    )
    if rules.motors:
        for rotor, share in enumerate(_rotors(rules, f, df, ddf)):
            c[_ROTOR + rotor] = _rounded(share * share)
    if len(rules.extra):
        _add_extra_force(rules, motion, c)
    return KINDS if rules.motors else _ROTOR


@inner
def _add_extra_force(rules: Rules, motion: Motion, c: Floats) -> None:
    """Raise the constraints' values by the room that the proofs leave for the extra force."""
    (f, df, ddf), v, airframe = _thrust(rules, motion), motion[1], rules.airframe
    thrust = max(norm(f), rules.thrust_min)
    # Rounded up, so that they have slopes at rest.
    speed, acceleration = math.sqrt(dot(v, v) + 0.01), math.sqrt(dot(motion[2], motion[2]) + 0.25)
    most = speed, acceleration, math.sqrt(dot(df, df) + 4.0)
    room, shift, _ = extra_room(rules, v, f, 0.0, most, thrust)
    c[_MOST_THRUST] += max(shift + room.above, 0.0) / min(rules.thrust_max - GRAVITY, GRAVITY)
    lost = max(room.below - shift, 2.0 * room.across - rules.thrust_min, 0.0)
    c[_LEAST_THRUST] += lost / (GRAVITY - rules.thrust_min)
    c[_TILT] += room.across / (rules.sin_tilt * GRAVITY)
    axis = cross(f, df) / (rules.body_rate * thrust * thrust)
    used = math.sqrt(dot(axis, axis) + 1e-3) + room.turning / (rules.body_rate * thrust)
    c[_RATE] = _rounded(used * used)
    if rules.motors:
        shares, k = _rotors(rules, f, df, ddf), 2.0 / (airframe.motor_max - airframe.motor_min)
        each = 0.25 * airframe.mass * k
        margin = k * room.rotor + room.swing * math.sqrt((max(shares) - min(shares)) ** 2 + 1e-4)
        for rotor, share in enumerate(shares):
            high, low = share + each * (shift + room.above), share + each * (shift - room.below)
            used = max(max(high, -low) + margin, abs(share))
            c[_ROTOR + rotor] = _rounded(used * used)


@inner
def _extra_slopes(rules: Rules, motion: Motion, dt: float, c: Floats, slopes: Floats) -> None:
    """Fill each constraint's derivatives by velocity to snap, given its values `c`."""
    (p, v, a, j, s), moved = motion, scratch(KINDS)
    for n in range(12):
        v1, a1 = v + 1e-6 * axis_vector(n), a + 1e-6 * axis_vector(n - 3)
        j1, s1 = j + 1e-6 * axis_vector(n - 6), s + 1e-6 * axis_vector(n - 9)
        for kind in range(_measure(rules, (p, v1, a1, j1, s1), dt, moved)):
            slopes[12 * kind + n] = 1e6 * (moved[kind] - c[kind])


@inline
def _read_slopes(slopes: Floats, kind: int) -> Motion:
    x = slopes[12 * kind :]
    by_v, by_a = vec(x[0], x[1], x[2]), vec(x[3], x[4], x[5])
    return vec(0.0, 0.0, 0.0), by_v, by_a, vec(x[6], x[7], x[8]), vec(x[9], x[10], x[11])


@inner
def _rotor_slopes(rules: Rules, thrust: Thrust, slopes: Floats) -> None:
    """Fill, for each rotor, its constraint's derivatives by the thrust's nine components."""
    f, df, ddf = thrust
    shares = _rotors(rules, f, df, ddf)
    for n in range(9):
        f1, df1 = f + 1e-6 * axis_vector(n), df + 1e-6 * axis_vector(n - 3)
        moved = _rotors(rules, f1, df1, ddf + 1e-6 * axis_vector(n - 6))
        for rotor in range(4):
            slopes[9 * rotor + n] = 1e6 * (moved[rotor] - shares[rotor]) * shares[rotor]


@inline
def _slopes(
    rules: Rules, kind: int, c: float, motion: Motion, dt: float, rotors: Floats
) -> tuple[Motion, Vec]:
    """Return a constraint's gradient by position to snap, and its curvature by v, a and jerk."""
    zero, v, gain = vec(0.0, 0.0, 0.0), motion[1], 2.0 / (c + 2.0)  # twice `_rounded`'s slope
    if kind == _SPEED:
        limit, by_place = _speed_limit(rules, motion[0], dt)
        k = gain / (limit * limit)
        return ((-k * dot(v, v) / limit) * by_place, k * v, zero, zero, zero), vec(k, 0.0, 0.0)
    f, df, _ = _thrust(rules, motion)
    thrust, by_df, by_ddf, bend = max(norm(f), 1e-9), zero, zero, zero
    if kind == _MOST_THRUST:
        k = 1.0 / (thrust * min(rules.thrust_max - GRAVITY, GRAVITY))
        by_f, bend = k * f, vec(0.0, k, 0.0)
    elif kind == _LEAST_THRUST:
        up = f / thrust if f[2] > 0.0 else vec(f[0], f[1], _lean(rules, f)) / _lean(rules, f)
        by_f = up / (rules.thrust_min - GRAVITY)
    elif kind == _TILT:
        k = rules.cos_tilt / (rules.sin_tilt * GRAVITY * _lean(rules, f))
        by_f, bend = vec(k * f[0], k * f[1], -1.0 / GRAVITY), vec(0.0, k, 0.0)
    elif kind == _RATE:
        axis, k = cross(f, df), gain / (rules.body_rate * max(thrust, rules.thrust_min) ** 2) ** 2
        shrinks = 2.0 * dot(axis, axis) / (thrust * thrust) if thrust > rules.thrust_min else 0.0
        by_f = k * (cross(df, axis) - shrinks * f)
        by_df, bend = k * cross(axis, f), vec(0.0, 0.0, k * thrust * thrust)
    else:
        x = rotors[9 * (kind - _ROTOR) :]
        by_f, by_df = gain * vec(x[0], x[1], x[2]), gain * vec(x[3], x[4], x[5])
        by_ddf = gain * vec(x[6], x[7], x[8])
    quadratic = rules.airframe.drag_quadratic
    drag = rules.airframe.drag_linear + quadratic * norm(v)
    by_speed = drag * by_f + (quadratic * dot(v, by_f) / max(norm(v), 1e-9)) * v
    return (zero, by_speed, by_f + drag * by_df, by_df + drag * by_ddf, by_ddf), bend


@inline
def _fill_weights(terms: Floats, s: float, dt: float, weights: Floats) -> None:
    """Set `weights[5 i + d]` to the share of the span's point i in derivative d."""
    u = 1.0 / dt
    for i in range(ORDER):
        p, v, a, j, n = terms[i, 5], 0.0, 0.0, 0.0, 0.0
        for k in range(4, -1, -1):
            n, j, a, v, p = n * s + j, j * s + a, a * s + v, v * s + p, p * s + terms[i, k]
        weights[5 * i], weights[5 * i + 1], weights[5 * i + 2] = p, u * v, 2.0 * u * u * a
        weights[5 * i + 3], weights[5 * i + 4] = 6.0 * u**3 * j, 24.0 * u**4 * n


@inline
def _by_point(w: Floats, n: int, by: Motion) -> Vec:
    return w[n] * by[0] + w[n + 1] * by[1] + w[n + 2] * by[2] + w[n + 3] * by[3] + w[n + 4] * by[4]


@inner
def _add_slopes(
    system: Floats, span: int, w: Floats, motion: Motion, by: Motion, force: float, stiffness: float
) -> None:
    """Add a term whose gradient by position to snap is `by`."""
    by_time = -dot(by[1], motion[1]) - 2.0 * dot(by[2], motion[2])
    by_time -= 3.0 * dot(by[3], motion[3]) + 4.0 * dot(by[4], motion[4])
    r0, r1, r2 = _by_point(w, 0, by), _by_point(w, 5, by), _by_point(w, 10, by)
    row = (r0, r1, r2, _by_point(w, 15, by), _by_point(w, 20, by), _by_point(w, 25, by))
    add_term(system, span, row, by_time, force, stiffness)


@inline
def _add_bend(system: Floats, span: int, w: Floats, motion: Motion, bend: Vec) -> None:
    """Add the constraints' own curvature, taken as equal in all directions.

    It is what pulls a path taut under a limit, and Gauss-Newton would leave it out.
    """
    v, a, j = motion[1], 2.0 * motion[2], 3.0 * motion[3]
    for i in range(ORDER):
        own = vec(bend[0] * w[5 * i + 1], bend[1] * w[5 * i + 2], bend[2] * w[5 * i + 3])
        for k in range(i, ORDER):
            add_even(
                system, span + i, k - i, dot(own, vec(w[5 * k + 1], w[5 * k + 2], w[5 * k + 3]))
            )
        add_pull(system, span + i, 0.0 * v, -(own[0] * v + own[1] * a + own[2] * j))
    system[-1, COUPLING] += dot(bend, vec(dot(v, v), dot(a, a), dot(j, j)))


@inline
def _multiplier(dual: Floats, own: float, c: float, taken: float) -> float:
    """Advance a constraint's multiplier by the last step, of which the share `taken` was taken."""
    if dual[0] == 0.0:
        return own
    moved = dual[0] + taken * (dual[1] - dual[0]) + dual[2] * (c - dual[3])
    return min(max(moved, own / _TRUST), own * _TRUST)


@inner
def limit_terms(
    spline: Spline, rules: Rules, aims: Aims, span: int, piece: Piece, dt: float, taken: float
) -> float:
    """Return the price of one span's limits. Unless `taken` is negative, add it to the system."""
    c, w, rotors = scratch(KINDS), scratch(_WEIGHTS), scratch(_ROTOR_SLOPES)
    extra = scratch(_EXTRA_SLOPES)
    barrier, weight, total = aims.limits, aims.scale * spline.widths[span] / SAMPLES, 0.0
    for n in range(SAMPLES + (span == len(spline.widths) - 1)):
        motion = motion_at(piece, dt * n / SAMPLES)
        ready, bend = 0, vec(0.0, 0.0, 0.0)
        count = _measure(rules, motion, dt, c)
        # The start fixes its own state, which may be on a limit.
        for kind in range(0 if span or n else _RATE + len(spline.start) - 3, count):
            value = c[kind] + spline.slack[span, kind]
            if value <= -barrier.reach:
                if taken >= 0.0:
                    spline.duals[span, n, kind, 0] = 0.0
                continue
            cost, force, slack = price(barrier, value)
            total += weight * cost
            if taken < 0.0:
                continue
            if ready == 0:
                _fill_weights(spline.basis[span], n / SAMPLES, dt, w)
                if len(rules.extra):
                    _extra_slopes(rules, motion, dt, c, extra)
            if kind >= _ROTOR > ready - 1:
                _rotor_slopes(rules, _thrust(rules, motion), rotors)
            ready, dual, own = kind + 1, spline.duals[span, n, kind], barrier.height / slack
            multiplier = _multiplier(dual, own, value, taken)
            stiffness = curvature(barrier, slack, multiplier)
            dual[0], dual[1], dual[2], dual[3] = multiplier, own, stiffness, value
            by, curved = _slopes(rules, kind, c[kind], motion, dt, rotors)
            if len(rules.extra) and kind != _SPEED:
                by = _read_slopes(extra, kind)
            bend = bend + (weight * force * multiplier / own) * curved
            _add_slopes(spline.system, span, w, motion, by, weight * force, weight * stiffness)
        if aims.level:
            v, zero = motion[1], 0.0 * bend
            speed = math.sqrt(dot(v, v) + _CRAWL**2)
            sine, k = v[2] / speed, 2.0 * weight * aims.level
            total += 0.5 * k * sine * sine
            if taken >= 0.0:
                _fill_weights(spline.basis[span], n / SAMPLES, dt, w)
                by = (zero, (vec(0.0, 0.0, 1.0) - (sine / speed) * v) / speed, zero, zero, zero)
                _add_slopes(spline.system, span, w, motion, by, k * sine, k)
        if ready:
            _add_bend(spline.system, span, w, motion, bend)
    return total


@inner
def tighten_limits(spline: Spline, rules: Rules, span: int, piece: Piece, dt: float) -> float:
    """Widen a span's slack where a limit is near between samples. Return the highest peak."""
    c, peaks = scratch(KINDS), scratch(KINDS)
    for kind in range(KINDS):
        peaks[kind] = -1.0
    for n in range(_FINER * SAMPLES + 1):
        for kind in range(_measure(rules, motion_at(piece, dt * n / (_FINER * SAMPLES)), dt, c)):
            peaks[kind] = max(peaks[kind], c[kind])
    highest = -1.0
    for kind in range(KINDS):
        slack, highest = spline.slack[span, kind], max(highest, peaks[kind])
        if peaks[kind] > -0.3 * slack:
            spline.slack[span, kind] = min(1.5 * (slack + max(peaks[kind], 0.0)), slack + 0.05)
    return highest
