"""A quick way to rest from any state: three pieces that take the acceleration to a₁, a₂ and zero.

On each piece the acceleration is the cubic with given values and jerks at its ends, so the final
velocity and position are linear in a₁ and a₂. With a₁ = a₂ the backup is about straight. With a
place to stop at, they differ, and it follows a bend.
"""

import math

from ....core.kernels.directions import unit
from ....core.kernels.jit import inline, inner
from ....core.kernels.vectors import Vec, dot, norm, vec
from ....core.vehicle import GRAVITY
from ...proofs.chain import Chain
from ...proofs.pieces import Piece, motion_at, write_piece
from ...proofs.rules import Rules
from ...stitching.primitives import State

PIECES = 3
_BRIEFEST = 0.04  # s
# The share of the hardest braking that a backup holds, and of the swing to it that is lost.
_USABLE, _SWING_LOST = 0.97, 0.68


def safe_speed(rules: Rules, sight_range: float, latency: float) -> float:
    """Return the speed from which a backup ends within a range (m), if it begins `latency` late."""
    deceleration = _USABLE * hardest(rules, vec(1.0, 0.0, 0.0))
    delay = latency + _SWING_LOST * math.atan(deceleration / GRAVITY) / turn_rate(rules)
    return deceleration * (math.sqrt(delay**2 + 2 * sight_range / deceleration) - delay)


@inline
def hardest(rules: Rules, way: Vec) -> float:
    """Return the most acceleration along a unit vector that the thrust and the tilt allow."""
    most = rules.thrust_max
    if rules.motors:  # with some left to turn
        most = min(
            most, GRAVITY + 0.8 * (4.0 * rules.airframe.motor_max / rules.airframe.mass - GRAVITY)
        )
    up, level = GRAVITY * way[2], math.sqrt(way[0] * way[0] + way[1] * way[1])
    bound = math.sqrt(up * up + most * most - GRAVITY * GRAVITY) - up
    leaning = level * rules.cos_tilt - way[2] * rules.sin_tilt
    if leaning > 0.0:
        bound = min(bound, GRAVITY * rules.sin_tilt / leaning)
    # Steeply down, a weak thrust would also have to turn too fast.
    return min(bound, (GRAVITY - max(rules.thrust_min, 3.0)) / -way[2]) if way[2] < 0.0 else bound


@inline
def turn_rate(rules: Rules) -> float:
    """Return about the mean rate at which the thrust can swing to brake and halt there, rad/s."""
    if not rules.motors:
        return 0.91 * rules.body_rate
    airframe = rules.airframe
    hover = 0.25 * airframe.mass * GRAVITY
    torque = 2.8 * airframe.lever * min(airframe.motor_max - hover, hover - airframe.motor_min)
    return min(
        0.55 * rules.body_rate,
        math.sqrt(torque / max(airframe.inertia[0], airframe.inertia[1]) / 9.0),
    )


@inline
def _swing(rules: Rules, a: Vec, b: Vec, rate: float) -> tuple[float, Vec, Vec]:
    """Return the time, and the first and last jerk, that turn the thrust evenly from a to b."""
    f, g, zero = a + vec(0.0, 0.0, GRAVITY), b + vec(0.0, 0.0, GRAVITY), 0.0 * a
    first, last = norm(f), norm(g)
    angle = math.acos(min(max(dot(f, g) / (first * last), -1.0), 1.0))
    time = max(angle / rate, _BRIEFEST, abs(last - first) / (4.0 * GRAVITY * rate))
    if rules.motors:
        return max(time, math.sqrt(angle) / rate), zero, zero
    pace = (angle / math.sin(angle) if 1e-3 < angle < 3.0 else 1.0) / time
    # A cubic overshoots the even rate if it takes all of the steeper end's jerk.
    leaving, arriving = (
        min(first / last, (first / last) ** 0.65),
        min(last / first, (last / first) ** 0.65),
    )
    return (
        time,
        min(pace * leaving, 2.9 / time) * (b - a),
        min(pace * arriving, 2.9 / time) * (b - a),
    )


@inline
def _ramp(p: Vec, v: Vec, ends: tuple[Vec, Vec], jerks: tuple[Vec, Vec], t: float) -> Piece:
    slope, (first, last) = (ends[1] - ends[0]) / t, jerks
    c4, c5 = (
        (3.0 * slope - 2.0 * first - last) / (12.0 * t),
        (first + last - 2.0 * slope) / (20.0 * t * t),
    )
    return p, v, 0.5 * ends[0], first / 6.0, c4, c5, 0.0 * p, 0.0 * p


@inner
def _write(state: State, a1: Vec, a2: Vec, jerks: State, backup: Chain) -> tuple[Vec, Vec]:
    """Write the pieces for the backup's durations, and return the last position and velocity."""
    (p, v, a, _), zero = state, 0.0 * a1
    for n in range(PIECES):
        ends = ((a, a1), (a1, a2), (a2, zero))[n]
        slopes = ((jerks[0], jerks[1]), (zero, zero), (jerks[2], jerks[3]))[n]
        piece = _ramp(p, v, ends, slopes, backup.durations[n])
        write_piece(backup.pieces[n], piece)
        p, v = motion_at(piece, backup.durations[n])[:2]
    return p, v


@inner
def write_backup(
    rules: Rules, state: State, effort: float, target: Vec, aimed: bool, backup: Chain
) -> Vec:
    """Write a backup that uses the share `effort` of the limits, and return where it ends.

    If `aimed`, that is the `target`. Whether it is legal is for the proofs to say.
    """
    (_, v, a, j), zero, times = state, 0.0 * target, backup.durations
    rate, way = effort * turn_rate(rules), unit(-v - 0.1 * a, vec(0.0, 0.0, 1.0))
    a1 = min(0.5 + 0.5 * effort, 0.985) * hardest(rules, way) * way
    jerks, span = (j, j, j, j), 1.0
    for turn in range(4):
        (times[0], j0, j1), (times[2], j2, j3) = (
            _swing(rules, a, a1, rate),
            _swing(rules, a1, zero, rate),
        )
        if rules.motors:
            j0, times[0] = j, times[0] + norm(j) / (8.0 * GRAVITY * rate * rate)
        jerks = (j0, j1, j2, j3)
        left = (
            v
            + (0.5 * times[0]) * a
            + (times[0] ** 2 / 12.0) * (j0 - j1)
            + (times[2] ** 2 / 12.0) * (j2 - j3)
        )
        way = unit(-left, way)
        least = norm(left) / (min(0.5 + 0.5 * effort, 0.985) * hardest(rules, way))
        times[1] = max(
            least - 0.5 * (times[0] + times[2]), 4.0 * _BRIEFEST if aimed else 0.25 * _BRIEFEST
        )
        span = times[1] + 0.5 * (times[0] + times[2])
        last, a1 = a1, -left / span
        if turn < 3 and norm(a1) < norm(last):  # a gentler backup swings sooner, so meet halfway
            a1 = 0.5 * (a1 + last)
    end = _write(state, a1, a1, jerks, backup)[0]
    if aimed:
        # Move a₁ and a₂ apart so that the final velocity stays zero.
        share, nudge = (times[0] + times[1]) / (times[1] + times[2]), vec(1.0, 0.0, 0.0)
        gain = (_write(state, a1 + nudge, a1 - share * nudge, jerks, backup)[0] - end)[0]
        change = (target - end) / gain
        end = _write(state, a1 + change, a1 - share * change, jerks, backup)[0]
    return end
