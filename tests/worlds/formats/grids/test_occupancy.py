import warnings

import numpy as np
import pytest
from PIL import Image

from stitcher.core import InputError, StitcherWarning
from stitcher.planner import Planner, TooCloseError
from stitcher.worlds import load_world

ENTRIES = {
    "image": "map.png",
    "resolution": 1,
    "origin": [0, 0, 0],
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}


def write(folder, pixels, dtype=np.uint8, **changes):
    entries = ENTRIES | changes
    if pixels is not None:
        Image.fromarray(np.array(pixels, dtype)).save(folder / entries["image"])
    path = folder / "map.yaml"
    path.write_text("".join(f"{k}: {v}\n" for k, v in entries.items() if v is not None))
    return path


def free_cells(path, count):
    """Which of a row of 1 m cells have room at their centres."""
    centres = [(x + 0.5, 0.5, 1.2) for x in range(count)]
    return (load_world(path).distance(centres) > 0.4).tolist()


@pytest.mark.parametrize(
    ("row", "settings", "free"),
    [
        ([254, 0, 205, 206], {}, [1, 0, 0, 1]),
        ([254, 0, 205, 206], {"image": "map.pgm"}, [1, 0, 0, 1]),
        ([254, 0, 50, 49], {"negate": "true"}, [0, 1, 0, 1]),
        ([128, 127, 255], {"free_thresh": "5e-1"}, [1, 0, 1]),
        ([255, 128, 210], {"mode": "scale"}, [1, 0, 1]),
        ([0, 19, 20, 100, 255, 1], {"mode": "raw"}, [1, 1, 0, 0, 0, 1]),
        ([(255, 255, 110), (255, 255, 100), (110, 255, 255)], {}, [1, 0, 1]),
        ([(255, 255), (255, 0), (205, 255), (206, 255), (255, 254)], {}, [1, 0, 0, 1, 0]),
        ([(0, 255), (0, 0), (50, 255)], {"negate": 1}, [1, 0, 0]),
        ([(0, 255), (0, 0)], {"mode": "raw"}, [1, 0]),
        ([(255,) * 4, (255, 255, 255, 254), (190, 190, 190, 255)], {"mode": "scale"}, [1, 0, 0]),
        ([65535, 300, 52600, 52800], {"dtype": np.uint16}, [1, 0, 0, 1]),
        ([65535, 300, 52600, 52800], {"dtype": np.uint16, "image": "map.pgm"}, [1, 0, 0, 1]),
    ],
)
def test_pixels_are_free_only_if_light_and_opaque(tmp_path, row, settings, free):
    assert free_cells(write(tmp_path, [row], **settings), len(row)) == free


@pytest.mark.parametrize("content", [b"P2\n# c\n3 1\n15\n15 5 14\n", b"P5 3 1 15\n\x0f\x05\x0e"])
def test_a_pgm_is_scaled_by_its_largest_value(tmp_path, content):
    (tmp_path / "m.pgm").write_bytes(content)
    assert free_cells(write(tmp_path, None, image="m.pgm"), 3) == [1, 0, 1]


def test_unknown_cells_stay_blocked_under_a_threshold_that_would_free_them(tmp_path):
    with pytest.warns(StitcherWarning, match="stay blocked"):
        assert free_cells(write(tmp_path, [[254, 205, 0]], free_thresh=0.25), 3) == [1, 0, 0]


@pytest.mark.parametrize(("cell", "yaw"), [(0.05, 0), (0.1, 0.5), (0.17, -2.0), (0.5, np.pi / 2)])
def test_the_mesh_is_the_blocked_cells_as_solid_boxes(tmp_path, cell, yaw):
    rng = np.random.default_rng(0)
    blocked = np.kron(rng.random((4, 5)) < 0.5, np.ones((9, 9), bool)) ^ (
        rng.random((36, 45)) < 0.02
    )
    origin = [487_000.5, -12.25, yaw]
    world = load_world(write(tmp_path, 254 * ~blocked, resolution=cell, origin=origin), height=4)
    assert world.bounds[:, 2].tolist() == [0, 4]

    places = rng.uniform(*world.bounds, (3000, 3))
    local = (places[:, 0] - origin[0] + 1j * (places[:, 1] - origin[1])) * np.exp(-1j * yaw)
    x, y = local.real, local.imag
    rows, columns = np.nonzero(blocked)
    dx = np.maximum(np.abs(x[:, None] - (columns + 0.5) * cell) - cell / 2, 0)
    dy = np.maximum(np.abs(y[:, None] - (35.5 - rows) * cell) - cell / 2, 0)
    expected = np.min([np.hypot(dx, dy).min(axis=1), x, y, 45 * cell - x, 36 * cell - y], axis=0)
    found, free = world.distance(places), expected > 0
    assert 500 < free.sum() < 2500
    np.testing.assert_allclose(found[free], np.minimum(expected, places[:, 2])[free], atol=1e-8)
    assert found[~free].max() <= 0.18 + 1e-8


