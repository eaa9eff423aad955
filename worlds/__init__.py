"""Generate or read a world: its obstacle points and, where it has one, its mesh."""

from .loading import load_world
from .perlin import perlin_world
from .saving import save_world
from .world import World

__all__ = ["World", "load_world", "perlin_world", "save_world"]
