"""Figures drawn with Matplotlib, at the width of a two-column page."""

import warnings
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..core.files import PathLike, atomic_write
from .figures import Figure, MapFigure, Panel, Role, TimeFigure, View
from .top_view import TopView

# Plasma without its last yellow, which is lost on white.
SPEED_COLOURS = ListedColormap(matplotlib.colormaps["plasma"](np.linspace(0, 0.86, 256)))

_WIDTH = 7.16  # inches
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 10),
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.wspace": 0.05,
    "figure.titlesize": 9,
    "figure.titleweight": "bold",
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a $ in a world's name is a dollar sign
}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_CURVES: dict[Role, dict[str, Any]] = {
    "planned": {"color": "black", "linestyle": (0, (3, 1.5)), "linewidth": 0.8, "zorder": 3},
    "flown": {"color": "#0072B2"},
    "main": {"color": "black", "zorder": 3},
    "other": {"color": "#E69F00"},
    "x": {"color": "#D55E00", "linewidth": 0.7},
    "y": {"color": "#009E73", "linewidth": 0.7},
    "z": {"color": "#0072B2", "linewidth": 0.7},
}
_ILLEGAL, _OBSTACLE, _MARGIN = "#D55E00", "#9aa0a6", "#e3e5e8"
_KEEP_OUT, _ZONE = "#eeb08a", "#56B4E9"


