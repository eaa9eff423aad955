import numpy as np
import pytest
import trimesh

from stitcher.core import Trajectory, Vehicle
from stitcher.sim import fly
from stitcher.sim.physics.bullet import borrow
from stitcher.sim.physics.contact import Contact, split
from stitcher.worlds import World

UTM = np.array([500_000.0, 5_400_000.0, 300.0])
SLIPPERY = {"drag_linear": 0, "drag_quadratic": 0}


def dash(start, speed):
    return Trajectory([6 / speed], [np.c_[start, [speed, 0, 0]]])


def wall(spans, shift):
    """Rectangles of no thickness in the plane x = 3, each given by its range of y and of z."""
    corners = [(3, y, z) for ys, zs in spans for y in ys for z in zs]
    faces = [np.add(f, 4 * k) for k in range(len(spans)) for f in ([0, 1, 2], [1, 3, 2])]
    return World.from_mesh(np.add(corners, shift), faces)


@pytest.mark.parametrize("shift", [np.zeros(3), UTM])
def test_a_doorway_stays_open_and_its_frame_is_solid(shift):
    door = wall([((-2, -0.2), (-1, 2)), ((0.2, 2), (-1, 2)), ((-0.2, 0.2), (1, 2))], shift)
    assert not fly(door, dash(shift, 5)).crashed
    assert fly(door, dash(np.add(shift, [0, 0.02, 0]), 5)).crash.cause == "contact"


@pytest.mark.parametrize("radius", [0.19, 0.002])
@pytest.mark.parametrize("start", [0.0, 0.007, 0.013])
def test_a_thin_wall_at_20_metres_a_second_is_a_crash(radius, start):
    world = wall([((-1, 1), (-1, 1))], 0)
    log = fly(world, dash([start, 0, 0], 20), vehicle=Vehicle(radius=radius, **SLIPPERY))
    assert log.crash.cause == "contact"
    assert log.crash.time == log.t[-1] == pytest.approx((3 - radius - start) / 20, abs=0.0011)
    assert log.crash.position == pytest.approx([3 - radius, 0, 0], abs=0.021)


@pytest.mark.parametrize(("miss", "crashed"), [(0.1899, True), (0.1901, False)])
def test_contact_with_a_point_is_coming_within_the_radius(miss, crashed):
    world = World.from_points([UTM + np.array([3.01, miss, 0])])
    assert fly(world, dash(UTM, 20), vehicle=Vehicle(**SLIPPERY)).crashed == crashed


def test_gaps_to_a_mesh_of_many_shapes_match_the_exact_distance():
    ball = trimesh.creation.icosphere(5, 2.0)
    world = World.from_mesh(ball.vertices + UTM, ball.faces)
    tiles = split(world.mesh.vertices, world.mesh.faces)
    assert sorted(np.concatenate(tiles.faces)) == list(range(20_480))
    assert 3 * max(map(len, tiles.faces)) <= 8192
    probes = UTM + np.random.default_rng(0).uniform(-2.6, 2.6, (300, 3))
    with borrow(world) as client:
        gaps = np.array([Contact(world, client, 0.19).gap(probe) for probe in probes])
    exact = world.distance(probes) - 0.19
    assert (exact < 0).sum() > 20
    assert (gaps <= exact + 1e-6).all()
    assert np.minimum(gaps, 0.3) == pytest.approx(np.minimum(exact, 0.3), abs=1e-6)


def test_clients_are_reused_but_never_shared():
    world = wall([((-1, 1), (-1, 1))], 0)
    with borrow(world) as first, borrow(world) as second:
        assert first.id != second.id
    with borrow(world) as third:
        assert third in (first, second)
