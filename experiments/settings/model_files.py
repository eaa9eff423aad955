"""The planner's settings that hold either a name or a learned model's file."""

from ...planner.navigation.way_costs import NAMES as WAY_NAMES
from ...planner.stitching.guidance import HEURISTICS, is_model_file
from ...planner.stitching.proposal_model import NAMES

MODEL_NAMES = {"planner.heuristic": (*HEURISTICS, *WAY_NAMES), "planner.proposals": NAMES}


def model_files(planner: object) -> dict[str, str]:
    """Return, by field, the files that a `PlannerSettings` names."""
    values = {field: getattr(planner, field) for field in ("heuristic", "proposals")}
    return {k: x for k, x in values.items() if is_model_file(x, MODEL_NAMES[f"planner.{k}"])}
