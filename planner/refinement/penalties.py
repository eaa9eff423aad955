"""What refinement minimises: the objective, plus squared penalties on sampled constraints.

The penalties only guide. Whether the result is legal is for the proofs to say.
"""

import math
from typing import NamedTuple, TypeAlias

from ...core.arrays import Floats
from ...core.flatness import Quad, flat_rotor_thrusts, thrust_chain, triple
from ...core.kernels.directions import axis_vector, perpendicular, unit
from ...core.kernels.jit import inline, inner
from ...core.kernels.vectors import Vec, cross, dot, norm, scratch, vec
from ...core.vehicle import GRAVITY
from ..maps.field import interpolate
from ..maps.space import Space, nearest, wall_gaps
from ..proofs.pieces import Piece, motion_at, position_at
from ..proofs.rules import Rules, tilt_room, zone_offset
from .spline import COUPLING, GRADIENT, Spline, add_effort, add_row, span_piece

LIMIT_SAMPLES = 4  # a span
_ZONE_BRAKING = 8.0  # m/s²; the ramp that leads the speed down to a zone's limit
Motion: TypeAlias = tuple[Vec, Vec, Vec, Vec, Vec]


class Aims(NamedTuple):
    """The penalties' settings.

    Attributes:
        time_weight: ρ.
        weight: penalty for a whole flight at a residual of one, times two.
        room: distance to keep beyond the clearance, m.
        slack: share of the speed limit to keep clear of; the other limits keep four times that.
        density: collision samples over the whole flight.
        exact: measure close distances to the points themselves, not on the field.
    """

    time_weight: float
    weight: float
    room: float
    slack: float
    density: float
    exact: bool


class _Site(NamedTuple):
    """Where a penalty is sampled, and whether it goes into the system."""

    system: Floats
    terms: Floats
    span: int
    dt: float
    weight: float
    build: bool


@inner
def _penalise(site: _Site, s: float, motion: Motion, slopes: Motion, residual: float) -> float:
    if site.build:
        by_time = -dot(slopes[1], motion[1]) - 2.0 * dot(slopes[2], motion[2])
        by_time -= 3.0 * dot(slopes[3], motion[3]) + 4.0 * dot(slopes[4], motion[4])
        add_row(
            site.system, site.terms, site.span, s, site.dt, slopes, by_time, residual, site.weight
        )
    return 0.5 * site.weight * residual * residual


@inline
def penalise_position(site: _Site, s: float, slope: Vec, residual: float) -> float:
    """Penalise a residual that depends on the position alone."""
    zero = vec(0.0, 0.0, 0.0)
    slopes = (slope, zero, zero, zero, zero)
    return _penalise(site, s, slopes, slopes, residual)


@inner
def _speed_penalty(site: _Site, rules: Rules, slack: float, s: float, motion: Motion) -> float:
    zero = vec(0.0, 0.0, 0.0)
    speed, limit, towards = norm(motion[1]), rules.speed, zero
    for zone in range(len(rules.zones)):
        offset, inside = zone_offset(rules.zones, zone, motion[0]), rules.zones[zone, 6]
        away = max(norm(offset) - 2.0 * inside * site.dt / LIMIT_SAMPLES, 0.0)
        ramp = math.sqrt(inside * inside + 2.0 * _ZONE_BRAKING * away)
        if ramp < limit:
            limit, towards = ramp, (_ZONE_BRAKING / ramp / norm(offset)) * offset if away else zero
    residual = speed / limit - 1.0 + slack
    if residual <= 0.0:
        return 0.0
    heading = motion[1] / speed
    if site.build:
        # The limit's curvature is what pulls the path taut, and Gauss-Newton would leave it out.
        side = math.sqrt(residual / (speed * limit)) * perpendicular(heading)
        _penalise(site, s, motion, (zero, side, zero, zero, zero), 0.0)
        _penalise(site, s, motion, (zero, cross(heading, side), zero, zero, zero), 0.0)
    slopes = ((-speed / (limit * limit)) * towards, heading / limit, zero, zero, zero)
    return _penalise(site, s, motion, slopes, residual)


@inner
def _thrust_penalty(
    site: _Site, rules: Rules, s: float, motion: Motion, by: tuple[Vec, Vec, Vec], residual: float
) -> float:
    """Penalise a residual whose gradient is given by the thrust and its two derivatives."""
    quadratic, v = rules.airframe.drag_quadratic, motion[1]
    gain = rules.airframe.drag_linear + quadratic * norm(v)
    by_speed = gain * by[0] + (quadratic * dot(v, by[0]) / max(norm(v), 1e-9)) * v
    slopes = (0.0 * v, by_speed, by[0] + gain * by[1], by[1] + gain * by[2], by[2])
    return _penalise(site, s, motion, slopes, residual)


