"""The backup trajectory: three pieces that take any acceleration to a₁, a₂ and zero, at rest.

On each piece the acceleration is the cubic with given values and jerks at its ends, so the final
velocity and position are linear in a₁ and a₂. With a₁ = a₂ the backup is about straight. With a
place to stop at, they differ, and it follows a bend.

The pieces swing the thrust against the velocity, hold it there, and swing it back to a hover. They
are only a guess, which `cutting` proves or rejects. So the shares below cannot make a flight
unsafe: bolder ones have more guesses rejected, and more timid ones stop later.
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
_BRIEFEST = 0.04  # s of a swing, as a briefer one turns rounding errors into jerk
_LEAST_HOLD = 0.25 * _BRIEFEST  # s of the middle piece, which must not vanish
_LEAST_AIMED_HOLD = 4.0 * _BRIEFEST  # s of it in which to get from a₁ to a different a₂
_ROUNDS = 4  # of fixed-point iteration between a₁ and the times of the swings
_FORESIGHT = 0.1  # s, about a swing: the first guess brakes against the velocity that much later

# How hard it brakes.
_MOST_SHARE = 0.985  # of the hardest deceleration, so that the proofs' bounds fit under the limit
_USABLE = 0.97  # the share of it on which the top speed counts, a little less again
_SWING_LOST = 0.68  # the share of the first swing's time that counts as not braking at all
_MOTOR_SHARE = 0.8  # of the motors' thrust beyond a hover; the rest is left for torque
_LEAST_THRUST = 3.0  # m/s²: the weaker a thrust, the faster the same jerk turns it

# How fast the thrust swings.
_EVEN_RATE_SHARE = 0.91  # of the body rate's limit, as a cubic turns only about evenly
_EASED_RATE_SHARE = 0.55  # of it, for a swing that eases in and out: it peaks at 1.5 times its mean
_TORQUE_LEVERS = 2.8  # about a diagonal, the weakest axis, two motors act at √2 levers each
_EASED_PEAK = 9.0  # angular acceleration in angle / time²: 6 for an eased swing, and half again
_THRUST_CHANGE = 4.0 * GRAVITY  # m/s² by which the thrust may change in the time of a radian's turn
_JERK_CHANGE = 8.0 * GRAVITY  # snap over the squared turn rate, at which a first jerk is undone
_SOFTENING = 0.65  # the exponent that lessens the jerk at a swing's end of greater thrust
_STEEPEST_END = 2.9  # times the mean slope; from 3 on, a cubic overshoots (Fritsch and Carlson)
_TINY_TURN = 1e-3  # rad, below which angle / sin(angle) is 1
_ABOUT_TURN = 3.0  # rad, beyond which that has no useful bound


def safe_speed(rules: Rules, sight_range: float, latency: float) -> float:
    """Return the speed from which a backup ends within a range (m), if it begins `latency` late."""
    deceleration = _USABLE * hardest(rules, vec(1.0, 0.0, 0.0))
    delay = latency + _SWING_LOST * math.atan(deceleration / GRAVITY) / turn_rate(rules)
    return deceleration * (math.sqrt(delay**2 + 2 * sight_range / deceleration) - delay)


@inline
def hardest(rules: Rules, way: Vec) -> float:
    """Return the most acceleration along a unit vector that the thrust and the tilt allow."""
    most = rules.thrust_max
    if rules.motors:
        all_motors = 4.0 * rules.airframe.motor_max / rules.airframe.mass
        most = min(most, GRAVITY + _MOTOR_SHARE * (all_motors - GRAVITY))
    # The thrust is bound · way + g. First its length reaches the limit, then its tilt.
    up = GRAVITY * way[2]
    bound = math.sqrt(up * up + most * most - GRAVITY * GRAVITY) - up
    level = math.sqrt(way[0] * way[0] + way[1] * way[1])
    leaning = level * rules.cos_tilt - way[2] * rules.sin_tilt
    if leaning > 0.0:
        bound = min(bound, GRAVITY * rules.sin_tilt / leaning)
    if way[2] < 0.0:
        bound = min(bound, (GRAVITY - max(rules.thrust_min, _LEAST_THRUST)) / -way[2])
    return bound


@inline
def turn_rate(rules: Rules) -> float:
    """Return about the mean rate at which the thrust can swing to a new direction, rad/s."""
    if not rules.motors:
        return _EVEN_RATE_SHARE * rules.body_rate
    airframe = rules.airframe
    hover = 0.25 * airframe.mass * GRAVITY  # N of each motor
    spare = min(airframe.motor_max - hover, hover - airframe.motor_min)
    torque = _TORQUE_LEVERS * airframe.lever * spare
    inertia = max(airframe.inertia[0], airframe.inertia[1])
    return min(_EASED_RATE_SHARE * rules.body_rate, math.sqrt(torque / inertia / _EASED_PEAK))


@inline
def _swing(rules: Rules, a: Vec, b: Vec, rate: float) -> tuple[float, Vec, Vec]:
    """Return the time, and the first and last jerk, that take the acceleration from a to b."""
    thrust_a = a + vec(0.0, 0.0, GRAVITY)
    thrust_b = b + vec(0.0, 0.0, GRAVITY)
    first = norm(thrust_a)
    last = norm(thrust_b)
    angle = math.acos(min(max(dot(thrust_a, thrust_b) / (first * last), -1.0), 1.0))
    time = max(angle / rate, _BRIEFEST, abs(last - first) / (_THRUST_CHANGE * rate))
    if rules.motors:  # a step in jerk would need an infinite torque, so it eases in and out
        zero = 0.0 * a
        return max(time, math.sqrt(angle) / rate), zero, zero
    # An even turn along the chord from a to b has the jerk pace · ratio · (b - a) at each end.
    pace = (angle / math.sin(angle) if _TINY_TURN < angle < _ABOUT_TURN else 1.0) / time
    leaving = min(pace * _softened(first / last), _STEEPEST_END / time)
    arriving = min(pace * _softened(last / first), _STEEPEST_END / time)
    return time, leaving * (b - a), arriving * (b - a)


@inline
def _softened(ratio: float) -> float:
    """Lessen a ratio of thrusts above 1, with all of which a cubic would exceed the even rate."""
    return min(ratio, ratio**_SOFTENING)


@inline
def _ramp(p: Vec, v: Vec, ends: tuple[Vec, Vec], jerks: tuple[Vec, Vec], t: float) -> Piece:
    """Return the piece whose acceleration is the cubic Hermite curve of these ends and jerks."""
    first, last = jerks
    slope = (ends[1] - ends[0]) / t
    c4 = (3.0 * slope - 2.0 * first - last) / (12.0 * t)
    c5 = (first + last - 2.0 * slope) / (20.0 * t * t)
    return p, v, 0.5 * ends[0], first / 6.0, c4, c5, 0.0 * p, 0.0 * p


@inner
def _write(state: State, a1: Vec, a2: Vec, jerks: State, backup: Chain) -> tuple[Vec, Vec]:
    """Write the pieces for the backup's durations, and return the last position and velocity."""
    p, v, a, _ = state
    zero = 0.0 * a1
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
    """Write a backup, and return where it ends: at the `target` if it is `aimed`.

    It turns at the share `effort` of the turn rate, and gives up half as much of the deceleration.
    Whether it is legal is for the proofs to say.
    """
    _, v, a, j = state
    zero = 0.0 * target
    times = backup.durations
    rate = effort * turn_rate(rules)
    strength = min(0.5 + 0.5 * effort, _MOST_SHARE)
    way = unit(-v - _FORESIGHT * a, vec(0.0, 0.0, 1.0))
    a1 = strength * hardest(rules, way) * way
    jerks = (j, j, j, j)
    for n in range(_ROUNDS):
        times[0], j0, j1 = _swing(rules, a, a1, rate)
        times[2], j2, j3 = _swing(rules, a1, zero, rate)
        if rules.motors:  # the jerk must be continuous too
            j0 = j
            times[0] += norm(j) / (_JERK_CHANGE * rate * rate)
        jerks = (j0, j1, j2, j3)
        # The final velocity is left + span · a₁, by the integral of a cubic Hermite curve.
        left = (
            v
            + (0.5 * times[0]) * a
            + (times[0] ** 2 / 12.0) * (j0 - j1)
            + (times[2] ** 2 / 12.0) * (j2 - j3)
        )
        way = unit(-left, way)
        least_span = norm(left) / (strength * hardest(rules, way))
        swings = 0.5 * (times[0] + times[2])
        times[1] = max(least_span - swings, _LEAST_AIMED_HOLD if aimed else _LEAST_HOLD)
        span = times[1] + swings
        before = a1
        a1 = -left / span
        # A weaker a₁ has briefer swings, which ask for a stronger one again: damp that.
        if n < _ROUNDS - 1 and norm(a1) < norm(before):
            a1 = 0.5 * (a1 + before)
    end = _write(state, a1, a1, jerks, backup)[0]
    if aimed:
        # Move a₁ and a₂ apart so that the final velocity stays zero. The end moves in proportion.
        share = (times[0] + times[1]) / (times[1] + times[2])
        nudge = vec(1.0, 0.0, 0.0)
        gain = (_write(state, a1 + nudge, a1 - share * nudge, jerks, backup)[0] - end)[0]
        change = (target - end) / gain
        end = _write(state, a1 + change, a1 - share * change, jerks, backup)[0]
    return end
