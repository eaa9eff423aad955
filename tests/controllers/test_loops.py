import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stitcher.controllers.model.quaternions import between, rotate, rotation_vector
from stitcher.controllers.model.records import attributes, layout
from stitcher.controllers.signals import Measurement, Reference
from stitcher.controllers.stages.attitude import attitude_error
from stitcher.controllers.stages.targets import Level, Targets
from stitcher.controllers.tracking.cascade import Cascade, start_cascade, step_cascade
from stitcher.core import Vehicle


def test_quaternions_agree_with_scipy():
    rng = np.random.default_rng(0)
    for _ in range(50):
        a, b = (Rotation.from_quat(q) for q in rng.normal(size=(2, 4)))
        v = rng.normal(size=3)
        assert rotate(a.as_quat(), v) == pytest.approx(a.apply(v))
        turn = between(a.as_quat(), b.as_quat())
        assert rotation_vector(turn) == pytest.approx((a.inv() * b).as_rotvec())


@pytest.mark.parametrize("yaw", [-3.0, 0.0, 1.0])
def test_tilt_error_does_not_depend_on_yaw_error(yaw):
    turn = Rotation.from_rotvec([0.3, -0.4, 0]) * Rotation.from_rotvec([0, 0, yaw])
    expected = 2 * np.array([0.6 * np.sin(0.25), -0.8 * np.sin(0.25), np.sin(yaw / 2)])
    assert attitude_error(turn.as_quat(canonical=True)) == pytest.approx(expected)


def stepped(cascade, seen, wanted):
    targets = attributes(np.zeros(1, layout(Targets)))
    targets.level = Level.TRAJECTORY
    step_cascade(cascade, targets, seen, wanted)
    return tuple(targets.thrusts)


def hovering():
    cascade, seen, wanted = (
        attributes(np.zeros(1, layout(kind))) for kind in (Cascade, Measurement, Reference)
    )
    start_cascade(cascade, Vehicle(), np.zeros(3))
    seen.quaternion_xyzw = [0, 0, 0, 1]
    return cascade, seen, wanted


def test_position_acts_at_100_hz_and_attitude_at_500_hz():
    cascade, seen, wanted = hovering()
    hover = pytest.approx([0.8 * 9.81 / 4] * 4)
    assert stepped(cascade, seen, wanted) == hover
    seen.position = [0, 0, -0.01]
    assert [stepped(cascade, seen, wanted) == hover for _ in range(5)] == [1, 1, 1, 1, 0]
    seen.body_rate = [0.1, 0, 0]
    left, _, _, right = stepped(cascade, seen, wanted)
    assert left < right


def test_acceleration_and_jerk_are_fed_forward_but_not_drag():
    cascade, seen, wanted = hovering()
    seen.velocity = wanted.velocity = [10, 0, 0]
    wanted.acceleration, wanted.jerk = [1, 2, 3], [4, 5, 6]
    stepped(cascade, seen, wanted)
    assert cascade.position.thrust == pytest.approx([1, 2, 12.81])
    assert cascade.position.thrust_rate == pytest.approx([4, 5, 6])
