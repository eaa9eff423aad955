"""The true vehicle, drawn around the model that planner and controller believe."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.vehicle import GRAVITY, Vehicle
from .conditions import Conditions


def draw_vehicle(
    nominal: Vehicle, conditions: Conditions, rng: np.random.Generator
) -> tuple[Vehicle, Floats]:
    """Return the true vehicle, and the (4,) factors on its rotors' thrust."""
    c, hover = conditions, nominal.mass * GRAVITY / 4
    # Judged on the extremes, so that a campaign does not fail at some late seed.
    room = min(nominal.motor_max / hover - 1, 1 - nominal.motor_min / hover)
    if c.mass_error >= room:
        raise InputError(
            f"the vehicle cannot hover if its mass is off by {c.mass_error:.0%}; set mass_error "
            f"below {room:.3g}, or widen the rotors' range",
            conditions,
        )

    def factors(error: float, count: int) -> Floats:
        return 1 + error * rng.uniform(-1, 1, count)

    linear, quadratic = factors(c.drag_error, 2)
    actual = replace(
        nominal,
        mass=nominal.mass * factors(c.mass_error, 1)[0],
        inertia=nominal.inertia * factors(c.inertia_error, 3),
        motor_lag=nominal.motor_lag * factors(c.motor_lag_error, 1)[0],
        drag_linear=nominal.drag_linear * linear,
        drag_quadratic=nominal.drag_quadratic * quadratic,
    )
    return actual, factors(c.rotor_error, 4)
