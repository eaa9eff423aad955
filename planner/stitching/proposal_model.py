"""What proposes velocities: a hand-made rule, or a small network and its file."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ...core.arrays import Floats
from ...core.checks import array, choice, store
from ...core.files.user_files import PathLike
from ..network import Network
from .edge_checks import Problem
from .guidance import is_model_file
from .proposal_rule import propose_by_rule
from .proposals import OUTPUTS, describe_waypoints
from .surroundings import INPUTS, LEGS

NAMES = ("plain", "rule", "learned")
_NOTHING = np.empty((0, 0))
_NO_LAYERS = (_NOTHING, _NOTHING, _NOTHING)


@dataclass(frozen=True, eq=False, kw_only=True)
class ProposalModel(Network):
    """Proposes a waypoint's velocities from its legs, the room round them and the limits.

    Attributes:
        first, second, third: each layer's weights, with its biases as the last row.
        trained: the lowest and the highest of the first eight inputs, which state the limits and
            the longest leg. Outside this range the rule proposes instead.
        origin: how the model was made, such as the command.
    """

    FORMAT, INPUTS, OUTPUTS = "stitcher-proposals", INPUTS, OUTPUTS

    trained: tuple[tuple[float, ...], ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        rows = array("the model's trained range", self.trained, (2, LEGS))
        store(self, trained=tuple(map(tuple, rows.tolist())))


ProposalsLike: TypeAlias = PathLike | ProposalModel


def check_proposals(proposals: object) -> None:
    """Raise `InputError` unless `proposals` is a known name or a path."""
    if not is_model_file(proposals, NAMES):
        choice("proposals", proposals, (*NAMES, "a model's .npz file"))


def read_proposals(proposals: ProposalsLike) -> str | ProposalModel:
    """Return the planner's `proposals` argument as a name or a model."""
    if isinstance(proposals, ProposalModel):
        return proposals
    check_proposals(proposals)
    return ProposalModel.load(proposals) if is_model_file(proposals, NAMES) else str(proposals)


def proposer(
    proposals: str | ProposalModel,
) -> Callable[[Problem, Floats, Floats], Floats | None] | None:
    """Return what a `Guide` proposes with, for the result of `read_proposals`."""
    if proposals == "plain":
        return None
    if proposals == "rule":
        return functools.partial(_propose, _NO_LAYERS, _NOTHING)
    model = proposals if isinstance(proposals, ProposalModel) else _shipped()
    layers = model.first, model.second, model.third
    return functools.partial(_propose, layers, np.array(model.trained))


def rows_of(problem: Problem, waypoints: Floats) -> Floats:
    """Return the network's input for each interior waypoint."""
    rows = np.empty((len(waypoints) - 2, INPUTS))
    describe_waypoints(problem, waypoints, _NO_LAYERS, _NOTHING, rows, _NOTHING)
    return rows


def _propose(
    layers: tuple[Floats, Floats, Floats],
    trained: Floats,
    problem: Problem,
    waypoints: Floats,
    start: Floats,
) -> Floats | None:
    # Both are made for order 3, from rest, under one speed limit.
    if problem.kind.order != 3 or len(problem.rules.zones) or np.count_nonzero(start):
        return None
    count = len(waypoints) - 2
    rows, proposals = np.empty((count, INPUTS)), np.empty((count, OUTPUTS))
    if not describe_waypoints(problem, waypoints, layers, trained, rows, proposals):
        return _propose(_NO_LAYERS, _NOTHING, problem, waypoints, start)
    if layers is _NO_LAYERS:
        propose_by_rule(rows, proposals)
    return proposals


@functools.cache
def _shipped() -> ProposalModel:
    return ProposalModel.load(Path(__file__).with_name("proposals.npz"))
