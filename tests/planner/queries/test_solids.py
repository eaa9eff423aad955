"""Solids and terrains: no stop, picked route or plan lies in one."""

import pickle

import numpy as np
import pytest
import trimesh
from PIL import Image

from stitcher.core import InputError
from stitcher.experiments import load_settings
from stitcher.planner import NoTrajectoryError, Planner, TooCloseError
from stitcher.worlds import World, load_world
from stitcher.worlds.geometry import ground

pytestmark = pytest.mark.filterwarnings("ignore::stitcher.core.StitcherWarning")


def valley(places):
    return 0.8 * np.abs(places[:, 0])


def ridge(places):
    return 5 - 0.5 * np.abs(places[:, 0])


def sheet(height):
    corners = np.array([(x, y, 0.0) for x in (-10, 0, 10) for y in (-10, 10)])
    corners[:, 2] = height(corners)
    return corners, np.array([(0, 2, 1), (1, 2, 3), (2, 4, 3), (3, 4, 5)])


def scan(height, count):
    points = np.random.default_rng(0).uniform(-10, 10, (count, 3))
    points[:, 2] = height(points)
    return points


def path_of(plan):
    return plan.sample(np.linspace(0, plan.duration, 500))


@pytest.fixture(params=["world", "stl", "npy"])
def terrain(request, tmp_path):
    """A valley's file, and whether it must be called a terrain."""
    path = tmp_path / f"valley.{request.param}"
    if request.param == "stl":
        trimesh.Trimesh(*sheet(valley)).export(path)
    elif request.param == "npy":
        np.save(path, scan(valley, 40_000))
    else:
        Image.fromarray(np.tile(np.uint8([255, 0, 255]), (3, 1))).save(tmp_path / "v.png")
        shape = "<heightmap><uri>v.png</uri><size>20 20 8</size></heightmap>"
        link = f"<link name='l'><collision name='c'><geometry>{shape}</geometry></collision></link>"
        path.write_text(f"<sdf version='1.6'><model name='m'>{link}</model></sdf>")
    return path, request.param != "world"


@pytest.mark.parametrize("bounds", [None, [(-6, -6, 0), (9, 6, 3)]])
def test_a_terrain_is_solid_below(terrain, bounds):
    world = load_world(terrain[0], terrain=terrain[1], bounds=bounds)
    places = np.random.default_rng(1).uniform((-9.9, -9.9, -5), (9.9, 9.9, 12), (300, 3))
    sure = np.abs(places[:, 2] - valley(places)) > 0.5
    inside = pickle.loads(pickle.dumps(world)).inside(places)
    assert np.array_equal(inside[sure], (places[:, 2] < valley(places))[sure])
    assert not world.inside([(11, 0, 1)])[0]


def test_stops_under_it_are_refused(terrain):
    planner = Planner(load_world(terrain[0], terrain=terrain[1]), "paper")
    with pytest.raises(TooCloseError, match=r"start \(8, 0, 2\) .* under the ground") as caught:
        planner.plan((8, 0, 2), (8, 3, 2))
    depth = (0.8 * 8 - 2) / np.hypot(1, 0.8)
    assert np.linalg.norm(caught.value.free - (8, 0, 2)) == pytest.approx(depth + 0.33, abs=0.1)
    planner.plan(caught.value.free, (0, 0, 5))


def test_picked_routes_stay_under_the_sky_even_if_nobody_says_terrain(terrain):
    planner = Planner(load_world(terrain[0], bounds=[(-10, -10, -3), (10, 10, 8)]), "paper")
    places = np.vstack([planner.pick_route(seed) for seed in range(8)])
    assert (places[:, 2] > valley(places)).all()


def test_commands_take_the_flag_and_suggest_it(terrain, stitcher, tmp_path):
    path, flag = terrain[0], ["--terrain"] * terrain[1]
    assert ("--terrain" in str(stitcher("info", path, "--json")[1]["doubts"])) == terrain[1]
    assert not stitcher("info", path, "--json", *flag)[1]["doubts"]
    t = np.linspace(0, 10, 100)
    rows = np.column_stack([t, 8 + 0 * t, 0.2 * t, 2 + 0 * t])
    np.savetxt(tmp_path / "under.csv", rows, delimiter=",", header="t,x,y,z", comments="")
    assert stitcher("check", path, tmp_path / "under.csv", *flag)[0] == 1
    assert stitcher("plan", path, *flag, "--profile", "paper", "--out", tmp_path / "run")[0] == 0
    assert load_settings(tmp_path / "run").terrain == terrain[1]


