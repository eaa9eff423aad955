"""A warning for clouds so sparse that plans could pass between the points of a wall."""

import math
import warnings

import numpy as np

from ...core import StitcherWarning
from .space import Space

_PROBES = 48


def warn_if_sparse(space: Space) -> None:
    """Warn if the typical point's neighbours leave holes wider than twice the clearance."""
    points = space.points
    if len(points) < 16:  # a few points are markers, not the samples of a surface
        return
    step = space.coarse.step
    _, ny, nz = space.coarse.shape
    reach = math.ceil(3 * space.clearance / step)
    spacings = []
    for probe in points[np.linspace(0, len(points) - 1, _PROBES).astype(int)]:
        i, j, _ = np.clip(probe // step, 0, np.array(space.coarse.shape) - 1).astype(int)
        first, last = max(j - reach, 0) * nz, min(j + reach + 1, ny) * nz
        rows = range(max(i - reach, 0), min(i + reach + 1, space.coarse.shape[0]))
        near = [
            points[space.starts[r * ny * nz + first] : space.starts[r * ny * nz + last]]
            for r in rows
        ]
        squared = np.square(np.concatenate(near) - probe).sum(axis=1)
        squared = squared[squared > 1e-12]
        # On a square grid the third neighbour is one spacing away, on an edge of it too.
        spacings.append(math.sqrt(np.partition(squared, 2)[2]) if len(squared) > 2 else math.inf)
    spacing = sorted(spacings)[_PROBES // 2]
    if spacing > math.sqrt(2) * space.clearance:
        apart = (
            f"about {spacing:.2g}" if spacing < reach * step else f"more than {reach * step:.2g}"
        )
        warnings.warn(
            f"the cloud's points are {apart} m apart, so at {space.clearance:g} m of clearance a "
            "plan may pass between the points of a wall; use a denser cloud, a mesh or more "
            "clearance",
            StitcherWarning,
            stacklevel=3,
        )
