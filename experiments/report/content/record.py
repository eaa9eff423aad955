"""A run as a report needs it, and the file that lets a run folder give that without its world."""

import os
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ....core import InputError, Trajectory
from ....core.arrays import Floats
from ....core.checks import array, box, integer, number, show
from ....core.files.archives import read_archive, write_archive
from ....core.files.user_files import PathLike, recover
from ....core.progress import progress
from ....sim import FlightLog
from ....worlds import World
from ....worlds.overview.scenery import Surface
from ...measures.measurement import Measured, measure_flight, measure_plan, with_navigation
from ...measures.metrics import PART_FAILED, PlanMetrics, with_notes
from ...measures.navigation import restored_findings, stored_findings
from ...runs.file_names import FLIGHT, RECORD, TRAJECTORY
from ...runs.run import Run
from ...settings.groups import Settings
from ...settings.moved_files import FILE_KEYS, SAVED_UNDER, found_again, named_from, names_file
from ...settings.part_names import recorded
from ...settings.toml_file import load_settings
from .scene import Scene, scene_around
from .sections import Section

FORMAT, VERSION = "stitcher-record", 3  # 2 for settings of version 2 or 3, and 3 for later
_SURFACES, _SECTIONS = ("lower", "upper"), ("above", "side")
_ARRAYS = (
    *("planned_clearance", "flown_clearance"),
    *(f"{name}_{part}" for name in _SURFACES for part in Surface._fields),
    *(f"{name}_{part}" for name in _SECTIONS for part in ("u", "v", "distance", "places")),
)
_SEARCH = ("waypoints", "edges", "cost", "stage_ms", "recovery")
_FAR = 1e6  # m; stands for the distance to no obstacle at all


@dataclass(frozen=True, eq=False, kw_only=True)
class Record(Measured):
    """A measured run with its surroundings, and a `label` that tells it from others."""

    scene: Scene
    label: str = ""

    @property
    def goal(self) -> Floats:
        """Where the run was to end. Through unknown space, its reference may stop short of that."""
        navigation = self.log and self.log.navigation
        return navigation.goal if navigation else self.planned.position[-1]

    @property
    def ending(self) -> Literal["crash", "error"]:
        """What to call the end of a flight that was cut short."""
        return "error" if self.metrics.outcome == PART_FAILED else "crash"


def record_of(run: Run) -> Record:
    """Return the record of a fresh run."""
    measured = {name: getattr(run, name) for name in Measured.__dataclass_fields__}
    goal = run.log.navigation.goal if run.log and run.log.navigation else None
    with progress("Cutting through the world", None):
        return Record(**measured, scene=scene_around(run.world, run.planned.position, goal))


def save_record(record: Record, path: PathLike, folder: PathLike) -> None:
    """Write all that `load_record` cannot work out from the plan and the log in `folder`."""
    scene, setup, corner = record.scene, record.metrics.setup, record.scene.box[0]
    settings = named_from(record.settings, folder).to_json()
    header = {
        "format": FORMAT,
        "version": {1: 1, 2: 2, 3: 2}.get(settings["version"], VERSION),
        "settings": {key: x for key, x in settings.items() if x is not None and key != "format"},
        SAVED_UNDER: os.path.dirname(os.path.realpath(folder)),
        "world": {"name": scene.name, "points": scene.points, "bounds": record.bounds.tolist()},
        "box": scene.box.tolist(),
        "thickness": {name: getattr(scene, name).thickness for name in _SECTIONS},
        "search": {key: getattr(record.metrics.plan, key) for key in _SEARCH},
        "notes": record.metrics.plan.notes,
        "controller": setup and setup.controller,
        "duration": record.trajectory.duration,
    }
    if navigation := record.metrics.navigation:
        header["navigation"] = stored_findings(navigation)
    arrays: dict[str, Any] = {
        f"{name}_clearance": np.array([history.t, history.clearance])
        for name, history in (("planned", record.planned), ("flown", record.flown))
        if history and scene.points
    }
    # Single precision will do for pictures, from a corner that is near.
    for name in _SURFACES:
        vertices, faces = getattr(scene, name)
        arrays[f"{name}_vertices"] = np.float32(vertices - corner)
        arrays[f"{name}_faces"] = np.int32(faces)
    for name in _SECTIONS:
        cut: Section = getattr(scene, name)
        arrays |= {f"{name}_u": cut.u, f"{name}_v": cut.v}
        arrays[f"{name}_distance"] = np.float32(np.minimum(cut.distance, _FAR))
        arrays[f"{name}_places"] = np.float32(cut.places - corner)
    write_archive(path, header, arrays, compress=True)


