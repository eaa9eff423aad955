"""The keys of a settings file: which exist, what type each takes, and which are angles."""

import difflib
import math
import os
import warnings
from collections.abc import Iterator, Mapping
from types import NoneType, UnionType
from typing import Any, get_args, get_type_hints

import numpy as np

from ...core import InputError, Lidar, Limits, StitcherWarning, Vehicle
from ...core.checks import integer, number, show
from ...core.declared import Declaration, at_fault, declarations
from ...core.files.user_files import PathLike
from ...core.lidar import PRESETS as SENSORS
from ...core.vehicle import PRESETS as VEHICLES
from ...planner import KeepOut, SpeedZone
from ...sim import Conditions
from ...sim.conditions import PRESETS as CONDITIONS
from .generator import GeneratorSettings
from .groups import Settings
from .mission import MissionSettings
from .part_names import KINDS
from .planning import PlannerSettings
from .unknown_space import SENSOR, NavigationSettings
from .via_file import read_via


def _keys(table: str, group: type) -> dict[str, Any]:
    return {f"{table}.{name}": hint for name, hint in get_type_hints(group).items()}


def _name(default: str, help: str, flag: str, **details: Any) -> Declaration:
    details.setdefault("placeholder", "NAME")
    return Declaration(default, "", help, flag=flag, hint=str, **details)


def _part(kind: str, help: str) -> Declaration:
    ours = KINDS[kind].ours
    return _name(ours[0], f"{help}; ours: {', '.join(ours)}", f"--{kind}")


LISTS = {"keep_outs": KeepOut, "speed_zones": SpeedZone}
GROUPS = {
    "mission": MissionSettings,
    "vehicle": Vehicle,
    "limits": Limits,
    "planner": PlannerSettings,
    "conditions": Conditions,
    "lidar": Lidar,
    "navigation": NavigationSettings,
    "generator": GeneratorSettings,
}
# The keys that name a preset or a part, and are no field of their table's class.
_NAMES = {
    "vehicle.preset": _name(
        "default",
        f"{', '.join(VEHICLES)}, or a file from stitcher identify",
        "--vehicle",
        placeholder="NAME|FILE",
    ),
    "conditions.preset": _name(
        str(Settings.conditions),
        "field adds wind, sensor noise and a wrong model; onboard has more wind, a slow, late and "
        "drifting pose, and a shaken IMU",
        "--conditions",
        choices=tuple(CONDITIONS),
    ),
    "controller.name": _part("controller", "what tracks the reference"),
    "estimator.name": _part("estimator", "what estimates the state"),
    "lidar.preset": _name(SENSOR, "the range sensor", "--lidar", choices=tuple(SENSORS)),
}
# The key that a table's bare name stands for, as in `vehicle = "crazyflie"`.
SHORT = {key.partition(".")[0]: key for key in _NAMES}
KEYS: dict[str, Declaration] = {
    **declarations(Settings),
    **_NAMES,
    **{
        f"{table}.{name}": declared
        for table, group in GROUPS.items()
        for name, declared in declarations(group).items()
    },
}
TABLES = tuple(dict.fromkeys(key.partition(".")[0] for key in KEYS if "." in key))

# Keys in rad or rad/s, with the largest size that each takes. Each has a twin, KEY_deg.
ANGLES = {key: x.most or math.inf for key, x in KEYS.items() if x.unit in ("rad", "rad/s")}
_GYROSCOPE_RANGE = 35.0  # rad/s; a rate above it is suspect, but may be meant as "no limit"


def canonical(name: str) -> str:
    """Return the key that a name sets, be it a table's bare name or an angle in degrees."""
    return SHORT.get(name, name.removesuffix("_deg"))


def flatten(document: Mapping[str, Any], folder: PathLike = "") -> dict[str, Any]:
    """Check the names and types in a document, and return its values by `table.key`.

    Angles come back in radians. A None, which unsets a key, passes as it is. A file of via points
    is read, from `folder`.
    """
    values: dict[str, Any] = {}
    for name, value in _entries(document):
        key = canonical(name)
        with at_fault(key):
            checked = _value(name, value, folder)
            if key in values:
                raise InputError(f"{key} is given twice; keep one", value)
        values[key] = checked
    return values


def _value(name: str, value: Any, folder: PathLike) -> Any:
    """Check the type of one value. Its range is left to the class that declares it."""
    key = canonical(name)
    if name in LISTS:
        return None if value is None else _tables(name, value)
    if name not in KEYS and key not in ANGLES:
        raise _unknown(name, value, [*KEYS, *TABLES, *LISTS])
    if value is None:
        return None
    if name == "mission.via" and isinstance(value, str | os.PathLike):
        return read_via(os.path.join(folder, os.path.expanduser(_typed(name, value, str))))
    declared = KEYS[key]
    if declared.kind is float and declared.choices and isinstance(value, str):
        return declared.checked(name, value)
    value = _typed(name, value, declared.hint)
    if key != name:
        value = _tuples(np.radians(value).tolist())
    if key in ANGLES:
        _check_angle(name, key, value)
    return value


