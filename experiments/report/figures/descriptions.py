"""What figures are made of, with no plotting library in it. `plots` and `charts` draw these."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....core.arrays import Floats
from ....worlds.overview.scenery import Surface
from ..content.sections import Section


class Style(NamedTuple):
    """A line's colour, its width in points, and whether it is dashed."""

    colour: str
    width: float = 1.1
    dashed: bool = False


# The first six are Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"),
    *("#332288", "#999933", "#882255", "#44AA99", "#777777", "#661100"),
)
PLANNED, INK = Style("#000000", 0.8, dashed=True), Style("#000000")
KEEP_OUT, ZONE = Style("#D55E00", 0.8), Style("#56B4E9", 0.8)
ILLEGAL, VIOLATION, OBSTACLE = "#D55E00", "#d0021b", "#9aa0a6"
OBSTACLES = ("#d5dae0", "#7c8691")  # at their foot and at their top
# What a replay of a flight through unknown space draws. `flat` is for floors and ceilings.
REPLAY = {
    "seen": Style("#39424c"),
    "flat": Style("#dde3ea"),
    "plan": Style("#009E73", dashed=True),
    "committed": Style("#0072B2"),
    "brake": Style("#D55E00"),
    "flown": Style("#CC79A7"),
}
REPLAY_NAMES = {
    "seen": "seen",
    "plan": "exploratory trajectory",
    "committed": "commitment",
    "brake": "its backup",
    "flown": "flown",
}
ELEVATION = math.radians(55)  # from which a scene is seen at first
# Plasma without its last yellow, which is lost on white.
SPEEDS = ("#0d0887", "#5002a2", "#8606a6", "#b42e8d", "#d7566c", "#f1834c", "#feb82c")


@dataclass(frozen=True, eq=False)
class Curve:
    """Values (n,) over times (n,). Only the first of those that share a label is in the legend."""

    label: str
    style: Style
    t: Floats
    values: Floats


@dataclass(frozen=True, eq=False)
class Panel:
    """Curves on one axis.

    Attributes:
        low, high: the lowest and highest legal value, where there is one.
        violations: (n, 4) for each spell beyond a limit: when it starts, when it ends, and the
            time and value of its worst moment.
        from_zero: whether the axis includes zero.
    """

    label: str
    curves: tuple[Curve, ...]
    low: float | None = None
    high: float | None = None
    note: str = ""
    violations: Floats | None = None
    from_zero: bool = True

    @property
    def span(self) -> tuple[float, float]:
        """The axis's range: all finite values, the limits and zero, with room to spare."""
        values = np.concatenate([curve.values for curve in self.curves])
        values = values[np.isfinite(values)]
        anchor = 0.0 if self.from_zero or not len(values) else float(values[0])
        shown = [anchor, *(x for x in (self.low, self.high) if x is not None)]
        low, high = float(values.min(initial=min(shown))), float(values.max(initial=max(shown)))
        spare = 0.08 * (high - low) or 1.0
        return low - (spare if low < 0 else spare / 4), high + spare


class Event(NamedTuple):
    """A moment to mark on every panel, s."""

    label: str
    style: Style
    time: float


@dataclass(frozen=True, kw_only=True)
class TimeFigure:
    """Panels over a shared time axis, which runs from 0 to `end` s."""

    name: str
    title: str
    panels: tuple[Panel, ...]
    events: tuple[Event, ...]
    end: float


@dataclass(frozen=True, eq=False)
class Track:
    """Points (n, 2) or (n, 3) over times (n,), with the speed (n,) or attitude (n, 4) if known."""

    label: str
    style: Style
    t: Floats
    points: Floats
    speed: Floats | None = None
    xyzw: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class RegionFigure:
    """Tracks in a plane, the (n, 2) outlines of their legal regions, and the points outside."""

    name: str
    title: str
    labels: tuple[str, str]
    regions: tuple[Floats, ...]
    tracks: tuple[Track, ...]
    violations: Floats


class Mark(NamedTuple):
    """A place in a scene."""

    kind: Literal["start", "goal", "via point", "crash", "error"]
    place: tuple[float, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class SceneFigure:
    """Plans and flights among obstacles, in the coordinates that `labels` name.

    Attributes:
        box: (2, 3) the axes' ranges.
        azimuth: from which side to look at first, rad.
        lower, upper: as in `Scene`; the upper obstacles are drawn faintly.
        outlines: (n, 2, 3) segments of each keep-out and speed zone.
        coloured: what `plans` holds, which is coloured by its speed: "planned" or "flown".
    """

    name: str
    title: str
    labels: tuple[str, ...]
    box: Floats
    azimuth: float
    lower: Surface
    upper: Surface
    plans: tuple[Track, ...]
    flights: tuple[Track, ...]
    marks: tuple[Mark, ...]
    outlines: tuple[tuple[Style, Floats], ...]
    coloured: str = "planned"

    @property
    def eye(self) -> Floats:
        """The unit vector towards the viewer."""
        flat = math.cos(ELEVATION)
        x, y = flat * math.cos(self.azimuth), flat * math.sin(self.azimuth)
        return np.array([x, y, math.sin(ELEVATION)])

    @property
    def top_speed(self) -> float:
        """The end of the speeds' colour scale, m/s."""
        return max([1e-3, *(float(x.speed.max()) for x in self.plans if x.speed is not None)])


@dataclass(frozen=True, eq=False, kw_only=True)
class View:
    """A section of the world with the plan and the flight, in its coordinates.

    Attributes:
        planned, flown, via: (n, 2) each.
        goal: (2,), or None if it is not in the section.
        keep_outs: distance to the nearest keep-out on the section's grid, negative inside.
        zones: the like for each speed zone, with its limit in m/s.
    """

    title: str
    labels: tuple[str, str]
    section: Section
    planned: Floats
    flown: Floats | None
    via: Floats
    keep_outs: Floats
    zones: tuple[tuple[Floats, float], ...]
    goal: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class MapFigure:
    """The path from above and from the side. `speed` is the flight's, or else the plan's."""

    name: str
    title: str
    above: View
    side: View
    speed: Floats
    clearance: float
    crashed: bool
    ending: Literal["crash", "error"] = "crash"


class Series(NamedTuple):
    """Values to draw. For bars, `x` counts the chart's categories, and NaN leaves one out."""

    label: str
    style: Style
    x: ArrayLike
    y: ArrayLike
    kind: Literal["line", "dotted line", "points", "steps", "bars", "stacked bars"] = "line"


@dataclass(frozen=True, eq=False)
class Chart:
    """Series on two labelled axes. `log` names the logarithmic ones, and `levels` are limits."""

    title: str
    labels: tuple[str, str]
    series: tuple[Series, ...]
    categories: tuple[str, ...] = ()
    log: Literal["", "x", "y", "xy"] = ""
    levels: tuple[float, ...] = ()
    to_scale: bool = False


@dataclass(frozen=True, eq=False)
class ChartFigure:
    """Charts, two abreast, with one legend."""

    name: str
    title: str
    charts: tuple[Chart, ...]


Figure = MapFigure | SceneFigure | TimeFigure | RegionFigure | ChartFigure
