"""`stitcher identify`."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..options import add_json_option, given
from ..printing.terminal import Reply

SUMMARY = "fit a vehicle to logs of its flights"
# Field of `Vehicle`, placeholder and help.
_KNOWN = (
    ("arm", "M", "from the centre to a rotor; the fitted inertia grows with it"),
    ("radius", "M", "of the collision sphere"),
    ("inertia", ("X", "Y", "Z"), "principal moments, kg m²"),
    ("yaw_moment", "M", "a rotor's yaw moment per unit of thrust"),
    ("rotor_height", "M", "how far above the centre of mass the rotors' drag acts"),
    ("ground_effect_radius", "M", "for the simulator; it is never fitted"),
    ("motor_min", "N", "the least thrust of one rotor"),
    ("motor_max", "N", "the most thrust of one rotor"),
    ("motor_lag", "S", "time constant of the rotor speed"),
    ("command_delay", "S", "from a command until the rotors begin to follow it"),
)


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.usage = "%(prog)s LOG [LOG ...] --mass KG --out FILE [options]"
    add = parser.add_argument
    add("logs", metavar="LOG", nargs="+", help="a real log, a simulated flight.npz or a run folder")
    add("--mass", type=float, metavar="KG", required=True, help="as flown")
    add("--out", metavar="FILE", required=True, help="a .toml file; the report goes beside it")
    add("--topic", metavar="NAME", help="where the positions are, if a log has several sources")
    add("--frame", metavar="enu|ned", help="of a table or a bag (default: as it shows)")
    add("--time-unit", metavar="s|ms|us|ns", help="of a table (default: as it shows)")
    add_json_option(add)
    add = parser.add_argument_group(
        "what you know (else fitted, or scaled to the mass)"
    ).add_argument
    for name, placeholder, text in _KNOWN:
        count = None if isinstance(placeholder, str) else len(placeholder)
        add(f"--{name.replace('_', '-')}", type=float, nargs=count, metavar=placeholder, help=text)


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from ...core.files.user_files import atomic_files, write_text
    from ...experiments import identify
    from ...experiments.identification.summary import page
    from ..printing.identify_report import report

    page_path = _check_out(args.out)
    known = given(args, *(name for name, *_ in _KNOWN))
    reading = {"topic": args.topic, "frame": args.frame, "time_unit": args.time_unit}
    model = identify(args.logs, mass=args.mass, **reading, **known)
    out = Path(args.out)
    with atomic_files(out.parent) as staged:
        model.save(staged / out.name)
        write_text(staged / Path(page_path).name, page(model, out.name))
    return report(model, args.out, page_path)


def _check_out(path: str) -> str:
    """Return the report's path. Refuse to replace anything but an earlier vehicle and report."""
    from ...core import InputError
    from ...core.files.user_files import open_input
    from ...experiments.settings.toml_file import VEHICLE_HEADER
    from ...experiments.storage.run_folder import check_writable

    if not path.lower().endswith(".toml"):
        raise InputError(f"--out must name a .toml file, such as vehicle.toml, not {path!r}", path)
    page_path = f"{path[:-5]}.html"
    for name, mark in ((path, VEHICLE_HEADER.strip()), (page_path, "<title>The vehicle ")):
        target = Path(os.path.realpath(name))
        if os.path.lexists(target):
            with open_input(name) as stream:
                if mark.encode() not in stream.read(1000):
                    raise InputError(
                        f"{name} is not from stitcher identify and would be lost; "
                        "choose another --out"
                    )
        check_writable(target.parent if os.path.lexists(target) else target)
    return page_path
