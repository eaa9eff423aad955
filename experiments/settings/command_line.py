"""The command line that repeats a run."""

import shlex
from collections.abc import Collection, Mapping
from dataclasses import asdict
from typing import Any

from ...core import Limits
from ...core.lidar import as_lidar
from ...planner import Options
from ...sim.conditions import as_conditions
from .generator import given_arguments
from .groups import Settings
from .keys import KEYS, LISTS
from .mission import SWITCHES, MissionSettings
from .part_names import KINDS, OUR_ESTIMATOR
from .planning import PROFILE, PlannerSettings, filled_in
from .presets import changes_from, nearest_preset
from .toml_text import value_text
from .trajectory_reading import TRAJECTORY_READING
from .unknown_space import NavigationSettings

# Settings that read better as their own flag than through --set.
_FLAGS = {
    key: KEYS[key].flag
    for key in (
        *("scale", "up", "height", "trajectory", "seed", *TRAJECTORY_READING),
        *("mission.start", "mission.goal", "mission.via", "mission.laps"),
        *("planner.profile", "planner.clearance", "limits.speed"),
        *("vehicle.preset", "conditions.preset", "lidar.preset"),
        *(kind.key for kind in KINDS.values()),
        *(key for key in KEYS if key.startswith("navigation.") and KEYS[key].flag),
    )
}


def changes_in(settings: Settings, among: Collection[str] | None = None) -> dict[str, Any]:
    """Return, by `table.key`, the presets that the settings name and all that departs from them.

    Args:
        among: the presets of vehicles and conditions that may be named; by default all.
    """
    planner = filled_in(settings.planner)
    profile = planner.profile or PROFILE
    usual = filled_in(PlannerSettings(profile=profile, **asdict(Options.preset(profile))))
    vehicle, conditions = (
        {"preset": name, **changes}
        for name, changes in (
            nearest_preset(x, among) for x in (settings.vehicle, as_conditions(settings.conditions))
        )
    )
    tables: dict[str, Mapping[str, Any]] = {
        "generator": given_arguments(settings.generator),
        "mission": changes_from(MissionSettings(), asdict(settings.mission)),
        "planner": {"profile": profile, **changes_from(usual, asdict(planner))},
        "limits": changes_from(Limits(), asdict(settings.limits)),
        "vehicle": vehicle,
        "conditions": conditions,
        "controller": {"name": settings.controller},
    }
    if settings.estimator != OUR_ESTIMATOR:
        tables["estimator"] = {"name": settings.estimator}
    if settings.unknown:
        sensor, changes = nearest_preset(as_lidar(settings.lidar))
        tables["lidar"] = {"preset": sensor, **changes}
        tables["navigation"] = changes_from(NavigationSettings(), asdict(settings.navigation))
    plain = ("world", "scale", "up", "height", "trajectory", *TRAJECTORY_READING, "seed")
    return {
        **{key: value for key in plain if (value := getattr(settings, key)) is not None},
        **{key: True for key in ("terrain", "unknown") if getattr(settings, key)},
        **{f"{name}.{key}": x for name, table in tables.items() for key, x in table.items()},
        **({"forces": settings.forces} if settings.forces else {}),
        **{key: [*map(asdict, rows)] for key in LISTS if (rows := getattr(settings, key))},
    }


def command_for(settings: Settings, *, flown: bool = True) -> str:
    """Return a POSIX shell's command that flies these settings, or only plans or checks them."""
    changes = changes_in(settings)
    words = ["stitcher", "fly", changes.pop("world")]
    if changes["vehicle.preset"] == "default":
        del changes["vehicle.preset"]
    if not flown:
        unused = ("conditions.", "controller.", "estimator.", "forces", "seed")
        changes = {key: x for key, x in changes.items() if not key.startswith(unused)}
        given = changes.pop("trajectory", None)
        words[1:] = ["check", words[2], given] if given else ["plan", words[2]]
    for key, value in changes.items():
        if (name := key.removeprefix("mission.")) in (*SWITCHES, "terrain", "unknown"):
            words.append(f"--{name.replace('_', '-')}")
            continue
        if key not in _FLAGS:
            words += ["--set", f"{key}={value_text(value)}"]
            continue
        for item in value if key in ("mission.via", "forces") else [value]:
            words += [_FLAGS[key], *map(str, item if isinstance(item, tuple) else [item])]
    return shlex.join(words)
