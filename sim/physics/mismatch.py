"""The true vehicle, drawn around the model that planner and controller believe."""

from dataclasses import replace

import numpy as np

from ...core.aerodynamics import aero_of, curve_thrust
from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.vehicle import GRAVITY, LONGEST_COMMAND_DELAY, Vehicle, is_plain
from ..conditions import Conditions


def draw_vehicle(
    nominal: Vehicle, conditions: Conditions, rng: np.random.Generator
) -> tuple[Vehicle, Floats]:
    """Return the true vehicle, and the (4,) factors on its rotors' thrust."""
    c, hover = conditions, nominal.mass * GRAVITY / 4
    # Judged on the extremes, so that a campaign does not fail at some late seed.
    low, high = nominal.motor_min, nominal.motor_max
    if any(nominal.thrust_curve) and c.mass_error:
        aero, voltage = aero_of(nominal), nominal.battery_voltage
        power = min((1 + c.mass_error) * hover / high, 1.0) ** 1.5
        sag = nominal.battery_sag * (1 + c.rotor_error)
        low = max(low, curve_thrust(aero, 0.0, voltage))
        high = min(high, curve_thrust(aero, 1.0, voltage - power * sag))
    room = min(high / hover - 1, 1 - low / hover)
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
    strength = factors(c.rotor_error, 4)
    if not is_plain(nominal):
        # A stream of its own leaves the wind and the noise as a plain vehicle meets them.
        air, timing, power = np.split(rng.spawn(1)[0].uniform(-1, 1, 11), [9, 10])
        air, delay = 1 + c.drag_error * air, 1 + c.motor_lag_error * timing[0]
        sag = nominal.battery_sag * (1 + c.rotor_error * power[0])
        actual = replace(
            actual,
            rotor_drag=nominal.rotor_drag * air[:3],
            body_drag=nominal.body_drag * air[3:6],
            edgewise_lift=nominal.edgewise_lift * air[6],
            rotor_height=nominal.rotor_height * air[7],
            ground_effect_radius=nominal.ground_effect_radius * air[8],
            battery_sag=min(sag, 0.5 * nominal.battery_voltage),
            command_delay=min(nominal.command_delay * delay, LONGEST_COMMAND_DELAY),
        )
    return actual, strength
