"""Yaw that follows the direction of travel, within its rate limit and the rotors' range."""

import math

import numpy as np

from ...core import Trajectory
from ...core.arrays import Floats
from ...core.kernels.jit import kernel
from ..proofs.chain import Chain, shifted
from ..proofs.limits import holds_rotor_limits
from ..proofs.pieces import read_piece
from ..proofs.rules import Rules

_PIECE = 0.25  # s; yaw acceleration is constant over a piece
_MOST_PIECES = 64  # that one piece is cut into
_SMOOTHING = 0.25  # s
_ACCELERATIONS = (4.0, 2.0, 1.0, 0.5, 0.2, 0.05)  # rad/s², tried until the rotors allow one


def follow_path(
    chain: Chain,
    rules: Rules,
    rate_limit: float,
    first_rate: float = 0.0,
    final_yaw: float | None = None,
) -> tuple[Chain, Floats] | None:
    """Return the same path in shorter pieces and (n, 3) yaw coefficients, starting at `rules.yaw`.

    The yaw rate is linear on each piece, so holding its limit at the joins proves it. Returns None
    if the rotors have no thrust to spare for any turn. With `final_yaw`, it turns to that angle.
    """
    chain = _cut(chain)
    times = np.concatenate([[0.0], np.cumsum(chain.durations)])
    wanted = (
        _headings(Trajectory(*chain), times, rules.yaw)
        if final_yaw is None
        else np.full(len(times), final_yaw)
    )
    start = rules.yaw, min(max(first_rate, -rate_limit), rate_limit)
    for most in _ACCELERATIONS:
        yaw = _track(times, wanted, start, rate_limit * min(most, 1.0), most)
        pieces = np.zeros_like(chain.pieces)
        pieces[:, 0, :3] = yaw
        if not rules.motors or _rotors_allow(rules, chain, pieces):
            return chain, yaw
    return None


def _cut(chain: Chain) -> Chain:
    counts = np.minimum(np.ceil(chain.durations / _PIECE), _MOST_PIECES).astype(int)
    durations = np.repeat(chain.durations / counts, counts)
    offsets = durations * np.concatenate([np.arange(count) for count in counts])
    return Chain(durations, shifted(np.repeat(chain.pieces, counts, axis=0), offsets))


def _headings(path: Trajectory, times: Floats, first: float) -> Floats:
    """Return the unwrapped direction of the smoothed level velocity; it is kept while hovering."""
    offsets = _SMOOTHING * np.linspace(-2.0, 2.0, 9)
    weights = np.exp(-0.5 * (offsets / _SMOOTHING) ** 2)
    velocity = weights @ path.sample(times[:, None] + offsets, 1)
    level = np.hypot(velocity[:, 0], velocity[:, 1])
    moving = level > 0.05 * np.linalg.norm(velocity, axis=1).max()
    if not moving.any():
        return np.full(len(times), first)
    angles = np.unwrap([first, *np.arctan2(velocity[moving, 1], velocity[moving, 0])])[1:]
    return np.interp(times, times[moving], angles)


def _track(
    times: Floats, wanted: Floats, start: tuple[float, float], top_rate: float, most: float
) -> Floats:
    """Steer a double integrator after `wanted`, from an angle and its rate to rest."""
    slopes, (angle, rate), rows = np.gradient(wanted, times), start, []
    for n, dt in enumerate(np.diff(times).tolist()):
        error = math.remainder(wanted[n + 1] - angle - 0.5 * dt * (rate + slopes[n + 1]), math.tau)
        closing = min(abs(error) / max(1.5 * dt, 0.3), math.sqrt(most * abs(error)))
        allowed = min(top_rate, most * (times[-1] - times[n + 1]))
        new = slopes[n + 1] + math.copysign(closing, error)
        new = min(max(min(max(new, rate - most * dt), rate + most * dt), -allowed), allowed)
        rows.append((angle, rate, 0.5 * (new - rate) / dt))
        angle, rate = angle + 0.5 * dt * (rate + new), new
    return np.array(rows)


@kernel
def _rotors_allow(rules: Rules, chain: Chain, yaw: Floats) -> bool:
    for n in range(len(yaw)):
        piece = read_piece(chain.pieces[n])
        if not holds_rotor_limits(rules, piece, read_piece(yaw[n]), chain.durations[n]):
            return False
    return True
