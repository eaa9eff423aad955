"""The part of a flight's settings that goes into its identity.

Stored campaigns resume by their identities, so these must outlast a release. A setting or a preset
that is added later therefore counts only where a flight departs from the default.
"""

from dataclasses import asdict, fields
from typing import Any

from ..settings.command_line import changes_in
from ..settings.groups import Settings
from ..settings.keys import LISTS
from ..settings.presets import changes_from

# What there was when identities were first stored. Never add to these.
_PRESETS = ("default", "paper", "crazyflie", "calm", "field")
_SETTINGS = (
    *("world", "scale", "up", "height", "trajectory", "seed", "conditions", "controller"),
    *("mission", "planner", "limits", "vehicle", "keep_outs", "speed_zones"),
)
_ROWS = {"keep_outs": ("centre", "radius", "bottom", "top"), "speed_zones": ("bounds", "speed")}


def identifying(settings: Settings) -> dict[str, Any]:
    """Return, by `table.key`, all that decides a flight but for its world and seed."""
    told = changes_in(settings, _PRESETS)
    values = {key: x for key, x in told.items() if key.partition(".")[0] in _SETTINGS}
    del values["world"], values["seed"]
    for key in values.keys() & LISTS:
        values[key] = [_row(row, _ROWS[key]) for row in getattr(settings, key)]
    later = {key: x for key, x in asdict(settings).items() if key not in _SETTINGS}
    usual = type(settings)(world=settings.world)
    for key, value in changes_from(usual, later).items():
        default = asdict(usual)[key]
        if isinstance(value, dict) and isinstance(default, dict):  # a table may grow in its turn
            value = changes_from(getattr(usual, key), value)
        values[key] = value
    return values


def _row(row: Any, first: tuple[str, ...]) -> dict[str, Any]:
    defaults = {field.name: field.default for field in fields(row)}
    return {key: x for key, x in asdict(row).items() if key in first or x != defaults[key]}
