"""Refinement's kernels: fit the spline to a trajectory, and lower its merit by Gauss-Newton."""

import math

from ...core.arrays import Floats
from ...core.kernels.directions import axis_vector
from ...core.kernels.jit import hot_kernel, inner, kernel
from ...core.kernels.vectors import load, norm, put, vec
from ..maps.space import Space
from ..proofs.pieces import position_at, read_piece, write_piece
from ..proofs.rules import Rules
from .penalties import Aims, merit, penalise_position, site_of, slide_via
from .spline import ORDER, STEP, Spline, add_effort, clear_system, pin_start, solve_step, span_piece

_LONGEST_MOVE = 1.5  # m that one step may move a control point
_FIT_SAMPLES = 3


@inner
def _move(spline: Spline, length: float, total: float) -> float:
    """Put `length` times the step into the trial points, and return the trial's flight time."""
    system = spline.system
    for n in range(spline.control.shape[1]):
        step = vec(system[3 * n, STEP], system[3 * n + 1, STEP], system[3 * n + 2, STEP])
        put(spline.control[1], n, load(spline.control[0], n) + length * step)
    total *= math.exp(length * system[-1, STEP])
    pin_start(spline, spline.control[1], total, False)
    return total


@inner
def _keep_trial(spline: Spline) -> None:
    for n in range(spline.control.shape[1]):
        put(spline.control[0], n, load(spline.control[1], n))


@kernel
def fit(spline: Spline, durations: Floats, pieces: Floats, total: float) -> None:
    """Fit the spline, by least squares, to a trajectory that lasts `total`."""
    points = spline.control[0]
    pin_start(spline, points, total, False)
    clear_system(spline.system)
    add_effort(spline, points, total, 1e-7, True)
    leg, begun, now = 0, 0.0, 0.0
    for span in range(len(spline.widths)):
        site = site_of(spline, span, total, 1.0, True)
        current = span_piece(spline.basis, points, span, 1.0)
        for n in range(_FIT_SAMPLES):
            s = (n + 0.5) / _FIT_SAMPLES
            while leg < len(durations) - 1 and now + s * site.dt > begun + durations[leg]:
                leg, begun = leg + 1, begun + durations[leg]
            wanted = position_at(read_piece(pieces[leg]), now + s * site.dt - begun)
            miss = position_at(current, s) - wanted
            for axis in range(3):
                slope = axis_vector(axis)
                penalise_position(site, s, slope, miss[axis])
        now += site.dt
    solve_step(spline, total, 0.0, False)
    _move(spline, 1.0, total)
    _keep_trial(spline)


@hot_kernel
def descend(
    spline: Spline, space: Space, rules: Rules, aims: Aims, total: float, steps: int, gain: float
) -> tuple[float, int]:
    """Take up to `steps` steps, until one promises less than the share `gain` of the merit.

    Returns the new flight time and the steps taken.
    """
    system, length = spline.system, 1.0
    for step in range(steps):
        clear_system(system)
        value = merit(spline, space, rules, aims, spline.control[0], total, True)
        slope = solve_step(spline, total, 1e-3 * aims.time_weight, True)
        if not -slope > gain * value:
            return total, step + 1
        largest = 10.0 * abs(system[-1, STEP])
        for r in range(len(system) - 1):
            largest = max(largest, abs(system[r, STEP]))
        length = min(1.0, 4.0 * length, _LONGEST_MOVE / largest)
        while True:
            trial = _move(spline, length, total)
            change = merit(spline, space, rules, aims, spline.control[1], trial, False) - value
            if change < 0.05 * length * slope:
                break
            length *= 0.4
            if not length > 1e-4:
                return total, step + 1
        _keep_trial(spline)
        total = trial
    return total, steps


@kernel
def export(spline: Spline, total: float, pieces: Floats) -> float:
    """Move a copy of the spline exactly onto its via points and write its pieces.

    Returns the largest miss that is left, or infinity if the points are passed out of order.
    """
    points, held = spline.control[1], len(spline.start)
    _move(spline, 0.0, total)
    worst = 0.0
    for _ in range(40 if len(spline.via) else 0):
        worst, previous = 0.0, -1.0
        for n in range(len(spline.via)):
            span, s, miss, _ = slide_via(spline, points, n)
            worst, previous = max(worst, norm(miss)) if span + s > previous else math.inf, span + s
            first, last = max(held - span, 0), min(len(points) - held - span, ORDER)
            square = 1e-12
            for i in range(first, last):
                square += _share(spline.basis[span, i], s) ** 2
            for i in range(first, last):
                shift = (_share(spline.basis[span, i], s) / square) * miss
                put(points, span + i, load(points, span + i) - shift)
        if worst < 1e-10:
            break
    for span in range(len(spline.widths)):
        duration = total * spline.widths[span]
        write_piece(pieces[span], span_piece(spline.basis, points, span, duration))
    return worst


@inner
def _share(c: Floats, s: float) -> float:
    return c[0] + s * (c[1] + s * (c[2] + s * (c[3] + s * (c[4] + s * c[5]))))
