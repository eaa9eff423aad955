"""Generate, read or save a world: its obstacle points and, where it has one, its mesh."""

from .formats.writers import save_world
from .generators.building import building_world
from .generators.forest import forest_world
from .generators.office import office_world
from .generators.parking import parking_world
from .generators.perlin import perlin_world
from .generators.town import town_world
from .loading import load_world
from .world import World

__all__ = [
    "World",
    "building_world",
    "forest_world",
    "load_world",
    "office_world",
    "parking_world",
    "perlin_world",
    "save_world",
    "town_world",
]
