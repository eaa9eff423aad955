"""Intervals hold the numbers of known vehicles, from noisy logs of their simulated flights."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

from stitcher.core import Trajectory, Vehicle
from stitcher.core.aerodynamics import predict_loads
from stitcher.experiments import identify
from stitcher.experiments.exchange import RealFlight
from stitcher.experiments.exchange.splines import powers
from stitcher.sim import fly
from stitcher.worlds import load_world

RACER = replace(Vehicle.preset("racer"), ground_effect_radius=0.0)
SMALL = replace(
    Vehicle.preset("crazyflie"),
    motor_max=0.15,
    motor_lag=0.05,
    yaw_moment=0.008,
    drag_linear=0.0,
    rotor_constant=2.3e-8,
    rotor_drag=(1.4e-6, 1.4e-6, 6e-7),
    body_drag=(6e-4, 8e-4, 2e-3),
    rotor_height=0.01,
    thrust_curve=(0.0, 0.012, 0.0085),
    battery_voltage=3.9,
    battery_sag=0.308,
    command_delay=0.005,
)


def flown(world, vehicle, seed, effort=1.0, duration=12.0, conditions="calm"):
    """Fly waves along each axis and in yaw. An `effort` of 1 is about 3 m/s² on each."""
    rng, t = np.random.default_rng(seed), np.arange(0, duration + 0.01, 0.1)
    rates = 2 * np.pi * rng.uniform(0.7, 1.3, (3, 4)) * [[0.12], [0.35], [0.9]]
    sizes = effort * np.array([[1.5], [1.5], [0.8]]) / rates**2 * [1, 1, 0.8, 0.7]
    waves = (sizes * np.sin(rates * t[:, None, None] + rng.uniform(0, 7, (3, 4)))).sum(axis=1)
    pieces = powers(make_interp_spline(t, waves, 5), t[:-1])
    plan = Trajectory(np.diff(t), pieces[:, :3], pieces[:, 3])
    return fly(world, plan, conditions, seed, vehicle=vehicle)


def logged(log, hertz, seed, *, speeds=False, commands=True):
    """Return every so many rows of a flight, with throttles and the battery's voltage."""
    vehicle, rng = log.vehicle, np.random.default_rng(seed)
    rows = np.flatnonzero(log.t < log.t[-1] - 0.01)[:: round(1 / hertz / (log.t[1] - log.t[0]))]

    def noisy(values, size):
        return values[rows] + rng.normal(0, size, values[rows].shape)

    def voltage(thrusts):
        load = np.mean((thrusts / vehicle.motor_max) ** 1.5, axis=-1)
        return vehicle.battery_voltage - vehicle.battery_sag * load

    speed = np.sqrt(log.motor_thrust / vehicle.rotor_constant)
    air = Rotation.from_quat(log.quaternion_xyzw).apply(log.velocity - log.wind, inverse=True)
    force = predict_loads(vehicle, air, rotor_speed=speed, body_rate=log.body_rate)[0]
    c0, c1, c2 = vehicle.thrust_curve
    x = (np.sqrt(c1**2 + 4 * c2 * np.maximum(log.motor_command - c0, 0)) - c1) / (2 * c2)
    throttle = np.minimum(x / voltage(np.full(4, vehicle.mass * 9.81 / 4)), 1)
    volts = noisy(voltage(log.motor_thrust), 0.002 * vehicle.battery_voltage)
    return RealFlight(
        name=f"flight {seed}",
        t=log.t[rows],
        position=log.position[rows],
        setpoint=np.full((len(rows), 3), np.nan),
        velocity=noisy(log.velocity, 0.01),
        quaternion_xyzw=log.quaternion_xyzw[rows],
        body_rate=noisy(log.body_rate, 0.005),
        specific_force=noisy(force, 0.05),
        rotor_speed=noisy(speed, 0.002 * speed.mean()) if speeds else None,
        **{"command": throttle[rows], "voltage": volts} if commands else {},
    )


