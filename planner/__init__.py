"""The STITCHER planner, with proofs of its limits and refinement of its waypoints."""

from ..core import Limits
from .constraints import KeepOut, SampledConstraint, SpeedZone
from .errors import (
    NoPathError,
    NoTrajectoryError,
    OutOfBoundsError,
    PlanningError,
    StartStateError,
    TooCloseError,
)
from .options import Options
from .planner import Planner
from .result import SearchResult

__all__ = [
    "KeepOut",
    "Limits",
    "NoPathError",
    "NoTrajectoryError",
    "Options",
    "OutOfBoundsError",
    "Planner",
    "PlanningError",
    "SampledConstraint",
    "SearchResult",
    "SpeedZone",
    "StartStateError",
    "TooCloseError",
]
