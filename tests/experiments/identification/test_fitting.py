from dataclasses import replace

import numpy as np
import pytest

from stitcher.core import InputError, StitcherWarning, Vehicle
from stitcher.experiments import identify
from stitcher.experiments.exchange import RealFlight
from stitcher.experiments.identification.model import rms_length
from stitcher.planner import Planner
from stitcher.sim import fly
from stitcher.worlds import load_world

NOISE = 0.1 * np.sqrt(3)
FIELDS = "t", "position", "setpoint", "velocity", "quaternion_xyzw", "body_rate"


def error(model, flight):
    return rms_length(model.predict(replace(flight, specific_force=None)) - flight.specific_force)


def drag_of(vehicle):
    """Per unit of mass: what is linear in the velocity in a hover, and what is quadratic."""
    hover = np.sqrt(vehicle.mass * 9.81 / 4 / vehicle.rotor_constant)
    return (
        4 * hover * np.array(vehicle.rotor_drag) / vehicle.mass + vehicle.drag_linear,
        np.array(vehicle.body_drag) / vehicle.mass + vehicle.drag_quadratic,
    )


def assert_made_up_drag(vehicle):
    linear, quadratic = drag_of(vehicle)
    assert linear == pytest.approx([0.4, 0.2, 0.1], abs=0.015)
    assert quadratic == pytest.approx([0.01, 0.02, 0.05], abs=0.002)


def test_rotor_speeds_give_the_drag_and_predict_faster_flight(made_up):
    model = identify([made_up(0), made_up(1)], mass=1.0)
    assert_made_up_drag(model.vehicle)
    assert model.vehicle.rotor_constant == pytest.approx(9.81 / 4 / 1000**2, rel=0.01)
    assert model.sensors.offset == pytest.approx([0.2, -0.1, 0], abs=0.04)
    assert model.held_out_error == pytest.approx(NOISE, rel=0.05)
    assert error(model, made_up(2, speed=10)) < 1.2 * NOISE
    assert model.sensors.order is None and model.estimates["inertia_x"].source == "assumed"
    with pytest.raises(InputError, match="lacks the rotor speeds"):
        model.predict(made_up(2, commands=True))


def test_commands_give_the_curve_the_lag_and_the_delay(made_up):
    model = identify([made_up(n, commands=True) for n in (0, 2)], mass=1.0)
    assert_made_up_drag(model.vehicle)
    assert model.vehicle.motor_lag == pytest.approx(0.05, abs=0.003)
    assert model.vehicle.command_delay == pytest.approx(0.02, abs=0.003)
    x = np.array([7.0, 8.0, 9.0])
    thrust = np.polynomial.polynomial.polyval(x, model.vehicle.thrust_curve)
    assert thrust == pytest.approx(9.81 / 4 * (x / 8) ** 2, rel=0.02)
    assert error(model, made_up(4, commands=True)) < 1.2 * NOISE


def test_spikes_holes_and_a_long_wait_on_the_ground_change_nothing(made_up):
    flight, rng, wait = made_up(0), np.random.default_rng(0), 3000
    rotors, force = flight.rotor_speed.copy(), flight.specific_force.copy()
    rotors[rng.integers(1200, size=12), rng.integers(4, size=12)] = 30_000
    rotors[500:520, 1], rotors[700, 2], rotors[300:310] = 9000, 0, np.nan
    force[rng.integers(1200, size=30)] = 150
    force[900:905] = np.nan
    rest = {name: np.repeat(getattr(flight, name)[:1], wait, axis=0) for name in FIELDS}
    rest |= {"t": 0.01 * np.arange(-wait, 0), "velocity": np.zeros((wait, 3))}
    spoilt = RealFlight(
        **{name: np.concatenate([rest[name], getattr(flight, name)]) for name in FIELDS},
        rotor_speed=np.vstack([np.linspace([0] * 4, [700] * 4, wait), rotors]),
        specific_force=np.vstack([np.tile([0, 0, 9.81], (wait, 1)), force]),
    )
    model = identify(spoilt, mass=1.0)
    assert_made_up_drag(model.vehicle)
    assert error(model, made_up(1)) < 1.1 * NOISE
    assert wait <= model.trials[0].on_ground < wait + 50
    assert model.vehicle.motor_max < 1.5 * 9.81 / 4 * (flight.rotor_speed.max() / 1000) ** 2
    predicted = model.predict(spoilt)
    assert predicted.shape == (wait + 1200, 3)
    assert rms_length(predicted[wait:] - flight.specific_force) < 1.5 * NOISE


def test_a_flight_that_is_held_out_is_not_fitted(made_up):
    odd = made_up(1)
    odd = replace(odd, specific_force=odd.specific_force + np.array([0, 1, 0]))
    model = identify([made_up(0), odd], mass=1.0)
    assert model.held_out_error == pytest.approx(np.hypot(1, NOISE), rel=0.05)


