"""A built-in controller, which takes a command at any level."""

from ...core.arrays import Floats
from ...core.kernels.jit import inner
from ..setup import Setup
from ..signals import Measurement, Reference
from ..stages.targets import Targets
from .cascade import Cascade, start_cascade, step_cascade
from .indi import Indi, start_indi, step_indi


class Autopilot:
    """Both controllers' records. `paper` is 1 if the cascade flies, and 0 if INDI does."""

    paper: int
    cascade: Cascade
    indi: Indi


def start_autopilot(autopilot: Autopilot, setup: Setup, *, paper: bool) -> None:
    """Set up a zeroed record."""
    autopilot.paper = paper
    start_cascade(autopilot.cascade, setup.vehicle, setup.state.velocity)
    start_indi(autopilot.indi, setup.vehicle, setup.rotor_thrusts, setup.noise)


@inner
def step_autopilot(
    autopilot: Autopilot,
    targets: Targets,
    measurement: Measurement,
    reference: Reference,
    snap_ahead: Floats,
) -> None:
    """Fill in the targets from their level down to the rotors. Call it every `CONTROL_PERIOD`.

    `snap_ahead` is the reference's snap `indi.gains.preview` seconds later.
    """
    if autopilot.paper:
        step_cascade(autopilot.cascade, targets, measurement, reference)
    else:
        step_indi(autopilot.indi, targets, measurement, reference, snap_ahead)
