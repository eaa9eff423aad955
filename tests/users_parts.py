"""Parts as a user might write them. The `own_parts` fixture copies this file into place."""

import functools
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from stitcher.controllers import PoseObserver, State, mix
from stitcher.core import InputError, Trajectory, Vehicle
from stitcher.planner import NoPathError
from stitcher.sim import Load

Path(__file__).with_suffix(".imported").touch()


class Tracker:
    """It has memory, so a second flight with the same one would differ."""

    def __init__(self, vehicle, gain=16):
        self.vehicle = vehicle
        self.gain = gain
        self.integral = np.zeros(3)

    def __call__(self, seen, wanted):
        error = wanted.position - seen.position
        self.integral += 0.002 * error
        feedback = self.gain * error + 6 * (wanted.velocity - seen.velocity) + 20 * self.integral
        turn = Rotation.from_quat(seen.quaternion_xyzw).as_matrix().T
        f = turn @ (wanted.acceleration + np.array([0, 0, 9.81]) + feedback)
        jerk = turn @ wanted.jerk
        lean = np.array([-f[1], f[0], 0]) * 300 + np.array([-jerk[1], jerk[0], 0]) * 35
        torque = self.vehicle.inertia * (lean / np.linalg.norm(f) - 35 * seen.body_rate)
        return mix(self.vehicle, self.vehicle.mass * f[2], torque)


ready = Tracker(Vehicle())
stiff = functools.partial(Tracker, gain=25)


def closed(controller):
    return lambda seen, wanted: controller(seen, wanted)


closure = closed(Tracker(Vehicle()))


def off(seen, wanted):
    print("rotors off")
    return np.zeros(4)


def wordy(seen, wanted):
    return "up"


class Failing(Tracker):
    fault = ZeroDivisionError

    def __call__(self, seen, wanted):
        if seen.t > 0.2:
            raise self.fault("my own fault")
        return super().__call__(seen, wanted)


class Refusing(Failing):
    fault = InputError


class Hungry(Failing):
    fault = MemoryError


class Lost(Failing):
    fault = NoPathError


class Unborn(Tracker):
    def __init__(self):
        raise InputError("my own fault")


class Needy(Tracker):
    def __init__(self, weights):
        self.weights = weights


class Nosy(Tracker):
    def __init__(self, vehicle, bounds, start, clearance, limits, lidar, yaw, seed):
        super().__init__(vehicle)
        Nosy.given = bounds.tolist(), start.tolist(), clearance, limits.speed, yaw, seed


class Plain:
    """Our observer's answer, 10 cm too high."""

    def __init__(self):
        self.observer = PoseObserver()

    def begin_flight(self, setup):
        self.observer.begin_flight(setup)

    def estimate(self, readings):
        x = self.observer.estimate(readings)
        return State(
            position=x.position + np.array([0, 0, 0.1]),
            velocity=x.velocity,
            quaternion_xyzw=x.quaternion_xyzw,
            body_rate=x.body_rate,
        )


class Payload:
    rate = 10

    def __init__(self, vehicle):
        self.weight = 0.1 * 9.81 * vehicle.mass

    def __call__(self, t, state):
        return Load(force=(0, 0, -self.weight))


class Dark:
    def scan(self, world, position, rotation, rng):
        return np.full((7, 3), 2.0)


class Idle:
    """A navigator that stays where it is."""

    status = "blocked"

    def __init__(self, start):
        self.start = start

    def observe(self, points, position):
        Idle.hits = len(points)

    def replan(self, goal, at):
        return Trajectory([0.5], self.start.reshape(1, 3, 1))
