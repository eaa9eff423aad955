import io
import struct
import warnings
from contextlib import contextmanager

import laspy
import numpy as np
import pyproj
import pytest
from laspy.vlrs.known import WktCoordinateSystemVlr

from stitcher.core import InputError, StitcherWarning
from stitcher.core.progress import watching

pytestmark = pytest.mark.filterwarnings("error")

# Eighths are exact in every format here. The offset is a place in UTM.
LOCAL = np.random.default_rng(0).integers(0, 400, (40, 3)) / 8
POINTS = LOCAL + np.array([500_000, 4_100_000, 30])
FOOT, US_FOOT = 0.3048, 1200 / 3937


def rows(pattern="{} {} {}", points=POINTS):
    return "".join(pattern.format(*point, i=i) + "\n" for i, point in enumerate(points.tolist()))


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def ply(encoding, points=POINTS):
    """A cloud as PCL saves it, with no faces and a camera; z comes first."""
    header = (
        f"ply\nformat {encoding} 1.0\ncomment a scan\nelement vertex {len(points)}\n"
        "property double z\nproperty uchar red\nproperty double x\nproperty float64 y\n"
        "element face 0\nproperty list uchar int vertex_indices\n"
        "element camera 1\nproperty float focal\nend_header\n"
    )
    if encoding == "ascii":
        return (header + rows("{2} 7 {0} {1}", points) + "1\n").encode()
    order = ">" if "big" in encoding else "<"
    body = b"".join(struct.pack(f"{order}dBdd", z, 7, x, y) for x, y, z in points.tolist())
    return header.encode() + body + struct.pack(f"{order}f", 1)


def las(compress=False, version="1.2", wkt=None, keys=None, points=POINTS, step=0.125):
    header = laspy.LasHeader(version=version, point_format=6 if version == "1.4" else 3)
    header.scales, header.offsets = np.array([step, step, 0.125]), points.min(axis=0)
    if keys:
        entries = [(1, 1, 0, len(keys)), *((key, 0, 1, value) for key, value in keys.items())]
        header.vlrs.append(laspy.VLR("LASF_Projection", 34735, "", np.uint16(entries).tobytes()))
    data, stream = laspy.LasData(header), io.BytesIO()
    data.x, data.y, data.z = points.T
    if wkt:
        data.evlrs = laspy.vlrs.vlrlist.VLRList([WktCoordinateSystemVlr(wkt)])
    data.write(stream, do_compress=compress)
    return stream.getvalue()


FILES = {
    "a.las": las(),
    "new.LAS": las(version="1.4", wkt='LOCAL_CS["site",UNIT["metre",1]]'),
    "a.laz": las(True),
    "new.laz": las(True, "1.4"),
    "a.npy": npy(POINTS),
    "wide.npy": npy(np.hstack([POINTS, LOCAL]).astype(">f8")),
    "fortran.npy": npy(np.asfortranarray(POINTS)),
    "transposed.npy": npy(POINTS.T.copy()),
    "view.npy": npy(POINTS.T),
    "organised.npy": npy(POINTS.reshape(5, 8, 3)),
    "named.npy": npy(np.rec.fromarrays([LOCAL[:, 0], *POINTS.T[::-1]], names="i,Z,Y,X")),
    "text.ply": ply("ascii"),
    "little.ply": ply("binary_little_endian"),
    "big.ply": ply("binary_big_endian"),
    "a.pts": ("40\n" + rows("{} {} {} -255 1 2 3")).encode(),
}
TEXTS = {
    "plain.xyz": rows("{} {} {} 255 0 0"),
    "crlf.csv": ("X,Y,Z\n" + rows("{},{},{}")).replace("\n", "\r\n"),
    "titled.csv": "Hall, east wing\n\nid,Z,X,Y\n" + rows("{i},{2},{0},{1}\n,,,"),
    "german.csv": "x;y;z\n" + rows("{};{};{}").replace(".", ","),
    "tabs.txt": "//X\tY\tZ\tHeight\n" + rows("{}\t{}\t{}\t0"),
    "survey.csv": "Point,Northing,Easting,Elevation,Code\n" + rows("{i},{1},{0},{2},wall"),
    "labelled.txt": rows("P{i} {} {} {}"),
    "paraview.csv": '"id","Points:0","Points:1","Points:2"\n' + rows("{i},{},{},{}"),
    "scans.pts": f"15\n{rows(points=POINTS[:15])}25\n{rows(points=POINTS[15:])}",
}


