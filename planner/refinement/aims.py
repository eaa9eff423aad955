"""What one round of refinement aims at."""

from typing import NamedTuple

from .barrier import Barrier


class Aims(NamedTuple):
    """The merit is ρ T, plus the effort, plus the price of the sampled constraints.

    Attributes:
        time_weight: ρ.
        scale: what a price of one adds to the merit, if it is paid throughout the flight.
        limits, clearance: their barriers. That of the clearance works in clearances.
        density: collision samples over the whole flight.
        exact: measure close distances to the points themselves, not on the field.
        crease: the share of the clearance's stiffness that also holds the path along a surface.
        level: the price of the squared sine of the slope.
        line: the direction to which the path is held, or zeros.
    """

    time_weight: float
    scale: float
    limits: Barrier
    clearance: Barrier
    density: float
    exact: bool
    crease: float
    level: float
    line: tuple[float, float, float]
