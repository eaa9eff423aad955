import json
import struct
import warnings

import numpy as np
import pytest
import trimesh

from stitcher.core import InputError, StitcherWarning
from stitcher.worlds import load_world

BOX = trimesh.creation.box(bounds=[[1, 2, 3], [2, 4, 6]])

# One quad, placed twice: as it is, and doubled in size inside a node that moves it.
COLLADA = """<?xml version="1.0"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset>ASSET</asset>
<library_images><image id="lost"><init_from>lost.png</init_from></image></library_images>
<library_materials><material id="paint"><instance_effect url="#lost"/></material>
</library_materials>
<library_geometries><geometry id="quad"><mesh>
<source id="xyz"><float_array id="numbers" count="12">1 2 3 2.5 2 3 2.5 4 3 1 4 3</float_array>
<technique_common><accessor source="#numbers" count="4" stride="3">
<param name="X" type="float"/><param name="Y" type="float"/><param name="Z" type="float"/>
</accessor></technique_common></source>
<vertices id="corners"><input semantic="POSITION" source="#xyz"/></vertices>
<polylist count="1" material="paint"><input semantic="VERTEX" source="#corners" offset="0"/>
<vcount>4</vcount><p>0 1 2 3</p></polylist></mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="all">
<node id="plain"><instance_geometry url="#quad"/></node>
<node id="moved"><translate>10 0 0</translate>
<node id="grown"><scale>2 2 2</scale><instance_geometry url="#quad" /></node></node>
</visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#all"/></scene></COLLADA>"""


def export(mesh, kind, **options):
    content = mesh.export(file_type=kind, **options)
    return content.encode() if isinstance(content, str) else content


FILES = {
    "box.obj": export(BOX, "obj", header=None),
    "text.ply": export(BOX, "ply", encoding="ascii"),
    "text.stl": export(BOX, "stl_ascii"),
    "binary.ply": export(BOX, "ply"),
    "binary.STL": b"solid" + export(BOX, "stl")[5:],
    "box.glb": export(BOX, "glb"),
    "quads.dae": COLLADA.replace("ASSET", "").encode(),
}


@pytest.mark.parametrize("name", list(FILES)[:5])
def test_formats_without_units_are_taken_as_metres_with_z_up(load, name):
    world = load(name, FILES[name])
    assert world.bounds.tolist() == [[1, 2, 3], [2, 4, 6]]
    assert len(world.mesh.faces) == 12
    assert not world.source.unit_stated and not world.source.up_stated


@pytest.mark.parametrize("name", list(FILES)[:3])
@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_text_as_editors_save_it(load, name, codec, newline):
    edited = FILES[name].decode().replace("\n", newline).encode(codec)
    np.testing.assert_array_equal(load(name, edited).points, load(name, FILES[name]).points)


@pytest.mark.parametrize(
    ("asset", "bounds"),
    [
        ("<up_axis>Z_UP</up_axis>", [[1, 2, 3], [15, 8, 6]]),
        ("<up_axis> Y_UP </up_axis>", [[1, -6, 2], [15, -3, 8]]),
        ("", [[1, -6, 2], [15, -3, 8]]),
        ("<up_axis>X_UP</up_axis>", [[-8, -6, 1], [-2, -3, 15]]),
        ('<unit meter="0.5"/><up_axis>Z_UP</up_axis>', [[0.5, 1, 1.5], [7.5, 4, 3]]),
    ],
)
@pytest.mark.parametrize("mark", ".,")
def test_collada_unit_axis_and_nodes_are_applied(load, asset, bounds, mark):
    world = load("a.dae", COLLADA.replace("ASSET", asset).replace(".5", f"{mark}5"))
    np.testing.assert_allclose(world.bounds, bounds)
    assert len(world.mesh.faces) == 4
    assert world.source.unit == (0.5 if "unit" in asset else 1)
    assert (world.source.unit_stated, world.source.up_stated) == ("unit" in asset, bool(asset))


def test_gltf_is_turned_to_z_up_with_every_instance_placed(load, tmp_path):
    scene = trimesh.Scene({"box": BOX})
    shift = trimesh.transformations.translation_matrix([0, 10, 0])
    scene.graph.update("second", matrix=shift, geometry="box")
    parts = scene.export(file_type="gltf")
    for name, content in parts.items():
        (tmp_path / name).write_bytes(content)
    for world in (load("a.glb", export(scene, "glb")), load_world(tmp_path / "model.gltf")):
        assert world.bounds.tolist() == [[1, -6, 2], [2, -3, 14]]
        assert len(world.mesh.faces) == 24

    document = json.loads(parts["model.gltf"])
    with pytest.raises(InputError, match="KHR_draco"):
        load(
            "a.gltf", json.dumps(document | {"extensionsRequired": ["KHR_draco_mesh_compression"]})
        )


