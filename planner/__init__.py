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
from .navigation.exploration.frontiers import WAY_FEATURES, Ways
from .navigation.exploration.way_costs import WayModel
from .navigation.modes import Mode
from .navigation.options import NavigatorOptions
from .navigator import Navigator
from .options import Options
from .planner import Planner
from .result import SearchResult
from .stitching.features import COST_UNIT, FEATURES
from .stitching.guidance import SearchNode
from .stitching.model import HeuristicModel
from .stitching.proposal_model import ProposalModel

__all__ = [
    "COST_UNIT",
    "FEATURES",
    "WAY_FEATURES",
    "HeuristicModel",
    "KeepOut",
    "Limits",
    "Mode",
    "Navigator",
    "NavigatorOptions",
    "NoPathError",
    "NoTrajectoryError",
    "Options",
    "OutOfBoundsError",
    "Planner",
    "PlanningError",
    "ProposalModel",
    "SampledConstraint",
    "SearchNode",
    "SearchResult",
    "SpeedZone",
    "StartStateError",
    "TooCloseError",
    "WayModel",
    "Ways",
]