@pytest.mark.parametrize("name", FILES)
def test_points_are_read_exactly_and_progress_is_reported(load, name):
    totals, steps = [], []

    @contextmanager
    def watcher(title, total):
        totals.append(total)
        yield steps.append

    with watching(watcher):
        np.testing.assert_array_equal(load(name, FILES[name]).points, POINTS)
    assert sum(steps) == sum(totals) > 0


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16"])
def test_text_as_people_save_it(load, name, codec):
    np.testing.assert_array_equal(load(name, TEXTS[name].encode(codec)).points, POINTS)


def test_files_of_many_chunks(load):
    points = np.random.default_rng(1).integers(0, 10**6, (110_000, 3)) / 8
    files = {"a.xyz": rows(points=points), "a.npy": npy(points), "a.laz": las(True, points=points)}
    files |= {"a.ply": ply("ascii", points), "b.ply": ply("binary_big_endian", points)}
    for name, content in files.items():
        np.testing.assert_array_equal(load(name, content).points, points)
    with pytest.raises(InputError, match=r"line 110001.*'two'"):
        load("a.xyz", files["a.xyz"] + "1 two 3\n")


def test_units_in_a_header_are_applied_and_gaps_are_counted(load):
    world = load("a.csv", "x (mm),y (mm),z (ft)\n1000,2000,10\n5,,6\n3000,nan,1\n0,0,0\n")
    np.testing.assert_allclose(world.points, [[1, 2, 3.048], [0, 0, 0]])
    assert world.source.unit_stated and world.source.dropped_points == 2


PROJECTED = 'PROJCS["p",GEOGCS["g",UNIT["degree",0.01745]],UNIT["US survey foot",0.3048006096012]'
WKT2 = (
    'COMPOUNDCRS["c",PROJCRS["p (ft)",BASEGEOGCRS["g",ELLIPSOID["e",6.4e6,LENGTHUNIT["metre",1]]],'
    'CONVERSION["k",PARAMETER["f",4,LENGTHUNIT["metre",1]]],AXIS["x",east,LENGTHUNIT["foot",0.3048]]'
    '],VERTCRS["v",AXIS["h",up,LENGTHUNIT["metre",1]]]]'
)


@pytest.mark.parametrize(
    ("options", "across", "vertical"),
    [
        ({"wkt": f'COMPD_CS["c",{PROJECTED}],VERT_CS["v",UNIT["metre",1]]]'}, US_FOOT, 1),
        ({"wkt": PROJECTED + ',VERTCS["v",UNIT["US survey foot",1.0]]]'}, US_FOOT, US_FOOT),
        ({"wkt": WKT2}, FOOT, 1),
        ({"keys": {1024: 1, 3076: 9001, 4099: 9002}}, 1, FOOT),
        ({"keys": {3076: 9003, 4096: 6360}}, US_FOOT, US_FOOT),
        ({"keys": {3072: 32611}}, 1, 1),
    ],
)
def test_las_units_are_converted_unless_overridden(load, options, across, vertical):
    content = las(True, "1.4", **options)
    world = load("a.laz", content)
    np.testing.assert_allclose(world.points, POINTS * [across, across, vertical], rtol=1e-12)
    assert world.source.unit_stated
    np.testing.assert_array_equal(load("a.laz", content, scale=2).points, 2 * POINTS)


