"""Refinement's kernels: fit the spline to a guess, and lower its merit by Newton steps."""

import math

from ...core.kernels.directions import axis_vector
from ...core.kernels.jit import hot_kernel, inner
from ...core.kernels.vectors import Vec, load, norm, put, vec
from ..maps.space import Space
from ..proofs.chain import Chain
from ..proofs.pieces import position_at, read_piece, write_piece
from ..proofs.rules import Rules
from .aims import Aims
from .limit_terms import limit_terms, tighten_limits
from .normal_equations import COUPLING, GRADIENT, STEP, add_quad, clear, solve, step_of, tie_to_time
from .place_terms import WHEN, add_spring, clearance_terms, span_at, via_terms
from .spline import Spline, add_effort, pin_start, span_piece

_LONGEST_MOVE = 1.5  # m that one step may move a control point
_FIT_SAMPLES = 3


@inner
def _move(spline: Spline, length: float, total: float) -> float:
    """Put `length` times the step into the trial points, and return the trial's flight time."""
    for n in range(spline.control.shape[1]):
        put(spline.control[1], n, load(spline.control[0], n) + length * step_of(spline.system, n))
    total *= math.exp(length * spline.system[-1, STEP])
    pin_start(spline, spline.control[1], total, False)
    return total


@inner
def _keep_trial(spline: Spline) -> None:
    for n in range(spline.control.shape[1]):
        put(spline.control[0], n, load(spline.control[1], n))


@inner
def _draw_to(spline: Spline, span: int, s: float, target: Vec, stiffness: float) -> float:
    """Tie a place on the spline to a target, and return how far apart they are."""
    miss = position_at(span_piece(spline.basis, spline.control[0], span, 1.0), s) - target
    for axis in range(3):
        way = axis_vector(axis)
        pull = (stiffness * miss[axis]) * way
        add_spring(spline.system, spline.basis[span], span, s, way, stiffness, pull)
    return norm(miss)


@hot_kernel
def fit(spline: Spline, guess: Chain, total: float, smoothing: float) -> None:
    """Fit the spline, by least squares, to a guess that lasts `total`."""
    durations, pieces = guess
    pin_start(spline, spline.control[0], total, False)
    clear(spline.system)
    add_effort(spline, spline.control[0], total, smoothing, 1.0)
    leg, begun, now = 0, 0.0, 0.0
    for span in range(len(spline.widths)):
        dt = total * spline.widths[span]
        for n in range(_FIT_SAMPLES):
            s = (n + 0.5) / _FIT_SAMPLES
            while leg < len(durations) - 1 and now + s * dt > begun + durations[leg]:
                leg, begun = leg + 1, begun + durations[leg]
            _draw_to(
                spline, span, s, position_at(read_piece(pieces[leg]), now + s * dt - begun), dt
            )
        now += dt
    solve(spline.system, len(spline.start), 0.0, False)
    _move(spline, 1.0, total)
    _keep_trial(spline)


@inner
def _merit(
    spline: Spline, space: Space, rules: Rules, aims: Aims, total: float, taken: float
) -> float:
    """Return the trial's merit if `taken` is negative; else the spline's, and build its system."""
    build, system = taken >= 0.0, spline.system
    points = spline.control[0 if build else 1]
    if build:
        clear(system)
        system[-1, GRADIENT] = system[-1, COUPLING] = aims.time_weight * total
    value = aims.time_weight * total + add_effort(spline, points, total, 1.0 * build, 1.0)
    for span in range(len(spline.widths)):
        dt = total * spline.widths[span]
        piece = span_piece(spline.basis, points, span, dt)
        if not build:
            write_piece(spline.shapes[span], span_piece(spline.basis, points, span, 1.0))
        value += limit_terms(spline, rules, aims, span, piece, dt, taken)
    for span in range(len(spline.widths)):
        value += clearance_terms(spline, space, aims, span, build)
    return value + via_terms(spline, aims, points, build)


@hot_kernel
def descend(
    spline: Spline, space: Space, rules: Rules, aims: Aims, total: float, steps: int, gain: float
) -> tuple[float, float, int]:
    """Take up to `steps` steps, until they gain less than the share `gain` of the merit.

    Returns the new flight time, its merit and the steps taken.
    """
    system, held, line = spline.system, len(spline.start), vec(*aims.line)
    length, value, idle = 0.0, math.inf, 0
    for step in range(steps):
        value = _merit(spline, space, rules, aims, total, length)
        for row in range(len(system) - 1 if norm(line) else 0):
            across = axis_vector(row % 3) - line[row % 3] * line
            add_quad(system, row, 0, (1e9 * aims.time_weight) * across)
        pin_start(spline, spline.control[1], total, True)
        tie_to_time(system, spline.control[1], held)
        slope = solve(system, held, 1e-3 * aims.time_weight, True)
        if not -slope > gain * value:
            return total, value, step + 1
        largest = 10.0 * abs(system[-1, STEP])
        for row in range(len(system) - 1):
            largest = max(largest, abs(system[row, STEP]))
        length = min(1.0, 4.0 * length if step else 1.0, _LONGEST_MOVE / largest)
        while True:
            trial = _move(spline, length, total)
            change = _merit(spline, space, rules, aims, trial, -1.0) - value
            if change < 0.05 * length * slope:
                break
            length *= 0.45
            if not length > 1e-4:
                return total, value, step + 1
        _keep_trial(spline)
        total, value = trial, value + change
        idle = idle + 1 if -change < 0.1 * gain * value else 0
        if idle == 3:  # on a crease of the distance field
            return total, value, step + 1
    return total, value, steps


@hot_kernel
def export(spline: Spline, total: float, chain: Chain) -> float:
    """Bend the spline gently onto its via points, write it, and return the miss that is left."""
    worst = 0.0
    for _ in range(8 if len(spline.via) else 0):
        clear(spline.system)
        add_effort(spline, spline.control[0], total, 1e-9 * (total / len(spline.widths)) ** 5, 0.0)
        worst = 0.0
        for n in range(len(spline.via)):
            span, s = span_at(spline, spline.via[n, WHEN])
            worst = max(worst, _draw_to(spline, span, s, load(spline.via, n), 1.0))
        if worst < 1e-10:
            break
        solve(spline.system, len(spline.start), 0.0, False)
        _move(spline, 1.0, total)
        _keep_trial(spline)
    for span in range(len(spline.widths)):
        chain.durations[span] = dt = total * spline.widths[span]
        write_piece(chain.pieces[span], span_piece(spline.basis, spline.control[0], span, dt))
    return worst


@hot_kernel
def tighten(spline: Spline, rules: Rules, chain: Chain) -> float:
    """Widen the slack where the spline's `chain` is too near a limit. Return the worst excess."""
    worst = -1.0
    for span in range(len(spline.widths)):
        piece = read_piece(chain.pieces[span])
        worst = max(worst, tighten_limits(spline, rules, span, piece, chain.durations[span]))
    return worst
