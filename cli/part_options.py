"""The flags that name a flight's parts. Only through these can a command import `module:Thing`."""

from argparse import ArgumentParser, Namespace
from typing import Any

from .flags import FLAGS, flag_group

_KINDS = ("controller", "estimator", "sensor", "navigator", "force")
PART_FLAGS = tuple(f"--{kind}" for kind in _KINDS)


def add_part_options(parser: ArgumentParser, several: str = "") -> None:
    """Add a flag for each kind of part. `several` says what a command does with many of a kind."""
    title = "parts (ours, a registered name, or module:Thing, also from the working folder)"
    add = flag_group(parser, title, several or None)
    for kind, flag in zip(_KINDS, PART_FLAGS, strict=True):
        declared = FLAGS[flag]
        implies = ". Implies --unknown" if declared["dest"].startswith("navigation.") else ""
        listed = {"dest": kind, "action": "append"} if several else {}
        add(flag, help=declared["help"] + implies, **listed)


def listed_parts(args: Namespace) -> dict[str, list[str]]:
    """Return the names by kind, from a command that takes several."""
    return {kind: names for kind in _KINDS if (names := getattr(args, kind))}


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
