"""The reference at times to come, for a predictive controller."""

from typing import Any

import numpy as np

from ...controllers.model.records import layout
from ...controllers.signals import CONTROL_PERIOD, Reference
from ...controllers.stages.shaper import shape
from ...controllers.stages.targets import TRAJECTORY
from ...core.arrays import Floats
from ...core.kernels.jit import hot_kernel
from ..physics.bullet import TIME_STEP
from .reference import sample
from .state import Flight, Guidance


def look_ahead(cell: Any, pieces: Floats, offsets: Floats, origin: Floats) -> Reference:
    """Return the reference of a `Flight` with a row for each of the rising `offsets` (s) from now.

    A setpoint is taken to hold.
    """
    rows: Any = np.empty(len(offsets), layout(Reference))
    _look_ahead(cell, pieces, offsets, cell["command"].copy(), rows)
    rows["position"] += origin
    return Reference(**{name: rows[name] for name in rows.dtype.names})


@hot_kernel
def _look_ahead(cell: Any, pieces: Floats, offsets: Floats, copy: Any, rows: Any) -> None:
    flight: Flight = cell[0]
    guidance: Guidance = copy[0]
    step, periods = flight.clock.step, 0
    for k in range(len(offsets)):
        if guidance.targets.level == TRAJECTORY:
            t = step * TIME_STEP + (offsets[k] if step >= 0 else 0.0)  # a warm-up is a plain hover
            sample(pieces, flight.piece, t, guidance.reference)
        else:
            while (periods + 0.5) * CONTROL_PERIOD < offsets[k]:
                shape(flight.shaper, guidance.targets, guidance.reference, 0.0)
                periods += 1
        rows[k] = guidance.reference