@inner
def _rotors(rules: Rules, f: Vec, df: Vec, ddf: Vec, turn: Quad) -> Quad:
    return flat_rotor_thrusts(rules.airframe, norm(f), triple(f), triple(df), triple(ddf), turn)


@inner
def _rotor_penalty(site: _Site, rules: Rules, slack: float, s: float, motion: Motion) -> float:
    airframe, (_, v, a, j, snap) = rules.airframe, motion
    f, df, ddf = thrust_chain(v, a, j, snap, airframe.drag_linear, airframe.drag_quadratic)
    turn = (math.cos(rules.yaw), math.sin(rules.yaw), 0.0, 0.0)
    hover, forces, total = 0.25 * airframe.mass * GRAVITY, _rotors(rules, f, df, ddf, turn), 0.0
    slope = scratch(9)
    for rotor in range(4):
        room = (airframe.motor_max if forces[rotor] > hover else airframe.motor_min) - hover
        residual = (forces[rotor] - hover) / room - 1.0 + slack
        if residual <= 0.0:
            continue
        for n in range(9):
            slope[n] = 0.0
            if site.build:
                f1, df1 = f + 1e-6 * axis_vector(n), df + 1e-6 * axis_vector(n - 3)
                force = _rotors(rules, f1, df1, ddf + 1e-6 * axis_vector(n - 6), turn)[rotor]
                slope[n] = (force - forces[rotor]) / (1e-6 * room)
        by_f, by_df = vec(slope[0], slope[1], slope[2]), vec(slope[3], slope[4], slope[5])
        by = (by_f, by_df, vec(slope[6], slope[7], slope[8]))
        total += _thrust_penalty(site, rules, s, motion, by, residual)
    return total


@inner
def _limit_penalties(site: _Site, rules: Rules, aims: Aims, piece: Piece, samples: int) -> float:
    """Sum the penalties on the limits over one span. Each is scaled by its room from hover."""
    airframe, zero, total, slack = rules.airframe, vec(0.0, 0.0, 0.0), 0.0, 4.0 * aims.slack
    for n in range(samples):
        s = n / LIMIT_SAMPLES
        motion = motion_at(piece, s * site.dt)
        _, v, a, j, snap = motion
        if len(rules.zones) or dot(v, v) > ((1.0 - aims.slack) * rules.speed) ** 2:
            total += _speed_penalty(site, rules, aims.slack, s, motion)
        f, df, _ = thrust_chain(v, a, j, snap, airframe.drag_linear, airframe.drag_quadratic)
        thrust = max(norm(f), 1e-9)
        room = (rules.thrust_max if thrust > GRAVITY else rules.thrust_min) - GRAVITY
        residual = (thrust - GRAVITY) / room - 1.0 + slack
        if residual > 0.0:
            total += _thrust_penalty(
                site, rules, s, motion, (f / (thrust * room), zero, zero), residual
            )
        room = GRAVITY * rules.sin_tilt
        residual = slack - tilt_room(rules, f) / room
        if residual > 0.0:
            slope = rules.cos_tilt * unit(vec(f[0], f[1], 0.0), zero) - vec(
                0.0, 0.0, rules.sin_tilt
            )
            total += _thrust_penalty(site, rules, s, motion, (slope / room, zero, zero), residual)
        axis, room = cross(f, df), rules.body_rate * thrust * thrust
        if dot(axis, axis) > ((1.0 - slack) * room) ** 2:
            share, axis = norm(axis) / room, unit(axis, zero)
            by_f = cross(df, axis) / room - (2.0 * share / (thrust * thrust)) * f
            by = (by_f, cross(axis, f) / room, zero)
            total += _thrust_penalty(site, rules, s, motion, by, share - 1.0 + slack)
        if rules.motors:
            total += _rotor_penalty(site, rules, 2.0 * slack, s, motion)
    return total


