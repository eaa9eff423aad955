"""Generate, read or save a world: its obstacle points and, where it has one, its mesh."""

from .forest import forest_world
from .loading import load_world
from .office import office_world
from .parking import parking_world
from .perlin import perlin_world
from .saving import save_world
from .world import World

__all__ = [
    "World",
    "forest_world",
    "load_world",
    "office_world",
    "parking_world",
    "perlin_world",
    "save_world",
]
