import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from stitcher.core import InputError, Vehicle
from stitcher.core.aerodynamics import predict_loads

BARE = Vehicle(mass=1, drag_linear=0, drag_quadratic=0, rotor_constant=2e-6)
CURVED = replace(BARE, thrust_curve=(0.1, 0.05, 0.02), battery_voltage=12)
SPEEDS, STILL = [[1000.0] * 4], [[0, 0, 0]]  # 2 N each
LEVER = 0.125 / math.sqrt(2)


def loads(velocity, speeds=SPEEDS, rate=None, height=None, **terms):
    vehicle = replace(BARE, **terms)
    found = predict_loads(vehicle, [velocity], rotor_speed=speeds, body_rate=rate, height=height)
    return found[0][0], found[1][0]


def test_thrust_and_its_moments():
    force, moment = loads([5, 0, 0], [[1000, 0, 0, 0]])
    assert force == pytest.approx([0, 0, 2])
    assert moment == pytest.approx([2 * LEVER, -2 * LEVER, 2 * 0.016])


def test_rotor_drag_acts_at_the_height_of_the_rotors():
    force, moment = loads([3, -4, 2], rotor_drag=(1e-4, 2e-4, 3e-4), rotor_height=0.05)
    assert force == pytest.approx([-1.2, 3.2, 8 - 2.4])
    assert moment == pytest.approx([-0.05 * 3.2, -0.05 * 1.2, 0])


def test_rotor_drag_damps_turning():
    _, moment = loads([0, 0, 0], rate=[[1, 2, 3]], rotor_drag=(1e-4, 1e-4, 3e-4))
    assert moment == pytest.approx(-4000 * LEVER**2 * np.array([3e-4, 2 * 3e-4, 3 * 2e-4]))


def test_body_drag():
    force, moment = loads([2, -3, 6], body_drag=(0.01, 0.02, 0.03))
    assert force == pytest.approx([-0.14, 0.42, 8 - 1.26]) and not moment.any()


def test_edgewise_lift_starts_as_a_square_and_levels_off():
    assert loads([0.3, 0.4, 9], edgewise_lift=1e-3)[0][2] - 8 == pytest.approx(1e-3, rel=1e-3)
    assert loads([1e4, 0, 0], edgewise_lift=1e-3)[0][2] == pytest.approx(16, rel=1e-3)
    assert loads([9, 0, 0], [[0] * 4], edgewise_lift=1e-3)[0][2] == 0


@pytest.mark.parametrize(("height", "gain"), [(0.4, 16 / 15), (0.2, 4 / 3), (-1, 4 / 3), (1e4, 1)])
def test_ground_effect(height, gain):
    force, _ = loads([0, 0, 0], height=[height], ground_effect_radius=0.4)
    assert force[2] == pytest.approx(8 * gain)


def test_thrust_curve_and_sag():
    def thrust(volts):
        return 0.1 + 0.05 * 0.5 * volts + 0.02 * (0.5 * volts) ** 2

    sagging, half = replace(CURVED, battery_sag=2), [[0.5] * 4]
    measured = predict_loads(sagging, STILL, command=half, voltage=[10])[0]
    assert measured[0, 2] == pytest.approx(4 * thrust(10))
    volts = brentq(lambda x: 12 - 2 * (thrust(x) / 3.75) ** 1.5 - x, 0, 12)
    assert predict_loads(sagging, STILL, command=half)[0][0, 2] == pytest.approx(4 * thrust(volts))


def test_commands_act_through_the_delay_and_the_lag():
    t = np.arange(30) / 100
    command = np.outer(t > 0.045, np.ones(4))
    force, _ = predict_loads(replace(CURVED, command_delay=0.02), STILL * 30, command=command, t=t)
    left = np.exp(-np.maximum(t - 0.07, 0) / 0.03)
    assert force[:, 2] == pytest.approx(4 * (left * 0.1**0.5 + (1 - left) * 3.58**0.5) ** 2)


def test_the_racer_has_the_fitted_coefficients():
    v = np.array([8.0, -4.0, 1.0])
    force, _ = predict_loads(Vehicle.preset("racer"), [v], rotor_speed=[[1500] * 4])
    drag = np.array([0.058 * 6, 0.036 * 6 + 0.014 * 9, 0.056 * 9]) * v
    assert force[0] == pytest.approx([0, 0, 2.02 * 9] - drag, rel=2e-3)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"rotor_drag": (1e-4, -1e-4, 0)}, "at least 0"),
        ({"body_drag": 0.1}, "3 numbers"),
        ({"command_delay": 20}, "at most 0.1"),
        ({"battery_sag": 0.1}, "needs a thrust_curve"),
        ({"battery_sag": 2}, "half of battery_voltage"),
        ({"thrust_curve": (0, 9, -6)}, "must rise"),
        ({"thrust_curve": (0, 0.1, 0.03)}, "cannot hover"),
    ],
)
def test_bad_terms(terms, message):
    with pytest.raises(InputError, match=message):
        Vehicle(**terms)


def test_bad_rows():
    with pytest.raises(InputError, match="either"):
        predict_loads(BARE, STILL)
    with pytest.raises(InputError, match="no thrust_curve"):
        predict_loads(BARE, STILL, command=[[0.5] * 4])