@inner
def _collision_penalties(
    site: _Site, space: Space, aims: Aims, piece: Piece, samples: int
) -> float:
    """Sum the penalties on the clearance over one span, skipping samples known to be clear."""
    dt, step, total = site.dt, space.fine.step, 0.0
    wanted, scale = space.clearance + aims.room, 1.0 / max(space.clearance, 3.0 * step)
    drift = 0.0
    for k in range(1, 6):
        drift += k * norm(piece[k]) * dt**k / samples
    n = 0
    while n < samples:
        s = (n + 0.5) / samples
        p = position_at(piece, s * dt)
        value, bow, _ = interpolate(space.coarse, p)
        distance = math.sqrt(max(value - bow, 0.0))
        if distance < wanted + 0.5 * step:
            # The plain interpolant is smoother than the bound, which ripples from node to node.
            value, _, slope = interpolate(space.fine, p)
            squared = value - step * step / 3.0
            if aims.exact and squared < (wanted + 0.5 * step) ** 2:
                squared, point = nearest(space, p, wanted + 0.5 * step)
                slope = 2.0 * (p - point)
            distance = math.sqrt(max(squared, 1e-6))
            if distance < wanted:
                # Steeper deep inside, so that no step buys time by cutting through a thin wall.
                deep = max(0.8 * space.clearance - distance, 0.0)
                rate = -scale * (9.0 if deep else 1.0) / (2.0 * distance)
                residual = scale * (wanted - distance + 8.0 * deep)
                total += penalise_position(site, s, rate * slope, residual)
        gaps, spare = wall_gaps(space, p), distance - wanted
        for axis in range(3):
            gap = gaps[axis] - min(0.5 * aims.room, 0.25 * space.size[axis])
            spare = min(spare, gap)
            if gap < 0.0:
                outward = scale if 2.0 * p[axis] > space.size[axis] else -scale
                slope = outward * axis_vector(axis)
                total += penalise_position(site, s, slope, -scale * gap)
        n += 1 + int(min(max(0.0, spare / drift), samples))
    return total


@inline
def site_of(spline: Spline, span: int, total: float, weight: float, build: bool) -> _Site:
    """Return the place for the penalties of one span."""
    return _Site(
        spline.system, spline.basis[span], span, total * spline.widths[span], weight, build
    )


@inner
def slide_via(spline: Spline, points: Floats, n: int) -> tuple[int, float, Vec, Vec]:
    """Find the nearest pass of via point `n`: its span and time, the miss and the tangent."""
    when, target = spline.via[n, 3], vec(spline.via[n, 0], spline.via[n, 1], spline.via[n, 2])
    span, s, miss, v = 0, 0.0, target, target
    for _ in range(5):
        span = min(max(int(when), 0), len(spline.widths) - 1)
        s = min(max(when - span, 0.0), 1.0)
        p, v, a, _, _ = motion_at(span_piece(spline.basis, points, span, 1.0), s)
        miss = p - target
        pace = math.sqrt(dot(v, v) + abs(dot(miss, a)) + 1e-6)
        v = v / pace
        when = span + s - min(max(dot(miss, v) / pace, -0.5), 0.5)
    return span, s, miss, v


@inner
def merit(
    spline: Spline,
    space: Space,
    rules: Rules,
    aims: Aims,
    points: Floats,
    total: float,
    build: bool,
) -> float:
    """Return the objective plus the penalties. If `build`, add them to the spline's system."""
    value = aims.time_weight * total + add_effort(spline, points, total, 1.0, build)
    if build:
        spline.system[-1, GRADIENT] += aims.time_weight * total
        spline.system[-1, COUPLING] += aims.time_weight * total
    for span in range(len(spline.widths)):
        weight = aims.weight * spline.widths[span]
        site = site_of(spline, span, total, weight / LIMIT_SAMPLES, build)
        piece = span_piece(spline.basis, points, span, site.dt)
        last = span == len(spline.widths) - 1
        value += _limit_penalties(site, rules, aims, piece, LIMIT_SAMPLES + last)
        samples = math.ceil(aims.density * spline.widths[span])
        site = site_of(spline, span, total, weight / samples, build)
        value += _collision_penalties(site, space, aims, piece, samples)
    for n in range(len(spline.via)):
        span, s, miss, along = slide_via(spline, points, n)
        site = site_of(spline, span, total, 3.0 * aims.weight / len(spline.widths), build)
        if build:
            spline.via[n, 3] = span + s
        value += 0.5 * site.weight * dot(miss, miss)
        for axis in range(3):
            # A miss along the path costs nothing, as the pass then comes earlier or later.
            slope = axis_vector(axis) - along[axis] * along
            penalise_position(site, s, slope, miss[axis])
    return value
