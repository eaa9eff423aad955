"""One short piece that brings a measured start back within the limits and the clearance.

It turns the acceleration towards a new value. It is proved under limits that are widened just
enough to admit the start, and ends in a state from which the true ones can be held.
"""

import math
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats
from ...core.flatness import thrust_chain
from ...core.kernels.jit import kernel
from ...core.vehicle import GRAVITY
from ..maps.space import Space, measure_room
from ..proofs.chain import Chain
from ..proofs.clearance import piece_is_clear
from ..proofs.limits import holds_limits
from ..proofs.pieces import TERMS, read_piece
from ..proofs.rules import Rules, narrow_rotors, speed_limit_near
from ..stitching.braking import WAYS, end_states, steer

SLIGHTLY = 1.25  # the most by which a start may pass a limit; it keeps half of the clearance
_DURATIONS = (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.55, 0.75, 1.0)  # s
# On the way back, a limit may be passed by this share more, and the clearance by this share of it.
_LEEWAYS = ((0.01, 0.01), (0.05, 0.1), (0.15, 0.25))
_SETTLED = 0.1  # s for which the end state must stay legal at its acceleration
_EACH = 2  # pieces offered of one duration


def return_pieces(space: Space, rules: Rules, state: Floats) -> Iterator[tuple[Chain, Floats]]:
    """Yield pieces from a (4, 3) state, the best first, each with the legal state at its end."""
    lack = min(measure_room(space, state[:1].copy(), np.empty(1)), 0.0)
    if lack < -0.5 * space.clearance or (start := _admitting(rules, state)) is None:
        return
    yield from _pieces(space, rules, start, state, lack)
    if rules.motors:
        # Near the rotors' top a turn needs more than a share of the way from hover, which
        # `_widened` gives. As a last resort the top itself is raised by that share.
        factor, airframe = 1 + _LEEWAYS[-1][0], start.airframe
        hover = 0.25 * airframe.mass * GRAVITY
        top = airframe.motor_max + hover * (1 - 1 / factor)
        roomier = start._replace(airframe=airframe._replace(motor_max=top))
        yield from _pieces(space, rules, roomier, state, lack)


def _pieces(
    space: Space, rules: Rules, start: Rules, state: Floats, lack: float
) -> Iterator[tuple[Chain, Floats]]:
    """Yield pieces that stay within some leeway of `start`, and end within `rules`."""
    order, jerk = 4 if rules.motors else 3, GRAVITY * rules.body_rate
    for duration in _DURATIONS:
        sizes = np.minimum(np.array([0.1, 0.25, 0.5]) * jerk * duration, [2.0, 5.0, 12.0])
        ends = np.zeros((len(sizes) * len(WAYS), 3, 2))
        ends[:, :, 0] = state[2] + (sizes[:, None, None] * WAYS).reshape(-1, 3)
        pieces = steer(state, order, ends, 2, duration)
        states = end_states(pieces, duration)
        onward = np.zeros((len(pieces), 3, TERMS))
        onward[:, :, :3] = states[:, :3].transpose(0, 2, 1) * [1.0, 1.0, 0.5]
        offered = 0
        for n in np.argsort(np.linalg.norm(states[:, 2], axis=1), kind="stable"):
            if offered < _EACH and _is_legal(space, rules, onward[n], _SETTLED, 1e-3):
                for share, depth in _LEEWAYS:
                    margin = (
                        max(lack - depth * space.clearance, -0.5 * space.clearance) if lack else 0.0
                    )
                    if _is_legal(space, _widened(start, 1 + share), pieces[n], duration, margin):
                        offered += 1
                        yield Chain(np.array([duration]), pieces[n][None]), states[n]
                        break


def _admitting(rules: Rules, state: Floats) -> Rules | None:
    """Return the rules widened to admit a state, unless that is more than slightly."""
    p, v, a, j = np.clip(state, -1e100, 1e100)
    airframe = rules.airframe
    f, df, _ = thrust_chain(v, a, j, 0 * j, airframe.drag_linear, airframe.drag_quadratic)
    thrust, tilt = max(math.hypot(*f), 1e-9), math.atan2(math.hypot(*f[:2]), f[2])
    shares = (
        math.hypot(*v) / speed_limit_near(rules, p, 0.0),
        max(thrust / rules.thrust_max, rules.thrust_min / thrust),
        tilt / math.acos(rules.cos_tilt),
        math.hypot(*np.cross(f, df)) / thrust**2 / rules.body_rate if rules.motors else 0.0,
    )
    each, hover = 0.25 * airframe.mass * thrust, 0.25 * airframe.mass * GRAVITY
    if max(shares) > SLIGHTLY or (rules.motors and each > SLIGHTLY * airframe.motor_max):
        return None
    rotors = (each - hover) / ((airframe.motor_max if each > hover else airframe.motor_min) - hover)
    wider = _scaled(rules, *np.maximum(shares, 1.0))
    return wider._replace(airframe=narrow_rotors(airframe, max(rotors, 1.0)))


def _widened(rules: Rules, factor: float) -> Rules:
    wider = _scaled(rules, factor, factor, factor, factor)
    return wider._replace(airframe=narrow_rotors(rules.airframe, factor))


def _scaled(rules: Rules, speed: float, thrust: float, tilt: float, rate: float) -> Rules:
    angle = min(tilt * math.acos(rules.cos_tilt), math.pi / 2)
    return rules._replace(
        speed=speed * rules.speed,
        thrust_min=rules.thrust_min / thrust,
        thrust_max=thrust * rules.thrust_max,
        cos_tilt=math.cos(angle),
        sin_tilt=math.sin(angle),
        body_rate=rate * rules.body_rate,
        zones=rules.zones * [1, 1, 1, 1, 1, 1, speed],
    )


@kernel
def _is_legal(space: Space, rules: Rules, rows: Floats, duration: float, margin: float) -> bool:
    piece = read_piece(rows)
    return holds_limits(rules, piece, duration) and piece_is_clear(space, piece, duration, margin)
