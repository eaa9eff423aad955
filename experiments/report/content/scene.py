"""What a report keeps of a world: its looks around a path, and two cuts through it."""

from dataclasses import dataclass

from ....core.arrays import Floats
from ....worlds import World
from ....worlds.overview.scenery import Surface, voxelise
from .sections import Section, from_above, from_the_side, nearby_height, window

_CELLS = 36_000  # about 2.5 MB of a page


@dataclass(frozen=True, eq=False, kw_only=True)
class Scene:
    """The surroundings of one planned path.

    Attributes:
        name, points: the world's name, and the number of its points.
        box: (2, 3) the part of the world that is shown, m.
        lower, upper: the obstacles below and above the nearby part of the path. Seen from
            overhead, only the upper ones can hide it.
        above, side: the cuts.
    """

    name: str
    points: int
    box: Floats
    lower: Surface
    upper: Surface
    above: Section
    side: Section


def scene_around(world: World, path: Floats, goal: Floats | None = None) -> Scene:
    """Take what lies around (n, 3) positions, and around a goal that they may not reach."""
    box, above = window(path, world.bounds, goal), from_above(world, path, world.bounds, goal)
    # A mesh is hollow, so its inside is filled where it is cut.
    lids = above.places[above.distance == 0]
    voxels = voxelise(world, box, _CELLS, (lids, above.u[1] - above.u[0]) if len(lids) else None)
    x, y, z = voxels.centres.T
    low = z < nearby_height(path, x, y, above.u[1] - above.u[0]) + 0.5 * voxels.step
    return Scene(
        name=world.name,
        points=len(world.points),
        box=box,
        lower=voxels.surface(low),
        upper=voxels.surface(~low),
        above=above,
        side=from_the_side(world, path, world.bounds),
    )