def truth(vehicle):
    """Return a vehicle's numbers by the names of the estimates."""
    mass, (x, y, z) = vehicle.mass, vehicle.inertia
    hover = mass * 9.81 / 4
    speed, (c0, c1, c2) = np.sqrt(hover / vehicle.rotor_constant), vehicle.thrust_curve
    drive = max(np.roots([c2, c1, c0 - hover]))
    usual = vehicle.battery_voltage - vehicle.battery_sag * (hover / vehicle.motor_max) ** 1.5
    most, volts = vehicle.motor_max, usual
    for _ in range(50):  # at full throttle, if the battery's sag goes on beyond `motor_max`
        volts = vehicle.battery_voltage - vehicle.battery_sag * (most / vehicle.motor_max) ** 1.5
        most = c0 + c1 * volts + c2 * volts**2
    numbers = {
        "hover_speed": speed,
        "edgewise_lift": 4 * vehicle.edgewise_lift / mass,
        "hover_command": drive / usual,
        "idle_thrust": c0 / hover,
        "curve_bend": c2 * drive**2 / (hover - c0),
        "inertia_x": x,
        "inertia_y": y,
        "flatness": min(z / (x + y), 1),
        "motor_min": c0,
        "motor_max": most,
        "battery_sag": vehicle.battery_voltage - volts,
    }
    for n, axis in enumerate("xyz"):
        numbers[f"rotor_drag_{axis}"] = 4 * speed * vehicle.rotor_drag[n] / mass
        numbers[f"body_drag_{axis}"] = vehicle.body_drag[n] / mass + vehicle.drag_quadratic
    same = "drag_linear motor_lag command_delay yaw_moment rotor_height battery_voltage"
    return numbers | {name: getattr(vehicle, name) for name in same.split()}


@pytest.fixture(scope="module")
def hall(tmp_path_factory):
    path = tmp_path_factory.mktemp("hall") / "corners.xyz"
    np.savetxt(path, [[-8, -8, -8], [8, 8, 8]])
    return load_world(path)


def fitted(hall, vehicle, hertz, effort=1.0):
    logs = [logged(flown(hall, vehicle, seed, effort), hertz, seed) for seed in (0, 1)]
    return identify(logs, mass=vehicle.mass, arm=vehicle.arm)


@pytest.mark.parametrize(
    ("vehicle", "hertz", "effort"), [(RACER, 100, 1), (SMALL, 25, 1), (RACER, 10, 0.1)]
)
def test_intervals_hold_the_true_values(hall, vehicle, hertz, effort):
    model, right = fitted(hall, vehicle, hertz, effort), truth(vehicle)
    assert model.intervals.keys() == {
        name for name, x in model.estimates.items() if x.source in ("fitted", "not told")
    }
    judged = {name: ends for name, ends in model.intervals.items() if name in right}
    missed = [name for name, (low, high) in judged.items() if not low <= right[name] <= high]
    assert len(judged) >= 15 and len(missed) <= 2, missed
    told = {model.estimates[x].source for x in ("body_drag_z", "battery_sag", "curve_bend")}
    assert told == {"fitted" if effort == 1 else "not told"}


def test_a_slow_log_tells_the_sag_but_not_the_lag(hall, tmp_path):
    model = fitted(hall, SMALL, 10)
    assert model.vehicle.battery_sag == pytest.approx(0.308, rel=0.1)
    low, high = model.intervals["battery_sag"]
    assert 0.25 < low < 0.308 < high < 0.37
    assert {model.estimates[x].source for x in ("motor_lag", "command_delay")} == {"not told"}
    model.save(tmp_path / "v.toml")
    assert f"({low:.3f} to {high:.3f}), fitted" in (tmp_path / "v.toml").read_text()


def test_slow_moments_that_the_rotors_cancel_are_no_inertia(made_up):
    """The rotors turn the body quickly, and slowly hold it against air that no model has."""
    flight, rng = made_up(0, speed=1.0), np.random.default_rng(0)

    def waves(low, high):
        rates, phases = 2 * np.pi * rng.uniform(low, high, (12, 2)), rng.uniform(0, 7, (12, 2))
        angles = rates * flight.t[:, None, None] + phases
        return np.sin(angles).sum(axis=1), -(np.cos(angles) / rates).sum(axis=1)

    (turning, rate), held = waves(1, 8), waves(0.7, 2)[0]
    moment = 0.004 * (turning + 1.2 * held)
    shares = moment @ np.array([[1, 1, -1, -1], [-1, 1, 1, -1]]) / (4 * 0.125 / np.sqrt(2))
    common = np.mean(flight.rotor_speed**2, axis=1, keepdims=True)
    speed = np.sqrt(common + shares / (9.81 / 4 / 1000**2))
    flight = replace(flight, rotor_speed=speed, body_rate=np.c_[rate, 0 * flight.t])
    model = identify(flight, mass=1.0, arm=0.125)
    assert model.vehicle.inertia[:2] == pytest.approx([0.004, 0.004], rel=0.12)
