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
from .navigation.exploration.frontier_features import FRONTIER_FEATURES
from .navigation.exploration.frontiers import Frontiers
from .navigation.exploration.policies import FrontierModel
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

# Released aliases.
WAY_FEATURES = FRONTIER_FEATURES
WayModel = FrontierModel
Ways = Frontiers

__all__ = [
    "COST_UNIT",
    "FEATURES",
    "FRONTIER_FEATURES",
    "WAY_FEATURES",
    "FrontierModel",
    "Frontiers",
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
