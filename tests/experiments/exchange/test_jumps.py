"""A circle whose log jumps keeps the body rate of the circle."""

import numpy as np
import pytest

from stitcher.core import StitcherWarning
from stitcher.experiments.exchange import read_trajectory

pytestmark = pytest.mark.filterwarnings("ignore::stitcher.core.StitcherWarning")

RADIUS, TURN, FINE = 3.0, 1.73, np.linspace(0, 8, 2001)
BODY_RATE = RADIUS * TURN**3 / np.hypot(9.81, RADIUS * TURN**2)  # 1.17 rad/s
TWO = [(2.5, 0.01), (5.2, -0.01)]


def circle(t, order=0):
    angle = TURN * t + order * np.pi / 2
    return RADIUS * TURN**order * np.c_[np.cos(angle), np.sin(angle), 0 * t]


def body_rate(found):
    thrust, jerk = found.sample(FINE, 2) + np.array([0, 0, 9.81]), found.sample(FINE, 3)
    return (np.linalg.norm(np.cross(thrust, jerk), axis=1) / np.sum(thrust**2, axis=1)).max()


def log(jumps, rate=200, noise=5e-4, lasting=1e-9):
    t = np.arange(8 * rate + 1) / rate
    position = circle(t) + np.random.default_rng(rate).normal(0, noise, (len(t), 3))
    for when, size in jumps:
        position += np.outer(size * np.clip((t - when) / lasting, 0, 1), [0.6, 0.8, 0])
    return t, position


@pytest.fixture
def read(tmp_path):
    def read(*columns, header="t,x,y,z", **options):
        rows = np.column_stack(columns)
        np.savetxt(tmp_path / "log", rows, "%.9f", ",", header=header, comments="")
        return read_trajectory(tmp_path / "log", **options)

    return read


def test_two_jumps_of_a_centimetre_beside_velocities(read):
    t, position = log(TWO)
    with pytest.warns(StitcherWarning, match=r"took 2 jumps, the largest 0\.0(1|09)\d* m at"):
        found = read(t, position, circle(t, 1), header="t,x,y,z,vx,vy,vz")
    assert body_rate(found) == pytest.approx(BODY_RATE, rel=0.08)
    assert np.abs(found.sample(t) - position).max() < 0.012


@pytest.mark.parametrize(
    ("jumps", "options"),
    [
        *(([(2.5, size), (5.2, -size)], {}) for size in (0.002, 0.004, 0.007, 0.1, 30)),
        *(([(2.5, 0.04)], {"rate": rate}) for rate in (20, 50, 1000)),
        ([(2.5, 0.003)], {"rate": 1000}),
        ([(2.5, 0.02)], {"noise": 2e-3}),
        ([(2.5, 0.01)], {"lasting": 0.02}),
        ([(2.5, 0.03)], {"lasting": 0.04}),
        ([(0.02, 0.05), (7.97, 0.05)], {}),
        ([(2.5, 0.5), (2.52, -0.5)], {}),
        ([(0.3 + 0.4 * n, 0.1 * (-1) ** (n // 2)) for n in range(19)], {}),
    ],
)
def test_jumps_of_any_size_and_number(read, jumps, options):
    assert body_rate(read(*log(jumps, **options))) == pytest.approx(BODY_RATE, rel=0.12)


def test_after_a_large_jump_the_longer_part_stays_in_place(read):
    with pytest.warns(StitcherWarning, match="moves them by up to 5 m"):
        found = read(*log([(2, 5.0)]))
    assert found.sample(6) == pytest.approx(circle(np.array([6.0]))[0] + [3, 4, 0], abs=0.003)


def test_rows_that_freeze_and_catch_up_are_bridged(read):
    t, position = log([])
    position[600:630] = position[599]
    with pytest.warns(StitcherWarning, match="bridged 30 of the positions"):
        found = read(t, position)
    assert body_rate(found) == pytest.approx(BODY_RATE, rel=0.08)
    assert np.abs(found.sample(t) - circle(t)).max() < 0.003


def test_a_reset_of_the_yaw(read):
    t, position = log([])
    yaw = 0.5 * t + 0.4 * (t > 3) + np.random.default_rng(0).normal(0, 0.002, len(t))
    with pytest.warns(StitcherWarning, match=r"took a jump of 0\.4 rad at 3\.0"):
        found = read(t, position, yaw, header="t,x,y,z,yaw")
    assert found.sample_yaw(FINE, 1) == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize("rate", [10, 100, 1000])
def test_noise_alone_has_no_jump(read, rate, recwarn):
    read(*log([], rate))
    assert not [w for w in recwarn if "out of the" in str(w.message)]


def test_a_plan_keeps_its_jumps_unless_it_is_called_a_log(read):
    with pytest.warns(StitcherWarning, match="kept 2 jumps.* --cutoff"):
        assert body_rate(read(*log(TWO, noise=0))) > 100
    assert body_rate(read(*log(TWO, noise=0), cutoff=3)) == pytest.approx(BODY_RATE, rel=0.08)
