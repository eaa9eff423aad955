import json

import numpy as np
import pytest
import trimesh

from stitcher.core import InputError
from stitcher.worlds import load_world

BOX = trimesh.creation.box(bounds=[[1, 2, 3], [2, 4, 6]])


@pytest.fixture
def cloud(tmp_path):
    np.save(tmp_path / "a.npy", [[1, 2, 3], [2, 4, 6], [np.nan, 0, 0], [900, 0, 0]])
    return tmp_path / "a.npy"


@pytest.mark.parametrize(
    ("up", "first"),
    [
        ("z", [2, 4, 6]),
        ("Y", [2, -6, 4]),
        ("x", [-4, -6, 2]),
        ("-z", [2, -4, -6]),
        ("-Y", [2, 6, -4]),
        ("-x", [-4, 6, -2]),
    ],
)
def test_scale_and_up_are_applied(cloud, up, first):
    world = load_world(cloud, scale=2, up=up)
    assert world.points[0].tolist() == first
    assert (world.source.unit, world.source.up) == (2, up.lower())


def test_up_replaces_what_the_file_says(tmp_path):
    BOX.export(tmp_path / "a.glb")
    assert load_world(tmp_path / "a.glb", up="z").bounds.tolist() == BOX.bounds.tolist()


def test_bounds_crop_a_cloud_after_scaling(cloud):
    world = load_world(cloud, scale=2, bounds=[[0, 0, 0], [4, 9, 20]])
    assert world.points.tolist() == [[2, 4, 6], [4, 8, 12]]
    assert world.bounds.tolist() == [[0, 0, 0], [4, 9, 20]]
    assert (world.source.cropped, world.source.dropped_points) == (1, 1)


def test_a_floor_too_large_to_sample_is_cut_to_the_bounds(tmp_path):
    path = tmp_path / "a.obj"
    path.write_text("v -9e4 -9e4 0\nv 9e4 -9e4 0\nv 0 9e4 0\nv 0 9e4 1\nf 1 2 3\nf 2 3 4\n")
    world = load_world(path, bounds=[[0, 0, 0], [3, 5, 2]])
    assert trimesh.Trimesh(world.mesh.vertices, world.mesh.faces).area == pytest.approx(15)
    assert world.source.cropped == 1


def test_cropped_triangles_keep_the_area_that_lies_inside(tmp_path):
    random = np.random.default_rng(0)
    soup = trimesh.Trimesh(random.uniform(-2, 2, (90, 3)), np.arange(90).reshape(-1, 3))
    soup.export(tmp_path / "a.ply")
    mesh = load_world(tmp_path / "a.ply", bounds=[[-1] * 3, [1] * 3]).mesh
    samples = trimesh.sample.sample_surface(soup, 200_000, seed=0)[0]
    inside = soup.area * (np.abs(samples) <= 1).all(axis=1).mean()
    assert trimesh.Trimesh(mesh.vertices, mesh.faces).area == pytest.approx(inside, rel=0.015)
    assert np.abs(mesh.vertices).max() == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": 0}, "scale must be above 0"),
        ({"scale": 1e306}, "limit"),
        ({"up": "w"}, "x, y, z"),
        ({"height": 3}, "occupancy"),
        ({"bounds": [[7, 7, 7], [8, 8, 8]]}, "no obstacle.*900"),
    ],
)
def test_bad_options(cloud, options, message):
    with pytest.raises(InputError, match=message):
        load_world(cloud, **options)


def test_too_many_triangles_are_refused_before_they_are_made(tmp_path):
    gltf = {
        "accessors": [{"count": 3_000_000, "type": "VEC3", "componentType": 5126}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "nodes": [{"mesh": 0}] * 6,
    }
    nodes = "".join(
        f'<node id="n{k}">' + f'<instance_node url="#n{k + 1}"/>' * 9 + "</node>" for k in range(20)
    )
    nodes += (
        '<node id="n20"><instance_geometry url="#g"/></node><geometry id="g"><mesh><source id="s">'
        '<float_array id="a">0 0 0 1 0 0 0 1 0</float_array><technique_common>'
        '<accessor source="#a" count="3" stride="3"><param name="X"/><param name="Y"/>'
        '<param name="Z"/></accessor></technique_common></source><vertices id="v">'
        '<input semantic="POSITION" source="#s"/></vertices><triangles>'
        '<input semantic="VERTEX" source="#v"/><p>0 1 2</p></triangles></mesh></geometry>'
        '<visual_scene id="all"><instance_node url="#n0"/></visual_scene>'
    )
    files = {
        "a.gltf": json.dumps(gltf),
        "a.ply": "ply\nformat ascii 1.0\nelement vertex 3\nelement face 6000000\nend_header\n",
        "a.dae": f'<COLLADA>{nodes}<scene><instance_visual_scene url="#all"/></scene></COLLADA>',
    }
    for name, content in files.items():
        (tmp_path / name).write_text(content)
        with pytest.raises(InputError, match="limit is 5,000,000"):
            load_world(tmp_path / name)
