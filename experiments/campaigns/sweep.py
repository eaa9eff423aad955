"""A campaign's file: settings, and a [sweep] table that gives some of their keys several values."""

import difflib
import itertools
import math
import os
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...core import InputError, StitcherWarning
from ...core.checks import choice, integer, number, show
from ...core.files.user_files import PathLike
from ...sim.conditions import as_conditions
from ...worlds.loading import GENERATORS, check_generator_arguments, generator_arguments
from ..benchmarks.suites import MOST_QUERIES, Ends, Suite, read_suite, suite_in, with_suite
from ..runs.run import warn_of_tight_clearance
from ..settings.generator import given_arguments
from ..settings.groups import Settings, users_parts
from ..settings.keys import canonical
from ..settings.moved_files import SAVED_UNDER, anchored
from ..settings.part_names import IN_UNKNOWN_SPACE, KINDS, OWN, trusted, unknown_part
from ..settings.parts import check_parts
from ..settings.toml_file import (
    build_settings,
    read_document,
    values_in,
    warn_of_overrides,
    with_vehicle_file,
    without_unknown_tables,
)
from ..settings.toml_text import value_text

FORMAT, VERSION = "stitcher-campaign", 1
MOST_FLIGHTS, _MOST_VARIANTS = 1_000_000, 10_000
_OWN = ("world", "seed", "queries")
_RANGE = re.compile(r"(-?\d{1,18})\.\.(-?\d{1,18})")


class Variant(NamedTuple):
    """One combination of the swept settings: their values as written, and the settings."""

    labels: dict[str, Any]
    settings: Settings


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """The axes of a campaign, which flies every combination of them.

    Attributes:
        worlds: each one's name as written, and its path or generator.
        queries: how many to draw in each world, or the starts and goals, or None for the mission.
        variants: their own world and seed only stand in.
        most_routes: in all worlds together, which take turns; None for no such limit.
    """

    worlds: dict[str, str]
    queries: int | tuple[Ends, ...] | None
    seeds: tuple[int, ...]
    variants: tuple[Variant, ...]
    most_routes: int | None = None

    @property
    def routes(self) -> int:
        """The number of routes in each world."""
        return len(self.queries) if isinstance(self.queries, tuple) else self.queries or 1


def read_sweep(path: PathLike, parts: Mapping[str, Sequence[str]] | None = None) -> Sweep:
    """Read and check a campaign's file. Paths in it are relative to it.

    Args:
        parts: by kind, the user's own names, which replace the file's.
    """
    document, folder = read_document(path, FORMAT, VERSION), os.path.dirname(path)
    swept = document.pop("sweep", None)
    if not isinstance(swept, dict) or not swept:
        raise InputError(
            f'{path} needs a [sweep] table, with lines such as world = ["perlin:0..9"], '
            "queries = 20 and limits.speed = [5, 10]",
            path,
        )
    if "queries" in document:
        raise InputError(f"{path}: queries belongs in the [sweep] table; move it there", path)
    document.pop(SAVED_UNDER, None)  # the file may have begun as a run's settings
    fixed = values_in(path, document)
    asked = part_axes(parts or {})
    try:
        axes = _axes(swept, fixed)
        for name in asked:
            fixed.pop(canonical(name), None)
            axes = {key: x for key, x in axes.items() if canonical(key) != canonical(name)}
        axes |= asked
        if any(KINDS[kind].key in asked for kind in IN_UNKNOWN_SPACE) and "unknown" not in axes:
            fixed.setdefault("unknown", True)
        named = axes.pop("world", document.get("world"))
        worlds = named_worlds(named, folder)
        seeds = _once("seed", _seeds(axes.pop("seed", fixed.get("seed", 0))))
        queries = _queries(axes.pop("queries", None), folder)
        values = {key: _listed(key, x) for key, x in axes.items()}
        if math.prod(map(len, values.values())) > _MOST_VARIANTS:
            raise InputError(f"the settings have over {_MOST_VARIANTS:,} combinations; sweep fewer")
    except InputError as error:
        raise InputError(f"{path}: {error}", error.value) from error
    fixed["world"] = next(iter(worlds.values()))
    variants = tuple(
        _variant(path, fixed, dict(zip(values, row, strict=True)), queries is not None)
        for row in itertools.product(*values.values())
    )
    check_generator(variants[0].settings, worlds)
    if isinstance(queries, Suite):
        for world in worlds.values():
            with_suite(Settings(world=world), queries)  # for its warning
        variants = tuple(x._replace(settings=with_suite(x.settings, queries)) for x in variants)
        queries = queries.queries
    if len(seeds) > 1:
        _warn_of_repeats(variants, queries is not None)
    sweep = Sweep(worlds=worlds, queries=queries, seeds=seeds, variants=variants)
    if (total := len(worlds) * sweep.routes * len(seeds) * len(variants)) > MOST_FLIGHTS:
        raise InputError(
            f"{path} asks for {total:,} flights; split it into {MOST_FLIGHTS:,} or fewer"
        )
    return sweep


def part_axes(parts: Mapping[str, Sequence[str]]) -> dict[str, list[Any]]:
    """Return the axes for names by kind. Forces act together, and the others take turns."""
    axes: dict[str, list[Any]] = {}
    for kind, names in parts.items():
        key = KINDS[choice("kind of part", kind, KINDS)].key.removesuffix(".name")
        if not isinstance(names, list | tuple) or not all(isinstance(x, str) for x in names):
            raise InputError(f"workers need each {kind} by name, in a list, not {show(names)}")
        if marked := [*map(trusted, names)]:
            axes[key] = [marked] if kind == "force" else [*dict.fromkeys(marked)]
    return axes