def load_record(folder: PathLike) -> Record:
    """Measure a stored run again. Its world need not exist any more."""
    source = Path(folder)
    if not os.fspath(folder) or not os.path.isdir(source):
        raise InputError(f"{folder} is no folder; give one from stitcher fly --out DIR", folder)
    recover(source)
    if not os.path.lexists(source / RECORD):
        raise InputError(
            f"{folder} holds no run, as it has no {RECORD}; give a folder from stitcher fly "
            "--out DIR. A campaign's page is its summary.html",
            folder,
        )
    header, arrays = read_archive(source / RECORD, FORMAT, VERSION, _ARRAYS)
    trajectory = Trajectory.load(source / TRAJECTORY)
    log = FlightLog.load(source / FLIGHT) if header.get("controller") else None
    try:
        return _assemble(_settings(header, source), header, arrays, trajectory, log)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        cause = error if isinstance(error, InputError) else f"{RECORD} is damaged"
        raise InputError(
            f"cannot use the run in {folder} ({cause}); make it again with stitcher fly "
            "--settings DIR --out DIR",
            folder,
        ) from error


def _settings(header: dict[str, Any], folder: Path) -> Settings:
    """Return the settings that were flown: the folder's TOML file may have been edited since."""
    with warnings.catch_warnings(action="ignore"):
        stored = {key: x for key, x in header["settings"].items() if key != "version"}
        if SAVED_UNDER in header:
            for key in FILE_KEYS:
                table, _, word = key.rpartition(".")
                holder = stored.get(table, {}) if table else stored
                if names_file(holder.get(word), key):
                    holder[word] = found_again(holder[word], folder, header[SAVED_UNDER])
        recorded(stored)
        return load_settings(changes=stored)


def _assemble(
    settings: Settings,
    header: dict[str, Any],
    arrays: dict[str, Any],
    trajectory: Trajectory,
    log: FlightLog | None,
) -> Record:
    planned, flown = (
        None if arrays[key] is None else array(key, arrays[key], (2, None)) for key in _ARRAYS[:2]
    )
    if header["duration"] != trajectory.duration or (
        log and flown is not None and not np.array_equal(flown[0], log.t)
    ):
        raise InputError("its files are from different runs")
    world = World.from_points([], header["world"]["bounds"])
    run = measure_plan(settings, world, trajectory, planned)
    plan = _searched(run.metrics.plan, header["search"])
    run = replace(run, metrics=with_notes(replace(run.metrics, plan=plan), header.get("notes", ())))
    if log is not None:
        run = measure_flight(run, world, log, str(header["controller"]), flown)
    if settings.unknown:
        if log is None or log.navigation is None:
            raise InputError("its files are from different runs")
        run = with_navigation(run, *restored_findings(header["navigation"]))
    shown = box("box", header["box"])
    parts: dict[str, Any] = {name: _surface(arrays, name, shown[0]) for name in _SURFACES}
    parts |= {x: _section(arrays, x, shown[0], header["thickness"][x]) for x in _SECTIONS}
    scene = Scene(
        name=str(header["world"]["name"]),
        points=integer("points", header["world"]["points"]),
        box=shown,
        **parts,
    )
    return Record(**vars(run), scene=scene)


def _searched(plan: PlanMetrics, search: dict[str, Any]) -> PlanMetrics:
    if search["stage_ms"] is None:
        return plan
    stages = {name: number(name, ms) for name, ms in search["stage_ms"].items()}
    return replace(
        plan,
        waypoints=integer("waypoints", search["waypoints"]),
        edges=integer("edges", search["edges"]),
        cost=number("cost", search["cost"]),
        stage_ms=stages,
        total_ms=sum(stages.values()),
        recovery=tuple(map(str, search["recovery"])),
    )


def _surface(arrays: dict[str, Any], name: str, corner: Floats) -> Surface:
    vertices, faces = (array(name, arrays[f"{name}_{x}"], (None, 3)) for x in Surface._fields)
    if faces.size and not 0 <= faces.min() <= faces.max() < len(vertices):
        raise InputError(f"a face names a missing vertex among {show(faces)}")
    return Surface(corner + vertices, faces.astype(np.int64))


def _section(arrays: dict[str, Any], name: str, corner: Floats, thickness: object) -> Section:
    u, v = (array(name, arrays[f"{name}_{axis}"], (None,)) for axis in "uv")
    if min(len(u), len(v)) < 2:
        raise InputError("a cut through the world is empty")
    return Section(
        u,
        v,
        array(name, arrays[f"{name}_distance"], (len(v), len(u))),
        number("thickness", thickness, above=0),
        corner + array(name, arrays[f"{name}_places"], (len(v), len(u), 3)),
    )
