"""From four numbers in [-1, 1] to a command. At every level, zeros ask for a hover."""

import math

import numpy as np

from ....controllers import RotorThrusts, Setpoint, ThrustAndAttitude, ThrustAndRates
from ....controllers.commands import Command
from ....core import InputError, Limits, Vehicle
from ....core.checks import show
from ....core.vehicle import GRAVITY

LEVELS = "rotors", "rates", "attitude", "acceleration", "velocity"


def read_action(action: object) -> list[float]:
    """Return an action's four numbers, each clipped to [-1, 1]."""
    try:
        values = np.asarray(action)
        if values.shape == (4,) and values.dtype.kind in "fiu":
            numbers = values.tolist()
            if all(map(math.isfinite, numbers)):
                return [-1.0 if x < -1 else 1.0 if x > 1 else x for x in numbers]
    except ValueError:  # ragged
        pass
    raise InputError(f"the action must be 4 finite numbers, not {show(action)}", action)


class Sticks:
    """Turns one episode's actions into commands, from the nominal vehicle and the limits."""

    def __init__(self, level: str, vehicle: Vehicle, limits: Limits, period: float) -> None:
        self._level, self._limits, self._period = level, limits, period
        self._hover = vehicle.mass * GRAVITY / 4
        self._rise = vehicle.motor_max - self._hover
        self._drop = self._hover - vehicle.motor_min
        self._slope = min(self._rise, self._drop)
        self._yaw = 0.0

    def command(self, action: list[float], heading: float) -> Command:
        """Return an action's command. `heading` is the estimated yaw, which says where ahead is."""
        level, limits = self._level, self._limits
        if level == "rotors":
            return RotorThrusts([self._rotor(each) for each in action])
        first, second, third, turn = action
        if level == "rates":
            rates = limits.body_rate * second, limits.body_rate * third, limits.yaw_rate * turn
            return ThrustAndRates(4 * self._rotor(first), rates)
        self._yaw = math.remainder(self._yaw + limits.yaw_rate * turn * self._period, math.tau)
        if level == "attitude":
            roll, pitch = _turned(limits.tilt * second, limits.tilt * third, heading)
            return ThrustAndAttitude(4 * self._rotor(first), _leaning(roll, pitch, self._yaw))
        x, y = _turned(first, second, heading)
        if level == "velocity":
            speed = limits.speed
            return Setpoint(velocity=(speed * x, speed * y, speed * third), yaw=self._yaw)
        # What the most thrust leaves over beside the weight: sideways, and upwards.
        side = math.sqrt(limits.thrust_max**2 - GRAVITY**2)
        up = limits.thrust_max - GRAVITY
        return Setpoint(acceleration=(side * x, side * y, up * third), yaw=self._yaw)

    def _rotor(self, stick: float) -> float:
        """Return one rotor's thrust, N.

        A cubic term reaches the far end of the range. The slope is thus the same on both sides of
        the hover, and an agent's noise does not make a strong vehicle climb.
        """
        room = self._rise if stick > 0 else self._drop
        return self._hover + stick * (self._slope + (room - self._slope) * stick * stick)


def _turned(x: float, y: float, angle: float) -> tuple[float, float]:
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * x - sin * y, sin * x + cos * y


def _leaning(roll: float, pitch: float, yaw: float) -> tuple[float, float, float, float]:
    """Return the quaternion of a yaw, followed by the level rotation vector (roll, pitch, 0)."""
    tilt = math.hypot(roll, pitch)
    share = math.sin(tilt / 2) / tilt if tilt else 0.5
    x, y = _turned(share * roll, share * pitch, -yaw / 2)
    w = math.cos(tilt / 2)
    return x, y, w * math.sin(yaw / 2), w * math.cos(yaw / 2)