def save_figure(figure: Figure | TopView, path: PathLike) -> None:
    """Draw a figure into a file; the suffix picks the format, such as .png or .pdf."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        if isinstance(figure, TopView):
            canvas = _draw_top_view(figure)
        else:
            canvas = _draw_map(figure) if isinstance(figure, MapFigure) else _draw_panels(figure)
        title = figure.title
        canvas.suptitle(title if len(title) <= 90 else f"{title[:40]}…{title[-49:]}")
        with atomic_write(path) as stream:
            canvas.savefig(stream, format=Path(path).suffix[1:])


def _draw_top_view(view: TopView) -> Canvas:
    (x0, y0, _), (x1, y1, _) = view.bounds
    canvas = Canvas((_WIDTH, float(np.clip(5.9 * (y1 - y0) / (x1 - x0), 1.5, 6.5)) + 1.0))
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


def _draw_panels(figure: TimeFigure) -> Canvas:
    columns = 2 if len(figure.panels) > 3 else 1
    rows = -(-len(figure.panels) // columns)
    canvas = Canvas((_WIDTH, 0.8 + (1.45 if columns == 2 else 1.8) * rows))
    grid = canvas.subplots(rows, columns, sharex=True, squeeze=False)
    end = max(curve.t[-1] for panel in figure.panels for curve in panel.curves)
    shared: dict[str, Artist] = {}
    for axes, panel in zip(grid.flat, figure.panels, strict=False):
        _draw_panel(axes, panel)
        if panel.note:  # its curves are its own, so it gets its own legend
            axes.set_title(panel.note)
            axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0)
        else:
            shared.update(zip(*reversed(axes.get_legend_handles_labels()), strict=True))
        if end > figure.plan_end:
            line = axes.axvline(figure.plan_end, color="0.45", linestyle=":", linewidth=0.9)
            shared["end of the plan"] = line
        if figure.crash is not None:
            shared["crash"] = axes.axvline(figure.crash, color="#b00020", linestyle="-.")
    for axes in grid.flat[len(figure.panels) :]:
        axes.remove()
    for axes in grid.flat[len(figure.panels) - columns : len(figure.panels)]:
        axes.tick_params(labelbottom=True)
        axes.set(xlabel="time (s)", xlim=(0, 1.01 * max(end, figure.plan_end)))
    canvas.align_ylabels()
    if shared:
        canvas.legend(shared.values(), shared.keys(), loc="outside lower center", ncols=len(shared))
    return canvas


def _draw_panel(axes: Axes, panel: Panel) -> None:
    for curve in panel.curves:
        lines = axes.plot(curve.t, curve.values, **_CURVES[curve.role])
        lines[0].set_label(curve.label)
        if len(lines) > 1:
            for line in lines:
                line.set_linewidth(0.6 * line.get_linewidth())
    values = np.concatenate([curve.values.ravel() for curve in panel.curves])
    values = values[np.isfinite(values)]
    if not len(values):
        axes.text(0.5, 0.6, "no obstacles", ha="center", transform=axes.transAxes)
    shown = [0.0, *(x for x in (panel.low, panel.high) if x is not None)]
    low, high = values.min(initial=min(shown)), values.max(initial=max(shown))
    spare = 0.08 * (high - low) or 1.0
    bottom, top = low - (spare if low < 0 else spare / 4), high + spare
    for limit, edge in ((panel.low, bottom), (panel.high, top)):
        if limit is not None:
            axes.axhline(limit, color=_ILLEGAL, linewidth=0.8, label="limit")
            axes.axhspan(limit, edge, color=_ILLEGAL, alpha=0.13, lw=0, label="beyond the limit")
    axes.set(ylim=(bottom, top), ylabel=panel.label)
    axes.grid(color="0.92", linewidth=0.5)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_map(figure: MapFigure) -> Canvas:
    section = figure.above.section
    shape = np.ptp(section.v) / np.ptp(section.u)
    height = float(np.clip(6.05 * shape, 1.5, 6.05))
    canvas = Canvas((_WIDTH, height + 2.75))
    above, side = canvas.subplots(2, height_ratios=[height, 1.1])
    above.set_aspect("equal")
    _draw_view(above, figure.above, figure)
    path, marks = _draw_view(side, figure.side, figure)
    flown = figure.above.flown is not None
    label = f"{'flown' if flown else 'planned'} speed (m/s)"
    canvas.colorbar(path, ax=[above, side], label=label, aspect=40, pad=0.02)
    handles = [
        *marks,
        Patch(color=_OBSTACLE, label="obstacle"),
        Patch(color=_MARGIN, label=f"within the {figure.clearance:g} m clearance"),
    ]
    views = figure.above, figure.side
    if any(view.keep_outs.min() < 0 for view in views):
        handles.append(Patch(facecolor=_KEEP_OUT, edgecolor=_ILLEGAL, label="keep-out"))
    if any(zone.min() < 0 for view in views for zone, _ in view.zones):
        handles.append(Patch(color=_ZONE, alpha=0.4, label="speed zone"))
    columns = len(handles) if len(handles) <= 6 else -(-len(handles) // 2)
    canvas.legend(handles=handles, loc="outside lower center", ncols=columns)
    return canvas


def _draw_view(axes: Axes, view: View, figure: MapFigure) -> tuple[LineCollection, list[Line2D]]:
    section = view.section
    # Obstacles are never drawn so thick that a legal path would touch them.
    solid = min(section.thickness, 0.8 * figure.clearance) or section.thickness
    levels = [-1.0, solid, max(figure.clearance, 1.001 * solid)]
    distance = np.minimum(section.distance, 10 * levels[-1])
    axes.contourf(section.u, section.v, distance, levels, colors=[_OBSTACLE, _MARGIN])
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
    dot: dict[str, Any] = {"linestyle": "", "color": "black", "zorder": 4, "clip_on": False}
    marks = [
        *axes.plot(*view.planned[0], marker="o", ms=6, mfc="white", label="start", **dot),
        *axes.plot(*view.planned[-1], marker="*", ms=10, mfc="white", label="goal", **dot),
    ]
    if len(view.via):
        marks += axes.plot(*view.via.T, marker="D", ms=4.5, mfc="white", label="via point", **dot)
    if view.flown is not None:
        thin: dict[str, Any] = {**_CURVES["planned"], "linewidth": 0.5}
        marks += axes.plot(*view.planned.T, label="plan", **thin)
    if figure.crashed:
        marks += axes.plot(*track[-1], marker="X", ms=9, mfc="#e4002b", label="crash", **dot)
    axes.set(title=view.title, xlabel=view.labels[0], ylabel=view.labels[1])
    return path, marks


def _draw_constraints(axes: Axes, view: View, clearance: float, *, named: bool) -> None:
    u, v = view.section.u, view.section.v
    if (deepest := view.keep_outs.min()) < clearance:
        axes.contourf(u, v, view.keep_outs, [0, clearance], colors=[_MARGIN], zorder=0.9)
    if deepest < 0:
        axes.contourf(u, v, view.keep_outs, [2 * deepest, 0], colors=[_KEEP_OUT])
        axes.contour(u, v, view.keep_outs, [0], colors=[_ILLEGAL], linewidths=0.8, zorder=1.5)
    for zone, speed in view.zones:
        if zone.min() < 0:
            axes.contourf(u, v, zone, [2 * zone.min(), 0], colors=[_ZONE], alpha=0.3)
            if named:
                rows, columns = np.nonzero(zone < 0)
                corner = u[columns.min()], v[rows.max()]
                axes.annotate(
                    f"{speed:g} m/s", corner, (2, -2), textcoords="offset points", va="top"
                )
