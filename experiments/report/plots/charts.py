"""Charts of studies and campaigns, drawn with Matplotlib."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..figures.descriptions import ILLEGAL, Chart, ChartFigure
from .style import WIDTH, add_legend, pen, tidy


def draw_charts(figure: ChartFigure) -> Canvas:
    columns = min(len(figure.charts), 2)
    rows = -(-len(figure.charts) // columns)
    canvas = Canvas((WIDTH, 0.9 + 2.3 * rows))
    shown: dict[str, Artist] = {}
    for n, chart in enumerate(figure.charts, 1):
        shown |= _draw_chart(canvas.add_subplot(rows, columns, n), chart)
    add_legend(canvas, shown)
    return canvas


def _draw_chart(axes: Axes, chart: Chart) -> dict[str, Artist]:
    shown: dict[str, Any] = {}
    abreast = [series.label for series in chart.series if series.kind == "bars"]
    stacked = np.zeros(len(chart.categories))
    for label, style, xs, ys, kind in chart.series:
        x, y = np.asarray(xs, float), np.asarray(ys, float)
        if kind == "bars":
            width = 0.8 / len(abreast)
            shift = width * (abreast.index(label) + 0.5) - 0.4
            shown[label] = axes.bar(x + shift, y, width, color=style.colour)
        elif kind == "stacked bars":
            shown[label] = axes.bar(x, y, 0.7, bottom=stacked, color=style.colour)
            stacked = stacked + np.nan_to_num(y)
        else:
            look: dict[str, Any] = {
                "line": {},
                "dotted line": {"marker": "o", "ms": 3},
                "points": {"marker": "o", "ms": 3, "linestyle": "", "alpha": 0.7, "mew": 0},
                "steps": {"drawstyle": "steps-post"},
            }[kind]
            shown[label] = axes.plot(x, y, **pen(style) | look)[0]
    for level in chart.levels:
        shown["limit"] = axes.axhline(level, color=ILLEGAL, linewidth=0.8, linestyle=":")
    if chart.categories:
        axes.set_xticks(range(len(chart.categories)), chart.categories)
    elif not any(np.any(np.mod(series.x, 1)) for series in chart.series):
        axes.locator_params(axis="x", integer=True)
    if chart.to_scale:
        axes.set_aspect("equal", "datalim")
    if abreast and not any(np.any(np.nan_to_num(series.y)) for series in chart.series):
        axes.set_ylim(0, 1)
        axes.text(0.5, 0.5, "all zero", ha="center", transform=axes.transAxes)
    for name in chart.log:
        _make_logarithmic(axes, name)
    axes.set(title=chart.title, xlabel=chart.labels[0], ylabel=chart.labels[1])
    tidy(axes)
    return shown


def _make_logarithmic(axes: Axes, name: str) -> None:
    """Ticks are written out, since the style reads no mathematics."""
    axis = getattr(axes, f"{name}axis")
    if not 0 < axis.get_data_interval()[1] < np.inf:
        return
    axes.set(**{f"{name}scale": "log"})
    low, high = getattr(axes, f"get_{name}lim")()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 5 * low else range(1, 10)
    axis.set_major_locator(LogLocator(subs=list(steps)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())
