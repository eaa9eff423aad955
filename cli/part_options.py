"""The flags that name a flight's parts. Only through these can a command import `module:Thing`."""

from argparse import ArgumentParser, Namespace
from typing import Any

# Each kind's key in the settings, and its help.
_PARTS = {
    "controller": ("controller.name", "ours are indi (default) and paper"),
    "estimator": ("estimator.name", "ours is observer (default)"),
    "sensor": ("navigation.sensor", "makes the scans; ours is lidar (default). Implies --unknown"),
    "navigator": ("navigation.navigator", "ours is stitcher (default). Implies --unknown"),
    "force": (".forces", "on the body, such as a payload; repeat it for more, which all act"),
}


def add_part_options(parser: ArgumentParser, several: str = "") -> None:
    """Add a flag for each kind of part. `several` says what a command does with many of a kind."""
    title = "parts (ours, a registered name, or module:Thing, also from the working folder)"
    add = parser.add_argument_group(title, several or None).add_argument
    for kind, (key, text) in _PARTS.items():
        action = "append" if several or kind == "force" else "store"
        add(f"--{kind}", dest=kind if several else key, action=action, metavar="NAME", help=text)


def listed_parts(args: Namespace) -> dict[str, list[str]]:
    """Return the names by kind, from a command that takes several."""
    return {kind: names for kind in _PARTS if (names := getattr(args, kind))}


def part_changes(flags: dict[str, Any]) -> dict[str, Any]:
    """Return the parts among the flags' settings, marked as the user's own words."""
    from ..experiments.settings.part_names import IN_UNKNOWN_SPACE, KINDS, trusted

    changes: dict[str, Any] = {}
    for kind, (key, *_) in KINDS.items():
        if key in flags:
            changes[key] = [*map(trusted, flags[key])] if kind == "force" else trusted(flags[key])
            if kind in IN_UNKNOWN_SPACE:
                changes["unknown"] = flags.get("unknown", True)
    return changes
