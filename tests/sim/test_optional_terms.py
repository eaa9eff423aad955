import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from stitcher.core import Trajectory, Vehicle
from stitcher.core.aerodynamics import predict_loads
from stitcher.core.vehicle import OPTIONAL_TERMS
from stitcher.experiments import Settings, load_settings
from stitcher.experiments.settings.toml_file import settings_text
from stitcher.sim import Conditions, FlightLog, fly
from stitcher.sim.physics.mismatch import draw_vehicle
from stitcher.worlds import World

EMPTY = World.from_points([], bounds=[[0, 0, -100], [1, 1, 1]])
RACER = Vehicle.preset("racer")
MOVING = Trajectory([1.0], [[[0, 9, 1, 1], [0, -5, 2, -1], [0, 2, 0, 0]]], [[0.7, 1.0]])


def hold(duration, height=0.0):
    return Trajectory([duration], [[[0], [0], [height]]])


def test_a_flight_obeys_the_predicted_loads():
    vehicle = replace(RACER, edgewise_lift=2e-3, rotor_drag=(4e-5, 3e-5, 6e-5))
    log = fly(EMPTY, MOVING, Conditions(wind_speed=4), vehicle=vehicle)
    turn, rate = Rotation.from_quat(log.quaternion_xyzw.copy()), log.body_rate
    speed, air = (log.motor_thrust / 1.56e-6) ** 0.5, turn.inv().apply(log.velocity - log.wind)
    force, moment = predict_loads(vehicle, air, rotor_speed=speed, body_rate=rate)
    felt = turn.inv().apply(np.gradient(log.velocity, log.t, axis=0) + np.array([0, 0, 9.81]))
    momentum = rate * vehicle.inertia
    torque = np.gradient(momentum, log.t, axis=0) + np.cross(rate, momentum)
    assert felt[50:450] == pytest.approx(force[50:450], abs=0.01)
    assert torque[50:450] == pytest.approx(moment[50:450], abs=1e-3)


def test_a_command_is_delayed():
    log = fly(EMPTY, hold(0.2), vehicle=Vehicle(command_delay=0.025), controller=lambda *_: [3] * 4)
    left = np.exp(-np.maximum(log.t - 0.025, 0) / 0.03)
    assert log.motor_thrust[:, 0] == pytest.approx((3**0.5 + left * (1.962**0.5 - 3**0.5)) ** 2)


def test_the_battery_sags_under_a_plain_controller():
    def volts(thrust):
        return 16 - 1.5 * (thrust / 8.5) ** 1.5

    def curve(x):
        return 0.02 + 0.1 * x + 0.034 * x * x

    throttle = brentq(lambda u: curve(u * volts(0.772 * 9.81 / 4)) - 6, 0, 1)
    settled = brentq(lambda thrust: curve(throttle * volts(thrust)) - thrust, 0, 8.5)
    log = fly(EMPTY, hold(0.5), vehicle=RACER, controller=lambda *_: [6] * 4)
    assert settled < 5.7 and log.motor_thrust[200] == pytest.approx(settled, rel=1e-4)


def test_a_hover_over_the_floor_takes_less_thrust():
    log = fly(EMPTY, hold(3.0, -99.6), vehicle=Vehicle(ground_effect_radius=0.4))
    assert log.motor_thrust[-1] == pytest.approx(1.962 * 15 / 16, rel=1e-3)


def test_every_term_of_the_air_is_drawn_within_its_error():
    nominal = replace(RACER, edgewise_lift=1e-3)
    errors = Conditions(drag_error=0.3, motor_lag_error=0.2, rotor_error=0.1)
    drawn = [draw_vehicle(nominal, errors, np.random.default_rng(n))[0] for n in range(100)]
    air = ("rotor_drag", "body_drag", "edgewise_lift", "rotor_height", "ground_effect_radius")
    for name, most in (
        dict.fromkeys(air, 0.3) | {"command_delay": 0.2, "battery_sag": 0.1}
    ).items():
        shares = [np.max(getattr(x, name)) / np.max(getattr(nominal, name)) for x in drawn]
        assert 0.8 * most < np.abs(np.subtract(shares, 1)).max() <= most


@pytest.mark.parametrize(
    ("vehicle", "version"),
    [
        (RACER, 3),
        (replace(RACER, command_delay=0), 3),
        (Vehicle(**{k: x for k, x in asdict(RACER).items() if k not in OPTIONAL_TERMS}), 1),
    ],
)
def test_only_files_with_optional_terms_have_the_new_version(tmp_path, vehicle, version):
    flown = fly(EMPTY, hold(0.1), vehicle=vehicle)
    replace(flown, estimate=None, commands=None).save(tmp_path / "log.npz")
    header = json.loads(str(np.load(tmp_path / "log.npz")["header"]))
    assert header["version"] == version and ("rotor_drag" in header["vehicle"]) == (version == 3)
    assert FlightLog.load(tmp_path / "log.npz").vehicle == vehicle
    text = settings_text(Settings(world="forest:1", vehicle=vehicle))
    assert f"version = {version}" in text and ("rotor_drag" in text) == (version == 3)
    (tmp_path / "settings.toml").write_text(text)
    assert load_settings(tmp_path / "settings.toml").vehicle == vehicle
