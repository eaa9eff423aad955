"""The units of a surveyed cloud, from its coordinate system as WKT or as GeoTIFF keys."""

import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.errors import StitcherWarning
from ...errors import FormatError
from ..parsing import CHUNK

FOOT, US_FOOT = 0.3048, 1200 / 3937
PROJECT = "project the cloud to metres, such as UTM, with PDAL or CloudCompare"

_MODEL, _PROJECTION, _LINEAR_UNIT, _HEIGHTS, _VERTICAL_UNIT = 1024, 3072, 3076, 4096, 4099
_EPSG_UNITS = {9001: 1.0, 9002: FOOT, 9003: US_FOOT, 9036: 1000.0}
_TOKEN = re.compile(r'(\w+)\s*[\[(]\s*(?:"([^"]*)"(?:\s*,\s*([-+.\deE]+))?)?|"[^"]*"|([\])])')
_ANGULAR = {"GEOGCS", "GEOGCRS", "GEODCRS", "GEOGRAPHICCRS", "GEODETICCRS", "GEOCCS"}
_PLANAR = {"PROJCS", "PROJCRS", "PROJECTEDCRS", "LOCAL_CS", "ENGCRS", "ENGINEERINGCRS"}
_VERTICAL = {"VERT_CS", "VERTCS", "VERTCRS", "VERTICALCRS"}
_NOT_FLAT = f"has coordinates in degrees, or from the centre of the Earth; {PROJECT}"
_DEPTHS = "has depths for z, which count downwards; save it with heights"


@dataclass(frozen=True)
class MapUnits:
    """Metres in a unit of x and y, and of z; None where the file does not say."""

    horizontal: float | None = None
    vertical: float | None = None


def wkt_units(text: str) -> MapUnits:
    """Find the units of the axes in WKT 1 or 2, passing over those of datum and projection."""
    horizontal = vertical = None
    parents: list[str] = []
    seen: set[str] = set()
    for word, name, factor, closing in _TOKEN.findall(text):
        if closing:
            del parents[-1:]
        if not word or len(parents) > 32:
            continue
        word, owners = word.upper(), [parent for parent in parents if parent != "AXIS"]
        if word in ("UNIT", "LENGTHUNIT") and owners and "TARGETCRS" not in owners:
            if owners[-1] in _PLANAR:
                horizontal = horizontal or _metres(name, factor)
            elif owners[-1] in _VERTICAL:
                vertical = vertical or _metres(name, factor)
        parents.append(word)
        seen.add(word)
    if seen & _ANGULAR and not seen & _PLANAR:
        raise FormatError(_NOT_FLAT)
    if re.search(r'AXIS\s*[\[(]\s*"[^"]*"\s*,\s*down', text, re.I):
        raise FormatError(_DEPTHS)
    return MapUnits(horizontal, vertical)


def _metres(name: str, factor: str) -> float | None:
    try:
        metres = float(factor)
    except ValueError:
        metres = math.nan
    # Some writers give every vertical unit a factor of 1, so a foot is known by its name.
    if re.search("foot|feet|ft", name, re.I) and not 0.3 < metres < 0.31:
        return US_FOOT if re.search("us|survey", name, re.I) else FOOT
    return metres if 0 < metres < math.inf else None


def geotiff_units(keys: Mapping[int, int], path: Path) -> MapUnits:
    """Find the units among GeoTIFF keys, given as their numbers and values."""
    if keys.get(_MODEL) in (2, 3) and _PROJECTION not in keys:
        raise FormatError(_NOT_FLAT)
    horizontal, code = _EPSG_UNITS.get(keys.get(_LINEAR_UNIT, 0)), keys.get(_PROJECTION, 0)
    if (system := epsg_system(code)) is not None:
        if system.is_geographic or system.is_geocentric:
            raise FormatError(_NOT_FLAT)
        if _LINEAR_UNIT not in keys:
            horizontal = system.axis_info[0].unit_conversion_factor
    if horizontal is None and (code := keys.get(_LINEAR_UNIT) or code):
        message = f"{path} gives its unit only by the code EPSG:{code}; set scale if not metres"
        warnings.warn(message, StitcherWarning, stacklevel=6)
    vertical = _EPSG_UNITS.get(keys.get(_VERTICAL_UNIT, 0))
    if (system := epsg_system(keys.get(_HEIGHTS, 0))) is not None and system.is_vertical:
        if system.axis_info[-1].direction == "down":
            raise FormatError(_DEPTHS)
        vertical = vertical or system.axis_info[-1].unit_conversion_factor
    return MapUnits(horizontal, vertical)


def epsg_system(code: int) -> Any:
    """Return pyproj's coordinate system for an EPSG code, or None if it has none."""
    if not 0 < code < 32767:  # GeoTIFF's "undefined" and "user-defined"
        return None
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS.from_epsg(code)
    except CRSError:
        return None


def warn_of_degrees(points: Floats, path: Path) -> None:
    """Warn of a cloud that is a thin needle, at x and y that could be longitude and latitude."""
    sample = points[:: len(points) // CHUNK + 1]
    sample = sample[np.isfinite(sample).all(axis=1)]
    if not len(sample) or np.abs(sample[:, :2]).max() > 360 or np.abs(sample).max() > 1e5:
        return
    *across, height = np.ptp(sample, axis=0)
    if min(across) > 0 and max(across) < min(0.5, height / 100):
        message = f"{path} seems to have x and y in degrees, yet they are taken as lengths"
        warnings.warn(f"{message}; {PROJECT}", StitcherWarning, stacklevel=5)
