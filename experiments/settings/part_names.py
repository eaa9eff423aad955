"""The names of a flight's parts: ours, those registered by entry points, and `module:Thing`.

Text from a file is a plain `str`, and only a `Trusted` name is ever imported. So no reader of a
file needs a guard of its own.
"""

import difflib
import functools
import os
import re
import sys
from typing import TYPE_CHECKING, Any, NamedTuple

from ...controllers.signals import CONTROLLERS
from ...core import InputError
from ...core.checks import show
from ...sim.parts.estimator import ESTIMATORS

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

OWN = "python"  # stands in stored settings for an object that was given to `fly_run`
OUR_ESTIMATOR = ESTIMATORS[0]
OUR_NAVIGATOR = "stitcher"
OUR_SENSOR = "lidar"
_DOTTED = r"(?!\d)\w+(\.(?!\d)\w+)*"


class Kind(NamedTuple):
    """A kind of part: its key in the settings, our names with the default first, and its calls."""

    key: str
    ours: tuple[str, ...]
    methods: tuple[str, ...]
    shape: str


KINDS = {
    "controller": Kind(
        "controller.name", tuple(CONTROLLERS), ("__call__",), "a call (measurement, reference)"
    ),
    "estimator": Kind("estimator.name", ESTIMATORS, ("estimate",), "a method estimate"),
    "sensor": Kind("navigation.sensor", (OUR_SENSOR,), ("scan",), "a method scan"),
    "navigator": Kind(
        "navigation.navigator",
        (OUR_NAVIGATOR,),
        ("observe", "replan"),
        "the methods observe and replan",
    ),
    "force": Kind("forces", (), ("__call__",), "a call (t, state)"),
}
IN_UNKNOWN_SPACE = ("sensor", "navigator")  # the kinds that only such a flight has


class Trusted(str):
    """A `module:Thing` from the command line or a program, and the `folder` it was given in."""

    folder: str


class Recorded(str):
    """The name of a part that flew a stored run, and need not be installed to report on it."""


def trusted(name: Any) -> Any:
    """Mark a name that the user gave in person. Never call this on what a file holds."""
    if type(name) is not str or ":" not in name:
        return name
    marked = Trusted(name)
    marked.folder = os.getcwd()
    return marked


def recorded(stored: dict[str, Any]) -> None:
    """Mark the parts' names in a stored run's settings."""
    for kind in KINDS.values():
        table, _, word = kind.key.rpartition(".")
        holder = stored.get(table, {}) if table else stored
        if isinstance(names := holder.get(word), str):
            holder[word] = Recorded(names)
        elif isinstance(names, list):
            holder[word] = [*map(Recorded, names)]


def check_part_name(kind: str, name: object) -> None:
    """Refuse what names no part of this kind. Nothing is imported."""
    if not isinstance(name, str):
        raise InputError(f"settings only name a {kind}; give your own to fly_run", name)
    if name in (*KINDS[kind].ours, OWN) or isinstance(name, Recorded):
        return
    if re.fullmatch(f"{_DOTTED}:{_DOTTED}", name) and ".py:" not in name:
        return
    if name not in registered(kind):
        _registered.cache_clear()  # it may have been installed meanwhile
    if name not in registered(kind):
        raise unknown_part(kind, name)


def unknown_part(kind: str, name: str) -> InputError:
    """Return the error for a wrong name."""
    close = difflib.get_close_matches(name, names_of(kind), n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    if re.search(r"\.py(:|$)|[/\\]", name):
        hint = " (name a module, with dots and without .py)"
    return InputError(f"unknown {kind} {show(str(name))}{hint}; {choices(kind)}", name)


def choices(kind: str) -> str:
    """Say which parts of a kind there are."""
    names = names_of(kind)
    listed = f"choose from {', '.join(names)}, or" if names else "none is registered, so"
    return f"{listed} give --{kind} module:Thing"


def names_of(kind: str) -> list[str]:
    """Return our names of a kind, and then the registered ones."""
    return [*KINDS[kind].ours, *registered(kind)]


def registered(kind: str) -> dict[str, list["EntryPoint"]]:
    """Return the entry points of `stitcher.KINDs` by name. None can take the place of ours."""
    return _registered(kind, tuple(sys.path))


@functools.lru_cache(maxsize=16)
def _registered(kind: str, _path: tuple[str, ...]) -> dict[str, list["EntryPoint"]]:
    from importlib.metadata import entry_points

    found: dict[str, list[EntryPoint]] = {}
    for entry in sorted(entry_points(group=f"stitcher.{kind}s"), key=lambda entry: entry.name):
        if entry.name not in (*KINDS[kind].ours, OWN) and ":" not in entry.name:
            found.setdefault(entry.name, []).append(entry)
    return found


def in_plain_words(name: str) -> str:
    """Return a part's name for a report."""
    return "your own (Python)" if name == OWN else str(name)
