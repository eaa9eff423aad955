"""Cutting away what lies outside a box."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from .raw_geometry import Reading

_STRAY_DISTANCE, _STRAY_LENGTH = 100.0, 10.0  # m


def crop(reading: Reading, bounds: Floats) -> Reading:
    """Keep the points, or the parts of the triangles, within the (2, 3) box and on its faces."""
    vertices, faces = reading.vertices, reading.faces
    if faces is None:
        finite = np.isfinite(vertices).all(axis=1)
        inside = ((vertices >= bounds[0]) & (vertices <= bounds[1])).all(axis=1)
        if not finite.any():
            return reading  # refused later, for what it is
        kept = vertices[inside | ~finite]  # those not finite are dropped and counted later
        left, cropped = inside.any(), len(vertices) - len(kept)
    else:
        if not 0 <= faces.min() <= faces.max() < len(vertices):
            return reading
        triangles, origins = vertices[faces], np.arange(len(faces))
        if not np.isfinite(triangles).all():
            return reading
        for axis in range(3):
            for sign, level in zip((1, -1), bounds[:, axis], strict=True):
                triangles, parents = _clip(triangles, axis, sign, level)
                origins = origins[parents]
        kept = triangles.reshape(-1, 3)
        left, cropped = len(kept) > 0, len(faces) - np.count_nonzero(np.bincount(origins))
        faces = np.arange(len(kept)).reshape(-1, 3)
    if not left:
        usable = vertices[np.isfinite(vertices).all(axis=1)]
        low, high = (end.round(2).tolist() for end in (usable.min(axis=0), usable.max(axis=0)))
        raise InputError(
            f"no obstacle lies within reach of the bounds; the data run from {low} to {high}, so "
            "give bounds in those coordinates",
            bounds,
        )
    return Reading(kept, faces, replace(reading.source, cropped=int(cropped)))


def without_stray_lines(reading: Reading) -> Reading:
    """Cut off scraps of line far from a mesh, which would stretch its bounds many times over.

    Drawing programs leave such marks. They are counted as cropped.
    """
    vertices, faces = reading.vertices, reading.faces
    if faces is None:
        return reading
    wire = (faces[:, 0] != faces[:, 1]) & (faces[:, 1] == faces[:, 2])
    if not wire.any() or wire.all() or not np.isfinite(vertices).all():
        return reading
    solid, ends = vertices[faces[~wire].ravel()], vertices[faces[wire, :2]]
    low, high = solid.min(axis=0), solid.max(axis=0)
    with np.errstate(over="ignore"):  # huge coordinates are refused later
        apart = np.maximum(ends.min(axis=1) - high, low - ends.max(axis=1)).max(axis=1)
        far = apart > max(float(np.linalg.norm(high - low)), _STRAY_DISTANCE)
        length = np.linalg.norm(ends[far, 1] - ends[far, 0], axis=1).sum()
    # Lines that stay must not bring the bounds near those that go.
    reach = 2 * apart[~far].max(initial=0) + np.ptp(ends[~far], axis=1).max(initial=0)
    if not far.any() or length > _STRAY_LENGTH or reach >= apart[far].min() / 2:
        return reading
    kept = np.delete(faces, np.flatnonzero(wire)[far], axis=0)
    return Reading(vertices, kept, replace(reading.source, cropped=int(far.sum())))


def _clip(triangles: Floats, axis: int, sign: int, level: float) -> tuple[Floats, np.ndarray]:
    """Return the (t, 3, 3) parts with sign × (coordinate − level) ≥ 0, and the origin of each."""
    depth = sign * (triangles[:, :, axis] - level)
    inside = depth >= 0
    count = inside.sum(axis=1) * ((depth > 0).any(axis=1) | inside.all(axis=1))
    whole, one, two = (np.flatnonzero(count == k) for k in (3, 1, 2))

    def turned(rows: np.ndarray, first: np.ndarray) -> list[Floats]:
        return [triangles[rows, (first + k) % 3] for k in range(3)]

    def cut(within: Floats, beyond: Floats) -> Floats:
        # Always from the inner end, so that neighbours get the very same vertex.
        share = (level - within[:, axis]) / (beyond[:, axis] - within[:, axis])
        point = within + share[:, None] * (beyond - within)
        point[:, axis] = level
        return point

    a, b, c = turned(one, inside[one].argmax(axis=1))
    d, e, f = turned(two, inside[two].argmin(axis=1))
    pieces = [(a, cut(a, b), cut(a, c)), (cut(e, d), e, f), (cut(e, d), f, cut(f, d))]
    parts = [triangles[whole], *(np.stack(piece, axis=1) for piece in pieces)]
    return np.concatenate(parts), np.concatenate([whole, one, two, two])
