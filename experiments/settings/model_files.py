"""The planner's settings that hold either a name or a learned model's file.

`heuristic` is the search's on a known map, or else the navigator's.
"""

from contextlib import suppress

from ...core import InputError
from ...core.checks import choice
from ...planner import FrontierModel, HeuristicModel
from ...planner.navigation.exploration.policies import NAMES
from ...planner.stitching import guidance, proposal_model

USUAL = "tight"  # the default, which in unknown space stands for "plain"
_BOUNDS = USUAL, "paper", "none"
MODEL_NAMES = {
    "planner.heuristic": (*guidance.HEURISTICS, *NAMES),
    "planner.proposals": proposal_model.NAMES,
}


def is_model_file(value: object, key: str = "planner.heuristic") -> bool:
    """Tell whether the value of one of these settings is a path."""
    return guidance.is_model_file(value, MODEL_NAMES[key])


def model_files(planner: object) -> dict[str, str]:
    """Return, by field, the files that a `PlannerSettings` names."""
    values = {field: getattr(planner, field) for field in ("heuristic", "proposals")}
    return {field: x for field, x in values.items() if is_model_file(x, f"planner.{field}")}


def check_name(heuristic: object) -> None:
    """Raise `InputError` unless a heuristic is a path, or a name of either kind."""
    if not is_model_file(heuristic):
        choice("heuristic", heuristic, (*_BOUNDS, *NAMES, "a model's .npz file"))


def check_suits(heuristic: str, *, unknown: bool) -> None:
    """Refuse a name of the other kind."""
    if unknown and heuristic in _BOUNDS[1:]:
        raise InputError(
            f"the heuristic {heuristic} is for a known map; in unknown space use "
            f"{', '.join(NAMES)} or a model from stitcher train --kind frontiers",
            heuristic,
        )
    if not unknown and heuristic in NAMES and heuristic != "learned":
        raise InputError(
            f"the heuristic {heuristic} is for a flight through unknown space; add --unknown "
            "(unknown = true in a file)",
            heuristic,
        )


def read_model(path: str, *, unknown: bool) -> HeuristicModel | FrontierModel:
    """Return the model in a file, which must be of the kind that the flight needs."""
    wanted, other = (FrontierModel, HeuristicModel) if unknown else (HeuristicModel, FrontierModel)
    try:
        return wanted.load(path)
    except InputError as error:
        fault = error
    with suppress(InputError):
        other.load(path)
        why = (
            "guides the search on a known map; make one with stitcher train --kind frontiers"
            if unknown
            else "chooses frontiers in unknown space; add --unknown (unknown = true in a file)"
        )
        fault = InputError(f"the model {path} {why}", path)
    raise fault


def for_navigator(heuristic: str) -> str | FrontierModel:
    """Return the setting as `Navigator` takes it."""
    if not is_model_file(heuristic):
        return "plain" if heuristic == USUAL else heuristic
    model = read_model(heuristic, unknown=True)
    assert isinstance(model, FrontierModel)
    return model
