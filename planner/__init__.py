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
from .guidance import SearchNode
from .model import HeuristicModel
from .options import Options
from .planner import Planner
from .result import SearchResult

__all__ = [
    "HeuristicModel",
    "KeepOut",
    "Limits",
    "NoPathError",
    "NoTrajectoryError",
    "Options",
    "OutOfBoundsError",
    "Planner",
    "PlanningError",
    "SampledConstraint",
    "SearchNode",
    "SearchResult",
    "SpeedZone",
    "StartStateError",
    "TooCloseError",
]
