"""The start, the goal and the via points, which can be dragged, typed or clicked into place."""

from collections.abc import Callable
from typing import Any

import numpy as np
import viser
from numpy.typing import ArrayLike

from ..settings.mission import Point
from .scene import Drawing, rgb

_FAR = -1e9, 1e9
SHORT = 1000.0  # m; larger coordinates need a row each
_COLOURS = {"Start": "#009e73", "Goal": "#d55e00"}


class Stop:
    """One point: a handle in the scene and a row in the panel, kept equal.

    Attributes:
        point: where it is, in the world's coordinates and to the millimetre once moved.
    """

    def __init__(
        self,
        server: viser.ViserServer,
        drawing: Drawing,
        name: str,
        point: Point,
        changed: Callable[[], None],
    ) -> None:
        self.point, self._origin, self._changed = point, drawing.origin, changed
        node, scene = f"/stops/{name}", server.scene
        gui = server.gui
        self._fields: list[Any]
        if np.abs(drawing.origin).max() + drawing.size < SHORT:
            self._fields = [gui.add_vector3(f"{name} (m)", point, step=0.001)]
        else:
            self._fields = [
                gui.add_number(f"{name} {axis} (m)", float(value), step=0.001)
                for axis, value in zip("xyz", point, strict=True)
            ]
        self._handle = scene.add_transform_controls(
            node,
            scale=drawing.size / 22,
            disable_rotations=True,
            translation_limits=(_FAR, _FAR, _FAR),
            depth_test=False,
            position=point - self._origin,
        )
        colour = rgb(_COLOURS.get(name, "#cc79a7"))
        scene.add_icosphere(f"{node}/ball", drawing.size / 160, colour)
        scene.add_label(f"{node}/name", name, anchor="top-right")
        for field in self._fields:
            field.on_update(self._typed)
        self._handle.on_update(self._dragged)

    def move(self, point: ArrayLike) -> None:
        """Put the point somewhere else."""
        self._set(point)
        self._show()
        self._handle.position = self.point - self._origin

    def remove(self) -> None:
        """Take the point off the page."""
        for field in self._fields:
            field.remove()
        self._handle.remove()

    # Viser runs coroutines one after another, so a drag's last position is the one that stays.
    async def _typed(self, event: viser.GuiEvent) -> None:
        typed = np.ravel([field.value for field in self._fields])
        if event.client is not None and np.isfinite(typed).all():
            self._set(typed)
            self._handle.position = self.point - self._origin

    async def _dragged(self, _: viser.TransformControlsEvent) -> None:
        self._set(self._handle.position + self._origin)
        self._show()

    def _show(self) -> None:
        values = [self.point] if len(self._fields) == 1 else self.point
        for field, value in zip(self._fields, values, strict=True):
            field.value = value

    def _set(self, point: ArrayLike) -> None:
        x, y, z = (round(float(value), 3) for value in np.asarray(point))
        self.point = x, y, z
        self._changed()


def on_level(origin: ArrayLike, direction: ArrayLike, height: float) -> np.ndarray | None:
    """Return where a ray meets a horizontal plane, or None if it points away from it."""
    start, way = np.asarray(origin, float), np.asarray(direction, float)
    if (height - start[2]) * way[2] <= 0 or abs(way[2]) < 1e-3:
        return None
    return start + (height - start[2]) / way[2] * way
