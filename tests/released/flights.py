"""Simulated flights that no planner has a part in. Run it to print them as JSON."""

import json

import numpy as np
from scipy.spatial.transform import Rotation

from stitcher.controllers import CONTROL_PERIOD, mix
from stitcher.core import Lidar, Trajectory, Vehicle
from stitcher.sim import fly, navigate
from stitcher.worlds import World

COLUMNS = (
    *("t", "position", "velocity", "quaternion_xyzw", "body_rate"),
    *("motor_thrust", "motor_command", "wind"),
)
ROWS = 5
EASE = np.array([0, 0, 0, 0, 35, -84, 70, -20])  # from 0 to 1, at rest up to the jerk
START = np.array([0.0, 0.0, 1.5])


def room():
    """Return a floor at z = 0, with a wall across x = 5."""
    floor = [[x, y, 0] for x in np.arange(-10, 11) / 10 for y in np.arange(-10, 11) / 10]
    wall = [[5, y, z] for y in np.arange(-20, 21) / 10 for z in np.arange(31) / 10]
    return World.from_points(floor + wall, bounds=[[-4, -5, 0], [10, 5, 4]])


def hop(start, goal, seconds, turn=0.0, since=0.0):
    """Return a straight move from rest to rest, without its first `since` seconds."""
    share = np.polynomial.Polynomial(EASE)(np.polynomial.Polynomial([since, 1]) / seconds).coef
    coefficients = np.outer(np.subtract(goal, start), share)
    coefficients[:, 0] += start
    return Trajectory([seconds - since], [coefficients], [turn * share])


class Geometric:
    """A controller that has memory, and uses all that it measures."""

    def __init__(self):
        self.vehicle, self.integral = Vehicle(), np.zeros(3)

    def __call__(self, seen, wanted):
        error = wanted.position - seen.position
        self.integral += CONTROL_PERIOD * error
        feedback = 16 * error + 6 * (wanted.velocity - seen.velocity) + 20 * self.integral
        to_body = Rotation.from_quat(seen.quaternion_xyzw).as_matrix().T
        force = to_body @ (wanted.acceleration + np.array([0, 0, 9.81]) + feedback)
        jerk = to_body @ wanted.jerk
        tilt = np.array([-force[1], force[0], 0]) / np.linalg.norm(force)
        rate = np.array([-jerk[1], jerk[0], 0]) / np.linalg.norm(force) - seen.body_rate
        thrust = force[2] + 0.1 * (force[2] - seen.specific_force[2]) + 0.1 * np.sin(seen.t)
        torque = self.vehicle.inertia * (300 * tilt + 35 * rate)
        return mix(self.vehicle, self.vehicle.mass * thrust, torque)


class Hopper:
    """It hops once at each via point, then at the goal, unless a hit is within `margin`."""

    LENGTH, SECONDS = 2.0, 1.5

    def __init__(self, margin=0.5):
        self.margin, self.status, self.hops = margin, "moving", 0
        self.here, self.there, self.began = START, START, -np.inf

    def observe(self, points, position):
        self.points = points

    def replan(self, goal, at, via=()):
        if at - self.began > self.SECONDS - 1e-6:
            self.here, self.began = self.there, at
            stop = [*via, goal][min(self.hops, len(via))]
            self.hops += 1
            left = np.linalg.norm(stop - self.here)
            step = (stop - self.here) * self.LENGTH / max(left, self.LENGTH)
            way = self.here + np.linspace(0, 1, 21)[:, None] * step
            free = (np.linalg.norm(self.points - way[:, None], axis=2) >= self.margin).all()
            self.status = "arrived" if left < 0.01 else "moving" if free else "blocked"
            self.there = self.here + free * step
        return hop(self.here, self.there, self.SECONDS, since=at - self.began)


def navigated(goal, conditions, margin=0.5, **more):
    lidar = Lidar(rays=2000, reach=10.0, noise=0.01, dropouts=0.05)
    return navigate(room(), START, goal, lidar, conditions, 5, navigator=Hopper(margin), **more)


MOVE = hop(START, [3, 2, 2.5], 2.0, turn=1.0)
FLIGHTS = {
    "calm": lambda: fly(room(), MOVE),
    "field": lambda: fly(room(), MOVE, "field", 1),
    "onboard": lambda: fly(room(), MOVE, "onboard", 2),
    "paper, calm": lambda: fly(room(), MOVE, controller="paper"),
    "paper, field": lambda: fly(room(), MOVE, "field", 1, controller="paper"),
    "callable, calm": lambda: fly(room(), MOVE, controller=Geometric()),
    "callable, onboard": lambda: fly(room(), MOVE, "onboard", 2, controller=Geometric()),
    "racer": lambda: fly(
        room(), hop(START, [4, -3, 2], 1.5), "field", 3, vehicle=Vehicle.preset("racer")
    ),
    "take-off": lambda: fly(room(), hop([0, 0, Vehicle().radius], START, 2.0), "field", 4),
    "crash": lambda: fly(room(), hop(START, [8, 0.5, 1.5], 3.0), "field", 1),
    "arrived": lambda: navigated([2, 3, 2], "field"),
    "arrived by a via point": lambda: navigated(
        [1, 2, 2], "onboard", via=[[1.5, 0, 1.5]], period=0.25, delay=0.1, controller="paper"
    ),
    "blocked": lambda: navigated([8, 0, 1.5], "calm", margin=1.5),
    "timed out": lambda: navigated([2, 3, 2], "field", timeout=1.0, controller=Geometric()),
    "crashed": lambda: navigated([8, 0, 1.5], "field", margin=0.0),
}


def fingerprint(log):
    """Return a few rows of each column, the root mean square of all, and how the flight ended."""
    rows = np.linspace(0, len(log.t) - 1, ROWS).astype(int)
    found = {"rows": len(log.t), "crash": log.crash and log.crash.cause}
    for name in COLUMNS:
        column = getattr(log, name)
        found[name] = [*column[rows], np.sqrt(np.mean(column**2, axis=0))]
    found["drawn"] = [log.vehicle.mass, *log.vehicle.inertia, *log.rotor_strength]
    if log.crash:
        found["crashed at"] = [log.crash.time, *log.crash.position]
    if navigation := log.navigation:
        found["outcome"] = navigation.outcome
        found["commitments"] = [x.time for x in log.commitments]
        found["reference"] = navigation.reference.sample(log.t[rows])
        found["seen"] = [len(navigation.seen), *navigation.seen.mean(0), navigation.seen_at.mean()]
    return {
        key: x if isinstance(x, str | int | None) else np.round(x, 7).tolist()
        for key, x in found.items()
    }


if __name__ == "__main__":
    lines = (f'"{name}": {json.dumps(fingerprint(flight()))}' for name, flight in FLIGHTS.items())
    print("{\n" + ",\n".join(lines) + "\n}")
