"""Settings from a TOML file with changes on top, and the file that a run stores."""

import logging
import os
import textwrap
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any

from ...core import InputError, StitcherWarning, Vehicle
from ...core.checks import integer, show
from ...core.declared import at_fault, declarations
from ...core.files.user_files import PathLike, check_format, open_input, recover, write_text
from ...core.lidar import PRESETS as SENSORS
from ...core.vehicle import PRESETS as VEHICLES
from ...core.vehicle import stored_fields
from ...planner.options import PROFILES
from ...sim.conditions import LATER_TERMS
from ...sim.conditions import PRESETS as CONDITIONS
from .auto_clearance import find_clearance
from .groups import FORMAT, NO_MAP, VERSION, Settings
from .keys import GROUPS, KEYS, LISTS, flatten
from .mission import FLOOR_KEYS
from .model_files import MODEL_NAMES, is_model_file
from .moved_files import (
    FILE_KEYS,
    PATH_KEYS,
    SAVED_UNDER,
    anchored,
    found_again,
    found_nearby,
    named_from,
    names_file,
)
from .planning import AUTO, PROFILE
from .presets import changes_from
from .toml_text import read_toml, toml_text
from .trajectory_reading import TRAJECTORY_READING
from .unknown_space import UNKNOWN_TABLES, needs_unknown

HEADER = """\
# The complete settings of a stitcher run. SI units; angles in radians.
# Every value is spelled out and overrides its preset, so switch presets with a flag:
# --profile, --vehicle or --conditions.
"""
VEHICLE_HEADER = "# A vehicle for stitcher's --vehicle. SI units.\n"
_VEHICLE_VERSION = 3  # the lowest that holds every term of a vehicle
# For each key that names a preset: the presets, and the one that holds if it is left out.
_PRESETS: dict[str, tuple[Mapping[str, Any], str]] = {
    "planner.profile": (PROFILES, PROFILE),
    "vehicle.preset": (VEHICLES, KEYS["vehicle.preset"].default),
    "conditions.preset": (CONDITIONS, KEYS["conditions.preset"].default),
    "lidar.preset": (SENSORS, KEYS["lidar.preset"].default),
}
_PROFILE_OPTIONS = {
    key for a in PROFILES.values() for key in changes_from(PROFILES[PROFILE], asdict(a))
}
_ALWAYS_STORED = _PROFILE_OPTIONS - {"time_weight", "speed_reserve"}  # older files lack the second

_log = logging.getLogger("stitcher.run")


def load_settings(
    path: PathLike | None = None, *, changes: Mapping[str, object] | None = None
) -> Settings:
    """Read a settings file, if one is given, and apply `changes` such as {"limits.speed": 5}.

    A change to None takes a key back to its default. One that names a vehicle, conditions or a
    sensor replaces the file's, and one that names a profile replaces the options in which profiles
    differ. A trajectory replaces the file's mission, and a start or goal its trajectory. A
    trajectory needs no world. Turning `unknown` off drops the file's sensor, closed loop and
    navigator's heuristic. A clearance of "auto" is replaced by what `find_clearance` gives, which
    takes seconds.
    """
    asked = with_vehicle_file(flatten(changes or {}))
    stored = {} if path is None else _read(path, [key for key in FILE_KEYS if key not in asked])
    for key in _PRESETS.keys() & asked.keys():
        _drop_preset(stored, key, asked)
    if not asked.get("unknown", True):
        if stored.get("unknown"):
            stored.pop("planner.heuristic", None)
        stored = without_unknown_tables(stored)
    if asked.get("trajectory"):
        route = {key for key in stored if key.startswith("mission.")}
        route -= {f"mission.{key}" for key in FLOOR_KEYS}
        stored = {key: value for key, value in stored.items() if key not in route}
    elif asked.get("mission.start") or asked.get("mission.goal"):
        for key in ("trajectory", *TRAJECTORY_READING):
            stored.pop(key, None)
    values = {key: value for key, value in (stored | asked).items() if value is not None}
    if "trajectory" in values:
        values.setdefault("world", NO_MAP)
    if "world" not in values:
        where = "" if path is None else f', or put world = "FILE" at the top of {path}'
        raise InputError(f"no world is named; give a file or perlin:SEED{where}")
    return build_settings(
        values, lambda key: f"{path}: " if key in stored and key not in asked else ""
    )


