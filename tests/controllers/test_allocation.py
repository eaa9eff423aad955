import numpy as np
import pytest
from scipy.optimize import linprog

from stitcher.controllers.stages.allocation import allocate
from stitcher.core import Vehicle

FRAME = Vehicle().airframe
LEVER = 0.125 / np.sqrt(2)
MIX = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [-1, 1, 1, -1], [1, -1, 1, -1]]) * np.array(
    [[1], [LEVER], [LEVER], [0.016]]
)


def test_a_wrench_within_reach_is_met_exactly():
    for thrusts in np.random.default_rng(0).uniform(1.1, 2.8, (200, 4)):
        total, *torque = MIX @ thrusts
        assert allocate(FRAME, total, torque) == pytest.approx(thrusts)


def nearest(row, wanted, held):
    """The value of one row of the wrench closest to `wanted`, with the `held` rows fixed."""
    fixed = {"A_eq": MIX[list(held)], "b_eq": list(held.values()), "bounds": (0.16, 3.75)}
    return np.clip(wanted, linprog(MIX[row], **fixed).fun, -linprog(-MIX[row], **fixed).fun)


def test_yaw_gives_way_first_and_then_thrust():
    for wanted in np.random.default_rng(1).uniform(
        [-2, -0.3, -0.3, -0.2], [18, 0.3, 0.3, 0.2], (40, 4)
    ):
        got = MIX @ allocate(FRAME, wanted[0], wanted[1:])
        held = {1: wanted[1], 2: wanted[2]}
        assert got[1:3] == pytest.approx(wanted[1:3])
        # Total thrust is judged with no yaw torque, which is never spent to gain thrust.
        assert got[0] == pytest.approx(nearest(0, wanted[0], held | {3: 0.0}), abs=1e-6)
        assert got[3] == pytest.approx(nearest(3, wanted[3], held | {0: got[0]}), abs=1e-6)


def test_too_much_torque_keeps_its_axis():
    thrusts = allocate(FRAME, 8.0, (3.0, -1.0, 0.0))
    assert (min(thrusts), max(thrusts)) == pytest.approx((0.16, 3.75))
    _, roll, pitch, _ = MIX @ thrusts
    assert roll > 0 and roll == pytest.approx(-3 * pitch)
