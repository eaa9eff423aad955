"""`stitcher view`."""

import contextlib
import signal
from argparse import ArgumentParser, Namespace

from ..options import (
    add_flight_options,
    add_json_option,
    add_mission_options,
    add_planner_options,
    add_unknown_options,
    add_world,
    read_settings,
)
from ..printing.terminal import DONE, Reply, send

SUMMARY = "serve a 3D page on which to place points, see the plan follow and fly it"


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add_world(parser, "[--unknown] [--port N]")
    add = parser.add_argument_group("the page, on this machine only").add_argument
    add("--port", type=int, metavar="N", help="0 for any (default 8080, or the next free one)")
    add("--out", metavar="DIR", help="save each flight here, replacing the one before")
    add_json_option(add)
    add_mission_options(parser, "draws the conditions, and a start and goal if neither is given")
    add_flight_options(parser, given=False)
    add_unknown_options(parser)
    add_planner_options(parser)


def execute(args: Namespace) -> Reply:
    """Run the command. It replies once the page is up, and Ctrl-C is its usual end."""
    settings = read_settings(args)
    from ...experiments.viewer.server import Viewer

    viewer = Viewer(settings, args.port, args.out)
    document = {"format": "stitcher-view", "version": 1, "ok": True, "url": viewer.url}
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            text = f"Open {viewer.url} in a browser. Ctrl-C stops the server.\n"
            send(Reply(DONE, document, text), as_json=args.json)
            viewer.serve()
    finally:
        signal.signal(signal.SIGINT, before)
    return Reply(DONE, None)
