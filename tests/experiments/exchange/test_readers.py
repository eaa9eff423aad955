"""Samples of motions known in closed form give those motions, with neither more nor less jerk."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stitcher.core import InputError, StitcherWarning, Trajectory
from stitcher.experiments.exchange import read_trajectory, write_trajectory

pytestmark = pytest.mark.filterwarnings("ignore::stitcher.core.StitcherWarning")

NAMES = ["t", "x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az"]
T, FINE = np.arange(601) / 100, np.linspace(0, 6, 6001)
JERK = 3 * 1.5**3


def circle(t, order=0):
    angle = 1.5 * t + order * np.pi / 2
    return 3 * 1.5**order * np.c_[np.cos(angle), np.sin(angle), 0 * t]


def peak(trajectory, order):
    return np.linalg.norm(trajectory.sample(FINE, order), axis=1).max()


@pytest.fixture
def read(tmp_path):
    def read(*columns, digits="%.17g", header=None):
        rows = np.column_stack(columns)
        header = ",".join(NAMES[: rows.shape[1]]) if header is None else header
        np.savetxt(tmp_path / "rows", rows, digits, ",", header=header, comments="")
        return read_trajectory(tmp_path / "rows")

    return read


@pytest.mark.parametrize(
    ("digits", "rate", "orders"),
    [
        *((digits, 100, 1) for digits in ("%.2f", "%.3f", "%.6f", "%g", "%.17g")),
        ("%.3f", 30, 1),
        ("%.3f", 1000, 1),
        ("%.2f", 30, 3),
        ("%g", 100, 3),
    ],
)
def test_rounding_adds_no_jerk(read, digits, rate, orders):
    t = np.arange(6 * rate + 1) / rate
    formats = ["%.3f"] + [digits] * 3 * orders
    found = read(t, *(circle(t, k) for k in range(orders)), digits=formats)
    assert peak(found, 3) == pytest.approx(JERK, rel=0.15)
    inside = FINE[500:-500]  # at an end, the samples hold acceleration from one side only
    assert_allclose(found.sample(inside, 2), circle(inside, 2), atol=0.2)
    assert_allclose(found.sample(FINE), circle(FINE), atol=0.01)


def test_a_brief_real_swerve_survives_rounding(read):
    width = 0.08
    swerve = np.outer(0.05 * np.exp(-(((T - 3) / width) ** 2) / 2), [0, 0, 1])
    with pytest.warns(StitcherWarning, match="smoothed the positions .* rounding"):
        found = read(T, circle(T) + swerve, digits="%.3f")
    assert found.sample(3, 2)[2] == pytest.approx(-0.05 / width**2, rel=0.15)
    assert np.abs(found.sample(FINE[FINE < 2], 3)[:, 2]).max() < 1


def test_a_shake_that_only_the_accelerations_show_is_kept(read):
    shake = [np.outer(2e-4 * 50**k * np.sin(50 * T + k * np.pi / 2), [0, 0, 1]) for k in range(3)]
    found = read(T, *(circle(T, k) + shake[k] for k in range(3)), digits="%.3f")
    assert np.abs(found.sample(FINE, 2)[:, 2]).max() == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize("orders", [1, 2, 3])
def test_a_jump_in_jerk_does_not_overshoot(read, orders):
    after = np.maximum(T - 2.3456, 0)
    motion = [after**3 * 20 / 6, after**2 * 10, after * 20]
    found = read(
        T, *(np.outer(motion[k], [1, 0, 0]) + circle(T, k) * [0, 1, 0] for k in range(orders))
    )
    assert np.abs(found.sample(FINE, 3)[:, 0]).max() == pytest.approx(20, rel=0.01)


@pytest.mark.parametrize("digits", ["%.4f", "%.17g"])
def test_many_jumps_in_jerk_keep_their_velocities_and_make_no_spike(read, digits, recwarn):
    after = np.maximum(T[:, None] - [1.3104, 2.119, 3.0126, 4.0766, 5.2272], 0)
    jumps = np.array([20, -40, 40, -40, 40])
    motion = after**3 @ jumps / 6, after**2 @ jumps / 2
    found = read(T, *(np.outer(column, [1, 0, 0]) for column in motion), digits=digits)
    assert peak(found, 3) == pytest.approx(20, rel=0.35)
    assert not [w for w in recwarn if "left out" in str(w.message)]


def test_noise_is_reported_and_not_followed(read):
    noise = np.random.default_rng(0).normal(0, 1e-3, (len(T), 3))
    with pytest.warns(StitcherWarning, match="taken as noise"):
        assert peak(read(T, circle(T) + noise), 3) == pytest.approx(JERK, rel=0.2)


@pytest.mark.parametrize("scale", [1, 1e3, 1e9])
def test_uneven_times_from_an_epoch_far_from_the_origin(read, scale):
    t = T + np.r_[0, np.random.default_rng(1).uniform(-0.004, 0.004, len(T) - 2), 0]
    origin = np.array([4e5, 5e6, 300])
    found = read((1.7e9 + t) * scale, circle(t) + origin)
    assert_allclose(found.sample(FINE) - origin, circle(FINE), atol=1e-5)
    assert peak(found, 3) == pytest.approx(JERK, rel=0.03)


@pytest.mark.parametrize("wrong", [0 * circle(T), circle(T + 0.005, 1), circle(T, 1) * 1.01])
def test_velocities_of_another_motion_are_left_out(read, wrong):
    with pytest.warns(StitcherWarning, match="left out the velocities"):
        assert peak(read(T, circle(T), wrong), 3) == pytest.approx(JERK, rel=0.03)


def test_two_states_give_the_minimum_jerk_move(read):
    found = read([0, 2], [[0, 0, 1], [4, 0, 1]], np.zeros((2, 6)))
    assert_allclose(
        found.coefficients[0, 0], [0, 0, 0, 5, -3.75, 0.75], atol=1e-3
    )  # the fit's floor


@pytest.mark.parametrize("count", [2, 3, 4, 9])
def test_waypoints_in_whole_metres_are_met(read, count):
    places = np.random.default_rng(count).integers(-5, 5, (count, 3))
    with pytest.warns(StitcherWarning, match="a guess"):
        found = read(np.arange(count), places)
    assert_allclose(found.sample(np.arange(count)), places, atol=1e-6)


def test_units_order_and_wrapped_yaw(read):
    yaw = (np.degrees(1.5 * T) + 180) % 360 - 180
    header = "Yaw (deg),pos_z [mm],pos_y [mm],pos_x [mm],Time [ms]"
    found = read(yaw, 1000 * circle(T)[:, ::-1], 1000 * T, header=header)
    assert_allclose(found.sample(FINE), circle(FINE), atol=1e-6)
    assert_allclose(found.sample_yaw(FINE), 1.5 * FINE, atol=1e-5)


def test_no_header_and_a_row_written_twice(read):
    t = np.insert(T, 100, T[100])
    with pytest.warns(StitcherWarning, match="took the columns as t,x,y,z"):
        assert_allclose(read(t, circle(t), header="").sample(FINE), circle(FINE), atol=1e-6)


def test_a_break_between_pieces_is_reported(tmp_path):
    broken = Trajectory([1, 1], [[[0, 1]] * 3, [[1, 1], [1, 1], [3, 1]]])
    write_trajectory(tmp_path / "plan", broken, "crazyflie")
    with pytest.warns(StitcherWarning, match=r"position jumps by 2 m at 1\.000 s"):
        read_trajectory(tmp_path / "plan")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,x,y,z\n0,0,0,0\n2,1,0,0\n1,2,0,0\n", "line 4: time goes from 2 to 1"),
        ("t,x,y,z\n0,0,0,0\n0,1,0,0\n", "line 3: time goes from 0 to 0"),
        ("t,x,y,z\n0,0,0,0\n", "two or more"),
        ("t,x,y,z\n0,0,0,0\n1,1e300,0,0\n", "line 3: a value is beyond"),
        ("x,y,z\n0,0,0\n1,1,1\n", "and no t;"),
        ("t,x,y,z,vx\n0,0,0,0,0\n1,1,1,1,1\n", "velocities for only some"),
        ("0,1,2,3,4,5,6,7\n1,1,2,3,4,5,6,7\n", "not TUM"),
        ("duration,x^0,x^1\n1,2,3\n", r"no column x\^2"),
        ("0" + ",1" * 32, "line 1: the duration is 0"),
        ('{"format": "other"}', "not a stitcher-trajectory"),
    ],
)
def test_errors(tmp_path, text, message):
    (tmp_path / "rows").write_text(text)
    with pytest.raises(InputError, match=message):
        read_trajectory(tmp_path / "rows")
