"""A flight's error, split into the estimator's part and the controller's.

    planned - true = (planned - estimate) + (estimate - true)
                      control error          estimation error

The vectors add. Their RMS values do not, since the two may point the same way or cancel.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...sim import FlightLog

_WILD = 1e12  # m or m/s; a filter that blows up counts as this far off, so squares stay finite


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimation:
    """How far what the controller was told is from the truth and from the plan, at each row.

    Attributes:
        position, velocity: (n, 3) estimate minus truth; m and m/s.
        attitude: (n, 3) the rotation vector that turns the true attitude into the estimate, rad.
            It is in the world frame, so x and y are tilt and z is heading.
        control: (n, 3) planned minus estimated position, m: the error that the controller sees.
    """

    position: Floats
    velocity: Floats
    attitude: Floats
    control: Floats


def estimation(log: FlightLog, planned: Floats) -> Estimation | None:
    """Compare a log's estimate, if it has one, with its truth and the (n, 3) planned positions."""
    if (estimate := log.estimate) is None:
        return None
    rows = np.arange(len(log.t))
    # A flight can end before the estimator's next turn. Its last estimate is then that of the row
    # before, and the vehicle's motion since is no error of the estimator's.
    if log.crashed and len(rows) > 1 and np.array_equal(*estimate.position[-2:]):
        rows[-1] -= 1
    position = np.clip(estimate.position - log.position, -_WILD, _WILD)[rows]
    return Estimation(
        position=position,
        velocity=np.clip(estimate.velocity - log.velocity, -_WILD, _WILD)[rows],
        attitude=_rotation_between(log.quaternion_xyzw, estimate.quaternion_xyzw)[rows],
        control=planned - log.position - position,
    )


def _rotation_between(first: Floats, second: Floats) -> Floats:
    """Return the rotation vectors of second × first⁻¹, which are exactly 0 for equal attitudes."""
    u, v = first[:, :3], second[:, :3]
    axis = first[:, 3:] * v - second[:, 3:] * u + np.cross(u, v)
    sine = np.linalg.norm(axis, axis=1, keepdims=True)
    cosine = (first * second).sum(axis=1, keepdims=True)
    angle = np.copysign(2 * np.arctan2(sine, np.abs(cosine)), cosine)  # q and -q are one attitude
    return angle * axis / np.where(sine > 0, sine, 1.0)
