import warnings

import numpy as np
import pytest
import trimesh
from PIL import Image

from stitcher.core import InputError, StitcherWarning
from stitcher.worlds import load_world, save_world
from stitcher.worlds.formats.gazebo.resources import VARIABLES
from stitcher.worlds.overview.description import find_warnings

pytestmark = pytest.mark.filterwarnings("error")

BOX = "<box><size>2 1 0.5</size></box>"
QUARTER = "0 0 1.5707963267948966"
FUEL = "https://fuel.gazebosim.org/1.0/Owner/models/Big Crate"


@pytest.fixture(autouse=True)
def bare_computer(monkeypatch, tmp_path):
    for name in (*VARIABLES, "GZ_FUEL_CACHE_PATH", "IGN_FUEL_CACHE_PATH"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))


def link(shape=BOX, pose="", inner="", name="l"):
    collision = f"<collision name='c'>{inner}<geometry>{shape}</geometry></collision>"
    return f"<link name='{name}'>{pose}{collision}</link>"


def model(body=None, name="m"):
    return f"<model name='{name}'>{body or link()}</model>"


def world(body):
    return f"<?xml version='1.0'?><sdf version='1.9'><world name='w'>{body}</world></sdf>"


def contact(tag, value):
    return f"<surface><contact><{tag}>{value}</{tag}></contact></surface>"


def include(uri, more=""):
    return f"<include><uri>{uri}</uri>{more}</include>"


def install(folder, body):
    folder.mkdir(parents=True)
    listed = "<sdf version='1.10'>new.sdf</sdf><sdf version='1.4'>old.sdf</sdf>"
    (folder / "model.config").write_text(f"<model>{listed}</model>")
    (folder / "new.sdf").write_text(f"<sdf version='1.10'>{body}</sdf>")


def assert_box(found, centre, size=(2, 1, 0.5)):
    half = np.array(size) / 2
    np.testing.assert_allclose(found.bounds, [centre - half, centre + half], atol=1e-9)


def volume(found):
    return np.linalg.det(found.mesh.vertices[found.mesh.faces]).sum() / 6


TURNED = (1, 2, 0.5)
FRAME = f"<frame name='f'><pose>5 0 0 {QUARTER}</pose></frame>"
ON_F = "<pose relative_to='f'>1 0 0 0 0 0</pose>"
POST = "<link name='post'><pose>0 0 3 0 0 0</pose></link>"


@pytest.mark.parametrize(
    ("body", "centre", "size"),
    [
        (
            model(
                f"<pose>5 0 0 {QUARTER}</pose>"
                + model(link(pose="<pose>1 0 0 0 0 0</pose>", inner="<pose>0 1 2 0 0 0</pose>"))
            ),
            (4, 1, 2),
            TURNED,
        ),
        (model("<pose degrees='true'>0 0 0 90 0 90</pose>" + link()), (0, 0, 0), (0.5, 2, 1)),
        (
            model("<pose rotation_format='quat_xyzw'>1 2 3 0 0 1 1</pose>" + link()),
            (1, 2, 3),
            TURNED,
        ),
        (model(ON_F + link()) + FRAME, (5, 1, 0), TURNED),
        (model(FRAME + link(pose=ON_F.replace("relative_to", "frame"))), (5, 1, 0), TURNED),
        (model(FRAME + link(pose="<pose>9 9 9 1 1 1</pose>", inner=ON_F)), (5, 1, 0), TURNED),
        (
            model(POST + "<frame name='f' attached_to='post'/>" + link(pose=ON_F)),
            (1, 0, 3),
            (2, 1, 0.5),
        ),
        (
            model(POST + "<joint name='f'><child>post</child></joint>" + link(pose=ON_F)),
            (1, 0, 3),
            (2, 1, 0.5),
        ),
        (
            model("<pose>0 0 1 0 0 0</pose>" + FRAME, "a")
            + model(ON_F.replace("'f'", "'a::f'") + link()),
            (5, 1, 1),
            TURNED,
        ),
        (model(FRAME + link()).replace("'m'", "'m' placement_frame='f'"), (0, 5, 0), TURNED),
    ],
    ids=range(10),
)
def test_poses_are_chained(load, body, centre, size):
    assert_box(load("a.world", world(body)), centre, size)