def test_a_blank_canvas_is_cut_off_and_cells_are_merged(tmp_path):
    pixels = np.full((2000, 2000), 205)
    pixels[900:1000, 1000:1060] = 254
    world = load_world(write(tmp_path, pixels, resolution=0.05, origin=[-50, -50, 0]))
    np.testing.assert_allclose(world.bounds, [[-2, -2, 0], [5, 7, 2.5]])
    assert len(world.mesh.faces) < 150


def test_no_route_starts_in_a_blocked_area_larger_than_the_free_one(tmp_path):
    pixels = np.full((100, 100), 254)
    pixels[10:-10, 10:-10] = 205
    planner = Planner(load_world(write(tmp_path, pixels, resolution=0.1)))
    for end in planner.pick_route():
        assert np.abs(end[:2] - 5).max() > 4
    with pytest.raises(TooCloseError):
        planner.plan((5, 5, 1.2), (6, 6, 1.2))


def test_a_free_map_has_the_size_of_its_image(tmp_path):
    world = load_world(write(tmp_path, np.full((3, 4), 255)), height=2)
    assert world.bounds.tolist() == [[0, 0, 0], [4, 3, 2]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_yaml_as_editors_save_it(tmp_path, encoding):
    path = write(tmp_path, [[254, 0]])
    text = "# Büro\n" + path.read_text().replace(": ", ":\t")
    path.write_text(text, encoding=encoding, newline="\r\n")
    assert free_cells(path, 2) == [1, 0]


def test_an_image_that_moved_with_its_yaml_is_found(tmp_path):
    write(tmp_path, [[254, 0]])
    with pytest.warns(StitcherWarning, match="used instead"):
        assert free_cells(write(tmp_path, None, image=tmp_path / "gone/map.png"), 2) == [1, 0]


def test_the_image_points_to_its_yaml(tmp_path):
    path = write(tmp_path, [[254]])
    with pytest.raises(InputError, match=r"give the map's YAML file, .*map\.yaml"):
        load_world(tmp_path / "map.png")
    path.unlink()
    with pytest.raises(InputError, match="give a ROS map's YAML file"):
        load_world(tmp_path / "map.png")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"resolution": None}, "lacks resolution"),
        ({"resolution": "0,05"}, "a number such as"),
        ({"resolution": 0}, "at least"),
        ({"resolution": 100}, "check its resolution"),
        ({"resolution": "1\nresolution: 2"}, "twice"),
        ({"origin": [0, 0]}, r"\[x, y, yaw\]"),
        ({"origin": "[0, nan, 0]"}, "finite"),
        ({"origin": "[0, 0"}, "not valid YAML at line"),
        ({"origin": "[" * 5000}, "not valid YAML"),
        ({"free_thresh": 25}, "at most 1"),
        ({"negate": 1}, "no free cell"),
        ({"mode": "binary"}, "choose from trinary"),
        ({"image": "other.png"}, "missing"),
        ({"image": "map.yaml"}, "not PGM"),
        ({"image": "huge.pgm"}, "more than 100,000,000 pixels"),
        ({"image": "short.pgm"}, "cut short"),
    ],
)
def test_bad_maps_get_one_line(tmp_path, changes, message):
    write(tmp_path, np.full((9, 9), 254))
    (tmp_path / "huge.pgm").write_bytes(b"P5 90000 90000 255\n\xff")
    (tmp_path / "short.pgm").write_bytes(b"P5 9 9 255\n" + b"\xff" * 80)
    with pytest.raises(InputError, match=message) as caught:
        load_world(write(tmp_path, None, **changes))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("name", ["map.yaml", "map.png", "map.pgm"])
def test_damaged_files_load_or_get_one_line(tmp_path, name):
    rng = np.random.default_rng(1)
    image = name.replace("yaml", "png")
    path = write(tmp_path, 254 * (rng.random((6, 6)) < 0.7), resolution=0.1, image=image)
    content, refused = (tmp_path / name).read_bytes(), 0
    for _ in range(150):
        at = rng.integers(len(content))
        rest = content[at + 1 :] if rng.random() < 0.8 else b""
        (tmp_path / name).write_bytes(content[:at] + rng.bytes(1) + rest)
        try:
            with warnings.catch_warnings(action="ignore", category=StitcherWarning):
                assert np.isfinite(load_world(path).points).all()
        except InputError as error:
            assert "\n" not in str(error)
            refused += 1
    assert refused > 30


@pytest.mark.parametrize("yaw", [0.0, 0.7])
def test_the_walls_are_solid(tmp_path, yaw):
    rng = np.random.default_rng(0)
    blocked = rng.random((8, 8)) < 0.5
    world = load_world(write(tmp_path, 254 * ~blocked[::-1], origin=[0, 0, yaw]), height=2)
    x, y, z = rng.uniform(0, (8, 8, 3), (200, 3)).T
    turned = (x + 1j * y) * np.exp(1j * yaw)
    inside = world.inside(np.column_stack([turned.real, turned.imag, z]))
    assert np.array_equal(inside, blocked[y.astype(int), x.astype(int)] & (z < 2))