def without_unknown_tables(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values but for those that only a flight through unknown space takes."""
    return {key: x for key, x in values.items() if key.partition(".")[0] not in UNKNOWN_TABLES}


def load_vehicle(path: PathLike) -> Vehicle:
    """Read only the vehicle of a settings file, which then needs no world."""
    return _group(_read(path, ()), "vehicle", lambda _: f"{path}: ")


def save_vehicle(vehicle: Vehicle, path: PathLike, comment: str) -> None:
    """Write a settings file that holds only a vehicle."""
    wrapped = (line for part in comment.splitlines() for line in textwrap.wrap(part, 98))
    lines = "".join(f"# {line}\n" for line in wrapped)
    document = {"format": FORMAT, "version": _VEHICLE_VERSION, "vehicle": asdict(vehicle)}
    write_text(path, VEHICLE_HEADER + lines + toml_text(document))


def named_vehicle(name: str) -> Vehicle:
    """Return a preset, or the vehicle of a settings file or a run folder."""
    if not _names_vehicle_file(name):
        return Vehicle.preset(name)
    if not _table(values := _read(name, (), follow=False), "vehicle"):
        raise InputError(f"{name} has no [vehicle] table; give a file from stitcher identify", name)
    return _group(values, "vehicle", lambda _: f"{name}: ")


def _names_vehicle_file(name: object) -> bool:
    if not isinstance(name, str) or name in VEHICLES:
        return False
    return name.lower().endswith(".toml") or os.path.exists(name)


def with_vehicle_file(values: dict[str, Any], folder: PathLike = "") -> dict[str, Any]:
    """Spell out the vehicle of a file that stands for the preset. Other keys still change it."""
    name = values.get("vehicle.preset")
    if name in (None, *VEHICLES) or not _names_vehicle_file(path := os.path.join(folder, name)):
        return values
    own = {f"vehicle.{key}": x for key, x in asdict(named_vehicle(path)).items()}
    return own | values | {"vehicle.preset": "default"}


def save_settings(settings: Settings, path: PathLike, folder: PathLike | None = None) -> None:
    """Write settings in full. Files are named from the run's `folder`, or else as they are."""
    place = ""
    if folder is not None and (named := named_from(settings, folder)) != settings:
        settings, place = named, toml_text({SAVED_UNDER: os.path.dirname(os.path.realpath(folder))})
    write_text(path, HEADER + place + settings_text(settings))


def settings_text(settings: Settings) -> str:
    """Return settings in full, as TOML."""
    # An empty list would forbid a [[table]] of that name that the user adds later.
    document = {key: x for key, x in settings.to_json().items() if x or key not in LISTS}
    return toml_text(document)


def read_document(path: PathLike, format: str, newest: int) -> dict[str, Any]:
    """Read a TOML file, and check and remove its format and version, which may be left out."""
    document = read_toml(path)
    name, version = document.pop("format", format), document.pop("version", 1)
    if name != format:
        raise InputError(f"{path}: format must be {format!r} or left out, not {show(name)}", name)
    version = integer(f"{path}: version", version, least=1)
    check_format(path, {"format": name, "version": version}, format, newest)
    return document


def values_in(path: PathLike, document: Mapping[str, Any]) -> dict[str, Any]:
    """Return a file's checked values by `table.key`, with its paths made absolute."""
    try:
        values = flatten(document, os.path.dirname(path))
    except InputError as error:
        raise InputError(f"{path}: {error}", error.value, keys=error.keys) from error
    for key in values.keys() & PATH_KEYS:
        values[key] = anchored(values[key], os.path.dirname(path))
    for key in values.keys() & MODEL_NAMES:
        values[key] = _model(values[key], key, os.path.dirname(path))
    return values


def warn_of_overrides(path: PathLike, values: Mapping[str, Any]) -> None:
    """Warn where a preset is named, but the other keys spell out another."""
    for key in _PRESETS:
        _warn_if_overridden(path, values, key)


def _read(path: PathLike, needed: Iterable[str], *, follow: bool = True) -> dict[str, Any]:
    """Return a file's values. The files that the `needed` keys name are followed if they moved.

    A vehicle's file is read only with `follow`, so that files cannot name each other in a ring.
    """
    recover(path)
    if os.path.isdir(path) and os.path.isfile(inside := os.path.join(path, "settings.toml")):
        path = inside
    document = read_document(path, FORMAT, VERSION)
    if "sweep" in document:
        raise InputError(f"{path} has a [sweep]; run it with stitcher campaign", path)
    saved_under, folder = document.pop(SAVED_UNDER, None), os.path.dirname(path)
    if saved_under is not None and (not isinstance(saved_under, str) or "\0" in saved_under):
        raise InputError(
            f"{path}: {SAVED_UNDER} must be a folder, not {show(saved_under)}; delete it"
        )
    warn_of_overrides(path, values := values_in(path, document))
    for key in needed:
        table, _, word = key.rpartition(".")
        name = (document.get(table, {}) if table else document).get(word, document.get(key))
        if names_file(name, key) and saved_under:
            values[key] = found_again(name, folder, saved_under)
        elif names_file(name, key) and os.path.isabs(name) and _is_from_run(path):
            values[key] = found_nearby(values[key], folder)
    return with_vehicle_file(values, folder) if follow else values


def _is_from_run(path: PathLike) -> bool:
    with open_input(path) as stream:
        return stream.read(len(HEADER)) == HEADER.encode()


def _model(name: str, key: str, folder: PathLike) -> str:
    """Anchor a model's file. A built-in name stays, even beside a file of that name."""
    path = anchored(name, folder)
    is_file = is_model_file(name, key) or (name not in MODEL_NAMES[key] and os.path.isfile(path))
    return path if is_file else name


def _table(values: Mapping[str, Any], name: str) -> dict[str, Any]:
    return {k.partition(".")[2]: x for k, x in values.items() if k.startswith(f"{name}.")}


def _preset_values(values: Mapping[str, Any], key: str) -> dict[str, Any]:
    """Return the values that the preset named by `key` decides."""
    name, _, word = key.partition(".")
    return {
        k: x
        for k, x in _table(values, name).items()
        if (k in _PROFILE_OPTIONS if name == "planner" else k != word)
    }


def _drop_preset(stored: dict[str, Any], key: str, asked: Mapping[str, Any]) -> None:
    """Make way for another preset, and say which of the file's own changes go with the old one."""
    (presets, default), name = _PRESETS[key], key.partition(".")[0]
    dropped = _preset_values(stored, key)
    old, new = presets.get(stored.get(key, default)), presets.get(asked[key] or default)
    if name == "planner" and old and new and old.time_weight == new.time_weight:
        dropped.pop("time_weight", None)
    for word in dropped:
        del stored[f"{name}.{word}"]
    if old and new:
        own = changes_from(new, changes_from(old, dropped))
        if lost := [f"{name}.{word}" for word in own if f"{name}.{word}" not in asked]:
            _log.info("%s = %s replaces the file's %s", key, asked[key] or default, ", ".join(lost))


def _warn_if_overridden(path: PathLike, values: Mapping[str, Any], key: str) -> None:
    """Catch a stored file in which only a preset's name was edited."""
    presets, given = _PRESETS[key][0], _preset_values(values, key)
    if given.get("time_weight") not in [x.time_weight for x in PROFILES.values()]:
        given.pop("time_weight", None)  # the file's own, which points to no profile
    if (named := presets.get(values.get(key, ""))) is None or not changes_from(named, given):
        return
    for name, preset in presets.items():
        spelled = stored_fields(preset) if isinstance(preset, Vehicle) else asdict(preset)
        stored = {word for word, x in spelled.items() if x is not None}
        every = _ALWAYS_STORED if key == "planner.profile" else stored.difference(LATER_TERMS)
        if given.keys() >= every and not changes_from(preset, given):
            message = (
                f"{path}: {key} is {values[key]!r}, but the table's other keys make it {name!r}; "
                "delete them, or choose the preset with a flag"
            )
            warnings.warn(message, StitcherWarning, stacklevel=5)
            return


def _made(name: str, table: dict[str, Any]) -> Any:
    """Make a table's object, from its preset if it has presets."""
    group: Any = GROUPS[name]
    if (named := KEYS.get(f"{name}.preset")) is None:
        return group(**table)
    changes = dict(table)
    with at_fault("preset"):
        preset = group.preset(changes.pop("preset", named.default))
    return replace(preset, **changes)


def _group(values: Mapping[str, Any], name: str, origin: Callable[[str], str]) -> Any:
    """Build one table's object. An error is put down to the likeliest of the keys that are set."""
    table = _table(values, name)
    try:
        return _made(name, table)
    except InputError as error:
        named = [word for word in error.keys if word in table]
        keys = tuple(f"{name}.{word}" for word in named[:1] or table)
        where = keys[0] if len(keys) == 1 else f"[{name}]"
        source = max(map(origin, keys), default="")
        raise InputError(f"{source}{where}: {error}", error.value, keys=keys) from error


def build_settings(values: Mapping[str, Any], origin: Callable[[str], str]) -> Settings:
    """Make settings of checked values. An error starts with the `origin` of the key at fault."""
    if values.get("planner.clearance") == AUTO:
        rest = build_settings({**values, "planner.clearance": None}, origin)
        return replace(rest, planner=replace(rest.planner, clearance=find_clearance(rest)))
    if not values.get("unknown") and (idle := values.keys() - without_unknown_tables(values)):
        key = min(idle)
        message = origin(key) + needs_unknown(key.removesuffix(".preset"))
        raise InputError(message, values[key], keys=(key,))
    groups = {name: _group(values, name, origin) for name in GROUPS}
    plain = {key: values[key] for key in (*declarations(Settings), *LISTS) if key in values}
    plain |= {x: values[f"{x}.name"] for x in ("controller", "estimator") if f"{x}.name" in values}
    try:
        return Settings(**plain, **groups)
    except InputError as error:
        if (key := next((key for key in error.keys if key in values), None)) is None:
            raise
        raise InputError(f"{origin(key)}{key}: {error}", error.value, keys=(key,)) from error
