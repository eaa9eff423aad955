"""`stitcher export`."""

import os
from argparse import ArgumentParser, Namespace

from ..options import add_json_option, add_trajectory_options
from ..printing.terminal import DONE, Reply

SUMMARY = "write a trajectory, a flight, what it saw or a whole run for other tools"


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("source", metavar="SOURCE", help="a trajectory file, or a run folder")
    add("out", metavar="OUT", help="the file to write")
    add(
        "--format",
        metavar="NAME",
        help="json, crazyflie, csv, rpg, tum, or mcap for a whole run in ROS 2 messages; needed "
        "unless OUT ends in .json, .tum or .mcap, or in .ply, .pcd or .xyz for the cloud that a "
        "flight saw of unknown space",
    )
    add("--flight", action="store_true", help="write a run's flight, as tum, instead of its plan")
    add(
        "--refit",
        action="store_true",
        help="for crazyflie: fit the 31 pieces that its firmware holds",
    )
    either = parser.add_mutually_exclusive_group().add_argument
    either(
        "--vehicle",
        metavar="NAME|FILE",
        help="for attitudes and thrusts: a preset or a vehicle's file (default: the run's)",
    )
    either("--settings", metavar="FILE", help="take the vehicle from this TOML file")
    add_trajectory_options(parser)
    add_json_option(add)


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from ...experiments import export_file
    from ...experiments.report.content.plain_text import printable
    from ...experiments.settings.toml_file import load_vehicle, named_vehicle
    from ...experiments.settings.trajectory_reading import TRAJECTORY_READING
    from ...experiments.storage.exported_files import CLOUDS

    vehicle = None if args.vehicle is None else named_vehicle(args.vehicle)
    if args.settings is not None:
        vehicle = load_vehicle(args.settings)
    kind = export_file(
        args.source,
        args.out,
        args.format,
        flight=args.flight,
        refit=args.refit,
        vehicle=vehicle,
        **{key: getattr(args, f".{key}") for key in TRAJECTORY_READING},
    )
    whole = kind == "mcap" and os.path.isdir(args.source)
    what = "run" if whole else "flight" if args.flight else "trajectory"
    what = "cloud" if kind in CLOUDS else what
    document = {"format": "stitcher-export", "version": 1, "ok": True}
    document |= {"file": args.out, "file_format": kind, "holds": what}
    return Reply(DONE, document, f"Wrote the {what} to {printable(args.out)} as {kind}.\n")
