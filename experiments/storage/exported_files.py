"""A trajectory file or a run folder, written for other tools."""

import os
from pathlib import Path

from numpy.typing import ArrayLike

from ...core import InputError, Vehicle
from ...core.checks import choice
from ...core.files.user_files import PathLike, recover
from ...sim import FlightLog
from ...worlds import World, save_world
from ..exchange.notes import warn
from ..exchange.writers import FORMATS as TRAJECTORY_FORMATS
from ..exchange.writers import write_trajectory
from ..runs.file_names import FILES, FLIGHT, RECORD, SETTINGS
from ..runs.run import read_plan
from ..settings.toml_file import load_vehicle
from .run_folder import write_flown_poses

CLOUDS = ("ply", "pcd", "xyz")
FORMATS = (*TRAJECTORY_FORMATS, "mcap", *CLOUDS)


def export_file(
    source: PathLike,
    out: PathLike,
    format: str | None = None,
    *,
    flight: bool = False,
    refit: bool = False,
    vehicle: Vehicle | None = None,
    time_unit: str | None = None,
    cutoff: float | None = None,
    frame: str | None = None,
    shift: ArrayLike | None = None,
) -> str:
    """Write a trajectory file, or a run folder's plan, to `out`. Return the format's name.

    Args:
        format: json, crazyflie, csv, rpg, tum or mcap. Not needed if `out` ends in .json, .tum
            or .mcap. An MCAP file holds a whole run: its map, plan, flight and scans. A name
            that ends in .ply, .pcd or .xyz gets the cloud that a flight saw of unknown space.
        flight: write the run's flight instead, as TUM poses over the plan's duration.
        refit: for the crazyflie format, fit the 31 pieces that its firmware holds.
        vehicle: for formats that hold attitudes or thrusts. By default the run's, if any.
        time_unit, cutoff, frame, shift: how to read the source, as `read_trajectory` takes them.
    """
    reading = {"time_unit": time_unit, "cutoff": cutoff, "frame": frame, "shift": shift}
    suffix = Path(out).suffix[1:].lower()
    if format is None and suffix in ("mcap", *CLOUDS):
        format = suffix
    if format is None and not flight and suffix not in ("json", "tum"):
        raise InputError(f"the name {out} does not tell the format; give {', '.join(FORMATS)}", out)
    format = choice("format", format or ("tum" if flight else suffix), FORMATS)
    recover(source)
    folder = Path(source) if os.path.isdir(source) else None
    for kept in [source] if folder is None else [folder / name for name in FILES]:
        if os.path.realpath(kept) == os.path.realpath(out):
            raise InputError(f"{out} is the source or part of it; choose another name", out)
    given = [name for name, value in reading.items() if value is not None]
    if format in CLOUDS:
        extras = ["flight"] * flight + ["refit"] * refit + ["vehicle"] * bool(vehicle) + given
        if extras:
            raise InputError(f"a cloud is written as it was seen; leave out {extras[0]}")
        if format != suffix:
            raise InputError(f"a cloud is read by the end of its name; end {out} in .{format}", out)
        _write_seen(source, out)
        return format
    whole = format == "mcap" and folder is not None and (folder / RECORD).exists()
    if format == "mcap" and (flight or refit or (whole and given)):
        extra = "flight" if flight else "refit" if refit else given[0]
        raise InputError(f"an mcap file holds all of a run, as it was made; leave out {extra}")
    if whole:
        from ..report.content.record import load_record
        from .run_bag import write_bag

        run = load_record(source)
        write_bag(out, run.trajectory, vehicle or run.settings.vehicle, run)
        return format
    if flight:
        if given:
            raise InputError(f"a flight is written as it was flown; leave out {given[0]}")
        if format != "tum":
            raise InputError(f"a flight is written as tum, not {format}; leave the format out")
        if folder is None or not (folder / FLIGHT).exists():
            raise InputError(f"{source} holds no flight; give a folder from stitcher fly --out")
        write_flown_poses(out, FlightLog.load(folder / FLIGHT), read_plan(source))
        return format
    trajectory = read_plan(source, **reading)
    if vehicle is None:
        stored = folder is not None and (folder / SETTINGS).exists()
        vehicle = load_vehicle(source) if stored else Vehicle()
    if format == "mcap":
        from .run_bag import write_bag

        write_bag(out, trajectory, vehicle, None)
    else:
        write_trajectory(out, trajectory, format, vehicle=vehicle, refit=refit)
    return format


def _write_seen(source: PathLike, out: PathLike) -> None:
    path = Path(source, FLIGHT)
    if not path.is_file() or not (navigation := FlightLog.load(path).navigation):
        raise InputError(
            f"{source} holds no flight through unknown space; give a folder from stitcher fly "
            "--unknown --out"
        )
    if not len(navigation.cloud):
        raise InputError(f"the flight in {source} saw no obstacle, so there is no cloud to write")
    if not len(navigation.mapped):
        warn(source, ["it holds no navigator's map, so this is a thinned sample of the hits"])
    save_world(World.from_points(navigation.cloud), out)