@pytest.mark.parametrize("variable", ["GAZEBO_MODEL_PATH", "GZ_SIM_RESOURCE_PATH"])
def test_includes_are_found_and_posed(load, tmp_path, monkeypatch, variable):
    install(tmp_path / "store/crate", model("<pose>0 0 7 0 0 0</pose>" + FRAME + link()))
    with pytest.raises(InputError, match=f"model://crate.*{variable}"):
        load("a.sdf", world(include("model://crate")))
    monkeypatch.setenv(variable, f"{tmp_path / 'none'}:{tmp_path / 'store'}")
    assert_box(load("a.sdf", world(include("model://crate"))), (0, 0, 7))
    posed = "<pose>1 0 0 0 0 0</pose>"
    assert_box(load("a.sdf", world(include("model://crate", posed))), (1, 0, 0))
    placed = include("model://crate", posed + "<placement_frame>f</placement_frame>")
    assert_box(load("a.sdf", world(placed)), (1, 5, 0), TURNED)
    merged = include("model://crate").replace("<include>", "<include merge='true'>")
    found = load("a.sdf", world(model(merged + link(pose=ON_F, name="k"))))
    np.testing.assert_allclose(found.bounds, [[-1, -0.5, 6.75], [5.5, 2, 7.25]])


def test_fuel_models_come_from_the_cache_alone(load, tmp_path):
    with pytest.raises(InputError, match=r"Big Crate.*nothing is downloaded"):
        load("a.sdf", world(include(FUEL)))
    cache = tmp_path / "home/.gz/fuel/fuel.gazebosim.org/owner/models/big crate"
    for version in (2, 10):
        install(cache / str(version), model(f"<pose>{version} 0 0 0 0 0</pose>" + link()))
    assert_box(load("a.sdf", world(include(FUEL))), (10, 0, 0))
    assert_box(load("a.sdf", world(include(f"{FUEL}/2"))), (2, 0, 0))


def test_a_saved_state_replaces_the_poses(load):
    moved = "<pose>1 1 1 0 0 0</pose>"
    for saved, centre, size in [
        (model(moved), (1, 1, 1), (2, 1, 0.5)),
        (model(moved + POST.replace("post", "l") + "<scale>2 3 4</scale>"), (0, 0, 3), (4, 3, 2)),
        (
            f"<deletions><name>m</name></deletions>"
            f"<insertions>{model(moved + link(), 'n')}</insertions>",
            (1, 1, 1),
            (2, 1, 0.5),
        ),
    ]:
        body = model("<pose>9 9 9 0 0 0</pose>" + link()) + f"<state>{saved}</state>"
        assert_box(load("a.world", world(body)), centre, size)


@pytest.mark.parametrize(
    ("shape", "support"),
    [
        ("<sphere><radius>2</radius></sphere>", lambda u, r, z: 2 + 0 * r),
        (
            "<cylinder><radius>3</radius><length>2</length></cylinder>",
            lambda u, r, z: 3 * r + abs(z),
        ),
        (
            "<capsule><radius>0.1</radius><length>4</length></capsule>",
            lambda u, r, z: 0.1 + 2 * abs(z),
        ),
        (
            "<cone><radius>2</radius><length>2</length></cone>",
            lambda u, r, z: np.maximum(z, 2 * r - z),
        ),
        (
            "<ellipsoid><radii>1 2 0.3</radii></ellipsoid>",
            lambda u, r, z: np.linalg.norm(u * [1, 2, 0.3], axis=1),
        ),
    ],
)
def test_curved_shapes_are_enclosed_closely(load, shape, support):
    found = load("a.sdf", f"<sdf version='1.11'>{model(link(shape))}</sdf>")
    a, b, c = found.mesh.vertices[found.mesh.faces.T]
    normals = np.cross(b - a, c - a)
    ways = np.vstack([normals, np.random.default_rng(0).normal(size=(500, 3))])
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    true = support(ways, np.hypot(*ways.T[:2]), ways[:, 2])
    assert ((ways[: len(a)] * a).sum(axis=1) >= true[: len(a)] - 1e-9).all()
    assert ((found.mesh.vertices @ ways[-500:].T).max(axis=0) <= true[-500:] + 0.0101).all()
    assert len(found.mesh.edges) == 1.5 * len(a)  # closed


