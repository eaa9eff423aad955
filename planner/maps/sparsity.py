"""A warning for clouds so sparse that plans could pass between the points of a wall."""

import math
import warnings

import numpy as np

from ...core import StitcherWarning
from ...core.arrays import Floats
from .space import Space, points_within

_PROBES = 48


def warn_if_sparse(space: Space, points: Floats, origin: Floats) -> None:
    """Warn if the typical point's neighbours leave holes wider than twice the clearance."""
    some = points[:: len(points) // 20_000 + 1] - origin
    size = np.array(space.size)
    some = some[(np.abs(some - size / 2) < size / 2 + 2 * space.clearance).all(axis=1)]
    if len(some) < 16:  # a few points are markers, not the samples of a surface
        return
    reach, spacings = 4 * space.clearance, []
    for probe in some[np.linspace(0, len(some) - 1, _PROBES).astype(int)]:
        squared = np.square(points_within(space, probe - reach, probe + reach) - probe).sum(axis=1)
        squared = squared[squared > 1e-12]
        # On a square grid the third neighbour is one spacing away, on an edge of it too.
        spacings.append(math.sqrt(np.partition(squared, 2)[2]) if len(squared) > 2 else math.inf)
    spacing = sorted(spacings)[_PROBES // 2]
    if spacing > math.sqrt(2) * space.clearance:
        apart = f"about {spacing:.2g}" if spacing < reach else f"more than {reach:.2g}"
        warnings.warn(
            f"the cloud's points are {apart} m apart, so at {space.clearance:g} m of clearance a "
            "plan may pass between the points of a wall; use a denser cloud, a mesh or more "
            "clearance",
            StitcherWarning,
            stacklevel=3,
        )
