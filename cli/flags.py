"""The flags that are settings.

Their declarations cannot be imported without NumPy, which `--help` must not wait for. So
`python docs/derive.py` writes what a parser needs of them into `flags.json`.
"""

import json
from argparse import ArgumentParser, BooleanOptionalAction
from collections.abc import Callable
from pathlib import Path
from typing import Any

# By flag, the arguments of `add_argument`. Its `dest` is the key, with a dot in front if that has
# no table.
FLAGS: dict[str, dict[str, Any]] = json.loads(Path(__file__).with_name("flags.json").read_bytes())


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:  # the settings know which words will do
        return text


_TYPES = {"int": int, "float": float, "float or word": _number_or_word}


def flags_of(*tables: str) -> list[str]:
    """Return the flags of these tables of the settings."""
    return [
        flag for table in tables for flag, x in FLAGS.items() if x["dest"].startswith(f"{table}.")
    ]


def flag_group(parser: ArgumentParser, title: str, text: str | None = None) -> Callable[..., None]:
    """Return a function that adds flags to a new group, as declared but for its keywords."""
    group = parser.add_argument_group(title, text)

    def add(*flags: str, **changes: Any) -> None:
        for flag in flags:
            options = dict(FLAGS.get(flag, {}))
            if "type" in options:
                options["type"] = _TYPES[options["type"]]
            if isinstance(options.get("metavar"), list):
                options["metavar"] = tuple(options["metavar"])
            if options.get("action") == "with opposite":
                options["action"] = BooleanOptionalAction
            group.add_argument(flag, **options | changes)

    return add
