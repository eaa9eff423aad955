import base64
import json

import numpy as np
import pytest

from stitcher.core import InputError, StitcherWarning

WALL = [[1, 0, 0], [1, 4, 0], [1, 4, 3], [1, 0, 3]]
COMPONENTS = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "f4": 5126}
QUARTER_TURN = [0, 0, 0.5**0.5, 0.5**0.5]


class Gltf(dict):
    """A document of one wall, to which a test adds its feature."""

    def __init__(self):
        super().__init__(asset={"version": "2.0"}, buffers=[], bufferViews=[], accessors=[])
        self.part = {"attributes": {"POSITION": self.accessor(WALL)}, "mode": 6}
        self.mesh, self.node = {"primitives": [self.part]}, {"mesh": 0}
        self.update(meshes=[self.mesh], nodes=[self.node], scenes=[{"nodes": [0]}])

    def view(self, values, kind):
        data = np.array(values, "<" + kind).tobytes()
        uri = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
        self["buffers"].append({"uri": uri, "byteLength": len(data)})
        self["bufferViews"].append({"buffer": len(self["buffers"]) - 1, "byteLength": len(data)})
        return {"bufferView": len(self["bufferViews"]) - 1, "componentType": COMPONENTS[kind]}

    def accessor(self, values, kind="f4", **more):
        shape = "SCALAR" if np.ndim(values) == 1 else f"VEC{len(values[0])}"
        more = {"type": shape, "count": len(values)} | more
        self["accessors"].append(self.view(values, kind) | more)
        return len(self["accessors"]) - 1

    def animate(self, node, keys):
        channel = {"sampler": 0, "target": {"node": node, "path": "translation"}}
        self["animations"] = [
            {"channels": [channel], "samplers": [{"output": self.accessor(keys)}]}
        ]


@pytest.fixture
def gltf():
    return Gltf()


@pytest.fixture
def read(load, gltf):
    return lambda: load("a.gltf", json.dumps(gltf), up="z")


@pytest.mark.parametrize(
    ("mode", "indices", "distances"),
    [
        (0, [0, 1, 2, 3], [2.5, 1.5, 2]),
        (1, [0, 1, 2, 3], [1.5, 1.5, 0]),
        (2, [0, 1, 2, 3], [1.5, 0, 0]),
        (3, [1, 0, 3], [1.5, 0, 2]),
        (4, [0, 1, 2, 0, 2, 3], [0, 0, 0]),
        (5, [0, 1, 3, 2], [0, 0, 0]),
        (6, [0, 1, 2, 3], [0, 0, 0]),
    ],
)
def test_every_mode(gltf, read, mode, indices, distances):
    gltf.part.update(mode=mode, indices=gltf.accessor(indices, "u1"))
    found = read().distance([[1, 2, 1.5], [1, 0, 1.5], [1, 2, 3]])
    np.testing.assert_allclose(found, distances, atol=1e-9)


def test_instances_are_placed_inside_their_node_and_its_children_are_not(gltf, read):
    attributes = {
        "TRANSLATION": gltf.accessor([[10, 0, 0], [20, 0, 0]]),
        "ROTATION": gltf.accessor([[0, 0, 0, 127], [0, 0, 90, 90]], "i1", normalized=True),
        "SCALE": gltf.accessor([[1, 1, 1], [2, 1, 1]]),
    }
    gltf.node.update(scale=[1, 1, 2], children=[1], camera=0)
    gltf.node["extensions"] = {"EXT_mesh_gpu_instancing": {"attributes": attributes}}
    gltf["nodes"].append({"mesh": 0})
    world = read()
    assert len(world.mesh.faces) == 6
    assert world.distance([[11, 2, 6], [17, 2, 6], [1, 2, 6]]).max() < 1e-9


