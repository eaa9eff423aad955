import sys

import numpy as np
import pye57
import pytest
from pye57 import libe57

from stitcher.core import InputError
from stitcher.worlds import load_world

POINTS = np.random.default_rng(0).uniform(-9, 9, (50, 3))
XYZ = dict(zip(("cartesianX", "cartesianY", "cartesianZ"), POINTS.T, strict=True))


def write(path, *scans):
    """Each scan is its columns, and the parts of its pose by name."""
    with pye57.E57(str(path), "w") as file:
        image = file.image_file
        for columns, pose in scans:
            scan, record = libe57.StructureNode(image), libe57.StructureNode(image)
            if pose:
                scan.set("pose", placed := libe57.StructureNode(image))
            for part, values in pose.items():
                placed.set(part, node := libe57.StructureNode(image))
                for name, value in values.items():
                    node.set(name, libe57.FloatNode(image, float(value)))
            for name in columns:
                whole = name.endswith("State")
                record.set(
                    name,
                    libe57.IntegerNode(image, 0, 0, 2) if whole else libe57.FloatNode(image, 0.0),
                )
            points = libe57.CompressedVectorNode(image, record, libe57.VectorNode(image, True))
            scan.set("points", points)
            file.data3d.append(scan)
            count = len(next(iter(columns.values())))
            arrays, buffers = file.make_buffers(list(columns), count)
            for name, values in columns.items():
                arrays[name][:] = values
            writer = points.writer(buffers)
            writer.write(count)
            writer.close()
    return path


def test_scans_are_placed_by_their_poses(tmp_path):
    x, y, z = POINTS.T
    spherical = {
        "sphericalRange": np.linalg.norm(POINTS, axis=1),
        "sphericalAzimuth": np.arctan2(y, x),
        "sphericalElevation": np.arctan2(z, np.hypot(x, y)),
        "sphericalInvalidState": np.arange(50) % 3,
    }
    quarter = {"x": 0, "y": 0, "z": 0.5**0.5, "w": 0.5**0.5}
    shift = {"z": 30, "y": 5_334_004.24, "x": 691_000}
    scans = (XYZ, {}), (XYZ, {"rotation": quarter, "translation": shift})
    world = load_world(write(tmp_path / "a.e57", *scans, (spherical, {"rotation": quarter})))
    turned = np.column_stack([-y, x, z])
    true = np.vstack([POINTS, turned + np.array([691_000, 5_334_004.24, 30]), turned[::3]])
    np.testing.assert_allclose(world.points, true, rtol=0, atol=1e-8)
    assert world.source.dropped_points == 33


def test_a_scan_of_many_chunks(tmp_path):
    points = np.random.default_rng(1).uniform(-9, 9, (300_000, 3))
    path = write(tmp_path / "a.e57", (dict(zip(XYZ, points.T, strict=True)), {}))
    np.testing.assert_array_equal(load_world(path).points, points)


def test_bad_files_are_refused(tmp_path, load):
    content = write(tmp_path / "a.e57", (XYZ, {})).read_bytes()
    for damaged in (content[:-700], content[:500] + b"wrong" + content[505:], b"x y z"):
        with pytest.raises(InputError, match="E57"):
            load("b.e57", damaged)
    with pytest.raises(InputError, match="pose"):
        load_world(write(tmp_path / "c.e57", (XYZ, {"rotation": dict.fromkeys("wxyz", 0)})))
    with pytest.raises(InputError, match="intensity"):
        load_world(write(tmp_path / "d.e57", ({"intensity": [1.0, 2.0]}, {})))


def test_without_the_library_the_error_says_how_to_install_it(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "pye57", None)
    with pytest.raises(InputError, match="pip install pye57"):
        load("a.e57", b"ASTM-E57")
