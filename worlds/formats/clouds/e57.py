"""E57 scans, read through libE57Format in chunks and placed by their poses."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ....core.arrays import Floats
from ....core.checks import show
from ....core.progress import progress
from ...errors import FormatError
from ...geometry.raw_geometry import Reading, Source
from ..parsing import CHUNK, check_points, miscount, parsing
from .map_projections import ground_scale
from .map_units import epsg_system, warn_of_degrees

_FIELDS = {
    "cartesian": ("cartesianX", "cartesianY", "cartesianZ"),
    "spherical": ("sphericalRange", "sphericalAzimuth", "sphericalElevation"),
}


def read_e57(stream: BinaryIO, path: Path) -> Reading:
    """Read every scan, in metres with z up as the format demands. Invalid points become NaN."""
    if stream.read(8) != b"ASTM-E57":
        raise FormatError("is not an E57 file; check its type and suffix")
    try:
        import pye57
    except ImportError as error:
        raise FormatError(
            "is an E57 file, which needs one more package: pip install pye57"
        ) from error
    from scipy.spatial.transform import Rotation

    with parsing(path, "pye57"), pye57.E57(str(path)) as file:
        root: Any = file.root
        scans = [root["data3D"][k] for k in range(file.scan_count)]
        count = check_points(sum(scan["points"].childCount() for scan in scans))
        points, done = np.empty((count, 3)), 0
        with progress("Reading points", count) as advance:
            for scan in scans:
                quaternion = _numbers(scan, "pose/rotation", "xyzw", [0, 0, 0, 1])
                shift = _numbers(scan, "pose/translation", "xyz", [0, 0, 0])
                if not (abs(np.linalg.norm(quaternion) - 1) < 0.01 and np.isfinite(shift).all()):
                    raise FormatError("has a scan whose pose is no turn and shift; export it again")
                turn = Rotation.from_quat(quaternion).as_matrix()
                for part in _chunks(file, scan["points"]):
                    points[done : done + len(part)] = part @ turn.T + shift
                    done += len(part)
                    advance(len(part))
        stated = root.isDefined("coordinateMetadata")
        system = root["coordinateMetadata"].value().strip() if stated else ""
    if done != count:
        raise miscount(count, done)
    warn_of_degrees(points, path)
    factor, note = _ground_scale(system, points)
    vertical = None if factor == 1 else 1.0
    source = Source(unit=factor, vertical_unit=vertical, unit_stated=True, up_stated=True)
    return Reading(points, None, source, note and f"{path} {note}")


def _numbers(scan: Any, place: str, names: str, default: list[float]) -> Floats:
    """Read numbers by name: writers differ in their order, and in the type of their nodes."""
    if not scan.isDefined(place):
        return np.array(default, dtype=np.float64)
    nodes = [scan[f"{place}/{name}"] for name in names]
    return np.array([n.scaledValue() if hasattr(n, "scaledValue") else n.value() for n in nodes])


def _chunks(file: Any, records: Any) -> Iterator[Floats]:
    """Yield a scan's points in the scanner's frame."""
    from pye57 import libe57  # pyright: ignore[reportAttributeAccessIssue]

    if not records.childCount():
        return
    record = libe57.StructureNode(records.prototype())
    kind = next((k for k, names in _FIELDS.items() if all(map(record.isDefined, names))), None)
    if kind is None:
        held = " ".join(record.get(k).elementName() for k in range(record.childCount()))
        raise FormatError(f"has a scan of {show(held)}; export it with x, y and z")
    state = f"{kind}InvalidState"  # 1 is a direction without a range, and 2 is nothing
    names = [*_FIELDS[kind], *([state] if record.isDefined(state) else [])]
    columns, buffers = file.make_buffers(names, CHUNK)
    with closing(records.reader(buffers)) as reader:
        while size := reader.read():
            a, b, c = (columns[name][:size] for name in _FIELDS[kind])
            if kind == "spherical":
                a, b, c = a * np.cos(c) * np.cos(b), a * np.cos(c) * np.sin(b), a * np.sin(c)
            part = np.column_stack([a, b, c])
            if state in columns:
                part[columns[state][:size] != 0] = np.nan
            yield part


def _ground_scale(system: str, points: Floats) -> tuple[float, str]:
    """The coordinate system should be WKT, but is often a code such as EPSG:3857."""
    code = system.upper().removeprefix("EPSG:")
    if code.isdecimal() and (known := epsg_system(int(code[:9]))) is not None:
        system = known.to_wkt()
    sample = points[:: len(points) // CHUNK + 1]
    sample = sample[np.isfinite(sample).all(axis=1)]
    return ground_scale(system, {}, sample, 1.0) if len(sample) else (1.0, "")
