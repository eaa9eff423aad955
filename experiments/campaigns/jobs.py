"""A sweep as flights, each with an identity that covers all that decides its result."""

import functools
import hashlib
import itertools
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...core import InputError
from ...core.files.user_files import open_input
from ...planner import FrontierModel, HeuristicModel, ProposalModel
from ...worlds import World, load_world
from ...worlds.loading import is_generated
from ..runs.opened_world import open_world, world_key
from ..settings.generator import taken_by
from ..settings.groups import Settings, users_parts
from ..settings.model_files import model_files, read_model
from ..settings.part_loading import source_digest
from ..settings.planning import PlannerSettings, filled_in
from .identity import identifying
from .sweep import Sweep, Variant


class Site(NamedTuple):
    """A world as flights see it: the settings that open it, and a digest of a file's content."""

    settings: Settings
    content: str


class Draw(NamedTuple):
    """One `query` of those that `seed` draws in a `space`. Their number does not change it."""

    query: int
    queries: int
    seed: int
    space: Settings


@dataclass(frozen=True, eq=False)
class Task:
    """What a worker is sent. It names no file that the worker must read."""

    site: Site
    settings: Settings
    draw: Draw | None
    model: HeuristicModel | FrontierModel | None
    proposals: ProposalModel | None = None


@dataclass(frozen=True, eq=False, slots=True)
class Job:
    """One flight of a campaign. `number` is its place in the table."""

    number: int
    id: str
    world: str
    site: Site
    variant: Variant
    query: int
    seed: int

    @property
    def labels(self) -> dict[str, Any]:
        """Its place on each of the sweep's axes."""
        return {"world": self.world, "query": self.query, "seed": self.seed, **self.variant.labels}


class Jobs:
    """The flights of a sweep. Making this reads every file, so that a bad one stops it at once."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self._space = _shared_space(sweep.variants) if isinstance(sweep.queries, int) else None
        self._open = functools.lru_cache(maxsize=2)(open_world)
        self._site = functools.cache(self._read_site)
        self._known = functools.cache(lambda path: _content(load_world(path)))
        self._model = functools.cache(_read_model)
        named = dict.fromkeys(
            x for variant in sweep.variants for x in users_parts(variant.settings)
        )
        self.sources = {part: source_digest(*part) for part in named}  # by kind and name
        self.all = tuple(self._expand())
        if len({job.id for job in self.all}) < len(self.all):
            raise InputError("two combinations of the sweep give equal settings; remove one")

    def task(self, job: Job) -> Task:
        """Return a job's complete settings. Each query gets conditions of its own."""
        settings, queries, draw = job.variant.settings, self._sweep.queries, None
        seed = job.seed if queries is None else _number(job.world, job.query, job.seed)
        settings = replace(_placed(settings, job.site.settings.world), seed=seed)
        if isinstance(queries, tuple):
            start, goal = queries[job.query]
            settings = replace(settings, mission=replace(settings.mission, start=start, goal=goal))
        elif queries and self._space:
            draw = Draw(job.query, queries, _number(job.world), self._space)
        models = {
            k: self._model(k, x, settings.unknown)[0]
            for k, x in model_files(settings.planner).items()
        }
        return Task(job.site, settings, draw, models.get("heuristic"), models.get("proposals"))

    def world(self, site: Site) -> World:
        """Return a file's world, to send to a worker."""
        world = self._open(site.settings)
        if _content(world) != site.content:
            raise InputError(f"{site.settings.world} changed during the campaign; put it back")
        return world

    def _expand(self) -> Iterator[Job]:
        sweep, numbers = self._sweep, itertools.count()
        marks = [self._mark(variant.settings) for variant in sweep.variants]
        if isinstance(sweep.queries, tuple):
            routes: list[Any] = [*enumerate(sweep.queries)]
        else:
            drawn = self._space and self._mark(self._space)
            routes = [(n, drawn) for n in range(sweep.routes)]
        for place, (name, world) in enumerate(sweep.worlds.items()):
            for variant, mark in zip(sweep.variants, marks, strict=True):
                site = self._site(world_key(_placed(variant.settings, world)))
                for route, seed in itertools.product(routes, sweep.seeds):
                    if route[0] * len(sweep.worlds) + place >= (sweep.most_routes or math.inf):
                        break
                    identity = _digest(name, site.content, mark, route, seed)
                    yield Job(next(numbers), identity, name, site, variant, route[0], seed)

    def _mark(self, settings: Settings) -> str:
        """Digest the settings, with files' content in place of their paths, and parts' code."""
        changes = identifying(settings)
        for field, path in model_files(settings.planner).items():
            changes[f"planner.{field}"] = self._model(field, path, settings.unknown)[1]
        if known := settings.navigation.known:
            changes["navigation"]["known"] = self._known(known)
        if parts := users_parts(settings):
            changes["sources"] = [self.sources[part] for part in parts]
        return _digest(changes)

    def _read_site(self, settings: Settings) -> Site:
        return Site(
            settings, "" if is_generated(settings.world) else _content(self._open(settings))
        )


def _placed(settings: Settings, world: str) -> Settings:
    """How to read a file, or to generate one kind, is no concern of a sweep's other worlds."""
    unset: dict[str, Any] = {"scale": None, "up": None, "height": None, "terrain": False}
    reading = unset if is_generated(world) else {}
    return replace(settings, world=world, generator=taken_by(world, settings.generator), **reading)


def _shared_space(variants: Sequence[Variant]) -> Settings:
    """Return the free space that all variants have, so that all can fly the same queries."""
    planners = [filled_in(variant.settings.planner) for variant in variants]
    bounds = None
    if boxes := [planner.bounds for planner in planners if planner.bounds]:
        low, high = np.max(boxes, axis=0)[0], np.min(boxes, axis=0)[1]
        if (low >= high).any():
            raise InputError("the swept bounds share no space to draw queries in; run them apart")
        bounds = low.tolist(), high.tolist()
    planner = PlannerSettings(
        clearance=max(planner.clearance or 0.0 for planner in planners),
        resolution=max(planner.resolution or 0.0 for planner in planners) or None,
        bounds=bounds,
    )
    keep_outs = dict.fromkeys(x for variant in variants for x in variant.settings.keep_outs)
    return Settings(world="any", planner=planner, keep_outs=tuple(keep_outs))


def _read_model(field: str, path: str, unknown: bool) -> tuple[Any, str]:
    with open_input(path) as stream:
        content = hashlib.sha256(stream.read()).hexdigest()
    if field == "proposals":
        return ProposalModel.load(path), content
    return read_model(path, unknown=unknown), content


def _content(world: World) -> str:
    """Digest the obstacles as read, which covers a map's image or a mesh's buffers too."""
    digest, mesh = hashlib.sha256(), world.mesh
    for array in (world.bounds, *((mesh.vertices, mesh.faces) if mesh else (world.points,))):
        digest.update(array.data if array.flags.c_contiguous and array.size else array.tobytes())
    return digest.hexdigest()


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


def _number(*parts: Any) -> int:
    return int(_digest(*parts), 16) % 10**9