def test_points_alone_are_a_cloud_and_beside_a_mesh_are_obstacles(load):
    cloud = trimesh.PointCloud(BOX.vertices)
    world = load("a.ply", export(cloud, "ply"))
    assert world.mesh is None and world.points.tolist() == BOX.vertices.tolist()
    world = load("a.glb", export(trimesh.Scene([BOX, cloud.apply_scale(9)]), "glb"), up="z")
    assert world.distance(9 * BOX.vertices).max() < 1e-9


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.dae", COLLADA.replace("ASSET", '<unit meter="0"/>'), "unit of '0'"),
        ("a.dae", COLLADA.replace("ASSET", "<up_axis>up</up_axis>"), "up_axis 'UP'"),
        ("a.dae", COLLADA.replace('"#quad" />', '"#wall"/>'), "wall"),
        ("a.stl", FILES["text.stl"] + FILES["text.stl"][:900], "cut short"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 0 nan 0\nf 1 2 3\n", "not finite"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 4\n", "again"),
        ("a.obj", "v 0 0 0\nv 50000 0 0\nv 0 50000 0\nf 1 2 3\n", "unit"),
    ],
    ids=lambda value: value[:12],
)
def test_what_would_give_a_wrong_world_is_refused(load, name, content, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        load(name, content)


def corners(world):
    return sorted(sorted(face) for face in world.mesh.vertices[world.mesh.faces].tolist())


def test_obj_with_relative_indices_indents_and_decimal_commas(load):
    content = (
        "v 0 0 0\n  v\t1,5 0 0 # east\nv 0 1 0 9 9 9\nf -3/1 -2/1/1 -1//1\n"
        "o roof\nv 0 0 5\nv 1 0 5\nv 0 1 5\n f -3 \\\n -2 6"
    )
    assert corners(load("a.obj", content)) == [
        [[0, 0, 0], [0, 1, 0], [1.5, 0, 0]],
        [[0, 0, 5], [0, 1, 5], [1, 0, 5]],
    ]
    with pytest.raises(InputError, match="too few corners"):
        load("a.obj", content[:-2])
    with pytest.warns(StitcherWarning, match="no faces"):
        load("a.obj", content.partition("f")[0])


def mixed_ply(order="<"):
    """Polygons of 4, 3 and 5 corners take as many bytes as three of 4."""
    header = (
        f"ply\nformat binary_{'big' if order == '>' else 'little'}_endian 1.0\nelement vertex 8\n"
        "property float x\nproperty float y\nproperty float z\nelement face 3\n"
        "property uchar flag\n"
        "property list uchar int vertex_indices\nproperty list int float texcoord\nend_header\n"
    )
    polygons = [(0, 1, 3, 2), (0, 1, 4), (4, 5, 7, 6, 2)]
    faces = [struct.pack(f"{order}BB{len(p)}iif", 9, len(p), *p, 1, 0.5) for p in polygons]
    return header.encode() + BOX.vertices.astype(f"{order}f4").tobytes() + b"".join(faces)


@pytest.mark.parametrize("order", "<>")
def test_binary_ply_with_mixed_polygons(load, order):
    triangles = [[0, 1, 3], [0, 3, 2], [0, 1, 4], [4, 5, 7], [4, 7, 6], [4, 6, 2]]
    expected = sorted(sorted(face) for face in BOX.vertices[triangles].tolist())
    assert corners(load("a.ply", mixed_ply(order))) == expected


@pytest.mark.parametrize("name", ["box.obj", "binary.ply", "mixed.ply"])
def test_damage_gives_a_world_or_one_line(load, name):
    random = np.random.default_rng(2)
    for _ in range(150):
        content = bytearray(FILES.get(name) or mixed_ply())
        at = random.integers(len(content))
        content[at : at + random.choice([1, 1, 0, 4])] = [random.choice(list(b"\0\xff\n -/19f"))]
        try:
            with warnings.catch_warnings(action="ignore", category=StitcherWarning):
                world = load(name, bytes(content), bounds=[[0, 0, 0], [7, 7, 7]])
        except InputError as error:
            assert name in str(error) and str(error).isprintable()
        else:
            assert len(world.points) and np.isfinite(world.points).all()


@pytest.mark.parametrize("name", FILES)
def test_cut_and_foreign_files_get_one_line_and_nothing_else(load, name, capfd):
    contents = [b"A shopping list\n" * 9, np.random.default_rng(0).bytes(500)]
    if name != "box.obj":  # OBJ has no count or end mark to show a cut
        contents += [FILES[name][:length] for length in range(0, len(FILES[name]) - 12, 23)]
    for content in contents:
        with pytest.raises(InputError, match=name) as caught:
            load(name, content)
        assert str(caught.value).isprintable()
    assert capfd.readouterr() == ("", "")


DOORWAY = ["0 0 0", "2 0 0", "2 0 2", "3 0 2", "3 0 0", "5 0 0", "5 0 3", "0 0 3"]
OBJ = "".join(f"v {corner}\n" for corner in DOORWAY) + "f 1 2 3 4 5 6 7 8\n"
LOOP = "".join(f"VERTEX {corner}\n" for corner in DOORWAY)
STL = f"SOLID a vertex\nFACET NORMAL nan 0 0\nOUTER LOOP\n{LOOP}ENDLOOP\nENDFACET\nENDSOLID\n"


@pytest.mark.parametrize(("name", "content"), [("a.obj", OBJ), ("a.stl", STL)], ids=["obj", "stl"])
def test_a_concave_face_leaves_its_doorway_open(load, name, content):
    found = load(name, content).distance([[2.5, 0, 1], [2.5, 0, 0], [2.5, 0, 2.5], [4, 0, 1]])
    np.testing.assert_allclose(found, [0.5, 0.5, 0, 0], atol=1e-9)


def test_obj_lines_and_points_are_obstacles(load):
    world = load("a.obj", OBJ + "v 0 4 3\nv 6 4 3\nv 9 9 9\nl 8/1 -3/1 -2/1\np -1\n")
    found = world.distance([[0, 2, 3], [1, 4, 3], [3, 2, 3], [9, 9, 9]])
    np.testing.assert_allclose(found, [0, 0, 2, 0], atol=1e-9)
    assert np.linalg.norm(world.points - [1, 4, 3], axis=1).min() <= world.gap


def test_only_scraps_of_line_far_outside_the_bounds_are_left_out(load):
    def line(start, end):
        return f"v {start} 0 0\nv {end} 0 0\nl -1 -2\n"

    with pytest.warns(StitcherWarning, match="stray lines"):
        assert load("a.obj", OBJ + line(300, 301)).bounds[1, 0] == 5
    world = load("a.obj", OBJ + line(300, 301), bounds=[[0, 0, 0], [400, 1, 3]])
    assert world.distance([[300.5, 0, 0]])[0] == 0
    for lines, end in (
        (line(90, 91), 91),
        (line(300, 320), 320),
        (line(5, 299) + line(300, 301), 301),
    ):
        assert load("a.obj", OBJ + lines).bounds[1, 0] == end


@pytest.mark.parametrize("offset", [0, 5e6])
def test_the_distance_to_slanting_wires_is_that_to_their_segments(load, offset):
    random = np.random.default_rng(4)
    ends, probes = random.uniform(0, 5, (20, 2, 3)), random.uniform(-2, 7, (2000, 1, 3))
    rows = [f"v {x} {y} {z}\n" for x, y, z in ends.reshape(-1, 3) + offset]
    rows += [f"l {k} {k + 1}\n" if k < 20 else f"f {k} {k} {k + 1}\n" for k in range(1, 40, 2)]
    along, away = ends[:, 1] - ends[:, 0], probes - ends[:, 0]
    share = np.clip((away * along).sum(axis=2) / (along**2).sum(axis=1), 0, 1)
    expected = np.linalg.norm(away - share[..., None] * along, axis=2).min(axis=1)
    for bounds in (None, np.array([[-1] * 3, [6] * 3]) + offset):
        found = load("a.obj", "".join(rows), bounds=bounds).distance(probes[:, 0] + offset)
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6)
    low = load("a.obj", "".join(rows), bounds=np.array([[0, 0, 0], [5, 5, 2]]) + offset)
    places = ends[:, 0] + np.linspace(0, 1, 30)[:, None, None] * along
    assert low.distance(places[places[..., 2] < 2] + offset).max() < 1e-6


@pytest.mark.parametrize(
    "statement", ["curv 0 1 1 2", "surf 0 1 0 1 1 2", "call b.obj", "sphere 1"]
)
def test_obj_statements_that_are_not_read_are_refused_by_name(load, statement):
    with pytest.raises(InputError, match=rf"a\.obj .*{statement.split()[0]}"):
        load("a.obj", f"{OBJ}cstype bezier\n{statement}\n")


def test_every_solid_of_an_stl_is_read_and_a_broken_facet_is_refused(load):
    assert load("a.stl", STL + STL.replace(" 0 3", " 1 3")).bounds[1].tolist() == [5, 1, 3]
    with pytest.raises(InputError, match="not a whole facet"):
        load("a.stl", STL + STL.replace("VERTEX 2 0 2", "VERTEX 2 0"))
