"""The parts that settings name, checked before a flight and made for it."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ...core import InputError, Trajectory
from ...core.checks import show
from ...sim import MissionOptions
from ...sim.navigation import navigator_arguments
from ...worlds import World, load_world
from .groups import Settings, users_parts
from .part_loading import fresh_part, load_part
from .part_names import IN_UNKNOWN_SPACE, OWN, Trusted, names_of, trusted
from .planning import filled_in

Objects: TypeAlias = Mapping[str, Sequence[Any]]  # by kind, what each "python" stands for


def with_parts(settings: Settings, **given: Sequence[Any]) -> tuple[Settings, Objects]:
    """Put a program's names and objects in place of the settings' parts, kind by kind."""
    objects = {}
    for kind, parts in given.items():
        if classes := [part for part in parts if isinstance(part, type)]:
            raise InputError(f"give an instance of the {kind}, not {show(classes[0])}")
        objects[kind] = [part for part in parts if not isinstance(part, str)]
        names = tuple(trusted(part) if isinstance(part, str) else OWN for part in parts)
        if kind == "force":
            settings = replace(settings, forces=names)
        elif kind in IN_UNKNOWN_SPACE:
            loop = replace(settings.navigation, **{kind: names[0]})
            settings = replace(settings, unknown=True, navigation=loop)
        else:
            settings = replace(settings, **{kind: names[0]})
    return settings, objects


def check_parts(settings: Settings, objects: Objects | None = None) -> None:
    """Import the user's parts, or say why one cannot be had. A file's `module:Thing` never is."""
    parts = users_parts(settings)
    for kind, name in parts:
        if name == OWN and parts.count((kind, OWN)) > len((objects or {}).get(kind, ())):
            others = f"choose the {kind} {' or '.join(names_of(kind))}"
            raise InputError(
                f"these settings were flown with {'an' if kind == 'estimator' else 'a'} {kind} "
                f"written in Python; give it to fly_run again, or "
                f"{others if names_of(kind) else 'leave the forces out'}"
            )
    if unsafe := {kind: x for kind, x in parts if ":" in x and not isinstance(x, Trusted)}:
        # The flags of a kind replace all of its names, so all the forces are listed.
        flags = [word for kind, x in parts if kind in unsafe for word in (f"--{kind}", x)]
        raise InputError(
            f"settings may name only registered parts, as a file never runs code; if you trust "
            f"{' and '.join(unsafe.values())}, add {shlex.join(flags)} to the command"
        )
    for kind, name in parts:
        if name != OWN:
            load_part(kind, name)


def make_parts(
    settings: Settings, world: World, plan: Trajectory | None, objects: Objects | None = None
) -> dict[str, Any]:
    """Return one flight's parts, as `fly` or `navigate` takes them. Without a plan, it hovers."""
    check_parts(settings, objects)
    made: dict[str, Any] = {"controller": settings.controller, "estimator": settings.estimator}
    left = {kind: iter(parts) for kind, parts in (objects or {}).items()}
    for kind, name in users_parts(settings):
        if name == OWN:
            part = next(left[kind])
            if kind == "navigator" and settings.navigation.known:
                raise InputError(
                    "a navigator that is already made cannot be given the known map; give it the "
                    "map when you make it, and leave navigation.known out"
                )
        elif kind == "navigator":
            needed = _asked_of_navigator(settings)
            part = fresh_part(kind, name, _offer(settings, world, plan), needed)
        else:
            part = fresh_part(kind, name, _offer(settings, world, plan))
        if kind == "force":
            made.setdefault("forces", []).append(part)
        else:
            made[kind] = part
    return made


def mission_options(settings: Settings, *, with_known: bool = True) -> MissionOptions:
    """Return the mission of a flight through unknown space, and read its known map if asked to."""
    mission, path = settings.mission, settings.navigation.known
    return MissionOptions(
        take_off=mission.take_off,
        land=mission.land,
        velocity=mission.velocity,
        acceleration=mission.acceleration,
        constraints=(*settings.keep_outs, *settings.speed_zones),
        known=load_world(path) if path and with_known else None,
    )


def _asked_of_navigator(settings: Settings) -> dict[str, Any]:
    """Return the arguments that a navigator needs beyond those of a flight from a hover."""
    usual = navigator_arguments(MissionOptions())
    asked = navigator_arguments(mission_options(settings))
    return {name: value for name, value in asked.items() if value != usual[name]}


def _offer(settings: Settings, world: World, plan: Trajectory | None) -> dict[str, Any]:
    mission = settings.mission
    return {
        "vehicle": settings.vehicle,
        "bounds": np.array(world.bounds),
        "start": np.array(mission.start) if plan is None else plan.sample(0.0),
        "clearance": filled_in(settings.planner).clearance,
        "limits": settings.limits,
        "lidar": settings.lidar,
        "yaw": (mission.yaw or 0.0) if plan is None else float(plan.sample_yaw(0.0)),
        "seed": settings.seed,
    }
