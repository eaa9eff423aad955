"""Sharing thrust and torque among four rotors of limited range."""

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.checks import show
from ...core.errors import InputError
from ...core.flatness import Quad, Triple, rotor_thrusts, triple
from ...core.kernels.jit import inner
from ...core.vehicle import Airframe, Vehicle


def mix(vehicle: Vehicle, thrust: float, torque: ArrayLike) -> Floats:
    """Return (4,) rotor thrusts (N) in range for a total thrust (N) and a (3,) body torque (N m).

    Yaw torque gives way first, then thrust. NaN passes through, to end a flight as a divergence.
    """
    moments = np.asarray(torque, dtype=np.float64)
    if moments.shape != (3,):
        raise InputError(f"torque must be 3 numbers, not {show(torque)}", torque)
    if not np.isfinite(thrust + moments).all():
        return np.full(4, np.nan)
    return np.array(allocate(vehicle.airframe, thrust, triple(moments)))


@inner
def allocate(airframe: Airframe, total: float, torque: Triple) -> Quad:
    """Return rotor thrusts (N) in range for a total thrust (N) and a body torque (N m).

    What does not fit is given up in this order: yaw torque, total thrust, and last roll and pitch
    torque, which shrink together so that their axis stays.
    """
    low, high = airframe.motor_min, airframe.motor_max
    # Roll and pitch load each diagonal pair of rotors equally and oppositely.
    first, second, _, _ = rotor_thrusts(airframe, 0.0, (torque[0], torque[1], 0.0))
    swing = max(abs(first), abs(second))
    if 2.0 * swing > high - low:
        shrink = 0.5 * (high - low) / swing
        first, second, swing = first * shrink, second * shrink, swing * shrink
    share = min(max(0.25 * total, low + swing), high - swing)

    # Yaw raises one pair and lowers the other.
    above, below = high - share, share - low
    yaw = rotor_thrusts(airframe, 0.0, (0.0, 0.0, torque[2]))[0]
    yaw = min(yaw, min(above - abs(first), below - abs(second)))
    yaw = max(yaw, max(abs(first) - below, abs(second) - above))
    return share + first + yaw, share + second - yaw, share - first + yaw, share - second - yaw
