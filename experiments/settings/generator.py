"""The arguments of a generated world, besides its seed."""

from dataclasses import asdict, dataclass
from typing import Any

from ...core.declared import check_declared, documented, setting
from ...worlds.loading import generator_arguments


def _argument(unit: str, help: str) -> Any:
    return setting(None, unit, help, least=0)


@documented
@dataclass(frozen=True, kw_only=True)
class GeneratorSettings:
    """What `forest_world` and the other generators take. A `None` keeps the generator's default."""

    size: tuple[float, float, float] | None = setting(None, "m", "the world's sides")
    fill: float | None = _argument("share", "of a Perlin world's volume that is inside obstacles")
    feature_size: float | None = _argument("m", "about the width of a Perlin world's obstacles")
    room_size: float | None = _argument("m", "the usual side of an office's or a building's rooms")
    corridor_width: float | None = _argument("m", "the width of their corridors")
    door_width: float | None = _argument("m", "the width of their doors, or of a town's")
    density: float | None = _argument("1/m²", "a forest's trees on each square metre")
    trunk_radius: float | None = _argument("m", "the usual radius of its trunks")
    spacing: float | None = _argument("m", "the least clear width between two trunks")
    branches: int | None = _argument("", "branches on each tree")
    column_spacing: float | None = _argument("m", "the usual distance between a car park's columns")
    column_width: float | None = _argument("m", "the width of those columns")
    cars: float | None = _argument("share", "of its stalls that are taken")
    plot_size: float | None = _argument("m", "the usual side of a town's plots")

    def __post_init__(self) -> None:
        check_declared(self)


def given_arguments(settings: GeneratorSettings) -> dict[str, Any]:
    """Return the arguments that are set."""
    return {name: value for name, value in asdict(settings).items() if value is not None}


def taken_by(world: str, settings: GeneratorSettings) -> GeneratorSettings:
    """Return only the arguments that a world's generator takes; none for a file."""
    if not (given := given_arguments(settings)):
        return settings
    return GeneratorSettings(**{k: x for k, x in given.items() if k in generator_arguments(world)})
