"""The numbers that are fitted, in terms that suit any size of vehicle, and the vehicle of them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...core import Vehicle
from ...core.vehicle import GRAVITY, LONGEST_COMMAND_DELAY
from .robust_fit import Unknown, Values

# Fields of `Vehicle` that logs may not tell, and that the user can give.
GIVEN = (
    *("arm", "radius", "inertia", "yaw_moment", "rotor_height", "ground_effect_radius"),
    *("motor_min", "motor_max", "motor_lag", "command_delay"),
)
# What turns commands into thrust.
BATTERY = "voltage_gain", "sag_gain", "load_gain"
MOTORS = tuple(f"motor_gain_{n}" for n in range(1, 5))
DRIVE = (
    "hover_command",
    "idle_thrust",
    "curve_bend",
    "motor_lag",
    "command_delay",
    *BATTERY,
    *MOTORS,
)
_DEFAULT = Vehicle()


def typical_vehicle(mass: float, given: Mapping[str, Any]) -> Vehicle:
    """Return the default vehicle without drag, scaled to a mass, but for what is given."""
    plain = Vehicle(mass=mass, motor_min=0.0, motor_max=1.5 * mass * GRAVITY / 4)
    arm = replace(plain, arm=given.get("arm", plain.arm * (mass / _DEFAULT.mass) ** (1 / 3))).arm
    size = arm / _DEFAULT.arm
    scaled = {
        "arm": arm,
        "radius": _DEFAULT.radius * size,
        "inertia": tuple(x * size**2 * mass / _DEFAULT.mass for x in _DEFAULT.inertia),
        "yaw_moment": _DEFAULT.yaw_moment * size,
    }
    return replace(plain, drag_linear=0.0, drag_quadratic=0.0, **scaled | dict(given))


def force_unknowns(
    base: Vehicle, hover_speed: float | None, hover_command: float
) -> dict[str, Unknown]:
    """Return all that the force depends on. `hover_speed` is a first guess, if speeds are logged.

    Drag and lift are per unit of mass; that of the rotors is as in a hover.
    """
    area = (_DEFAULT.mass / base.mass) ** (1 / 3)  # per unit of mass
    # Rotors of 5 inches hover at 1,100 rad/s, and smaller ones faster.
    speed = hover_speed or 1100 * math.sqrt(area)
    side, reach = Unknown(0.008 * area, 0.01 * area, 0, 0.3 * area), 2 * base.arm
    return {
        "hover_speed": Unknown(speed, 0.3 * speed, 0.2 * speed, 5 * speed),
        "rotor_drag_x": Unknown(0.25, 0.25, 0, 3),
        "rotor_drag_y": Unknown(0.25, 0.25, 0, 3),
        "rotor_drag_z": Unknown(0.1, 0.2, 0, 3),
        "body_drag_x": side,
        "body_drag_y": side,
        "body_drag_z": Unknown(0.03 * area, 0.03 * area, 0, 0.5 * area),
        "drag_linear": Unknown(0, 0.1, 0, 3),
        "edgewise_lift": Unknown(0.01 * area, 0.01 * area, 0, 0.2 * area),
        "hover_command": Unknown(min(max(hover_command, 0.06), 0.96), 0.2, 0.05, 0.97),
        "idle_thrust": Unknown(0, 0.15, -0.5, 0.6),
        "curve_bend": Unknown(0.5, 0.5, -0.3, 1),
        "motor_lag": Unknown(base.motor_lag, 0.03, 0.005, 0.3),
        "command_delay": Unknown(0.005, 0.02, 0, LONGEST_COMMAND_DELAY),
        "voltage_gain": Unknown(1, 0.3, 0, 1.5),
        "sag_gain": Unknown(1, 0.5, 0, 1.5),
        "load_gain": Unknown(1, 0.15, 0, 1.2),
        **dict.fromkeys(MOTORS, Unknown(1, 0.05, 0.8, 1.2)),
        "speed_delay": Unknown(0, 0.01, -0.1, 0.1),
        "offset_x": Unknown(0, 0.2, -2, 2),
        "offset_y": Unknown(0, 0.2, -2, 2),
        "offset_z": Unknown(0, 0.05, -1, 1),
        "tilt_x": Unknown(0, 0.02, -0.2, 0.2),
        "tilt_y": Unknown(0, 0.02, -0.2, 0.2),
        **{f"place_{axis}": Unknown(0, 0.1 * reach, -reach, reach) for axis in "xyz"},
    }


@dataclass(frozen=True)
class Frame:
    """What is fixed while the force is fitted.

    Attributes:
        base: the vehicle, but for what the force's fit decides.
        voltage: the battery's usual voltage in flight, or None if the logs lack it.
        commanded: whether the logs have commands, and so the vehicle a thrust curve.
        order: for each of our rotors, its column in the logs; None if that is not known.
    """

    base: Vehicle
    voltage: float | None
    commanded: bool
    order: tuple[int, ...] | None = None

    def vehicle(self, values: Values) -> Vehicle:
        """Return the vehicle of fitted values. Its battery is steady."""
        mass, speed = self.base.mass, values["hover_speed"]
        body = [values[f"body_drag_{axis}"] for axis in "xyz"]
        terms: dict[str, Any] = {
            "rotor_constant": mass * GRAVITY / 4 / speed**2,
            "rotor_drag": tuple(mass * values[f"rotor_drag_{axis}"] / 4 / speed for axis in "xyz"),
            # What all axes share goes where the planner and every controller count it.
            "drag_quadratic": min(body),
            "body_drag": tuple(mass * (x - min(body)) for x in body),
            "drag_linear": values["drag_linear"],
            "edgewise_lift": mass * values["edgewise_lift"] / 4,
        }
        if self.commanded:
            terms |= {name: values[name] for name in ("motor_lag", "command_delay")}
            terms |= {"battery_voltage": self.voltage or 1.0, "thrust_curve": self._curve(values)}
        return replace(self.base, **terms)

    def _curve(self, values: Values) -> tuple[float, float, float]:
        """Thrust over that of a hover is idle + (1 − idle) ((1 − bend) s + bend s²), 1 at s = 1."""
        hover = self.base.mass * GRAVITY / 4
        idle, command = values["idle_thrust"], values["hover_command"]
        # A curve that bends down must still rise at full command on a rested battery.
        bend = max(values["curve_bend"], -command / (3 - command))
        rise, x = hover * (1 - idle), command * (self.voltage or 1.0)
        return hover * idle, rise * (1 - bend) / x, rise * bend / x**2
