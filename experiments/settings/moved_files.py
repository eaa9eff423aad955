"""How a stored run names its map and other files, so that it finds them after a move.

Each is named from the run's folder, which serves if they move together. Where the folder stood is
stored too, which serves if it moves alone.
"""

import filecmp
import os
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeGuard

from ...core import StitcherWarning
from ...core.files.user_files import PathLike
from ...worlds.loading import GENERATORS
from .groups import NO_MAP, Settings
from .model_files import MODEL_NAMES, is_model_file, model_files

SAVED_UNDER = "saved_under"
PATH_KEYS = ("world", "trajectory", "navigation.known")
FILE_KEYS = (*PATH_KEYS, *MODEL_NAMES)
_LEVELS = 3  # folders above a run in which a file with an absolute name is looked for


def anchored(name: str, folder: PathLike = "") -> str:
    """Return a file's absolute path, from `folder`. A generated world's name stays as it is."""
    if name == NO_MAP:
        return name
    path = os.path.join(folder, os.path.expanduser(name))
    if name.partition(":")[0].lower() in GENERATORS and not os.path.isfile(path):
        return name
    # The last link is kept: its name picks the reader.
    return os.path.join(os.path.realpath(os.path.dirname(path)), os.path.basename(path))


def named_from(settings: Settings, folder: PathLike) -> Settings:
    """Return the settings with their absolute paths made relative to `folder`."""

    def relative(name: str) -> str:
        if os.path.isabs(name):
            with suppress(ValueError):  # it is on another drive
                path = Path(os.path.relpath(name, os.path.realpath(folder))).as_posix()
                # A bare name might be read as a generator's, a heuristic's or a home folder's.
                return path if path.startswith("../") else f"./{path}"
        return name

    models: dict[str, Any] = {k: relative(x) for k, x in model_files(settings.planner).items()}
    known = settings.navigation.known
    return replace(
        settings,
        navigation=replace(settings.navigation, known=known and relative(known)),
        world=relative(settings.world),
        trajectory=settings.trajectory and relative(settings.trajectory),
        planner=replace(settings.planner, **models),
    )


def names_file(name: object, key: str) -> TypeGuard[str]:
    """Tell whether a setting's value may be a path."""
    return isinstance(name, str) and (key not in MODEL_NAMES or is_model_file(name, key))


def found_again(name: str, folder: PathLike, saved_under: str) -> str:
    """Return the file that a run names, whose `folder` was first made in `saved_under`."""
    here = anchored(name, folder)
    there = (
        anchored(f"./{name[3:]}", os.path.join(folder, saved_under)) if name[:3] == "../" else here
    )
    if here == there or not os.path.exists(here):
        return there
    with suppress(OSError):  # nothing is left at the old place
        if not filecmp.cmp(here, there, shallow=False):
            message = f"using {here}, which differs from {there}, where the run was saved"
            warnings.warn(message, StitcherWarning, stacklevel=4)
    return here


def found_nearby(name: str, folder: PathLike) -> str:
    """Replace an absolute path that leads nowhere, if just one file near `folder` ends like it."""
    if not os.path.isabs(name) or os.path.lexists(name):
        return name
    parts, start = Path(name).parts, Path(os.path.realpath(folder))
    places = (
        above.joinpath(*parts[cut:])
        for above in (start, *start.parents[:_LEVELS])
        for cut in range(1, len(parts))
    )
    if len(found := {str(place) for place in places if os.path.isfile(place)}) != 1:
        return name
    message = f"{name} is gone; using {min(found)}, so see that it is the same file"
    warnings.warn(message, StitcherWarning, stacklevel=4)
    return min(found)
