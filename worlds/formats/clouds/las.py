"""LAS and LAZ files, read through laspy in chunks, with the units that they state."""

import struct
import warnings
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ....core.arrays import Floats
from ....core.errors import StitcherWarning
from ....core.progress import progress
from ...errors import FormatError
from ...geometry.raw_geometry import Reading, Source
from ..parsing import AGAIN, MAX_UNPACKED, check_points, miscount, parsing, remaining
from .map_projections import ground_scale
from .map_units import MapUnits, geotiff_units, warn_of_degrees, wkt_units

_CHUNK_BYTES = 1 << 25  # many of LAZ's own chunks, so that every core has some to unpack
_SMALLEST_HEADER, _RECORD_HEADER, _EXTENDED_HEADER = 227, 54, 60
_CUT = f"is cut short or damaged; {AGAIN}"


def read_las(stream: BinaryIO, path: Path) -> Reading:
    """Read every point that is not withheld, whatever its class. The header tells LAZ from LAS."""
    import laspy

    size = remaining(stream)
    _check_layout(stream, size)
    with parsing(path, "laspy"):
        needed = laspy.DecompressionSelection.base().decompress_z().decompress_flags()
        reader = laspy.LasReader(stream, closefd=False, decompression_selection=needed)
        header = reader.header
        count = check_points(header.point_count)
        if not (np.isfinite([header.scales, header.offsets]).all() and header.scales.all()):
            raise FormatError(f"has a scale or an offset that cannot be; {AGAIN}")
        (_check_chunks if header.are_points_compressed else _check_count)(stream, header, size)
        stream.seek(header.offset_to_point_data)
        points, done, kept = np.empty((count, 3)), 0, 0
        with progress("Reading points", count) as advance:
            for chunk in reader.chunk_iterator(_CHUNK_BYTES // header.point_format.size):
                wanted = np.asarray(chunk["withheld"]) == 0
                part = points[kept : kept + np.count_nonzero(wanted)]
                for axis, name in enumerate("XYZ"):
                    part[:, axis] = (
                        np.asarray(chunk[name])[wanted] * header.scales[axis] + header.offsets[axis]
                    )
                done, kept = done + len(chunk), kept + len(part)
                advance(len(chunk))
    if done != count:
        raise miscount(count, done)
    if not kept:
        raise FormatError("has only withheld points, which count as deleted; clear their flag")
    if kept < count:
        message = f"{path} has {count - kept:,} withheld points, which count as deleted"
        warnings.warn(message, StitcherWarning, stacklevel=4)
    return _in_stated_units(points[:kept], header, path)


def _in_stated_units(points: Floats, header: Any, path: Path) -> Reading:
    wkt, keys = _coordinate_system(header)
    units = _units(wkt, keys, path)
    unit = units.horizontal or units.vertical or 1.0
    if units.horizontal is None:
        warn_of_degrees(points, path)
    if unit != 1 and None in (units.horizontal, units.vertical):
        message = f"{path} states a unit of {unit:.4f} m for only some axes; it is taken for all"
        warnings.warn(message, StitcherWarning, stacklevel=5)
    vertical = units.vertical or unit
    factor, note = ground_scale(wkt, keys, points, unit)
    unit *= factor
    vertical = None if vertical == unit else vertical
    stated = units.horizontal is not None
    source = Source(unit=unit, vertical_unit=vertical, unit_stated=stated, up_stated=True)
    return Reading(points, None, source, note and f"{path} {note}")


def _check_layout(stream: BinaryIO, size: int) -> None:
    """Refuse counts and offsets that the file cannot hold, which laspy would try to follow."""
    head = stream.read(375).ljust(375, b"\0")
    if not head.startswith(b"LASF"):
        raise FormatError("is not a LAS or LAZ file; check its type and suffix")
    start, records = struct.unpack_from("<II", head, 96)
    if not _SMALLEST_HEADER + records * _RECORD_HEADER <= start <= size:
        raise FormatError(_CUT)
    place, extended = struct.unpack_from("<QI", head, 235) if head[25] >= 4 else (0, 0)
    for _ in range(extended):
        if not start <= place <= size - _EXTENDED_HEADER:
            raise FormatError(_CUT)
        stream.seek(place + 20)
        place += _EXTENDED_HEADER + int.from_bytes(stream.read(8), "little")
    if extended and place > size:
        raise FormatError(_CUT)
    stream.seek(0)


def _check_count(stream: BinaryIO, header: Any, size: int) -> None:
    start = header.offset_to_point_data
    ends = [header.start_of_waveform_data_packet_record]
    ends += [header.start_of_first_evlr] if header.number_of_evlrs else []
    end = min([size, *(end for end in ends if end > start)])
    if (found := (end - start) // header.point_format.size) != header.point_count:
        raise miscount(header.point_count, found)


def _check_chunks(stream: BinaryIO, header: Any, size: int) -> None:
    """Check LAZ's table of chunks: lazrs trusts it, and ends the process if memory runs out."""
    import lazrs

    api: Any = lazrs
    start, count = header.offset_to_point_data, header.point_count
    record = header.vlrs.get("LasZipVlr")[0].record_data
    description = api.LazVlr(record)
    if description.item_size() != header.point_format.size or not description.chunk_size():
        raise FormatError(_CUT)
    if record[0] == 1:  # the oldest kind has no chunks
        return
    stream.seek(start)
    table = int.from_bytes(stream.read(8), "little", signed=True)
    if table == -1:  # written to a pipe, with the table's place at the very end
        stream.seek(size - 8)
        table = int.from_bytes(stream.read(8), "little", signed=True)
    if not start + 8 <= table <= size - 8:
        raise FormatError(_CUT)
    stream.seek(table + 4)
    if int.from_bytes(stream.read(4), "little") > min(count + 1, table - start):
        raise FormatError(_CUT)
    stream.seek(start)
    counts, lengths = zip(*api.read_chunk_table(stream, description), strict=True)
    if sum(lengths) > table - start:
        raise FormatError(_CUT)
    if record[0] == 3:  # in layers: a chunk has one plain point, its count, and the layers' sizes
        found, place = 0, start + 8
        for length in filter(None, lengths):
            stream.seek(place + description.item_size())
            held, *layers = struct.unpack("<10I", stream.read(40))
            if sum(layers) > length:
                raise FormatError(_CUT)
            found, place = found + held, place + length
        if found != count:
            raise miscount(count, found)
    if (unpacked := max(counts) * description.item_size()) > MAX_UNPACKED:
        raise FormatError(
            f"has chunks of {unpacked:,} bytes and the limit is {MAX_UNPACKED:,}; save it as LAS"
        )
    if not sum(counts[:-1]) <= count <= sum(counts):
        raise FormatError(f"claims {count:,} points, which do not match its data; {AGAIN}")


def _coordinate_system(header: Any) -> tuple[str, dict[int, int]]:
    """Return the WKT, which may be empty, and the GeoTIFF keys."""
    records = [*header.vlrs, *(header.evlrs or [])]
    texts = [record.string for record in records if hasattr(record, "string")]
    keys = {
        key.id: key.value_offset
        for record in records
        for key in getattr(record, "geo_keys", [])
        if key.tiff_tag_location == 0
    }
    return " ".join(dict.fromkeys(texts)), keys


def _units(text: str, keys: dict[int, int], path: Path) -> MapUnits:
    """WKT comes first, as it replaced the GeoTIFF keys."""
    wkt = wkt_units(text)
    if wkt.horizontal:  # then only the keys about heights can add anything
        keys = {key: value for key, value in keys.items() if key >= 4096}
    tiff = geotiff_units(keys, path)
    return MapUnits(wkt.horizontal or tiff.horizontal, wkt.vertical or tiff.vertical)
