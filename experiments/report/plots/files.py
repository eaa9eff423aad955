"""Figures drawn with Matplotlib, as files for a paper."""

import io
import warnings
from pathlib import Path

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from ....core.files.user_files import PathLike, atomic_write
from ..content.top_view import TopView
from ..figures.descriptions import (
    ILLEGAL,
    VIOLATION,
    ChartFigure,
    Figure,
    MapFigure,
    Panel,
    RegionFigure,
    SceneFigure,
    TimeFigure,
)
from .charts import draw_charts
from .maps import draw_map, draw_top_view
from .style import STYLE, WIDTH, add_legend, pen, tidy


def save_figure(figure: Figure | TopView, path: PathLike) -> None:
    """Draw a figure into a file; the suffix picks the format, such as .png or .pdf."""
    content = picture(figure, Path(path).suffix[1:].lower())
    with atomic_write(path) as stream:
        stream.write(content)


def picture(figure: Figure | TopView, format: str) -> bytes:
    """Return the content of a figure's file."""
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        canvas, title, stream = _draw(figure), figure.title, io.BytesIO()
        canvas.suptitle(title if len(title) <= 90 else f"{title[:40]}…{title[-49:]}")
        mark = {"Software" if format == "png" else "Creator": "stitcher figure"}
        canvas.savefig(stream, format=format, metadata=mark)
        return stream.getvalue()


def _draw(figure: Figure | TopView) -> Canvas:
    match figure:
        case TopView():
            return draw_top_view(figure)
        case MapFigure():
            return draw_map(figure)
        case SceneFigure():
            from .scene import draw_scene

            return draw_scene(figure)
        case RegionFigure():
            return _draw_region(figure)
        case ChartFigure():
            return draw_charts(figure)
        case TimeFigure():
            return _draw_panels(figure)


def _draw_panels(figure: TimeFigure) -> Canvas:
    columns = 2 if len(figure.panels) > 3 else 1
    rows = -(-len(figure.panels) // columns)
    canvas = Canvas((WIDTH, 0.9 + (1.45 if columns == 2 else 1.8) * rows))
    grid = canvas.subplots(rows, columns, sharex=True, squeeze=False)
    shared: dict[str, Artist] = {}
    for axes, panel in zip(grid.flat, figure.panels, strict=False):
        own = _draw_panel(axes, panel, shared)
        # Labels that no other panel has get a legend of their own.
        others = {c.label for other in figure.panels if other is not panel for c in other.curves}
        shared |= {label: own.pop(label) for label in [*own] if label in others}
        if own:
            size = {"handlelength": 1.0, "columnspacing": 0.8, "borderaxespad": 0, "ncols": 4}
            axes.legend(own.values(), own.keys(), loc="lower right", bbox_to_anchor=(1, 1), **size)
        if not own or columns == 1:
            axes.set_title(panel.note)
        for event in figure.events:
            shared[event.label] = axes.axvline(event.time, **pen(event.style))
    for axes in grid.flat[len(figure.panels) :]:
        axes.remove()
    for axes in grid.flat[len(figure.panels) - columns : len(figure.panels)]:
        axes.tick_params(labelbottom=True)
        axes.set(xlabel="time (s)", xlim=(0, figure.end))
    canvas.align_ylabels()
    add_legend(canvas, shared)
    return canvas


def _draw_panel(axes: Axes, panel: Panel, shared: dict[str, Artist]) -> dict[str, Artist]:
    """Draw a panel, and return its curves by label. Its other marks are added to `shared`."""
    curves = {c.label: axes.plot(c.t, c.values, **pen(c.style))[0] for c in panel.curves}
    if not any(np.isfinite(curve.values).any() for curve in panel.curves):
        axes.text(0.5, 0.6, "no obstacles", ha="center", transform=axes.transAxes)
    for limit, edge in zip((panel.low, panel.high), panel.span, strict=True):
        if limit is not None:
            axes.axhline(limit, color=ILLEGAL, linewidth=0.8)
            shared["beyond the limit"] = axes.axhspan(limit, edge, color=ILLEGAL, alpha=0.13, lw=0)
    for start, end, time, value in () if panel.violations is None else panel.violations:
        axes.axvspan(start, end, color=VIOLATION, alpha=0.15, lw=0)
        shared["violation"] = axes.plot(time, value, "x", ms=4, color=VIOLATION, zorder=4)[0]
    axes.set(ylim=panel.span, ylabel=panel.label)
    tidy(axes)
    return dict(curves)


def _draw_region(figure: RegionFigure) -> Canvas:
    canvas = Canvas((WIDTH, 4.6))
    axes = canvas.subplots()
    axes.set_facecolor((ILLEGAL, 0.13))
    shown: dict[str, Artist] = {}
    for region in figure.regions:
        axes.fill(*region.T, facecolor="white", zorder=0.4)
        shown["legal region"] = axes.fill(*region.T, fill=False, edgecolor=ILLEGAL, lw=0.8)[0]
    shown |= {x.label: axes.plot(*x.points.T, **pen(x.style))[0] for x in figure.tracks}
    if len(figure.violations):
        dots = axes.plot(*figure.violations.T, ".", ms=2, color=VIOLATION, zorder=4)
        shown["violation"] = dots[0]
    axes.set(xlabel=figure.labels[0], ylabel=figure.labels[1], aspect="equal", xlim=(0, None))
    tidy(axes)
    add_legend(canvas, shown)
    return canvas
