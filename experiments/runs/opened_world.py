"""The world that a run's settings name: read, cropped, and questioned."""

import os
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core import InputError, StitcherWarning, Vehicle
from ...core.arrays import Floats
from ...sim.loop.step import LOST_DISTANCE
from ...worlds import World, load_world
from ...worlds.overview.description import find_warnings, outline_world
from ..settings.generator import given_arguments
from ..settings.groups import NO_MAP, Settings
from ..settings.planning import PlannerSettings

# A flight ends that far from its plan, so nothing beyond this and a radius can be touched.
CROP_MARGIN = LOST_DISTANCE + 1.0  # m
_READING = ("scale", "up", "height", "terrain", "generator")


class Opened(NamedTuple):
    """A world, the warnings about it, and why it is only an outline if it is."""

    world: World
    warnings: tuple[str, ...]
    refusal: str | None


def open_world(settings: Settings, visited: Floats | None = None) -> World:
    """Load a world to plan and fly in, and warn if it seems misread.

    Obstacles are kept for a margin around the settings' bounds, which a flight may stray out of,
    and around the (n, 3) positions `visited` by a given trajectory, which may ignore them.
    """
    if settings.world == NO_MAP and visited is not None:
        return _empty_world(settings, visited)
    if settings.planner.bounds is None:
        return read_world(settings, None).world
    bounds = np.array(settings.planner.bounds)
    reached = bounds if visited is None else np.vstack([bounds, visited])
    margin = CROP_MARGIN + max(settings.vehicle.radius, settings.planner.clearance or 0.0)
    crop = np.array([reached.min(axis=0) - margin, reached.max(axis=0) + margin])
    return replace(read_world(settings, crop).world, bounds=bounds)


def _empty_world(settings: Settings, visited: Floats) -> World:
    """Return space with no obstacle. Unless the settings bound it, no flight can leave it."""
    for name in _READING:
        if getattr(settings, name) != getattr(Settings(world=NO_MAP), name):
            raise InputError(
                f"{name} says how to read a world, and there is none; a trajectory takes "
                "--frame and --shift"
            )
    places = visited if len(visited) else np.zeros((1, 3))
    margin = CROP_MARGIN + (settings.planner.clearance or 0.0)
    around = [places.min(axis=0) - margin, places.max(axis=0) + margin]
    return replace(World.from_points([], settings.planner.bounds or around), name="empty space")


def world_key(settings: Settings) -> Settings:
    """Return only those of the settings that `open_world` reads."""
    key = Settings(world=settings.world, **{name: getattr(settings, name) for name in _READING})
    if (bounds := settings.planner.bounds) is None:
        return key
    planner = PlannerSettings(bounds=bounds, clearance=settings.planner.clearance)
    return replace(key, planner=planner, vehicle=Vehicle(radius=settings.vehicle.radius))


def read_world(settings: Settings, crop: Floats | None, *, lenient: bool = False) -> Opened:
    """Load the world within `crop`, and warn if it seems misread, also before a refusal.

    With `lenient`, a file that is refused for its size gives its outline instead.
    """
    if settings.world == NO_MAP:
        raise InputError("only a given trajectory needs no map; give a file or perlin:SEED")
    try:
        world = load_world(
            settings.world,
            scale=settings.scale,
            up=settings.up,
            height=settings.height,
            terrain=settings.terrain,
            bounds=crop,
            generator=given_arguments(settings.generator),
        )
    except InputError as error:
        # Only what goes wrong after the file has been read has such a cause.
        whole = _outline(settings) if isinstance(error.__cause__, InputError) else None
        found = _warn(settings, whole)
        if whole is None or crop is not None or not lenient:
            raise
        return Opened(whole, found, str(error.__cause__))
    # A part says little of the file's unit, and a wrong unit leaves only a small part. A cloud
    # that is mostly kept can stand for the whole, which spares reading it again.
    partial = world.source.cropped > (len(world.points) if world.mesh is None else 0)
    return Opened(world, _warn(settings, _outline(settings) if partial else world), None)


def _outline(settings: Settings) -> World | None:
    if os.path.isfile(settings.world):
        with suppress(InputError, MemoryError), warnings.catch_warnings(action="ignore"):
            return outline_world(settings.world, settings.scale, settings.up, settings.height)
    return None


def _warn(settings: Settings, world: World | None) -> tuple[str, ...]:
    if world is None or not os.path.isfile(settings.world):  # a generated world cannot be misread
        return ()
    given = {"scale": settings.scale, "up": settings.up, "bounds": settings.planner.bounds}
    found = find_warnings(
        world, settled=[name for name, value in given.items() if value is not None]
    )
    for warning in found:
        warnings.warn(warning, StitcherWarning, stacklevel=4)
    return tuple(found)
