"""A first look at a world: its description, a route to try, a picture and a converted copy."""

import os
import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core import InputError, StitcherWarning
from ...core.files.user_files import PathLike
from ...planner import PlanningError
from ...worlds import World, save_world
from ...worlds.overview.description import Description, describe, sides, terrain_warning
from ..runs.opened_world import read_world
from ..settings.groups import Settings, make_planner
from ..settings.mission import Point
from .content.plain_text import printable
from .content.top_view import top_view as make_top_view

FORMAT, VERSION = "stitcher-info", 1
_PICTURES = (".png", ".pdf", ".svg")


@dataclass(frozen=True, kw_only=True)
class Survey:
    """What was found out about a world.

    Attributes:
        doubts: the released name of `warnings`, and their key in JSON.
        route: a far-apart start and goal that a path connects, m.
        no_route: why there is none.
        files: those written.
    """

    settings: Settings
    description: Description
    doubts: tuple[str, ...]
    route: tuple[Point, Point] | None
    no_route: str | None
    files: tuple[str, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Signs of a wrong unit or axis, of stray points or of a terrain, each with its cure."""
        return self.doubts

    def to_json(self) -> dict[str, Any]:
        """Return the document that `stitcher info --json` prints."""
        return {
            "format": FORMAT,
            "version": VERSION,
            "ok": True,
            **asdict(self.description),
            "doubts": self.warnings,
            "route": self.route and dict(zip(("start", "goal"), self.route, strict=True)),
            "no_route": self.no_route,
            "files": self.files,
        }


def survey_world(
    settings: Settings,
    *,
    route: bool = True,
    top_view: PathLike | None = None,
    save: PathLike | None = None,
    cloud: bool = False,
) -> Survey:
    """Describe the settings' world, cropped exactly to their bounds, even if no plan fits in it.

    Args:
        route: suggest a start and a goal, for the settings' clearance and seed.
        top_view: a .png, .pdf or .svg file to draw the world in.
        save, cloud: a file to write the world to, as `save_world` does.
    """
    if top_view is not None and Path(top_view).suffix.lower() not in _PICTURES:
        raise InputError(f"cannot tell how to draw {top_view}; end it in {', '.join(_PICTURES)}")
    if cloud and save is None:
        raise InputError("cloud chooses what is saved; give a file to save to, or leave it out")
    files = tuple(os.fspath(path) for path in (save, top_view) if path is not None)
    for path in files:
        if os.path.realpath(path) == os.path.realpath(settings.world):
            raise InputError(f"{path} is the world itself and would be lost; choose another name")

    box = settings.planner.bounds
    world, warned, refusal = read_world(settings, box and np.array(box), lenient=True)
    if not settings.terrain and os.path.isfile(settings.world) and (hint := terrain_warning(world)):
        warnings.warn(hint, StitcherWarning, stacklevel=2)
        warned += (hint,)
    if save is not None:
        if refusal is not None:
            raise InputError(f"cannot save {save}: {refusal}", save)
        save_world(world, save, cloud=cloud)
    description = describe(world)
    found = (refusal or _suggest(settings, world)) if route else "none was asked for"
    ends, reason = (None, found) if isinstance(found, str) else (found, None)
    if top_view is not None:
        from .plots.files import save_figure

        title = printable(f"{world.name} from above, {sides(description.size)}")
        save_figure(make_top_view(world, description.spacing, title, ends), top_view)
    return Survey(
        settings=settings,
        description=description,
        doubts=warned,
        route=ends,
        no_route=reason,
        files=files,
    )


def _suggest(settings: Settings, world: World) -> tuple[Point, Point] | str:
    """Return a route, or why there is none. Only the map is prepared; nothing is searched."""
    try:
        start, goal = (
            tuple(end.tolist()) for end in make_planner(settings, world).pick_route(settings.seed)
        )
    except (InputError, PlanningError) as error:
        return str(error)
    if start == goal:
        return "the free space is too small for a route; lower the clearance or widen the bounds"
    return start, goal
