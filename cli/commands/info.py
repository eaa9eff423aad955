"""`stitcher info`."""

from argparse import ArgumentParser, Namespace

from ..flags import flag_group
from ..options import add_json_option, add_space_options, add_world, read_settings
from ..printing.terminal import Reply

SUMMARY = "describe a world, suggest a route, and draw or convert it"


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add_world(parser, "[--top-view FILE.png] [--save FILE]")
    add = flag_group(parser, "suggested route")
    add_space_options(add)
    add("--resolution")
    add("--seed", help="picks the start and goal (default 0)")

    add = parser.add_argument_group("output").add_argument
    add("--no-route", action="store_true", help="suggest no start and goal, which saves time")
    add("--top-view", metavar="FILE", help="draw the world from above, as .png, .pdf or .svg")
    add(
        "--save",
        metavar="FILE",
        help="write it in metres, z up: a cloud (.pcd .ply .xyz .csv .npy) or a mesh "
        "(.ply .obj .stl .glb)",
    )
    add("--cloud", action="store_true", help="save a mesh's sampled points, not its triangles")
    add_json_option(add)


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from ...experiments import survey_world
    from ..printing.info_report import report

    settings = read_settings(args)
    survey = survey_world(
        settings, route=not args.no_route, top_view=args.top_view, save=args.save, cloud=args.cloud
    )
    return report(survey)
