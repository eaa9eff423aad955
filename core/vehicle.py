"""The quadrotor's physical parameters."""

import math
from dataclasses import asdict, dataclass, fields
from typing import Any, NamedTuple

from .checks import choice
from .declared import check_declared, documented, setting
from .errors import InputError

GRAVITY = 9.81
LONGEST_COMMAND_DELAY = 0.1  # s

# Signs of each rotor's x and y in the body frame (x forward, y left), and of its yaw moment:
# front left, rear left, rear right, front right.
ROTOR_X = (1.0, -1.0, -1.0, 1.0)
ROTOR_Y = (1.0, 1.0, -1.0, -1.0)
ROTOR_YAW = (1.0, -1.0, 1.0, -1.0)


class Airframe(NamedTuple):
    """A `Vehicle` as kernels take it. `lever` is a rotor's distance from the x and y axes."""

    mass: float
    inertia: tuple[float, float, float]
    lever: float
    motor_min: float
    motor_max: float
    yaw_moment: float
    motor_lag: float
    drag_linear: float
    drag_quadratic: float


@documented
@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """An X-frame quadrotor.

    The terms from `rotor_constant` on are optional, and have no effect unless set. In them ω is a
    rotor's speed, and v the air-relative velocity along the body's x, y and z axes.
    """

    mass: float = setting(0.8, "kg", "the whole vehicle's mass", above=0)
    inertia: tuple[float, float, float] = setting(
        (0.003, 0.003, 0.005),
        "kg m²",
        "principal moments about the body's x, y and z axes",
        above=0,
    )
    arm: float = setting(0.125, "m", "from the centre to each rotor", above=0)
    motor_min: float = setting(0.16, "N", "the least thrust of one rotor", least=0)
    motor_max: float = setting(3.75, "N", "the most thrust of one rotor", above=0)
    yaw_moment: float = setting(0.016, "m", "a rotor's yaw moment per unit of thrust", above=0)
    motor_lag: float = setting(0.03, "s", "time constant of the rotor speed", above=0)
    radius: float = setting(0.19, "m", "radius of the collision sphere", above=0)
    drag_linear: float = setting(
        0.25, "1/s", "drag decelerates by this times the airspeed", least=0
    )
    drag_quadratic: float = setting(
        0.005, "1/m", "drag also decelerates by this times the airspeed squared", least=0
    )
    rotor_constant: float = setting(
        1.5e-6, "N s²", "a rotor's thrust in still air is this times ω²", least=1e-15, most=1e3
    )
    rotor_drag: tuple[float, float, float] = setting(
        (0.0, 0.0, 0.0),
        "N s²/m",
        "each rotor is held back by this times ω v along each axis; along z that is the thrust "
        "lost to axial inflow",
        least=0,
        most=1e3,
    )
    body_drag: tuple[float, float, float] = setting(
        (0.0, 0.0, 0.0),
        "N s²/m²",
        "the body is held back by this times |v| v along each axis",
        least=0,
        most=1e3,
    )
    edgewise_lift: float = setting(
        0.0,
        "N s²/m²",
        "a rotor gains this times vx² + vy², levelling off at its thrust in still air",
        least=0,
        most=1e3,
    )
    rotor_height: float = setting(
        0.0, "m", "how far above the centre of mass the rotors' drag acts", least=-10, most=10
    )
    ground_effect_radius: float = setting(
        0.0, "m", "r in the factor 1 / (1 − (r / 4 height)²) on thrust", least=0, most=10
    )
    thrust_curve: tuple[float, float, float] = setting(
        (0.0, 0.0, 0.0),
        "",
        "a rotor's thrust is c₀ + c₁ x + c₂ x² in N, where x is its command, from 0 to 1, times "
        "the battery's voltage",
        least=-1e6,
        most=1e6,
    )
    battery_voltage: float = setting(
        1.0, "V", "without load; left at 1, it makes x the command itself", least=0.1, most=1e4
    )
    battery_sag: float = setting(
        0.0, "V", "the voltage lost with all rotors at their most thrust", least=0, most=1e4
    )
    command_delay: float = setting(
        0.0,
        "s",
        "from a command until the rotors begin to follow it",
        least=0,
        most=LONGEST_COMMAND_DELAY,
    )

    def __post_init__(self) -> None:
        check_declared(self, "vehicle {}")
        hover = self.mass * GRAVITY / 4
        if not self.motor_min < hover < self.motor_max:
            raise InputError(
                f"the vehicle cannot hover: that takes {hover:.3g} N a rotor, outside its range of "
                f"{self.motor_min:g} to {self.motor_max:g} N; change the mass or the range",
                self,
                keys=("mass", "motor_max", "motor_min"),
            )
        self._check_thrust_curve(hover)

    def _check_thrust_curve(self, hover: float) -> None:
        (offset, slope, bend), full, sag = self.thrust_curve, self.battery_voltage, self.battery_sag
        if sag > 0.5 * full:
            raise InputError(
                f"vehicle battery_sag must be at most half of battery_voltage ({full:g} V), not "
                f"{sag:g} V; give both in volts",
                sag,
                keys=("battery_sag", "battery_voltage"),
            )
        if not any(self.thrust_curve):
            if sag:
                raise InputError(
                    "vehicle battery_sag needs a thrust_curve; set one, or no sag",
                    sag,
                    keys=("battery_sag", "thrust_curve"),
                )
            return
        if slope < 0 or slope + 2 * bend * full < 0:
            raise InputError(
                "vehicle thrust_curve must rise all the way from command 0 to 1; give c0, c1 and "
                "c2 in that order, with c1 and c1 + 2 c2 battery_voltage at least 0",
                self.thrust_curve,
                keys=("thrust_curve", "battery_voltage"),
            )
        x = full - sag * (hover / self.motor_max) ** 1.5
        if not offset < hover < (most := offset + (slope + bend * x) * x):
            raise InputError(
                f"the vehicle cannot hover: that takes {hover:.3g} N a rotor, and its thrust_curve "
                f"gives {offset:.3g} to {most:.3g} N; change the curve or battery_voltage",
                self,
                keys=("thrust_curve", "battery_voltage", "mass"),
            )

    @staticmethod
    def preset(name: str) -> "Vehicle":
        """Return the vehicle of that name."""
        return PRESETS[choice("vehicle", name, PRESETS)]

    @property
    def airframe(self) -> Airframe:
        """The same parameters in the form that kernels take."""
        return Airframe(
            self.mass,
            self.inertia,
            self.arm / math.sqrt(2),
            self.motor_min,
            self.motor_max,
            self.yaw_moment,
            self.motor_lag,
            self.drag_linear,
            self.drag_quadratic,
        )


