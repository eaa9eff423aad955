"""The arguments of a generated world, besides its seed."""

from dataclasses import asdict, dataclass
from typing import Any

from ...core.checks import array, integer, number, store
from ...worlds.loading import generator_arguments


@dataclass(frozen=True, kw_only=True)
class GeneratorSettings:
    """What `forest_world` and the other generators take. A `None` keeps the generator's default."""

    size: tuple[float, float, float] | None = None
    fill: float | None = None
    feature_size: float | None = None
    room_size: float | None = None
    corridor_width: float | None = None
    door_width: float | None = None
    density: float | None = None
    trunk_radius: float | None = None
    spacing: float | None = None
    branches: int | None = None
    column_spacing: float | None = None
    column_width: float | None = None
    cars: float | None = None
    plot_size: float | None = None

    def __post_init__(self) -> None:
        for name, value in given_arguments(self).items():
            if name == "size":
                store(self, size=tuple(array(name, value, (3,)).tolist()))
            else:
                check = integer if name == "branches" else number
                store(self, **{name: check(name, value, least=0)})


def given_arguments(settings: GeneratorSettings) -> dict[str, Any]:
    """Return the arguments that are set."""
    return {name: value for name, value in asdict(settings).items() if value is not None}


def taken_by(world: str, settings: GeneratorSettings) -> GeneratorSettings:
    """Return only the arguments that a world's generator takes; none for a file."""
    if not (given := given_arguments(settings)):
        return settings
    return GeneratorSettings(**{k: x for k, x in given.items() if k in generator_arguments(world)})