def test_slow_flight_cannot_tell_the_drag_of_fast_flight(made_up):
    model = identify(made_up(0, speed=0.3), mass=1.0, arm=0.2)
    sources = {name: x.source for name, x in model.estimates.items()}
    assert {sources[f"body_drag_{axis}"] for axis in "xyz"} == {"not told"}
    assert (sources["hover_speed"], sources["arm"], model.vehicle.arm) == ("fitted", "given", 0.2)


KNOWN = Vehicle(
    mass=0.9,
    inertia=(0.004, 0.0055, 0.008),
    motor_max=6.0,
    motor_lag=0.045,
    yaw_moment=0.025,
    drag_linear=0.0,
    drag_quadratic=0.0,
    rotor_drag=(6e-5, 4e-5, 2e-5),
    body_drag=(0.01, 0.02, 0.04),
    rotor_height=0.03,
)


@pytest.fixture(scope="module")
def simulated(room):
    world = load_world(room)
    planner = Planner(world, "flight", vehicle=KNOWN)
    routes = [(-4, -3, 0.6), (4, -3, 2.4)], [(4, -2, 2.4), (-3, -3, 0.6)], [(-4, 3, 2), (4, 2, 1)]
    plans = [planner.plan(*route, heading="path") for route in routes]
    return world, plans, [fly(world, plan, vehicle=KNOWN) for plan in plans]


def test_noisy_simulated_logs_give_back_the_vehicle_which_flies_alike(simulated):
    (world, plans, logs), rng, shuffle = simulated, np.random.default_rng(0), [2, 0, 3, 1]

    def noisy(values, size):
        return values + rng.normal(0, size, values.shape)

    logged = [
        replace(
            log,
            velocity=noisy(log.velocity, 0.002),
            body_rate=noisy(log.body_rate, 0.01),
            motor_thrust=noisy(log.motor_thrust, 0.02)[:, shuffle],
            motor_command=log.motor_command[:, shuffle],
        )
        for log in logs
    ]
    model = identify(logged, mass=KNOWN.mass, arm=KNOWN.arm)
    found = model.vehicle
    assert [shuffle[n] for n in model.sensors.order] == [0, 1, 2, 3]
    assert found.rotor_constant == pytest.approx(KNOWN.rotor_constant, rel=0.01)
    assert found.inertia[:2] == pytest.approx(KNOWN.inertia[:2], rel=0.05)
    assert found.yaw_moment / found.inertia[2] == pytest.approx(0.025 / 0.008, rel=0.1)
    assert found.rotor_height == pytest.approx(KNOWN.rotor_height, abs=0.01)
    assert found.motor_lag == pytest.approx(KNOWN.motor_lag, abs=0.005)
    assert found.motor_max == pytest.approx(KNOWN.motor_max, rel=0.1)
    at_4 = [linear + 4 * quadratic for linear, quadratic in map(drag_of, (found, KNOWN))]
    assert at_4[0] == pytest.approx(at_4[1], abs=0.03)
    again = fly(world, plans[0], vehicle=found)
    rows = min(len(again.t), len(logs[0].t)) - 1
    assert not again.crashed
    assert abs(again.motor_thrust[:rows] - logs[0].motor_thrust[:rows]).mean() < 0.03


def test_a_run_folder_and_its_log_are_read(simulated, tmp_path):
    simulated[2][0].save(tmp_path / "flight.npz")
    with pytest.warns(StitcherWarning, match="repeats an earlier log"):
        model = identify([tmp_path, tmp_path / "flight.npz"], mass=KNOWN.mass)
    assert model.vehicle.rotor_constant == pytest.approx(KNOWN.rotor_constant, rel=0.01)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda x: {"rotor_speed": None}, "neither rotor speeds nor motor commands"),
        (lambda x: {"quaternion_xyzw": 0 * x.quaternion_xyzw}, "no attitude"),
        (lambda x: {"rotor_speed": x.rotor_speed[:, [0, 1, 2, 3, 0, 1]]}, "6 rotors"),
        (lambda x: {"command": x.rotor_speed}, "scale them"),
        (lambda x: {"specific_force": -x.specific_force}, "z up"),
        (lambda x: {"specific_force": x.specific_force / 9.81}, "m/s²"),
        (lambda x: {"velocity": 0 * x.velocity}, "flies about"),
    ],
)
def test_a_log_that_cannot_serve_is_refused(made_up, change, cause):
    flight = made_up(0)
    with pytest.raises(InputError, match=cause):
        identify(replace(flight, **change(flight)), mass=1.0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({"mass": 0}, "mass"), ({"arms": 1}, "did you mean 'arm'"), ({"motor_max": 1}, "hover")],
)
def test_bad_arguments_are_refused(made_up, arguments, cause):
    with pytest.raises(InputError, match=cause):
        identify(made_up(0), **{"mass": 1.0} | arguments)