def test_polylines_keep_their_notches_and_holes(load):
    loops = (
        [(0, 0), (0, 6), (3, 6), (3, 3), (6, 3), (6, 0), (0, 0)],
        [(1, 1), (2, 1), (2, 2), (1, 2)],
    )
    points = ("".join(f"<point>{x} {y}</point>" for x, y in loop) for loop in loops)
    shape = "".join(f"<polyline>{text}<height>2</height></polyline>" for text in points)
    found = load("a.world", world(model(link(shape))))
    assert found.distance([[1.5, 1.5, 2], [4, 4, 2], [4, 1, 2]]) == pytest.approx([0.5, 1, 0])
    assert volume(found) == pytest.approx(2 * 26)
    assert len(found.mesh.edges) == 1.5 * len(found.mesh.faces)  # closed


@pytest.mark.parametrize("seed", range(5))
def test_a_tangled_polyline_loses_no_wall(load, seed):
    loops = [
        np.array([(0, 0), (9, 0), (9, 9), (0, 9)]),
        np.random.default_rng(seed).integers(1, 9, (7, 2)),
    ]
    points = ("".join(f"<point>{x} {y}</point>" for x, y in loop) for loop in loops)
    shape = "".join(f"<polyline>{text}<height>2</height></polyline>" for text in points)
    middles = np.vstack([(loop + np.roll(loop, 1, axis=0)) / 2 for loop in loops])
    with warnings.catch_warnings(action="ignore", category=StitcherWarning):  # it is filled in
        found = load("a.world", world(model(link(shape))))
    assert found.distance(np.insert(middles, 2, 1, axis=1)).max() < 1e-9


def test_a_heightmap_has_its_top_to_the_north(load, tmp_path):
    Image.fromarray(np.uint8([[100, 0, 0], [0, 0, 0], [0, 0, 50]])).save(tmp_path / "h.png")
    shape = "<heightmap><uri>file://h.png</uri><size>8 6 2</size><pos>0 0 1</pos></heightmap>"
    found = load("a.world", world(model(link(shape))))
    assert found.distance([[-4, 3, 3], [4, -3, 2], [4, 3, 1]]) == pytest.approx([0, 0, 0])


def test_a_mesh_is_scaled_and_not_turned_upright(load, tmp_path):
    save_world(load("a.sdf", world(model())), tmp_path / "box.glb")  # with y up
    shape = "<mesh><uri>box.glb</uri><scale>-2 1 3</scale></mesh>"
    found = load("a.sdf", world(model(link(shape))))
    assert_box(found, (0, 0, 0), (4, 0.5, 3))
    assert volume(found) == pytest.approx(6)
    (tmp_path / "v.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3\nf 1 2 4\n")
    shape = "<mesh optimization='convex_hull'><uri>v.obj</uri></mesh>"
    assert volume(load("a.sdf", world(model(link(shape))))) == pytest.approx(1 / 6)


def test_a_plane_has_no_end(load):
    ground = model(link("<plane><normal>0 0 2</normal><size>2 2</size></plane>"), "g")
    body = ground + model("<pose>9 0 1 0 0 0</pose>" + link())
    assert load("a.world", world(body)).distance([[6, 0, 0.1]]) == pytest.approx(0.1)
    wide = load("a.world", world(body), bounds=[[-20, 3, -1], [-15, 8, 4]], up="-z")
    assert wide.distance([[-19, 7, 1]]) == pytest.approx(1)
    wall = model(link("<plane><normal>1 0 0</normal><size>4 4</size></plane>"))
    assert_box(load("a.world", world(wall)), (0, 0, 0), (0, 4, 4))