DEGREES = LOCAL * [1e-5, 1e-5, 1] + [-118, 34, 0]
TIMED = rows("{3} {0} {1} {2}", np.column_stack([LOCAL, np.arange(40) / 10]))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.las", las(keys={3076: 9002}), "only some axes"),
        ("a.las", las(keys={3072: 1234}), "EPSG:1234"),
        ("a.las", las(points=DEGREES, step=1e-7), "degrees"),
        ("a.xyz", rows(points=DEGREES), "degrees"),
        ("a.csv", "a,b,c,d\n" + rows("{},{},{},1"), "columns 1, 2 and 3"),
        ("a.csv", "0,1,2\n" + rows("{},{},{}", POINTS + 0.01), "column numbers"),
        ("a.csv", rows("{},{},{}").replace(".", ","), "decimal marks"),
        ("a.txt", TIMED, "like a time"),
        ("a.npy", npy(POINTS[:5].T), "3 points"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_what_is_ambiguous_is_said(load, name, content, message):
    with pytest.warns(StitcherWarning, match=message):
        load(name, content)


def claiming(name, count):
    content = FILES[name]
    if ".la" in name.lower():
        at, kind = (247, "<Q") if "new" in name else (107, "<I")
        return content[:at] + struct.pack(kind, count) + content[at + struct.calcsize(kind) :]
    if name.endswith(".npy"):
        return content.replace(b"(40, 3), }" + b" " * 8, f"({count}, 3), }}".ljust(18).encode())
    return content.replace(b"40\n", b"%d\n" % count, 1)


COUNTED = [name for name in FILES if name == "a.npy" or not name.endswith(".npy")]


@pytest.mark.parametrize("name", COUNTED)
@pytest.mark.parametrize(
    ("count", "message"), [(45, ""), (49_000_000, ""), (4_000_000_000, "limit is 50,000,000")]
)
def test_a_header_that_claims_too_much(load, name, count, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        load(name, claiming(name, count))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.las", claiming("a.las", 30), "claims 30 points but holds 40"),
        ("a.las", las(keys={1024: 2}), "degrees"),
        ("a.las", las(version="1.4", wkt='GEOGCS["g",UNIT["degree",0.01745]]'), "degrees"),
        ("a.csv", "lat,lon,alt\n34.1,-118.2,5\n", "degrees"),
        ("a.csv", "x,y,intensity\n1,2,3\n", "no column for z"),
        ("a.csv", "x,y,z\n", "no rows"),
        ("a.xyz", rows("{} {}"), "2 columns"),
        ("a.xyz", rows() + "1 2", "line 41"),
        ("a.txt", rows("{i} {} {} {}"), "counts the rows"),
        ("a.npy", npy(np.array([{}, 1, 2], dtype=object)), "pickled"),
        ("a.npy", npy(np.zeros((48, 64))), r"shape \(48, 64\)"),
        ("a.npy", npy(np.zeros((0, 3))), "no points"),
        ("a.ply", FILES["big.ply"].replace(b"double x", b"double u"), "x, y and z"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_what_would_give_a_wrong_world_is_refused(load, name, content, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        load(name, content)


def test_a_laz_layer_larger_than_its_chunk_never_reaches_the_decoder(load):
    content = bytearray(FILES["new.laz"])
    content[int.from_bytes(content[96:100], "little") + 45] = 255
    with pytest.raises(InputError, match="cut short or damaged"):
        load("a.laz", bytes(content))


@pytest.mark.parametrize("name", [*FILES, "a.xyz", "a.csv", "a.txt"])
def test_empty_cut_and_foreign_files_get_one_line(load, name, capfd):
    contents = [b"", b"A shopping list\n" * 9, np.random.default_rng(0).bytes(500)]
    contents += [FILES["a.npy" if ".la" in name.lower() else "a.las"]]
    if whole := FILES.get(name):
        contents += [whole[:length] for length in range(1, len(whole) - 8, 61)]
    for content in contents:
        with pytest.raises(InputError, match=name) as caught:
            load(name, content)
        assert str(caught.value).isprintable()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", [*FILES, *TEXTS])
def test_damage_gives_finite_points_or_one_line(load, name, capfd):
    random = np.random.default_rng(5)
    for _ in range(30):
        content = bytearray(FILES.get(name) or TEXTS[name].encode())
        for _ in range(random.integers(1, 4)):
            at = random.integers(min(len(content), random.choice([150, 500, 9999])))
            content[at : at + random.choice([1, 1, 1, 0, 5])] = random.bytes(1)
        try:
            with warnings.catch_warnings(action="ignore", category=StitcherWarning):
                points = load(name, bytes(content)).points
        except InputError as error:
            assert name in str(error) and str(error).isprintable()
        else:
            assert 0 < len(points) <= 43 and np.isfinite(points).all()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("version", ["1.2", "1.4"])
def test_withheld_points_are_dropped(load, compress, version):
    data, stream = laspy.read(io.BytesIO(las(version=version))), io.BytesIO()
    data.withheld, data.synthetic = np.arange(40) % 2, np.ones(40, int)
    data.write(stream, do_compress=compress)
    with pytest.warns(StitcherWarning, match="20 withheld"):
        np.testing.assert_array_equal(load("a.las", stream.getvalue()).points, POINTS[::2])


def surveyed(code, longitude, latitude, as_wkt=False):
    """Three points: a corner, one 100 m east on the ground, and one 100 m north and 5 m up."""
    *place, _ = pyproj.Geod(ellps="WGS84").fwd(
        [longitude] * 3, [latitude] * 3, [0, 90, 0], [0, 100, 100]
    )
    system = pyproj.CRS(code)
    x, y = pyproj.Transformer.from_crs(system.geodetic_crs, system, always_xy=True).transform(
        *place
    )
    stated = {"wkt": system.to_wkt()} if as_wkt else {"keys": {3072: code, 4099: 9001}}
    return las(version="1.4", points=np.column_stack([x, y, [0, 0, 5]]), step=1e-3, **stated)


@pytest.mark.parametrize("as_wkt", [False, True])
@pytest.mark.parametrize(
    "place", [(3857, 11, 48), (3395, -70, -55), (3031, 0, -89), (3034, 10, 50)]
)
def test_map_metres_become_ground_metres(load, place, as_wkt):
    with pytest.warns(StitcherWarning, match="on the ground"):
        points = load("a.las", surveyed(*place, as_wkt)).points
    sides = points[1:] - points[0]
    np.testing.assert_allclose(np.linalg.norm(sides[:, :2], axis=1), 100, rtol=0.002)
    assert sides[:, 2].tolist() == [0, 5]
    assert load("a.las", surveyed(*place, as_wkt), scale=1).source.unit == 1


@pytest.mark.parametrize(
    ("place", "unit"), [((2229, -118, 34), US_FOOT), ((31468, 12, 48), 1), ((27700, -1, 52), 1)]
)
def test_a_local_grid_keeps_its_coordinates(load, place, unit):
    assert load("a.las", surveyed(*place)).source.unit == pytest.approx(unit, rel=1e-12)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"keys": {3072: 4087}}, "Equidistant Cylindrical"),
        ({"keys": {3072: 32767, 3075: 7, 3076: 9001}}, "Mercator"),
        ({"wkt": 'PROJCS["p",PROJECTION["Mercator_1SP"],UNIT["metre",1]]'}, "Mercator"),
        ({"keys": {3072: 4326}}, "degrees"),
        ({"keys": {3072: 32611, 4096: 5715}}, "depths"),
    ],
)
def test_coordinates_that_no_factor_mends_are_refused(load, options, cause):
    with pytest.raises(InputError, match=cause):
        load("a.las", las(version="1.4", **options))
