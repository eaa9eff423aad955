import numpy as np
import pytest

from stitcher.core import InputError

WALL = [[1, 0, 0], [1, 4, 0], [1, 4, 3], [1, 0, 3], [1, 1, 1], [1, 3, 1], [1, 3, 2], [1, 1, 2]]
XYZ = '<param name="X"/><param name="Y"/><param name="Z"/>'
PLACED = '<instance_geometry url="#wall"/>'


def primitive(kind, body, count=1):
    inputs = '<input semantic="VERTEX" source="#v" offset="0"/>'
    return f'<{kind} count="{count}">{inputs}{body}</{kind}>'


QUAD = primitive("polygons", "<p>0 1 2 3</p>")


def dae(part=QUAD, node=PLACED, values=WALL, layout='stride="3"', params=XYZ, more=""):
    return f"""<COLLADA xmlns="http://www.collada.org/2008/03/COLLADASchema" version="1.5.0">
<asset><up_axis>Z_UP</up_axis></asset>{more}
<library_geometries><geometry id="wall"><mesh><source id="s">
<float_array id="a">{" ".join(map(str, np.ravel(values)))}</float_array><technique_common>
<accessor source="#a" count="8" {layout}>{params}</accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#s"/></vertices>{part}</mesh></geometry>
</library_geometries><library_visual_scenes><visual_scene id="other"/><visual_scene id="all">
<node id="n">{node}</node></visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#all"/></scene></COLLADA>"""


def animated(target, keys):
    animation = f"""<library_animations><animation><source id="keys"><float_array>{keys}
</float_array></source><sampler id="how"><input semantic="OUTPUT" source="#keys"/></sampler>
<channel source="#how" target="{target}"/></animation></library_animations>"""
    node = f'<translate sid="t">2 0 0</translate>{PLACED}<node id="eye"><skew>9</skew></node>'
    return dae(node=node, more=animation)


@pytest.mark.parametrize(
    ("part", "distances"),
    [
        (primitive("polygons", "<ph><p>0 1 2 3</p><h>4 5 6 7</h></ph>"), [0.5, 0, 0]),
        (primitive("polylist", "<vcount>8</vcount><p>0 4 7 6 5 1 2 3</p>"), [0.5, 0.5, 0]),
        (primitive("tristrips", "<p>0 1 3 2</p>"), [0, 0, 0]),
        (primitive("trifans", "<p>0 1 2 3</p>"), [0, 0, 0]),
        (primitive("lines", "<p>0 1 2 3</p>", 2), [1.5, 1.5, 1.5]),
        (primitive("linestrips", "<p>0 1 2 3</p>"), [1.5, 1.5, 0.5]),
    ],
)
def test_every_kind_of_primitive(load, part, distances):
    low = 1.5 if "line" in part or "polylist" in part else 0.5
    found = load("a.dae", dae(part)).distance([[1, 2, 1.5], [1, 2, low], [1, 3.5, 1.5]])
    np.testing.assert_allclose(found, distances, atol=1e-9)


def test_accessor_and_input_offsets_and_unnamed_parameters(load):
    records = np.insert(np.array(WALL), [0, 2, 3], 77, axis=1)
    params = '<param/><param name="X"/><param name="Y"/><param/><param name="Z"/>'
    part = primitive("polygons", '<input semantic="NORMAL" offset="0"/><p>7 0 7 1 7 2 7 3</p>')
    part = part.replace('"#v" offset="0"', '"#v" offset="1"')
    content = dae(part, PLACED, [88, 88, *records.ravel()], 'stride="6" offset="2"', params)
    assert load("a.dae", content).bounds.tolist() == [[1, 0, 0], [1, 4, 3]]


@pytest.mark.parametrize(
    ("transforms", "bounds"),
    [
        ("<translate>0 5334004.24 0</translate>", [[1, 5334004.24, 0], [1, 5334008.24, 3]]),
        ("<rotate>0 0 7 90</rotate>", [[-4, 1, 0], [0, 1, 3]]),
        ("<rotate>.1 .1 .1 120</rotate><rotate>0 0 0 0</rotate>", [[0, 1, 0], [3, 1, 4]]),
        ("<scale>2 1 -1</scale><translate>1 0 0</translate>", [[4, 0, -3], [4, 4, 0]]),
        ("<matrix>1 1 0 5 0 1 0 0 0 0 1 0 0 0 0 1</matrix>", [[6, 0, 0], [10, 4, 3]]),
        ("<lookat>0 0 1 5 0 1 0 0 2</lookat>", [[-3, -1, 1], [0, -1, 5]]),
    ],
)
def test_transforms(load, transforms, bounds):
    world = load("a.dae", dae(node=transforms + PLACED))
    np.testing.assert_allclose(world.bounds, bounds, rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", ["world", "n", "a b", "all"])
def test_library_nodes_are_placed_under_any_id(load, name):
    library = f'<library_nodes><node id="part"><scale>2 1 1</scale>{PLACED}</node></library_nodes>'
    copy = '<node><translate>{} 0 0</translate><instance_node url="#part"/></node>'
    content = dae(node=copy.format(1) + copy.format(5), more=library)
    content = content.replace('"wall"', f'"{name}"').replace(
        "#wall", f"#{name}".replace(" ", "%20")
    )
    assert load("a.dae", content).bounds.tolist() == [[3, 0, 0], [7, 4, 3]]


@pytest.mark.parametrize(("target", "keys"), [("n/t.X", "2 2"), ("n/t", "2 0 0"), ("eye/t", "1 5")])
def test_an_animation_that_moves_no_obstacle_is_passed_over(load, target, keys):
    assert load("a.dae", animated(target, keys)).bounds.tolist() == [[3, 0, 0], [3, 4, 3]]


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "latin-1"])
def test_text_that_is_not_in_its_declared_encoding(load, codec):
    content = '<?xml version="1.0" encoding="utf-8"?>' + dae().replace("wall", "façade")
    assert load("a.dae", content.encode(codec)).bounds.tolist() == [[1, 0, 0], [1, 4, 3]]


REFUSED = {
    "skew": dae(node="<skew>45 0 1 0 1 0 0</skew>" + PLACED),
    "axis": dae(node="<rotate>0 0 0 45</rotate>" + PLACED),
    "perspective": dae(node="<matrix>1 0 0 0 0 1 0 0 0 0 1 0 5 0 0 1</matrix>" + PLACED),
    "controller": dae(node=PLACED + '<instance_controller url="#skin"/>'),
    "external": dae(node=PLACED + '<instance_node url="tree.dae#tree"/>'),
    "contain themselves": dae(node=PLACED + '<instance_node url="#n"/>'),
    "unit": dae(node='<asset><unit meter="0.01"/></asset>' + PLACED),
    "several": dae(more='<library_geometries><geometry id="wall"/></library_geometries>'),
    "stride": dae(layout='stride="4"'),
    "count": dae(primitive("triangles", "<p>0 1 2</p>", 2)),
    "missing vertex": dae(primitive("lines", "<p>0 -1</p>")),
    "animation": animated("n/t.X", "2 3"),
    "kinematics": dae().replace("</scene>", "<instance_kinematics_scene/></scene>"),
    "patches": dae(QUAD + "<patches/>"),
} | {kind: dae().replace("mesh>", f"{kind}>") for kind in ("spline", "brep", "convex_mesh")}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_not_read_is_refused_by_name(load, cause):
    with pytest.raises(InputError, match=rf"a\.dae .*{cause}"):
        load("a.dae", REFUSED[cause])
