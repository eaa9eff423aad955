"""How long a map projection's metre is on the ground, measured through pyproj."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.checks import show
from ...errors import FormatError
from .map_units import PROJECT, epsg_system

TOLERANCE = 0.01  # of a length; UTM and national grids are ten times better

_PROJECTION, _METHOD = 3072, 3075
# GeoTIFF's methods that are not made to keep a region's lengths.
_DISTORTING = {7: "Mercator", 15: "polar stereographic", 17: "equirectangular", 19: "gnomonic"}
_DISTORTING |= {20: "Miller", 21: "orthographic", 23: "Robinson", 24: "sinusoidal"}
_DISTORTING |= {25: "Van der Grinten", 28: "cylindrical equal area"}
_NAMED_METHOD = re.compile(r'(?:PROJECTION|METHOD)\s*[\[(]\s*"([^"]*)"', re.I)
_REGIONAL = re.compile("transverse|oblique|conic|albers|gauss|krovak|cassini", re.I)


def ground_scale(
    wkt: str, keys: Mapping[int, int], points: Floats, unit: float
) -> tuple[float, str]:
    """Return the ground metres in a metre of x and y, and a note if that is not taken as 1.

    `unit` is the map's metres in a unit of `points`. A map that no one factor mends is refused.
    """
    system = _from_wkt(wkt) or epsg_system(keys.get(_PROJECTION, 0))
    if system is None or not system.is_projected:
        named = _NAMED_METHOD.search(wkt) or re.search(r'"([^"]*mercator[^"]*)"', wkt, re.I)
        method = named[1] if named else _DISTORTING.get(keys.get(_METHOD, 0))
        if method and not _REGIONAL.search(method):
            raise FormatError(
                f"is in a {show(method)} projection, whose scale on the ground cannot be found "
                f"from the file; {PROJECT}"
            )
        return 1.0, ""
    scales, name = _scales(system, points, unit), repr(system.name[:80])
    if not np.isfinite(scales).all():
        raise FormatError(f"has points that cannot be placed on the Earth in {name}; {PROJECT}")
    least, most = float(scales.min()), float(scales.max())
    if 1 - TOLERANCE <= least <= most <= 1 + TOLERANCE:
        return 1.0, ""
    factor = (least + most) / 2
    if most >= factor * (1 + TOLERANCE):
        raise FormatError(
            f"is in the projection {name}, whose metre is {least:.3f} to {most:.3f} m on the "
            f"ground, by place and direction; {PROJECT}"
        )
    return factor, (
        f"is in the projection {name}, whose metre is {factor:.4f} m on the ground there; x and y "
        f"were multiplied by {factor:.12g}, so give positions likewise, or {PROJECT}"
    )


def _from_wkt(wkt: str) -> Any:
    if not wkt.strip():
        return None
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS.from_wkt(wkt)
    except CRSError:
        return None


def _scales(system: Any, points: Floats, unit: float) -> Floats:
    """Return the ground lengths of a map metre, in 12 directions at the corners of the cloud."""
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    x, y = ([axis.min(), axis.max()] for axis in points.T[:2])
    start = np.repeat(unit * np.array([complex(a, b) for a in x for b in y]), 12)
    end = start + np.tile(np.exp(1j * np.pi * np.arange(12) / 12), 4)
    own = system.axis_info[0].unit_conversion_factor
    try:
        flat = system.to_2d()
        degrees = CRS(proj="longlat", a=flat.get_geod().a, b=flat.get_geod().b)
        unproject = Transformer.from_crs(flat, degrees, always_xy=True).transform
        ends = [unproject(place.real / own, place.imag / own) for place in (start, end)]
    except ProjError:
        return np.array([np.nan])
    return np.asarray(flat.get_geod().inv(*ends[0], *ends[1])[2])
