"""The settings that say how to plan."""

import inspect
import os
from dataclasses import asdict, dataclass, fields, make_dataclass, replace
from typing import TYPE_CHECKING, Any

from ...core import InputError
from ...core.checks import box, store
from ...core.declared import at_fault, check_declared, declarations, documented, setting
from ...core.limits import CLEARANCE
from ...planner import Options, Planner
from ...planner.options import PROFILES
from ...planner.stitching.proposal_model import check_proposals
from .mission import Point
from .model_files import USUAL, check_name, model_files

AUTO = "auto"  # in a file or a flag, a clearance that is found from trial flights on reading it
PROFILE = inspect.signature(Planner).parameters["profile"].default


@dataclass(frozen=True, kw_only=True)
class _PlannerArguments:
    profile: str | None = setting(
        None,
        "",
        "presets the options; those named flight count drag and rotors",
        choices=tuple(PROFILES),
        flag="--profile",
        placeholder="NAME",
    )
    clearance: float | None = setting(
        None,
        "m",
        "from the vehicle's centre to obstacles and bounds",
        least=0,
        choices=(AUTO,),
        flag="--clearance",
    )
    bounds: tuple[Point, Point] | None = setting(
        None,
        "m",
        "low and high corner of the box to stay in, which crops or widens the world",
        unset="the world's",
        flag="--bounds",
    )
    heuristic: str = setting(
        USUAL,
        "",
        "guides the search: tight, paper, none, learned, or a model from stitcher train. In "
        "unknown space it is the navigator's policy: plain, which tight then stands for, rule, "
        "learned, or a model from stitcher train --kind frontiers",
        flag="--heuristic",
        placeholder="NAME|FILE",
    )


if TYPE_CHECKING:
    _OptionChanges = Options  # a type checker cannot follow what is made below
else:
    # Each field of `Options`, with None for the profile's value.
    _OptionChanges = make_dataclass(
        "_OptionChanges",
        [
            (name, declared.hint | None, replace(declared, default=None).as_field())
            for name, declared in declarations(Options).items()
        ],
        frozen=True,
        kw_only=True,
    )


@documented
@dataclass(frozen=True, kw_only=True)
class PlannerSettings(_OptionChanges, _PlannerArguments):
    """How to plan: what `Planner` takes, and changes to its profile's `Options`.

    A `None` leaves the choice to `Planner` and its profile.
    """

    proposals: str = setting(
        "plain",
        "",
        "the velocities to try first: plain, rule, learned, or a model's file",
        flag="--proposals",
        placeholder="NAME|FILE",
    )

    def __post_init__(self) -> None:
        if isinstance(self.clearance, str) and self.clearance == AUTO:
            raise InputError(
                "here the clearance is in metres; get it from find_clearance", keys=("clearance",)
            )
        check_declared(self)
        if self.bounds is not None:
            with at_fault("bounds"):
                box("bounds", self.bounds)
        with at_fault("heuristic"):
            check_name(self.heuristic)
        with at_fault("proposals"):
            check_proposals(self.proposals)
        store(self, heuristic=os.fspath(self.heuristic), proposals=os.fspath(self.proposals))
        # The paper profile rules out no option, so it stands in until the planner picks one.
        options_of(self, "paper")


def options_of(settings: PlannerSettings, profile: str = PROFILE) -> Options:
    """Return the options of the settings' profile, or else of `profile`, with their changes."""
    given = {f.name: getattr(settings, f.name) for f in fields(Options)}
    changes = {name: value for name, value in given.items() if value is not None}
    return Options.preset(settings.profile or profile, **changes)


def filled_in(settings: PlannerSettings) -> PlannerSettings:
    """Spell out defaults and a model's whole path. Bounds that are the world's stay None."""
    paths: dict[str, Any] = {k: os.path.realpath(x) for k, x in model_files(settings).items()}
    return replace(
        settings,
        profile=settings.profile or PROFILE,
        clearance=CLEARANCE if settings.clearance is None else settings.clearance,
        **asdict(options_of(settings)) | paths,
    )
