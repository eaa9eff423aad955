from dataclasses import replace

import numpy as np
import pytest

from stitcher.controllers.estimation import force_model, pose_observer
from stitcher.controllers.stages.gains import indi_gains_for, suited
from stitcher.core import Trajectory, Vehicle
from stitcher.core.vehicle import PRESETS
from stitcher.planner import Planner
from stitcher.sim import Conditions, Simulator, fly
from stitcher.sim.sensors.inertial import sheet_of
from stitcher.worlds import World

EMPTY = World.from_points([], bounds=[[-50] * 3, [50] * 3])
ONBOARD = Conditions.preset("onboard")
TRUE_ODOMETRY = replace(ONBOARD, position_drift=0.0)


def hold(duration):
    return Trajectory([duration], np.zeros((1, 3, 1)))


def rmse(plan, conditions, **options):
    logs = (fly(EMPTY, plan, conditions, seed, **options) for seed in range(6))
    squares = [np.sum((x.position - plan.sample(x.t)) ** 2, axis=1).mean() for x in logs]
    return np.sqrt(np.mean(squares))


@pytest.mark.parametrize("vehicle", ["default", "racer"])
def test_the_model_beats_a_shaken_accelerometer(vehicle, monkeypatch):
    vehicle = Vehicle.preset(vehicle)
    plan = Planner(EMPTY, vehicle=vehicle).plan((0, 0, 0), (5, 15, 0), via=[(15, 0, 2)])
    terms = replace(TRUE_ODOMETRY, wind_speed=3.0)
    with_model = rmse(plan, terms, vehicle=vehicle)
    monkeypatch.setattr(pose_observer, "offer_model", lambda *_: None)
    assert with_model < 0.85 * rmse(plan, terms, vehicle=vehicle)


@pytest.mark.parametrize("seed", range(3))
def test_the_observer_finds_the_wind_and_the_thrust_that_it_is_never_told(seed):
    terms = replace(TRUE_ODOMETRY, turbulence=0.0, drag_error=0.0, accelerometer_bias=0.0)
    simulator = Simulator(EMPTY, hold(4.0), terms, seed, controller="paper")
    simulator.settle()
    log, state = simulator.log(), simulator._engine.flight.observer.model.state
    assert state[force_model._WIND :][:3] == pytest.approx(log.wind[-1], abs=0.3)
    per_newton = log.motor_thrust.sum() / log.motor_command.sum() * 0.8 / log.vehicle.mass
    assert 1 + state[force_model._THRUST] == pytest.approx(per_newton, abs=0.015)


def test_a_dive_is_not_lost_to_the_torque_that_noise_asks_for():
    plan = Planner(EMPTY).plan((0, 0, 0), (8, -8, -18))
    for seed in range(8):
        log = fly(EMPTY, plan, TRUE_ODOMETRY, seed)
        assert np.linalg.norm(log.position - plan.sample(log.t), axis=1).max() < 0.25


def test_the_floor_is_a_force_that_the_model_lacks():
    floor = np.mgrid[-2:6:0.05, -2:2:0.05, 0:1].reshape(3, -1).T
    world = World.from_points(floor, [(-2, -2, 0), (6, 2, 3)])
    plan = Planner(world, clearance=0.5).plan((0, 0, 0), (4, 0, 0), take_off=True, land=True)
    for seed in range(4):
        log = fly(world, plan, ONBOARD, seed)
        error = np.linalg.norm(log.position - plan.sample(log.t), axis=1)
        assert not log.crashed and error.max() < 0.25


@pytest.mark.parametrize("name", PRESETS)
def test_good_sensors_change_neither_observer_nor_gains(name):
    vehicle, field = PRESETS[name], Conditions.preset("field")
    gains = indi_gains_for(vehicle)
    assert suited(gains, vehicle, sheet_of(field)) == gains
    assert not Simulator(EMPTY, (0, 0, 0), field, vehicle=vehicle)._engine.flight.observer.modelled


def test_gusts_grow_with_the_wind():
    for wind in (2.0, 10.0):
        terms = Conditions(wind_speed=wind, turbulence=0.2)
        air = Simulator(EMPTY, (0, 0, 0), terms)._engine.flight.air
        assert air.speed == pytest.approx([0.2 * wind, 0.2 * wind, 0.1 * wind])


def test_the_vehicle_follows_its_drifting_odometry():
    terms = Conditions(pose_rate=100, position_drift=0.05, drift_time=5.0)
    ends = np.array([fly(EMPTY, hold(1.0), terms, seed).position[[0, 500]] for seed in range(60)])
    assert not ends[:, 0].any() and ends[:, 1].std() == pytest.approx(0.05, rel=0.2)


def test_drift_leaves_the_other_draws_alone():
    a, b = (fly(EMPTY, hold(1.0), x, 5) for x in (ONBOARD, TRUE_ODOMETRY))
    assert a.vehicle == b.vehicle and a.wind[:500] == pytest.approx(b.wind[:500], abs=0.05)
