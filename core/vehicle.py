"""The quadrotor's physical parameters."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .checks import array, choice, number, store
from .errors import InputError

GRAVITY = 9.81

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


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """An X-frame quadrotor.

    Attributes:
        mass: kg.
        inertia: principal moments about the body's x, y and z axes, kg m².
        arm: distance from the centre to each rotor, m.
        motor_min, motor_max: the thrust range of one rotor, N.
        yaw_moment: a rotor's yaw moment per unit of thrust, m.
        motor_lag: time constant of the rotor speed, s.
        radius: radius of the collision sphere, m.
        drag_linear, drag_quadratic: drag decelerates by (linear + quadratic |v|) v, where v is
            the air-relative velocity; 1/s and 1/m.
    """

    mass: float = 0.8
    inertia: tuple[float, float, float] = (0.003, 0.003, 0.005)
    arm: float = 0.125
    motor_min: float = 0.16
    motor_max: float = 3.75
    yaw_moment: float = 0.016
    motor_lag: float = 0.03
    radius: float = 0.19
    drag_linear: float = 0.25
    drag_quadratic: float = 0.005

    def __post_init__(self) -> None:
        for name in ("mass", "arm", "motor_max", "yaw_moment", "motor_lag", "radius"):
            store(self, **{name: number(f"vehicle {name}", getattr(self, name), above=0)})
        for name in ("motor_min", "drag_linear", "drag_quadratic"):
            store(self, **{name: number(f"vehicle {name}", getattr(self, name), least=0)})
        moments = array("vehicle inertia", self.inertia, (3,))
        store(self, inertia=tuple(number("vehicle inertia", x, above=0) for x in moments))
        hover = self.mass * GRAVITY / 4
        if not self.motor_min < hover < self.motor_max:
            raise InputError(
                f"the vehicle cannot hover: that takes {hover:.3g} N a rotor, outside its range of "
                f"{self.motor_min:g} to {self.motor_max:g} N; change the mass or the range",
                self,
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
}
