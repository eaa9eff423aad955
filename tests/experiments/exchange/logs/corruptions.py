"""Simulated flights as a vehicle would log them, and seeded ways to misread those logs."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from stitcher.core import Trajectory
from stitcher.experiments.exchange import RealFlight

EASE = np.array([0, 0, 0, 0, 35, -84, 70, -20])
SIGNALS = "position", "setpoint", "velocity", "quaternion_xyzw", "body_rate", "specific_force"
SIGNALS += "rotor_speed", "command"


def tour(seed, legs=6, seconds=2.2, reach=2.0):
    """A plan through random corners and headings."""
    rng = np.random.default_rng(seed)
    corners = rng.uniform(-1, 1, (legs + 1, 4)) * [reach, reach, 0.7 * reach, 0.6 * reach]
    corners[:, 2] += 12
    pieces = np.diff(corners, axis=0)[..., None] * EASE / seconds ** np.arange(8)
    pieces[..., 0] = corners[:-1]
    return Trajectory([seconds] * legs, pieces[:, :3], pieces[:, 3])


def logged(log, plan, seed=0, rate=100, estimate=False):
    """What the vehicle would log, with noise and bias on its IMU."""
    rng, state = np.random.default_rng(seed), log.estimate if estimate else log
    change = np.gradient(log.velocity, log.t, axis=0) + np.array([0, 0, 9.81])
    force = Rotation.from_quat(log.quaternion_xyzw).apply(change, inverse=True)
    flight = RealFlight(
        t=log.t,
        position=state.position + rng.normal(0, 0.002, force.shape),
        setpoint=plan.sample(log.t),
        velocity=state.velocity,
        quaternion_xyzw=state.quaternion_xyzw,
        body_rate=state.body_rate + rng.normal(0, 0.02, force.shape) + rng.normal(0, 0.01, 3),
        specific_force=force + rng.normal(0, 0.3, force.shape) + rng.normal(0, 0.1, 3),
        rotor_speed=np.sqrt(np.maximum(log.motor_thrust, 0) / log.vehicle.rotor_constant),
        command=log.motor_command / log.vehicle.motor_max,
        format="CSV",
    )
    return rows(flight, slice(None, None, max(1, round(1 / rate / np.median(np.diff(log.t))))))


def rows(flight, kept):
    arrays = {
        x: v[kept] for x in ("t", *SIGNALS, "voltage") if (v := getattr(flight, x)) is not None
    }
    return replace(flight, **arrays)


def late(flight, name, seconds):
    count = round(seconds / np.median(np.diff(flight.t)))
    values = np.roll(getattr(flight, name), count, axis=0)
    values[slice(count) if count > 0 else slice(count, None)] = np.nan
    return values


def in_ned(flight):
    world = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    body = Rotation.from_matrix(np.diag([1, -1, -1]))
    changed = {}
    for names, turn in ((SIGNALS[:3], world), (SIGNALS[4:6], body)):
        present = [x for x in names if getattr(flight, x) is not None]
        changed |= {x: getattr(flight, x) @ turn.as_matrix() for x in present}
    turned = world * Rotation.from_quat(flight.quaternion_xyzw.copy()) * body
    return replace(flight, quaternion_xyzw=turned.as_quat(), **changed)


def corruptions(flight, seed):
    """Yield the kind of mistake, the signal that has it, and the flight with it."""
    rng, xyzw = np.random.default_rng(seed), flight.quaternion_xyzw.copy()
    attitude = Rotation.from_quat(xyzw)
    units = {"velocity": (100, 3.6, 3.281), "body_rate": (57.296,), "specific_force": (1 / 9.81,)}

    def each():
        for name in SIGNALS[:3] + SIGNALS[4:6]:
            x = getattr(flight, name).copy()
            # A multirotor's accelerometer reads little but z.
            axis = 2 if name == "specific_force" else rng.integers(3)
            order, other = np.arange(3), (axis + rng.integers(1, 3)) % 3
            order[[axis, other]] = other, axis
            yield "sign", name, x * (1 - 2 * np.eye(3)[axis])
            yield "axis", name, x[:, order]
            yield "unit", name, x * rng.choice(units.get(name, (1000, 100, 3.281)))
        for name in ("velocity", "body_rate", "specific_force", "quaternion_xyzw", "rotor_speed"):
            if getattr(flight, name) is not None:
                yield "clock", name, late(flight, name, rng.choice([-1, 1]) * rng.uniform(0.4, 1.5))
        yield "clock", "setpoint", late(flight, "setpoint", rng.uniform(3.5, 5))
        yield "clock", "t", flight.t * rng.choice([1000, 1 / 0.7, 0.5])
        yield "frame", "velocity", attitude.apply(flight.velocity.copy(), inverse=True)
        yield "frame", "body_rate", attitude.apply(flight.body_rate.copy())
        yield "frame", "body_rate", flight.body_rate * [1, -1, -1]
        yield "frame", "quaternion_xyzw", attitude.inv().as_quat()
        yield "axis", "quaternion_xyzw", np.roll(xyzw, 1, axis=1)
        turn = Rotation.from_euler("z", rng.uniform(0.7, 2.5))
        yield "frame", "quaternion_xyzw", (turn * attitude).as_quat()
        yield "frame", "setpoint", flight.setpoint @ turn.as_matrix()
        for name, size in (("setpoint", 2), ("velocity", 1), ("body_rate", 0.6)):
            way = rng.normal(size=3)
            yield "offset", name, getattr(flight, name) + size * way / np.linalg.norm(way)
        weight = attitude.apply([0, 0, 9.81], inverse=True)
        yield "offset", "specific_force", flight.specific_force - weight
        if flight.rotor_speed is not None:
            yield "unit", "rotor_speed", flight.rotor_speed * 30 / np.pi

    for kind, name, values in each():
        yield kind, name, replace(flight, **{name: values})
    yield "frame", "position", in_ned(flight)