def _entries(document: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in document.items():
        if name not in TABLES:
            yield name, value
        elif isinstance(value, Mapping):
            yield from ((f"{name}.{key}", item) for key, item in value.items())
        elif name in SHORT:
            yield SHORT[name], value
        else:
            example = next(key for key in KEYS if key.startswith(f"{name}."))
            raise InputError(
                f"{name} is a table, not {show(value)}; set its keys, such as {example}", value
            )


def _tables(name: str, value: Any) -> tuple[Any, ...]:
    """Build the keep-outs or the speed zones."""
    if not isinstance(value, list | tuple) or not all(isinstance(x, Mapping) for x in value):
        raise InputError(f"{name} must be a list of tables; head each with [[{name}]]", value)
    hints, built = _keys(name, LISTS[name]), []
    for count, given in enumerate(value, 1):
        table = {key: item for key, item in given.items() if item is not None}
        try:
            for key, item in table.items():
                if (full := f"{name}.{key}") not in hints:
                    raise _unknown(full, item, [*hints, *KEYS])
                _typed(full, item, hints[full])
            for full, hint in hints.items():
                if NoneType not in get_args(hint) and full.partition(".")[2] not in table:
                    raise InputError(f"{full} is missing; add it")
            built.append(LISTS[name](**table))
        except InputError as error:
            raise InputError(f"entry {count} of {name}: {error}", error.value) from error
    return tuple(built)


def _typed(name: str, value: Any, hint: Any) -> Any:
    kind = get_args(hint)[0] if isinstance(hint, UnionType) else hint
    if kind is float:
        return number(name, value)
    if kind is int:
        return integer(name, value)
    if kind is bool:
        fits, wanted = isinstance(value, bool), "true or false"
    elif kind == tuple[str, ...]:
        fits = isinstance(value, list | tuple) and all(isinstance(x, str) for x in value)
        wanted = 'a list of names, such as ["payload"]'
    elif kind is str:
        value = os.fspath(value) if isinstance(value, os.PathLike) else value
        fits, wanted = isinstance(value, str) and value != "" and "\0" not in value, "text"
    else:
        value = _tuples(value.tolist() if isinstance(value, np.ndarray) else value)
        fits, wanted = isinstance(value, tuple) and _numeric(value), "a [list] of finite numbers"
    if not fits:
        raise InputError(f"{name} must be {wanted}, not {show(value)}", value)
    return value


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list | tuple) else value


def _numeric(value: Any) -> bool:
    """Tell whether a value is a list of numbers, or of equally long lists of them."""
    rows = value if all(isinstance(row, tuple) for row in value) else (value,)
    return len({len(row) for row in rows}) <= 1 and all(
        isinstance(x, int | float | np.number) and not isinstance(x, bool) and abs(x) < 1e300
        for row in rows
        for x in row
    )


def _check_angle(name: str, key: str, radians: Any) -> None:
    size = float(np.abs(radians).max(initial=0))
    most = ANGLES[key]
    cure = f"for degrees, use {key}_deg"
    if size <= most:
        if name == key and size > _GYROSCOPE_RANGE:
            warnings.warn(f"{key} is {size:g} rad/s; {cure}", StitcherWarning, stacklevel=2)
    elif name == key:
        raise InputError(f"{key} is in radians, at most {most:.6g}, not {size:g}; {cure}", radians)
    else:
        raise InputError(
            f"{name} must be at most {math.degrees(most):g}, not {math.degrees(size):g}", radians
        )


def _unknown(name: str, value: Any, known: list[str]) -> InputError:
    """Suggest the same word in another table, or else a like one, first in the same table."""
    table, _, word = name.rpartition(".")
    kind = "table" if isinstance(value, Mapping) and not table else "key"
    if kind == "table":
        known = [*TABLES, *LISTS]
    if table in TABLES or table in LISTS or not table:
        beside = [key for key in known if key.rpartition(".")[0] == table]
    else:
        beside, table = [*TABLES], ""
        known = difflib.get_close_matches(name, known, n=1)
    degrees = word.lower().endswith(("_deg", "_degrees"))

    def words(key: str) -> str:
        parts = key.rpartition(".")[2].lower().replace("-", "_").split("_")
        return "_".join(sorted(part for part in parts if part not in ("deg", "degrees")))

    def like(keys: list[str], cutoff: float) -> list[str]:
        by_words = {words(key): key for key in reversed(keys)}
        return [by_words[x] for x in difflib.get_close_matches(words(word), by_words, 1, cutoff)]

    within = [key for key in beside if word.lower() in key.rpartition(".")[2].split("_")]
    close = like(beside, 1.0) or like(known, 1.0) or within or like(beside, 0.6) or like(known, 0.7)
    if not close:
        cure = "choose from " + ", ".join(key.rpartition(".")[2] for key in beside)
    elif table and "." not in close[0]:
        cure = f"did you mean {close[0]}? It stands on its own, above the first table"
    else:
        close = [f"{key}_deg" if degrees and key in ANGLES else key for key in close]
        cure = f"did you mean {' or '.join(close)}?"
    return InputError(f"unknown {kind} {name[:60]!r}; {cure}", name)