@pytest.mark.parametrize("kind", ["sparse scan", "open rim"])
def test_no_plan_takes_a_short_cut_under_a_ridge(kind, monkeypatch):
    if kind == "sparse scan":
        world = World.from_points(scan(ridge, 500), [(-9, -9, 0), (9, 9, 8)], terrain=True)
        ends = (-8, 0, 2), (8, 0, 2)
    else:
        world = World.from_mesh(*sheet(ridge), [(-12, -13, 0), (12, 13, 8)], terrain=True)
        ends = (0, -12, 1), (0, 12, 1)
    path = path_of(Planner(world, "paper").plan(*ends))
    over = (np.abs(path[:, :2]) < 10).all(axis=1)
    assert (path[:, 2] - ridge(path))[over].min(initial=0) > -1.0  # a scan's steps are that coarse
    assert not world.inside(path).any()

    monkeypatch.setattr(ground, "_MOST_SEALING", 0)
    with pytest.raises(NoTrajectoryError, match="under the ground"):
        Planner(world, "paper").plan(*ends)


def test_a_base_plate_does_not_hollow_the_hills():
    corners, faces = sheet(ridge)
    plate = corners * (1.5, 1.5, 0) - (0, 0, 1)
    world = World.from_mesh([*corners, *plate], [*faces, *faces + 6], terrain=True)
    places = (1, 1, 3), (1, 1, 6), (12, 0, 0), (12, 0, -2)
    assert world.inside(places).tolist() == [1, 0, 0, 1]

    unsaid = World.from_mesh([*corners, *plate], [*faces, *faces + 6], [(-9, -9, -1), (9, 9, 5)])
    planner = Planner(unsaid, "paper")
    picked = np.vstack([planner.pick_route(seed) for seed in range(4)])
    assert (picked[:, 2] > ridge(picked)).all()


def test_terrain_is_a_switch_for_files():
    with pytest.raises(InputError, match="true or false"):
        World.from_points([(0, 0, 0)], terrain="no")
    with pytest.raises(InputError, match="leave out terrain"):
        load_world("perlin:3", terrain=True)


@pytest.mark.parametrize(
    ("stops", "name"),
    [
        ([(1.5, 0, 0), (-1, 0, 0)], "the start"),
        ([(5, 0, 0), (1.5, 0, 0)], "the goal"),
        ([(5, 0, 0), (5, 4, 0), (1.5, 0, 0), (-5, 0, 0)], "via point 2"),
    ],
)
def test_a_stop_in_a_closed_mesh_is_named_with_the_nearest_free_point(stops, name):
    block = trimesh.creation.box((4, 4, 4))
    planner = Planner(World.from_mesh(block.vertices, block.faces, [[-7] * 3, [7] * 3]), "paper")
    with pytest.raises(TooCloseError, match=rf"{name} \(1.5, 0, 0\) is inside an obs") as caught:
        planner.plan(stops[0], stops[-1], via=stops[1:-1])
    assert caught.value.free[0] >= 2.3
    assert np.linalg.norm(caught.value.free - (1.5, 0, 0)) < 0.5 + 0.3 + 0.04


def test_a_closed_room_is_no_solid():
    room = trimesh.creation.box((8, 8, 3))
    planner = Planner(World.from_mesh(room.vertices, room.faces), "paper")
    assert planner.plan(*planner.pick_route()).duration > 0


@pytest.mark.parametrize("name", ["perlin:3", "office:1", "forest:1"])
def test_the_quick_test_agrees_with_the_vote(name):
    world = load_world(name)
    places = np.random.default_rng(0).uniform(*world.bounds, (150, 3))
    assert np.array_equal(world.interior.holds(places), world.inside(places))
