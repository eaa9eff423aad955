"""Vehicles, conditions and sensors told as a preset plus changes."""

from collections.abc import Collection, Mapping
from dataclasses import asdict
from typing import Any

from ...core import Lidar, Vehicle
from ...core.lidar import PRESETS as SENSORS
from ...core.vehicle import PRESETS as VEHICLES
from ...core.vehicle import is_plain
from ...sim import Conditions
from ...sim.conditions import PRESETS as CONDITIONS


def changes_from(preset: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of `values` that a preset, which is a dataclass, has otherwise."""
    own = asdict(preset)
    return {key: value for key, value in values.items() if own.get(key, value) != value}


def nearest_preset(
    value: Vehicle | Conditions | Lidar, among: Collection[str] | None = None
) -> tuple[str, dict[str, Any]]:
    """Return the name of the preset that takes the fewest changes, and those changes."""
    if isinstance(value, Lidar):
        # A file has no way to unset a preset's beams.
        presets = {name: x for name, x in SENSORS.items() if value.beams or not x.beams}
    elif isinstance(value, Vehicle):
        # A plain vehicle's file leaves out the optional terms, so its preset must have none.
        presets = {name: x for name, x in VEHICLES.items() if is_plain(x) or not is_plain(value)}
    else:
        presets = CONDITIONS
    presets = {name: x for name, x in presets.items() if among is None or name in among}
    ways = [(name, changes_from(preset, asdict(value))) for name, preset in presets.items()]
    return min(ways, key=lambda way: len(way[1]))


def in_words(value: Vehicle | Conditions | Lidar) -> str:
    """Name a vehicle, conditions or a sensor, as in "default with mass = 0.9"."""
    name, changes = nearest_preset(value)
    if len(changes) > 3:
        return f"{name} with {len(changes)} changes"
    listed = ", ".join(
        f"{key} = {x:.4g}" if isinstance(x, float) else f"{key} = {x}" for key, x in changes.items()
    )
    return f"{name} with {listed}" if changes else name
