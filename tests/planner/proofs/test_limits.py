"""The proofs against dense sampling: set each limit just under, then just over, the true peak."""

import numpy as np
import pytest

from stitcher.core import Limits, Trajectory, Vehicle
from stitcher.core.demands import demands
from stitcher.planner import Options
from stitcher.planner.maps.updates import build_space
from stitcher.planner.proofs.chain import LEGAL, Chain, judge
from stitcher.planner.proofs.pieces import padded
from stitcher.planner.proofs.rules import make_rules
from stitcher.planner.refinement.heading import _rotors_allow

LOOSE = {"speed": 1e3, "thrust_min": 1e-3, "thrust_max": 1e3, "tilt": np.pi / 2, "body_rate": 1e3}
NO_ZONES = np.empty((0, 7))


@pytest.fixture(scope="module")
def space():
    return build_space(np.empty((0, 3)), np.zeros(3), np.full(3, 200.0), 0.3, 10.0)


def random_pieces(seed, count, vehicle, drag):
    rng = np.random.default_rng(seed)
    while count:
        duration, terms = rng.uniform(0.2, 2.5), rng.choice([4, 6, 8])
        scale = np.array([0, 3, 2, 2, 1, 0.5, 0.2, 0.1])[:terms] * duration ** (
            2.0 - np.arange(terms)
        )
        piece = rng.normal(size=(1, 3, terms)) * scale * rng.uniform(0.1, 0.6)
        piece[:, :, 0] = 100.0
        piece[:, :, 1] *= rng.integers(2)
        yaw = rng.normal(size=(1, 4)) * [3, 1, 0.5, 0.1]
        path = Trajectory([duration], piece, yaw)
        need = demands(path, np.linspace(0, duration, 4001), vehicle, drag=drag)
        if need.tilt.max() < 1.3 and need.thrust.min() > 2:
            count -= 1
            yield Chain(np.array([duration]), padded(piece)), yaw, need


@pytest.mark.parametrize("drag", [False, True])
def test_each_limit_is_refused_just_below_its_peak_and_proved_just_above(space, drag):
    vehicle = Vehicle(drag_quadratic=0.05)
    base = make_rules(Limits(**LOOSE), vehicle, NO_ZONES, Options(drag=drag))
    for chain, _, need in random_pieces(drag, 150, vehicle, drag):
        for share, rate_share, legal in ((1 - 1e-6, 1 - 1e-6, False), (1 + 1e-4, 1.02, True)):
            tilt = need.tilt.max() * share
            for change in (
                {"speed": need.speed.max() * share},
                {"thrust_max": need.thrust.max() * share},
                {"thrust_min": need.thrust.min() / share},
                {"cos_tilt": np.cos(tilt), "sin_tilt": np.sin(tilt)},
                {"body_rate": need.body_rate.max() * rate_share},
            ):
                assert (judge(space, base._replace(**change), chain) == LEGAL) == legal, change


@pytest.mark.parametrize("name", ["default", "paper"])
def test_rotor_limits_with_drag_and_yaw(name):
    vehicle = Vehicle.preset(name)
    base = make_rules(Limits(**LOOSE), vehicle, NO_ZONES, Options(drag=True, motor_limits=True))
    for chain, yaw, need in random_pieces(5, 100, vehicle, True):
        turn = np.zeros_like(chain.pieces)
        turn[:, 0] = padded(yaw)
        low, high = need.motor_thrust.min(), need.motor_thrust.max()
        gap = 0.03 * max(high - low, 1)
        for least, most, legal in (
            (low + 1e-5, 1e3, False),
            (-1e3, high - 1e-5, False),
            (low - gap, high + gap, True),
        ):
            airframe = base.airframe._replace(motor_min=least, motor_max=most)
            assert _rotors_allow(base._replace(airframe=airframe), chain, turn) == legal


def test_a_peak_between_samples_a_tenth_of_a_second_apart_is_caught(space):
    # v = 10.02 - 10 (t - 0.05)², which is 9.995 at both ends.
    piece = padded(np.array([[[100, 9.995, 0.5, -10 / 3], [100, 0, 0, 0], [100, 0, 0, 0]]]))
    rules = make_rules(Limits(), Vehicle(), NO_ZONES, Options())
    assert judge(space, rules, Chain(np.array([0.1]), piece)) != LEGAL
    assert judge(space, rules._replace(speed=10.021), Chain(np.array([0.1]), piece)) == LEGAL
