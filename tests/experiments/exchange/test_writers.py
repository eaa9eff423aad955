"""Each format holds what its readers expect, by arithmetic of the test's own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

from stitcher.core import InputError, StitcherWarning, Trajectory, Vehicle
from stitcher.experiments.exchange import read_trajectory, write_trajectory, write_tum
from stitcher.experiments.exchange.writers import FORMATS


def winding(pieces, offset=0.0):
    """Return a smooth quintic that tilts, and turns through more than a full circle."""
    t = np.linspace(0, 6, pieces + 1)
    values = np.c_[3 * np.sin(1.3 * t) + offset, 2 * np.cos(t), np.sin(0.7 * t), 1.2 * t]
    rest = [(1, np.zeros(4)), (2, np.zeros(4))]
    spline = make_interp_spline(t, values, 5, bc_type=(rest, rest))
    powers = np.stack([spline(t[:-1], k) / f for k, f in enumerate([1, 1, 2, 6, 24, 120])], axis=2)
    return Trajectory(np.diff(t), powers[:, :3], powers[:, 3])


PLAN, TIMES = winding(6), np.linspace(0, 6, 1777)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FORMATS)
def test_every_format_reads_back(tmp_path, name):
    write_trajectory(tmp_path / "plan", PLAN, name)
    back = read_trajectory(tmp_path / "plan")
    assert back.duration == pytest.approx(6)
    for order, within in enumerate([1e-6, 1e-4, 5e-3, 0.3]):
        assert_allclose(back.sample(TIMES, order), PLAN.sample(TIMES, order), atol=within)
    assert_allclose(back.sample_yaw(TIMES), PLAN.sample_yaw(TIMES), atol=1e-5)


def test_crazyflie_has_a_header_and_33_exact_columns(tmp_path):
    write_trajectory(tmp_path / "plan", PLAN, "crazyflie")
    assert (tmp_path / "plan").read_text().startswith("duration,x^0,x^1,")
    rows = np.loadtxt(tmp_path / "plan", delimiter=",", skiprows=1)
    assert rows.shape == (6, 33)
    assert_array_equal(rows[:, 0], PLAN.durations)
    assert_array_equal(rows[:, 9:15], PLAN.coefficients[:, 1])
    assert_array_equal(rows[:, 25:31], PLAN.yaw_coefficients)


@pytest.mark.filterwarnings("error")
def test_crazyflie_warns_of_what_the_firmware_cannot_hold(tmp_path):
    write_trajectory(tmp_path / "plan", winding(31), "crazyflie")
    with pytest.warns(StitcherWarning, match="32 pieces"):
        write_trajectory(tmp_path / "plan", winding(32), "crazyflie")
    with pytest.warns(StitcherWarning, match="float32"):
        write_trajectory(tmp_path / "plan", winding(6, 5e6), "crazyflie")
    with pytest.raises(InputError, match="degree 7"):
        write_trajectory(tmp_path / "plan", Trajectory([1], np.ones((1, 3, 9))), "crazyflie")


def test_a_refit_has_31_pieces_the_same_ends_and_the_error_it_reports(tmp_path):
    plan = winding(90)
    with pytest.warns(StitcherWarning, match="refitted") as caught:
        write_trajectory(tmp_path / "plan", plan, "crazyflie", refit=True)
    back = read_trajectory(tmp_path / "plan")
    assert len(back.durations) == 31
    reported = float(str(caught[0].message).split("within ")[1].split()[0])
    error = np.linalg.norm(back.sample(TIMES) - plan.sample(TIMES), axis=1).max()
    assert error == pytest.approx(reported, rel=0.1)
    assert error < 1e-3
    for order in range(3):
        assert_allclose(back.sample([0, 6], order), plan.sample([0, 6], order), atol=1e-6)


def test_rpg_rows_obey_newton_and_euler(tmp_path):
    vehicle, step = Vehicle(), 1e-4
    times = 2.3 + step * np.arange(-1, 2)
    write_trajectory(tmp_path / "plan", PLAN, "rpg", vehicle=vehicle, times=times)
    rows = np.loadtxt(tmp_path / "plan", delimiter=",", skiprows=1)
    assert rows.shape == (3, 30)
    attitude = Rotation.from_quat(rows[:, [5, 6, 7, 4]])
    v, rate, a, spin_up, u, jerk, snap = np.split(rows[1, 8:], [3, 6, 9, 12, 16, 19])
    slope = (rows[2] - rows[0]) / (2 * step)
    for given, first in ((v, 1), (a, 8), (spin_up, 11), (jerk, 14), (snap, 24)):
        assert_allclose(given, slope[first : first + 3], atol=1e-5)
    assert_allclose(rate, (attitude[0].inv() * attitude[2]).as_rotvec() / (2 * step), atol=1e-6)
    drag = (vehicle.drag_linear + vehicle.drag_quadratic * np.linalg.norm(v)) * v
    assert_allclose(attitude[1].apply([0, 0, u.sum() / vehicle.mass]) - drag - [0, 0, 9.81], a)
    # Agilicious's rotors: front right, rear left, rear right, front left.
    x, y = vehicle.arm / np.sqrt(2) * np.array([[1, -1, -1, 1], [-1, 1, -1, 1]])
    torque = [y @ u, -x @ u, vehicle.yaw_moment * np.array([-1, -1, 1, 1]) @ u]
    inertia = np.array(vehicle.inertia)
    assert_allclose(torque, inertia * spin_up + np.cross(rate, inertia * rate), atol=1e-12)


def test_tum_puts_w_last(tmp_path):
    write_trajectory(tmp_path / "plan", PLAN, "tum")
    assert_allclose(np.loadtxt(tmp_path / "plan")[0], [0, 0, 2, 0, 0, 0, 0, 1], atol=1e-12)
    write_tum(tmp_path / "flight", [0.1], [[1, 2, 1 / 3]], [[0, 0.6, 0, 0.8]])
    row = (tmp_path / "flight").read_text().splitlines()[1]
    assert row == "0.1 1.0 2.0 0.3333333333333333 0.0 0.6 0.0 0.8"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("crazyfly", {}, "did you mean 'crazyflie'"),
        ("csv", {"refit": True}, "refit is for"),
        ("json", {"times": [0, 1]}, "no samples"),
        ("csv", {"times": [1, 0]}, "increasing"),
    ],
)
def test_bad_arguments_write_nothing(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        write_trajectory(tmp_path / "plan", PLAN, name, **options)
    assert not list(tmp_path.iterdir())