def named_worlds(given: Any, folder: str = "") -> dict[str, str]:
    """Return each world's path or generator by its name, with ranges spelled out."""
    return {name: anchored(name, folder) for name in _once("world", _worlds(given))}


def check_generator(settings: Settings, worlds: Mapping[str, str]) -> None:
    """Refuse a generator's argument that none of the worlds takes."""
    for key, value in given_arguments(settings.generator).items():
        if not any(key in generator_arguments(world) for world in worlds.values()):
            check_generator_arguments(next(iter(worlds.values())), {key: value})


def check_for_workers(settings: Settings) -> None:
    """Refuse parts that a worker cannot make from their names."""
    for kind, name in users_parts(settings):
        if name == OWN:
            raise unknown_part(kind, name)
    check_parts(settings)


def _axes(swept: Mapping[str, Any], fixed: Mapping[str, Any]) -> dict[str, Any]:
    """Return the sweep's entries by `table.key`. `worlds`, `seeds` and `query` pass too."""
    spellings = {"worlds": "world", "seeds": "seed", "query": "queries"}
    axes, seen = {}, set(fixed)
    for name, value in _dotted(swept):
        name = spellings.get(name, name)
        if name not in _OWN and (close := difflib.get_close_matches(name, _OWN, 1, 0.75)):
            raise InputError(f"unknown key {name!r}; did you mean {close[0]}?", name)
        if (key := canonical(name)) in seen:
            raise InputError(f"{key} is given twice; keep it in [sweep] or outside, not both")
        seen.add(key)
        axes[name] = value
    return axes


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, dict) and name != "queries":
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _listed(key: str, values: Any) -> tuple[Any, ...]:
    if not isinstance(values, list):
        raise InputError(f"sweep.{key} must be a [list] of values, not {show(values)}", values)
    return _once(key, values)


def _once(key: str, values: list[Any]) -> tuple[Any, ...]:
    if not values:
        raise InputError(f"sweep.{key} is empty; give it a value or remove it")
    seen = set()
    for value in values:
        if (mark := value if isinstance(value, int | float | str) else repr(value)) in seen:
            raise InputError(f"sweep.{key} has {show(value)} twice; keep one", value)
        seen.add(mark)
    return tuple(values)


def _span(text: str) -> range | None:
    if not (found := _RANGE.fullmatch(text.replace(" ", ""))):
        return None
    first, last = map(int, found.groups())
    if not 0 <= last - first < MOST_FLIGHTS:
        raise InputError(f"the range {text} must run upwards, by under {MOST_FLIGHTS:,}", text)
    return range(first, last + 1)


def _worlds(given: Any) -> list[str]:
    if given is None:
        raise InputError('no world is named; add world = ["perlin:0..9", "map.pcd"] to [sweep]')
    names = []
    for name in given if isinstance(given, list | tuple) else [given]:
        if not isinstance(name, str) or not name or "\0" in name:
            raise InputError(f"a world is a file's path or perlin:SEED, not {show(name)}", name)
        kind, _, seeds = name.partition(":")
        span = _span(seeds) if kind.lower() in GENERATORS else None
        if kind.lower() in GENERATORS and re.fullmatch(r"\d+(-|:|\.{3})\d+", seeds):
            raise InputError(
                f'write a range with two dots, as in "{kind}:0..9", not {name!r}', name
            )
        names += [name] if span is None else [f"{kind}:{seed}" for seed in span]
    return names


def _seeds(given: Any) -> list[int]:
    seeds = []
    for item in given if isinstance(given, list) else [given]:
        span = _span(item) if isinstance(item, str) else None
        seeds += span or [integer('a seed, unless it is a range such as "0..9",', item)]
    return seeds


def _queries(given: Any, folder: str) -> int | Suite | None:
    if isinstance(given, str) and not given.strip().isdigit():
        return read_suite(anchored(given, folder))
    if isinstance(given, list | dict):
        return suite_in({"queries": given if isinstance(given, list) else [given]})
    return None if given is None else integer("queries", given, least=1, most=MOST_QUERIES)


def _warn_of_repeats(variants: tuple[Variant, ...], routed: bool) -> None:
    for _, settings in variants:
        calm = settings.conditions == as_conditions("calm") and not settings.unknown
        if (routed or settings.mission.start) and calm:
            message = 'nothing is random in calm, so each seed repeats a flight; use "field"'
            warnings.warn(message, StitcherWarning, stacklevel=3)


def _variant(path: PathLike, fixed: dict[str, Any], row: dict[str, Any], queried: bool) -> Variant:
    values = with_vehicle_file(fixed | values_in(path, row), os.path.dirname(path))
    if row.get("unknown") is False:  # the sensor is for the sweep's other flights
        values = without_unknown_tables(values)
    if "trajectory" in values:
        raise InputError(f"{path}: a campaign plans its own flights; leave the trajectory out")
    if queried and values.keys() & {"mission.start", "mission.goal"}:
        raise InputError(f"{path}: give queries, or the mission's start and goal, not both")

    def origin(key: str) -> str:
        listed = isinstance(row.get(key), list)
        return f"{path}: " + "each entry of a swept list is one whole value; " * listed

    settings = build_settings(values, origin)
    check_for_workers(settings)
    if (clearance := settings.planner.clearance) is not None:
        number(f"{path}: planner.clearance", clearance, least=1e-3, most=1e3)
    warn_of_overrides(path, values)
    warn_of_tight_clearance(settings)
    labels = {key: value_text(x) if isinstance(x, list) else x for key, x in row.items()}
    return Variant(labels, settings)