def test_the_stock_ground_and_sun_need_no_files(load):
    body = include("model://sun") + include("model://ground_plane")
    found = load("a.world", world(body), bounds=[[0, 0, 0], [5, 5, 5]])
    assert found.distance([[4, 4, 2]]) == pytest.approx(2)


def test_what_is_only_shown_is_named(load):
    ghost = model(link("<sphere/>").replace("collision", "visual"), "ghost")
    with pytest.warns(StitcherWarning, match="ghost"):
        assert_box(load("a.world", world(ghost + model())), (0, 0, 0))


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "latin-1"])
def test_xml_as_gazebo_takes_it(load, codec):
    body = f"<!-- é -- {model('<pose>9</pose>')} --><gz:note/>{model()}"
    assert_box(load("a.world", f"\n{world(body)}".encode(codec)), (0, 0, 0))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("<actor name='walker'/>", "actor.*walker"),
        (f"<population name='cans'>{model()}</population>", "population.*cans"),
        (model(link(inner=contact("collide_bitmask", "all"))), "whole number"),
        (model(link(inner=contact("collide_bitmask", "0"))), "makes contact"),
        (model(link("<mesh><uri>model://x/a.dae</uri></mesh>")), "model://x/a.dae"),
        (model(link("<mesh><uri>a.world</uri></mesh>")), "no mesh"),
        (model(link("<heightmap><uri>a.world</uri></heightmap>")), "heightmap"),
        (model(link("<image/>")), "image"),
        (model(link("<torus/>")), "torus"),
        (model(link(BOX + BOX)), "2 shapes"),
        (model(link("<box><size>1,5 1 1</size></box>")), "1,5"),
        (model(link("<sphere><radius>-1</radius></sphere>")), "negative"),
        (model("<pose>0 0 nan 0 0 0</pose>" + link()), "nan"),
        (model("<pose rotation_format='axis'/>" + link()), "rotation_format"),
        (model(ON_F + link()), "no frame"),
        (model(ON_F + link()) + "<frame name='f' attached_to='m'/>", "depend on each other"),
        (model("<joint><axis><initial_position>1</initial_position></axis></joint>"), "initial_p"),
        (include("a.world"), "world"),
        (include("model://loop"), "include itself"),
        (include("model://loop", "<experimental:params/>"), "experimental:params"),
        ("<state><model_state name='m'/></state>", "model_state"),
        ("<xacro:wall/>", "xacro"),
        (f"<group>{model()}</group>", "group"),
        (link(), "link"),
        ("</world><world>", "2 <world>"),
        ("<model>", "line 1"),
        ("", "no <collision>"),
        ("<model>" * 2000 + "</model>" * 2000, "too deeply"),
    ],
    ids=lambda value: value[:16],
)
def test_what_is_not_honoured_is_refused_by_name(tmp_path, body, cause):
    install(tmp_path / "models/loop", model(include("model://loop")))
    (tmp_path / "a.world").write_text(world(body))
    with pytest.raises(InputError, match=cause):
        load_world(tmp_path / "a.world")