@pytest.mark.parametrize(
    "transform",
    [
        {"translation": [5334004.24, 0, 0], "rotation": QUARTER_TURN, "scale": [2, 1, 1]},
        {"matrix": [0, 2, 0, 0, -1, 0, 0, 0, 0, 0, 1, 0, 5334004.24, 0, 0, 1]},
    ],
)
def test_transforms(gltf, read, transform):
    gltf.node.update(transform)
    expected = [[5334000.24, 2, 0], [5334004.24, 2, 3]]
    np.testing.assert_allclose(read().bounds, expected, rtol=0, atol=1e-8)


def test_sparse_morph_target_with_the_weights_of_mesh_and_node(gltf, read):
    sparse = {"count": 2, "indices": gltf.view([2, 3], "u2")}
    sparse["values"] = gltf.view([[0, 0, 4], [0, 0, 4]], "f4")
    gltf["accessors"].append({"type": "VEC3", "componentType": 5126, "count": 4, "sparse": sparse})
    gltf.part["targets"] = [{"POSITION": 1}]
    assert read().bounds[1, 2] == 3
    gltf.mesh["weights"] = [0.5]
    assert read().bounds[1, 2] == 5
    gltf.node["weights"] = [1]
    assert read().bounds[1, 2] == 7
    gltf["accessors"][0]["sparse"] = sparse
    assert read().bounds.tolist() == [[0, 0, 0], [1, 4, 8]]


def test_quantised_and_interleaved_positions(gltf, read):
    records = [[9, -32768, 0, 0], [9, 32767, 0, 0], [9, 0, 32767, 0]]
    index = gltf.accessor(records, "i2", type="VEC3", normalized=True, byteOffset=2)
    gltf["bufferViews"][-1]["byteStride"] = 8
    gltf.part["attributes"]["POSITION"] = index
    gltf["extensionsRequired"] = ["KHR_mesh_quantization", "KHR_texture_transform"]
    assert read().bounds.tolist() == [[-1, 0, 0], [1, 1, 0]]


def test_only_the_default_scene_is_read_and_that_is_said(gltf, read):
    gltf["nodes"].append({"mesh": 0, "translation": [5, 0, 0]})
    gltf.update(scene=1, scenes=[{"nodes": [0]}, {"nodes": [1]}])
    with pytest.warns(StitcherWarning, match="2 scenes"):
        assert read().bounds[:, 0].tolist() == [6, 6]


@pytest.mark.parametrize(("node", "end"), [(0, 0), (1, 5)])
def test_an_animation_that_moves_no_obstacle_is_passed_over(gltf, read, node, end):
    gltf["nodes"].append({"camera": 0})
    gltf.node["children"] = [1]
    gltf.animate(node, [[0, 0, 0], [end, 0, 0]])
    assert read().bounds.tolist() == [[1, 0, 0], [1, 4, 3]]


def compress(gltf):
    gltf.part["extensions"] = {"KHR_draco_mesh_compression": {}}
    del gltf["accessors"][0]["bufferView"]


REFUSED = {
    "skin": lambda gltf: gltf.node.update(skin=0),
    "draco": compress,
    "meshopt": lambda gltf: gltf.update(extensionsRequired=["EXT_meshopt_compression"]),
    "CESIUM_RTC": lambda gltf: gltf.update(extensions={"CESIUM_RTC": {}}),
    "OMI_physics_body": lambda gltf: gltf.node.update(extensions={"OMI_physics_body": {}}),
    "animation": lambda gltf: gltf.animate(0, [[0, 0, 0], [1, 0, 0]]),
    "no default": lambda gltf: gltf["scenes"].append({}),
    "version": lambda gltf: gltf["asset"].update(version="1.0"),
    "contain themselves": lambda gltf: gltf.node.update(children=[0]),
    "entry -1 of its meshes": lambda gltf: gltf.node.update(mesh=-1),
    "lost.bin": lambda gltf: gltf["buffers"][0].update(uri="lost.bin"),
    "does not fit": lambda gltf: gltf["accessors"][0].update(count=5),
    "mode 9": lambda gltf: gltf.part.update(mode=9),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_not_read_is_refused_by_name(gltf, read, cause):
    REFUSED[cause](gltf)
    with pytest.raises(InputError, match=rf"a\.gltf .*{cause}"):
        read()
