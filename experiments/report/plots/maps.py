"""Maps and cuts through a world, drawn with Matplotlib."""

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy import ndimage
from scipy.spatial import KDTree

from ....core.arrays import Floats
from ..content.top_view import TopView
from ..figures.descriptions import ILLEGAL, OBSTACLE, PLANNED, ZONE, MapFigure, View
from .style import MARKS, SPEED_COLOURS, WIDTH, pen

_MARGIN, _KEEP_OUT = "#e3e5e8", "#eeb08a"


def draw_top_view(view: TopView) -> Canvas:
    (x0, y0, _), (x1, y1, _) = view.bounds
    canvas = Canvas((WIDTH, float(np.clip(5.9 * (y1 - y0) / (x1 - x0), 1.5, 6.5)) + 1.0))
    axes = canvas.subplots()
    heights = view.filled[view.filled > 0]
    image = axes.imshow(
        np.ma.masked_array(view.filled, ~view.seen),
        cmap=ListedColormap(matplotlib.colormaps["Greys"](np.linspace(0.16, 1, 256))),
        norm=Normalize(0, float(np.percentile(heights, 98)) if len(heights) else 1.0),
        origin="lower",
        extent=(x0, x1, y0, y1),
    )
    label = "obstacle in the column, floors and ceilings aside (m)"
    canvas.colorbar(image, label=label, aspect=40, pad=0.02)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.locator_params(axis="x", nbins=6)  # room for map coordinates
    if view.route is not None:
        marks = ("start", "o", 7, "#009E73"), ("goal", "*", 12, "#E69F00")
        for (x, y, z), (name, marker, size, colour) in zip(view.route, marks, strict=True):
            label = f"suggested {name}, z = {z:g} m"
            axes.plot(x, y, marker, ms=size, mfc=colour, mec="black", label=label, clip_on=False)
        canvas.legend(loc="outside lower center", ncols=2)
    return canvas


def draw_map(figure: MapFigure) -> Canvas:
    section = figure.above.section
    shape = np.ptp(section.v) / np.ptp(section.u)
    height = float(np.clip(6.05 * shape, 1.5, 6.05))
    canvas = Canvas((WIDTH, height + 2.75))
    above, side = canvas.subplots(2, height_ratios=[height, 1.1])
    above.set_aspect("equal")
    path, marks = _draw_view(above, figure.above, figure)
    _draw_view(side, figure.side, figure)
    flown = figure.above.flown is not None
    label = f"{'flown' if flown else 'planned'} speed (m/s)"
    canvas.colorbar(path, ax=[above, side], label=label, aspect=40, pad=0.02)
    handles = [
        *marks,
        Patch(color=OBSTACLE, label="obstacle"),
        Patch(color=_MARGIN, label=f"within the {figure.clearance:g} m clearance"),
    ]
    views = figure.above, figure.side
    if any(view.keep_outs.min() < 0 for view in views):
        handles.append(Patch(facecolor=_KEEP_OUT, edgecolor=ILLEGAL, label="keep-out"))
    if any(zone.min() < 0 for view in views for zone, _ in view.zones):
        handles.append(Patch(color=ZONE.colour, alpha=0.4, label="speed zone"))
    columns = len(handles) if len(handles) <= 6 else -(-len(handles) // 2)
    canvas.legend(handles=handles, loc="outside lower center", ncols=columns)
    return canvas


def _draw_view(axes: Axes, view: View, figure: MapFigure) -> tuple[LineCollection, list[Line2D]]:
    section = view.section
    # Obstacles are never drawn so thick that a legal path would touch them.
    solid = min(section.thickness, 0.8 * figure.clearance) or section.thickness
    levels = [-1.0, solid, max(figure.clearance, 1.001 * solid)]
    distance = np.clip(section.distance - _swelling(view, solid), 0, 10 * levels[-1])
    axes.contourf(section.u, section.v, distance, levels, colors=[OBSTACLE, _MARGIN])
    _draw_constraints(axes, view, figure.clearance, named=view is figure.above)

    track = view.planned if view.flown is None else view.flown
    keep = np.unique(np.linspace(0, len(track) - 1, 1500).astype(int))
    path = LineCollection(
        list(np.stack([track[keep[:-1]], track[keep[1:]]], axis=1)),
        array=figure.speed[keep[1:]],
        cmap=SPEED_COLOURS,
        norm=Normalize(0, max(figure.speed.max(), 1e-3)),
        linewidth=2.6,
        capstyle="round",
        zorder=2,
    )
    axes.add_collection(path)
    marks = axes.plot(*view.planned[0], **MARKS["start"])
    if view.goal is not None:
        marks += axes.plot(*view.goal, **MARKS["goal"])
    if len(view.via):
        marks += axes.plot(*view.via.T, **MARKS["via point"])
    if view.flown is not None:
        marks += axes.plot(*view.planned.T, label="plan", **pen(PLANNED._replace(width=0.5)))
    if figure.crashed:
        marks += axes.plot(*track[-1], **MARKS[figure.ending])
    axes.set(title=view.title, xlabel=view.labels[0], ylabel=view.labels[1])
    return path, marks


def _swelling(view: View, solid: float) -> Floats | float:
    """Return how much to thicken obstacles at each node, so that a coarse cut loses no wall, m.

    It is nothing beside the plan, nor where the cut only runs along a floor or a wall.
    """
    section = view.section
    cell = max(section.u[1] - section.u[0], section.v[1] - section.v[0])
    if (lacking := min(section.thickness, cell) - solid) <= 0:
        return 0.0
    nodes = np.dstack(np.meshgrid(section.u, section.v))
    cells_away = KDTree(view.planned / cell).query(nodes / cell, distance_upper_bound=3)[0]
    dips = section.distance < 0.8 * ndimage.maximum_filter(section.distance, 3)
    return lacking * dips * np.clip(np.asarray(cells_away) - 1.5, 0, 1)


def _draw_constraints(axes: Axes, view: View, clearance: float, *, named: bool) -> None:
    u, v = view.section.u, view.section.v
    if (deepest := view.keep_outs.min()) < clearance:
        axes.contourf(u, v, view.keep_outs, [0, clearance], colors=[_MARGIN], zorder=0.9)
    if deepest < 0:
        axes.contourf(u, v, view.keep_outs, [2 * deepest, 0], colors=[_KEEP_OUT])
        axes.contour(u, v, view.keep_outs, [0], colors=[ILLEGAL], linewidths=0.8, zorder=1.5)
    for zone, speed in view.zones:
        if zone.min() < 0:
            axes.contourf(u, v, zone, [2 * zone.min(), 0], colors=[ZONE.colour], alpha=0.3)
            if named:
                rows, columns = np.nonzero(zone < 0)
                corner = u[columns.min()], v[rows.max()]
                axes.annotate(
                    f"{speed:g} m/s", corner, (2, -2), textcoords="offset points", va="top"
                )