_TERMS = tuple(each.name for each in fields(Vehicle))
OPTIONAL_TERMS = _TERMS[_TERMS.index("rotor_constant") :]


def is_plain(vehicle: Vehicle) -> bool:
    """Tell whether a vehicle sets none of the optional terms."""
    return all(getattr(vehicle, name) == getattr(Vehicle, name) for name in OPTIONAL_TERMS)


def stored_fields(vehicle: Vehicle) -> dict[str, Any]:
    """Return what a file holds of a vehicle. Earlier releases can read that of a plain one."""
    unused = OPTIONAL_TERMS if is_plain(vehicle) else ()
    return {name: value for name, value in asdict(vehicle).items() if name not in unused}


PRESETS = {
    "default": Vehicle(),
    # The paper's per-motor case study; it gives no lag, radius or drag.
    "paper": Vehicle(inertia=(0.05, 0.05, 0.05), yaw_moment=0.2),
    # Crazyflie 2.0, with the figures that RotorPy 3.0 collects; drag is its rotor drag in hover.
    "crazyflie": Vehicle(
        mass=0.03,
        inertia=(1.43e-5, 1.43e-5, 2.89e-5),
        arm=0.043,
        motor_min=0.0,
        motor_max=0.144,
        yaw_moment=0.034,
        motor_lag=0.072,
        radius=0.07,
        drag_linear=0.24,
        drag_quadratic=0.0,
    ),
    # The racing quadrotor of NeuroBEM (Bauersfeld et al., RSS 2021).
    "racer": Vehicle(
        # Its mass and inertia, and our fit to its flights of up to 17.7 m/s.
        mass=0.772,
        inertia=(0.0025, 0.0021, 0.0043),
        drag_linear=0.0,
        drag_quadratic=0.0,
        rotor_constant=1.56e-6,
        rotor_drag=(4.48e-5, 2.78e-5, 0.0),
        body_drag=(0.0, 0.0108, 0.0432),
        # The rest is assumed, as typical of 5-inch rotors on four cells.
        arm=0.125,
        motor_min=0.05,
        motor_max=8.5,
        yaw_moment=0.016,
        motor_lag=0.03,
        radius=0.19,
        rotor_height=0.02,
        ground_effect_radius=0.1,
        thrust_curve=(0.02, 0.1, 0.034),
        battery_voltage=16.0,
        battery_sag=1.5,
        command_delay=0.01,
    ),
}
