import json

import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree

from stitcher.core import InputError
from stitcher.worlds import World, load_world, save_world

CORNERS = np.array([[0.1, 0.2, 0.3], [3.14159, 0, 0], [0, 2.71828, 0], [0.5, 0.25, 1.41421]])
FACES = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]]
PLACES = {"origin": (0, 0, 0), "utm": (487_654.321, 5_412_345.678, 312.5)}


def solid(place="origin"):
    return World.from_mesh(CORNERS + PLACES[place], FACES)


def volume(mesh):
    return np.linalg.det((mesh.vertices - mesh.vertices[0])[mesh.faces]).sum() / 6


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("suffix", ["pcd", "ply", "xyz", "csv", "npy", "NPY"])
def test_a_cloud_loads_back_in_place(tmp_path, suffix, place):
    world, path = solid(place), tmp_path / f"w.{suffix}"
    save_world(world, path, cloud=True)
    again = load_world(path)
    assert again.mesh is None
    np.testing.assert_allclose(again.points, world.points, rtol=0, atol=1e-5)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("suffix", ["ply", "obj", "stl", "glb"])
def test_a_mesh_loads_back_in_place_and_facing_outwards(tmp_path, suffix, place):
    world, path = solid(place), tmp_path / f"w.{suffix}"
    save_world(world, path)
    mesh = load_world(path).mesh
    assert len(mesh.faces) == 4
    assert KDTree(mesh.vertices).query(world.mesh.vertices)[0].max() < 1e-5
    assert volume(mesh) == pytest.approx(volume(world.mesh), rel=1e-5)


def test_other_tools_see_glb_with_y_up(tmp_path):
    save_world(solid(), tmp_path / "w.glb")
    content = (tmp_path / "w.glb").read_bytes()
    document = json.loads(content[20 : 20 + int.from_bytes(content[12:16], "little")])
    position = document["meshes"][0]["primitives"][0]["attributes"]["POSITION"]
    assert document["accessors"][position]["max"] == pytest.approx([3.14159, 1.41421, 0])
    assert trimesh.load_mesh(tmp_path / "w.glb").is_watertight


@pytest.mark.parametrize(("place", "sizes"), [("origin", b"SIZE 4 4 4"), ("utm", b"SIZE 8 8 8")])
def test_double_precision_is_used_only_where_needed(tmp_path, place, sizes):
    save_world(solid(place), tmp_path / "w.pcd")
    assert sizes in (tmp_path / "w.pcd").read_bytes()


@pytest.mark.parametrize(
    ("world", "name", "cloud", "message"),
    [
        (solid(), "w.las", False, "end it in .pcd"),
        (solid(), "w.stl", True, "a cloud was asked for"),
        (World.from_points(CORNERS), "w.obj", False, "this world is a cloud"),
        (World.from_points([], [[0, 0, 0], [1, 1, 1]]), "w.pcd", False, "would be empty"),
        ("perlin:3", "w.pcd", False, "must be a World"),
        (
            World.from_mesh([*CORNERS, *CORNERS + PLACES["utm"]], [[0, 1, 2], [4, 5, 6]]),
            "w.glb",
            False,
            "would move corners",
        ),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, world, name, cloud, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(InputError, match=message):
        save_world(world, tmp_path / name, cloud=cloud)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