@pytest.mark.parametrize(
    "shape",
    [
        "<box><size>8 8 8</size></box>",
        "<sphere><radius>4</radius></sphere>",
        "<cylinder><radius>4</radius><length>8</length></cylinder>",
        "<cone><radius>6</radius><length>8</length></cone>",
        "<capsule><radius>4</radius><length>1</length></capsule>",
        "<ellipsoid><radii>4 5 3</radii></ellipsoid>",
        "<polyline><height>4</height><point>-4 -4</point><point>0 6</point><point>4 -4</point>"
        "</polyline>",
    ],
)
@pytest.mark.parametrize("options", [{}, {"up": "y"}, {"bounds": [(-3, -3, -3), (3, 3, 3)]}])
def test_a_shape_that_holds_another_is_still_solid(load, shape, options):
    inner = model(link("<box><size>.2 .2 .2</size></box>", "<pose>0 0 .5 0 0 0</pose>"), "inner")
    found = load("a.world", world(model(link(shape)) + inner), **options)
    deep = (0.5, -1, 0) if "up" in options else (0.5, 0, 1)
    assert found.inside([deep, (0, 0, -9), (0, 0, 9), (9, 0, 1)]).tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize(
    ("tag", "value", "counts"),
    [
        ("collide_without_contact", "true", False),
        ("collide_without_contact", "0", True),
        ("collide_bitmask", "0x00", False),
        ("collide_bitmask", "0", False),
        ("collide_bitmask", "0x02", True),
        ("collide_without_contact_bitmask", "0", True),
    ],
)
def test_a_shape_that_makes_no_contact_is_no_obstacle(load, tag, value, counts):
    zone = model(link("<box><size>4 4 4</size></box>", inner=contact(tag, value)), "zone")
    assert_box(load("a.world", world(model() + zone)), 0, (4, 4, 4) if counts else (2, 1, 0.5))


def two_parts(folder, suffix):
    """Write a triangle named Near, and one named Far that spans (10, 0, 0) to (12, 4, 6)."""
    corners, path = np.array([(0, 0, 0), (2, 0, 0), (0, 4, 6)]), folder / f"parts.{suffix}"
    if suffix == "obj":
        rows = ["v 0 0 0", "v 2 0 0", "v 0 4 6", "v 10 0 0", "v 12 0 0", "v 10 4 6"]
        path.write_text("\n".join([*rows, "o Far", "f 4 5 6", "g Near", "f 1 2 3"]))
    elif suffix == "glb":
        scene, mesh = trimesh.Scene(), trimesh.Trimesh(corners, [(0, 1, 2)])
        for name, x in (("Near", 0), ("Far", 10)):
            shift = trimesh.transformations.translation_matrix((x, 0, 0))
            scene.add_geometry(mesh, node_name=name, transform=shift)
        scene.export(path)
    else:
        placed = "<instance_geometry url='#g'/>"
        path.write_text(
            "<COLLADA><library_geometries><geometry id='g'><mesh><source id='s'>"
            "<float_array id='a'>0 0 0 2 0 0 0 4 6</float_array><technique_common>"
            "<accessor source='#a' count='3' stride='3'><param name='X'/><param name='Y'/>"
            "<param name='Z'/></accessor></technique_common></source><vertices id='v'>"
            "<input semantic='POSITION' source='#s'/></vertices><triangles count='1'>"
            "<input semantic='VERTEX' source='#v'/><p>0 1 2</p></triangles></mesh></geometry>"
            f"</library_geometries><library_visual_scenes><visual_scene><node name='Near'>{placed}"
            f"</node><node><translate>10 0 0</translate><node name='Far'><node>{placed}</node>"
            "</node></node></visual_scene></library_visual_scenes></COLLADA>"
        )
    return path.name


@pytest.mark.parametrize("suffix", ["dae", "obj", "glb"])
def test_a_submesh_is_one_named_part(load, tmp_path, suffix):
    def read(inner):
        uri = f"<uri>{two_parts(tmp_path, suffix)}</uri><scale>2 1 1</scale>"
        return load("a.world", world(model(link(f"<mesh>{uri}<submesh>{inner}</submesh></mesh>"))))

    assert_box(read("<name>Far</name>"), (22, 2, 3), (4, 4, 6))
    assert_box(read("<name>Far</name><center>true</center>"), 0, (4, 4, 6))
    assert_box(read("<name>__default__</name><center>1</center>"), (12, 2, 3), (24, 4, 6))
    with pytest.raises(InputError, match="no submesh 'Mid'; its parts are 'Far', 'Near'"):
        read("<name>Mid</name>")


def test_the_unit_and_axis_of_a_world_raise_no_warning(load):
    corners = ("<pose>0 0 0 0 0 0</pose>", "<pose>400 90 300 0 0 0</pose>")
    body = "".join(model(link(pose=pose), f"m{n}") for n, pose in enumerate(corners))
    assert find_warnings(load("a.world", world(body))) == []
