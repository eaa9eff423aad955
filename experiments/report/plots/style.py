"""The look of the figures for paper, at the width of a two-column page."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure as Canvas

from ..figures.descriptions import SPEEDS, VIOLATION, Style

SPEED_COLOURS = LinearSegmentedColormap.from_list("speed", SPEEDS)
WIDTH = 7.16  # inches
STYLE: dict[Any, Any] = {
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
MARKS: dict[str, dict[str, Any]] = {
    name: {"label": name, "marker": marker, "ms": size, "mfc": fill}
    | {"linestyle": "", "color": "black", "zorder": 6, "clip_on": False}
    for name, marker, size, fill in (
        ("start", "o", 6, "white"),
        ("goal", "*", 10, "white"),
        ("via point", "D", 4.5, "white"),
        ("crash", "X", 9, VIOLATION),
        ("error", "P", 9, VIOLATION),
    )
}


def pen(style: Style) -> dict[str, Any]:
    """Return a line's keywords. A dashed line lies on top, where the other shows through it."""
    dashes = {"linestyle": (0, (3, 1.5)), "zorder": 3} if style.dashed else {}
    return {"color": style.colour, "linewidth": style.width, **dashes}


def tidy(axes: Axes) -> None:
    """Give axes a faint grid and an open frame."""
    axes.grid(color="0.92", linewidth=0.5)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def add_legend(canvas: Canvas, entries: dict[str, Artist]) -> None:
    """Set a legend below the figure, in as many columns as fit."""
    if entries:
        widths = [len(label) + 9 for label in entries]
        columns = len(entries) if sum(widths) <= 120 else max(120 // max(widths), 1)
        # Matplotlib would leave out a label that starts with an underscore.
        labels = [f" {label}" if label.startswith("_") else label for label in entries]
        canvas.legend(entries.values(), labels, loc="outside lower center", ncols=columns)
