import struct

import lzf
import numpy as np
import pytest

from stitcher.core import InputError, StitcherWarning
from stitcher.worlds import load_world

ENCODINGS = ["ascii", "binary", "binary_compressed"]
XYZ = [("x", "F", 4, 1), ("y", "F", 4, 1), ("z", "F", 4, 1)]
POINTS = np.random.default_rng(0).integers(-400, 400, (24, 3)) / 8


def pcd(points=POINTS, encoding="ascii", fields=XYZ, *, pack_padding=True):
    """Return a PCD file; each field is (name, type, size, count)."""
    columns = []
    for name, kind, size, count in fields:
        values = np.full((len(points), count), 7.0)
        if name.lower() in ("x", "y", "z"):
            values = points[:, ["xyz".index(name.lower())]]
        if name != "_" or pack_padding:
            columns.append(values.astype(f"<{kind.lower()}{size}"))
    lines = ["# .PCD v0.7", "VERSION 0.7"]
    for k, key in enumerate(["FIELDS", "TYPE", "SIZE", "COUNT"]):
        lines.append(" ".join([key, *(str(field[k]) for field in fields)]))
    lines += [f"WIDTH {len(points)}", "HEIGHT 1", "VIEWPOINT 0 0 0 1 0 0 0"]
    lines += [f"POINTS {len(points)}", f"DATA {encoding}", ""]
    if encoding == "ascii":
        rows = np.hstack(columns).tolist()
        body = "".join(" ".join(map(repr, row)) + "\n" for row in rows).encode()
    elif encoding == "binary":
        body = b"".join(column[i].tobytes() for i in range(len(points)) for column in columns)
    else:
        plain = b"".join(column.tobytes() for column in columns)
        packed = lzf.compress(plain, 2 * len(plain) + 16)
        body = struct.pack("<II", len(packed), len(plain)) + packed
    return "\n".join(lines).encode() + body


@pytest.fixture
def load(tmp_path):
    def load(content):
        (tmp_path / "cloud.PCD").write_bytes(content)
        return load_world(tmp_path / "cloud.PCD")

    return load


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_any_layout_of_fields_gives_the_same_points(load, encoding):
    rng = np.random.default_rng(1)
    extras = [("rgb", "U", 4, 1), ("_", "U", 1, 3), ("_", "U", 1, 0), ("fpfh", "F", 4, 5)]
    for _ in range(30):
        names = "XYZ" if rng.random() < 0.5 else "xyz"
        fields = [(name, "F", int(rng.choice([4, 8])), 1) for name in names]
        fields += [extra for extra in extras if rng.random() < 0.6]
        fields = [fields[i] for i in rng.permutation(len(fields))]
        pack_padding = encoding == "binary" or rng.random() < 0.5
        world = load(pcd(POINTS, encoding, fields, pack_padding=pack_padding))
        np.testing.assert_array_equal(world.points, POINTS)
        np.testing.assert_array_equal(world.bounds, [POINTS.min(axis=0), POINTS.max(axis=0)])
        assert world.mesh is None and world.name == "cloud.PCD"


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_doubles_keep_their_precision_and_holes_are_counted(load, encoding):
    points = POINTS + np.array([494428.611, 4877455.583, 0.001])
    points[3], points[7, 1] = np.nan, np.inf
    world = load(pcd(points, encoding, [(axis, "F", 8, 1) for axis in "xyz"]))
    np.testing.assert_array_equal(world.points, np.delete(points, [3, 7], axis=0))
    assert world.source.dropped_points == 2


@pytest.mark.parametrize(
    "header",
    [
        "VERSION .5\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nWIDTH 2\nHEIGHT 1\nPOINTS 2\nDATA ascii",
        "COLUMNS x y z\nPOINTS 2\nDATA ascii",
        "fields X Y Z\n\nwidth 1 # organised\nheight 2\ndata ASCII",
    ],
)
@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_old_headers_and_edited_text(load, header, codec, newline):
    text = f"{header}\n1 2 3\n\n4\t5  6e0".replace("\n", newline)
    assert load(text.encode(codec)).points.tolist() == [[1, 2, 3], [4, 5, 6]]


