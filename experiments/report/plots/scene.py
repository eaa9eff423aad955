"""A scene in 3D, drawn with Matplotlib."""

from typing import Any

import numpy as np
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure as Canvas
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from ....core.arrays import Floats
from ....worlds.overview.scenery import Surface, height_shares
from ..content.thinning import even_rows
from ..figures.descriptions import ELEVATION, OBSTACLES, SceneFigure
from .style import MARKS, SPEED_COLOURS, WIDTH, pen

_LIGHT = np.array([-0.45, -0.25, 0.86])


def draw_scene(figure: SceneFigure) -> Canvas:
    """Draw the paths over the obstacles. Those are a bitmap in any format, or a PDF would crawl."""
    canvas = Canvas((WIDTH, 5.6))
    canvas.set_layout_engine("none")
    axes: Any = canvas.add_axes(
        (0.06, 0.02, 0.84, 1.0), projection="3d", proj_type="ortho", computed_zorder=False
    )
    axes.view_init(np.degrees(ELEVATION), np.degrees(figure.azimuth))
    for surface, alpha in ((figure.lower, 1.0), (figure.upper, 0.1)):
        _add_surface(axes, surface, figure.eye, alpha)
    for style, segments in figure.outlines:
        axes.add_collection3d(Line3DCollection(segments, **pen(style)))
    scale, shown = Normalize(0, figure.top_speed), {}
    for plan in figure.plans:
        rows = even_rows(len(plan.t))
        segments = np.stack([plan.points[rows[:-1]], plan.points[rows[1:]]], axis=1)
        look = {"cmap": SPEED_COLOURS, "norm": scale, "linewidth": 3, "capstyle": "round"}
        path = Line3DCollection(segments, array=np.asarray(plan.speed)[rows[1:]], zorder=4, **look)
        axes.add_collection3d(path)
        if plan is figure.plans[0]:
            bar = canvas.add_axes((0.915, 0.25, 0.015, 0.5))
            canvas.colorbar(path, bar, label=f"{figure.coloured} speed (m/s)")
    for flight in figure.flights:
        line = axes.plot(*flight.points.T, **pen(flight.style._replace(width=0.7)), zorder=5)
        shown[flight.label] = line[0]
    shown |= {x.kind: axes.plot(*np.array([x.place]).T, **MARKS[x.kind])[0] for x in figure.marks}
    size = figure.box[1] - figure.box[0]
    for axis, label, (low, high) in zip("xyz", figure.labels, figure.box.T, strict=True):
        axes.set(**{f"{axis}lim": (low, high), f"{axis}label": label})
        getattr(axes, f"{axis}axis").set_pane_color("#fafafa")
    axes.set_box_aspect(size, zoom=1.05)
    axes.patch.set_visible(False)
    axes.locator_params(axis="z", nbins=max(round(12 * size[2] / size.max()), 1))
    axes.grid(False)
    canvas.legend(shown.values(), shown.keys(), loc="lower center", ncols=5)
    return canvas


def _add_surface(axes: Any, surface: Surface, eye: Floats, alpha: float) -> None:
    corners = surface.vertices[surface.faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    seen = normals @ eye > 0
    if seen.any():
        light = normals[seen] @ _LIGHT / np.linalg.norm(normals[seen], axis=1)
        share, (foot, top) = height_shares(surface)[surface.faces[seen, :1]], map(to_rgb, OBSTACLES)
        shades = (0.85 + 0.22 * light)[:, None] * ((1 - share) * foot + share * top)
        look = {"alpha": alpha, "linewidth": 0, "antialiased": False, "rasterized": True}
        axes.add_collection3d(Poly3DCollection(corners[seen], facecolors=shades, **look))
