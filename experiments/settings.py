"""Everything that decides a run."""

import os
from dataclasses import asdict, dataclass, field

from ..core import InputError, Limits, Vehicle
from ..core.checks import array, box, integer, number, show, store

FORMAT, VERSION = "stitcher-settings", 1

Point = tuple[float, float, float]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The inputs of one run. Equal settings give an equal plan and flight.

    A run fills in each `None`, so the settings that it stores are complete.

    Attributes:
        world: a file's path, or `perlin:SEED`.
        start, goal: m. Leave both out to have a far-apart connected pair picked from `seed`.
        seed: decides the picked route and all that is random in the flight.
        profile, clearance, bounds: as `Planner` takes them; `None` is the planner's default.
        limits, vehicle: as `Planner` takes them.
        conditions: as `fly` takes them.
    """

    world: str
    start: Point | None = None
    goal: Point | None = None
    seed: int = 0
    profile: str | None = None
    clearance: float | None = None
    bounds: tuple[Point, Point] | None = None
    limits: Limits = field(default_factory=Limits)
    vehicle: Vehicle = field(default_factory=Vehicle)
    conditions: str = "calm"

    def __post_init__(self) -> None:
        if not isinstance(self.world, str | os.PathLike) or not os.fspath(self.world):
            raise InputError(
                f"the world must be a file's path or perlin:SEED, not {show(self.world)}",
                self.world,
            )
        store(self, world=os.fspath(self.world), seed=integer("seed", self.seed))
        if (self.start is None) != (self.goal is None):
            raise InputError(
                "give both a start and a goal, or neither to have a pair picked from the seed",
                (self.start, self.goal),
            )
        if self.start is not None:
            for name in ("start", "goal"):
                store(self, **{name: tuple(array(name, getattr(self, name), (3,)).tolist())})
        if self.clearance is not None:
            store(self, clearance=number("clearance", self.clearance, least=0))
        if self.bounds is not None:
            store(self, bounds=tuple(map(tuple, box("bounds", self.bounds).tolist())))
        for name, kind in (("limits", Limits), ("vehicle", Vehicle)):
            value = getattr(self, name)
            if not isinstance(value, kind):
                raise InputError(f"{name} must be a {kind.__name__}, not {show(value)}", value)

    def to_json(self) -> dict[str, object]:
        """Return the document stored as `settings.json`."""
        return {"format": FORMAT, "version": VERSION, **asdict(self)}