def test_zeros_after_binary_data_are_not_points(load):
    np.testing.assert_array_equal(load(pcd(encoding="binary") + bytes(4000)).points, POINTS)


def test_a_compressed_block_written_by_hand(load):
    # A literal run of one float 1.0, then a reference to 20 bytes that start 4 back.
    block = b"\x03" + struct.pack("<f", 1.0) + bytes([0xE0, 20 - 9, 4 - 1])
    header = b"FIELDS x y z\nPOINTS 2\nDATA binary_compressed\n"
    assert load(header + struct.pack("<II", 8, 24) + block).points.tolist() == [[1, 1, 1]] * 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"ply\nformat ascii 1.0\n", "not a PCD file"),
        (pcd().partition(b"DATA")[0], "no DATA line"),
        (pcd().replace(b"x y z", b"x y w"), "x, y and z"),
        (pcd().replace(b"SIZE 4 4 4", b"SIZE 4 4"), "SIZE '4 4' where 3"),
        (pcd().replace(b"SIZE 4 4 4", b"SIZE 4 3 4"), "stores y"),
        (pcd().replace(b"DATA ascii", b"DATA zip"), "DATA 'zip'"),
        (pcd().replace(b"POINTS 24", b"POINTS -1"), "POINTS '-1'"),
        (pcd().replace(b"POINTS 24", b"POINTS 999999999999"), "the limit is"),
        (pcd(POINTS[:0]), "holds no points"),
        (pcd(POINTS * np.nan), "none of the points is finite"),
        (pcd(POINTS * 1e20), "beyond the limit"),
        (pcd() + b"1 2\n", "'1 2' on line 36"),
        (pcd() + b"1,5 2 3\n", "'1,5 2 3' on line 36"),
        *[(pcd(encoding=e).replace(b"POINTS 24", b"POINTS 25"), "claims 25") for e in ENCODINGS],
        *[(pcd(encoding=e).replace(b"POINTS 24", b"POINTS 23"), "claims 23") for e in ENCODINGS],
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_by_name_and_cause(load, content, message):
    with pytest.raises(InputError, match=rf"cloud\.PCD.*{message}"):
        load(content)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_truncation_is_refused(load, encoding):
    content = pcd(POINTS[:6], encoding)
    # A cut inside the very last number of a text file leaves a valid file.
    end = content.rindex(b" ") if encoding == "ascii" else len(content)
    for length in range(end):
        with pytest.raises(InputError):
            load(content[:length])


@pytest.mark.filterwarnings("error", "ignore:.*VIEWPOINT")
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_random_damage_gives_a_sound_world_or_one_printable_line(load, encoding):
    rng = np.random.default_rng(2)
    content = pcd(POINTS, encoding, [*XYZ, ("_", "U", 1, 4)])
    inserts = [b"", b"0", b"9" * 17, b"-", b" ", b"\n", b"\r", b"\x1b[2J", b"\xb2", b"nan", b"\0"]
    refused = 0
    for _ in range(500):
        damaged = bytearray(content)
        for at in rng.integers(len(content), size=rng.integers(1, 4)):
            new = rng.bytes(1) if rng.random() < 0.5 else inserts[rng.integers(len(inserts))]
            damaged[at : at + rng.integers(3)] = new
        try:
            world = load(damaged)
        except InputError as error:
            refused += 1
            assert str(error).isprintable()
        else:
            assert np.isfinite(world.points).all()
            assert len(world.points) + world.source.dropped_points == len(POINTS)
    assert 100 < refused < 500


@pytest.mark.parametrize("pose", [b"1 2 3 1 0 0 0", b"0 0 0 0 1 0 0"])
def test_a_viewpoint_is_named_and_moves_nothing(load, pose):
    with pytest.warns(StitcherWarning, match="VIEWPOINT"):
        world = load(pcd().replace(b"0 0 0 1 0 0 0", pose))
    np.testing.assert_array_equal(world.points, POINTS)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_second_cloud_in_the_file_is_not_passed_over(load, encoding):
    with pytest.raises(InputError):
        load(2 * pcd(encoding=encoding))
