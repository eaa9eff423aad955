import numpy as np
import pytest

from stitcher.core import Trajectory
from stitcher.sim import fly
from stitcher.worlds import World

BOX = [(-5, -5, 0), (5, 5, 3)]
SHEET = [(0, 1, 2), (0, 2, 3)]
FLOOR = [(-5, -5, 0), (5, -5, 0), (5, 5, 0), (-5, 5, 0)]
MESH = World.from_mesh(FLOOR, SHEET, BOX)
GRID = np.mgrid[-1:3:0.05, -1:1:0.05, 0:1].reshape(3, -1).T
CLOUD = World.from_points(GRID + np.random.default_rng(0).normal(0, 0.005, GRID.shape), BOX)


def hops(points, durations):
    """Rest-to-rest pieces of least snap."""
    pieces = np.zeros((len(durations), 3, 8))
    for piece, a, b, time in zip(pieces, points, points[1:], durations, strict=False):
        piece[:, 0] = a
        piece[:, 4:] = np.outer(np.subtract(b, a), [35, -84, 70, -20] / time ** np.arange(4, 8))
    return Trajectory(durations, pieces)


def trip(height, landing=0.8):
    return hops([(0, 0, height), (0, 0, 0.32), (2, 0, 0.32), (2, 0, height)], [0.8, 2.0, landing])


@pytest.mark.parametrize("controller", ["indi", "paper"])
@pytest.mark.parametrize("conditions", ["calm", "field"])
@pytest.mark.parametrize("world", [MESH, CLOUD], ids=["mesh", "cloud"])
def test_the_floor_carries_a_take_off_and_a_landing(world, conditions, controller):
    for seed, height in enumerate([0.0, 0.0, 0.0, 0.05, 0.19, 0.2]):
        log = fly(world, trip(height), conditions, seed, controller=controller)
        assert not log.crashed, (height, str(log.crash))
        assert log.position[:, 2].min() > min(height, 0.19) - 0.005
        assert np.linalg.norm(log.position[-1] - (2, 0, height)) < 0.1


def test_a_vehicle_with_its_rotors_off_stands_on_the_floor():
    log = fly(MESH, hops([(0, 0, 0.1)] * 2, [1.0]), controller=lambda *_: np.zeros(4))
    assert not log.crashed and log.position[-1] == pytest.approx((0, 0, 0.1), abs=0.002)


def test_a_hard_landing_is_a_crash():
    for drop, crashed in ((0.03, False), (0.1, True), (2.0, True)):
        log = fly(MESH, hops([(0, 0, drop), (0, 0, 0)], [2.0]), controller=lambda *_: np.zeros(4))
        assert log.crashed == crashed and log.position[-1, 2] == pytest.approx(0, abs=0.01)
    falling = Trajectory([1.0], [[[0, 0], [0, 0], [2, -2]]])
    assert fly(MESH, falling).crash.position[2] == pytest.approx(0.19, abs=0.005)


def test_the_floor_elsewhere_is_a_crash():
    for points in (
        [(0, 0, 0), (0, 0, 1), (1, 0, 1), (1, 0, 0.1), (2, 0, 1)],
        [(0, 0, 0), (0, 0, 1), (0, 0, 0.1), (2, 0, 1)],
        [(0, 0, 0.1), (2, 0, 0.1)],
        [(0, 0, 1), (0, 0, -0.1)],
    ):
        assert fly(MESH, hops(points, [2.0] * (len(points) - 1))).crashed


@pytest.mark.parametrize("top", [0.15, 3.0])
def test_a_wall_beside_the_pad_is_a_crash(top):
    wall = [(2.1, -1, 0), (2.1, 1, 0), (2.1, 1, top), (2.1, -1, top)]
    world = World.from_mesh(FLOOR + wall, [*SHEET, *np.add(SHEET, 4)], BOX)
    assert fly(world, trip(0.0)).crash.cause == "contact"


@pytest.mark.parametrize("face", [(0, 1, 2), (0, 2, 2)])
def test_a_wire_stops_a_flight(face):
    world = World.from_mesh([(1, -4, 1), (1, 3, 1), (1, 4, 1)], [face], BOX)
    assert world.distance([(1, 0, 1.25)]) == pytest.approx(0.25)
    assert np.linalg.norm(world.points - (1, 0, 1), axis=1).min() <= world.gap
    crash = fly(world, hops([(0, 0, 1), (2, 0, 1)], [2.0])).crash
    assert crash.cause == "contact" and crash.position[0] == pytest.approx(0.81, abs=0.005)
    assert not fly(world, hops([(0, 0, 1.2), (2, 0, 1.2)], [2.0])).crashed
