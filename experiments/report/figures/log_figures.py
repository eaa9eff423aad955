"""What each figure of logged flights shows. A quantity that a log lacks gets no curve."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ....core.arrays import Bools, Floats
from ....worlds.overview.scenery import Surface
from ...exchange import RealFlight
from ...measures.alignment import lengths, longest_step
from ..content.log_report import LogReport
from ..content.log_words import name_of, title_of
from ..content.logged import Tracked
from ..content.thinning import even_rows
from .descriptions import (
    COLOURS,
    INK,
    PLANNED,
    Chart,
    ChartFigure,
    Curve,
    Event,
    Figure,
    Mark,
    Panel,
    SceneFigure,
    Series,
    Style,
    TimeFigure,
    Track,
)
from .map_figures import near_origin

_AFTER = 1.0  # s that are shown after a plan's end
_NO_SURFACE = Surface(np.empty((0, 3)), np.empty((0, 3), np.int64))


class _Shown:
    """A flight's look, and the rows that are drawn: with a plan, those of its time."""

    def __init__(self, tracked: Tracked, report: LogReport, colour: str) -> None:
        self.tracked, self.flight, self.style = tracked, tracked.flight, Style(colour)
        self.label = name_of(tracked) if len(report.flights) > 1 else "flown"
        t = tracked.flight.t - tracked.start
        last = report.plan.duration + _AFTER if report.plan else math.inf
        self.rows: Bools = (t >= 0) & (t <= last)
        self.t = t[self.rows]
        self.gaps = 1 + np.flatnonzero(np.diff(self.t) > longest_step(t))

    def curves(
        self, values: Floats | None, label: str = "", style: Style | None = None
    ) -> list[Curve]:
        if values is None or not np.isfinite(values[self.rows]).any():
            return []
        return [Curve(label or self.label, style or self.style, *self.broken(values))]

    def broken(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the drawn times and values, with NaN in each gap so that no line crosses it."""
        t = np.insert(self.t, self.gaps, self.t[self.gaps])
        return t, np.insert(values[self.rows], self.gaps, np.nan, axis=0)


def describe_logs(report: LogReport) -> tuple[Figure, ...]:
    """Return the figures: the scene, the path, and the errors, position and motion over time."""
    shown = [_Shown(x, report, colour) for x, colour in zip(report.flights, COLOURS, strict=False)]
    title, plan, references = title_of(report), report.plan, _references(report, shown)
    shift, labels = near_origin(shown[0].flight.position.min(axis=0))
    positions = []
    for k, label in enumerate(labels):
        curves = [c for x in shown for c in x.curves(x.flight.position[:, k] - shift[k])]
        curves += (
            Curve(x.label, x.style, x.t, x.points[:, k] - shift[k])
            for x in references
            if np.isfinite(x.points[:, k]).any()
        )
        positions.append(Panel(label, tuple(curves), from_zero=False))
    panels = {"errors": _errors(shown), "position": positions, "motion": _motion(shown, references)}
    ending = Style("#808080", 0.7, dashed=True)
    events = (Event("end of the plan", ending, plan.duration),) if plan else ()
    end = 1.01 * max(float(x.t[-1]) for x in (*shown, *references))
    timed = (
        TimeFigure(name=name, title=title, panels=kept, events=events, end=end)
        for name, each in panels.items()
        if (kept := tuple(panel for panel in each if panel.curves))
    )
    whole = [x for x in references if np.isfinite(x.points).all(axis=1).any()]
    return _scene(shown, whole, title), _path(shown, whole, title), *timed


def _references(report: LogReport, shown: Sequence[_Shown]) -> list[Track]:
    if plan := report.plan:
        t = np.linspace(0.0, plan.duration, 3000)
        speed = np.linalg.norm(plan.sample(t, 1), axis=1)
        return [Track("plan", PLANNED, t, plan.sample(t), speed=speed)]
    several = len(shown) > 1
    return [
        Track(
            f"{x.tracked.label}, setpoint" if several else "setpoint",
            PLANNED._replace(colour=x.style.colour) if several else PLANNED,
            *x.broken(x.flight.setpoint),
        )
        for x in shown
        if x.tracked.against
    ]


def _errors(shown: Sequence[_Shown]) -> list[Panel]:
    def each(measure: Callable[[Tracked], Floats | None]) -> tuple[Curve, ...]:
        return tuple(curve for x in shown for curve in x.curves(measure(x.tracked)))

    def position(label: str, note: str, shifted: Callable[[Tracked], bool]) -> Panel:
        first = shown[0].tracked
        if len(shown) > 1 or (errors := first.errors(shifted=shifted(first))) is None:
            return Panel(label, each(lambda x: x.distance(shifted=shifted(x))), note=note)
        parts = [
            curve
            for k, (axis, n) in enumerate(zip("xyz", (5, 2, 0), strict=True))
            for curve in shown[0].curves(errors[:, k], axis, Style(COLOURS[n], 0.7))
            if axis in first.axes
        ]
        parts += shown[0].curves(lengths(errors), "distance", INK)
        return Panel(label, tuple(parts), note=note)

    if shown[0].tracked.against == "plan":
        tilt = each(lambda x: None if x.tilt_error is None else np.degrees(x.tilt_error))
        return [
            position("position error (m)", "Flown minus planned", lambda x: x.offset is not None),
            Panel("tilt error (°)", tilt, note="From the plan's attitude without drag"),
        ]
    return [
        position("position error (m)", "Flown minus setpoint", lambda _: False),
        position("error, lag removed (m)", "Flown minus delayed setpoint", lambda _: True),
    ]


def _motion(shown: Sequence[_Shown], references: Sequence[Track]) -> list[Panel]:
    speed = [Curve(x.label, x.style, x.t, x.speed) for x in references if x.speed is not None]
    tilt, rate, thrust, rotors, commands, voltage = [], [], [], [], [], []
    for x in shown:
        flight, lean = x.flight, x.tracked.tilt
        speed += x.curves(x.tracked.speed)
        voltage += x.curves(flight.voltage)
        if lean is not None:
            tilt += x.curves(np.degrees(lean))
        if flight.body_rate is not None:
            rate += x.curves(np.hypot(*flight.body_rate[:, :2].T))
        if flight.specific_force is not None:
            thrust += x.curves(flight.specific_force[:, 2])
        for curves, values in ((rotors, flight.rotor_speed), (commands, flight.command)):
            for n, column in _motors(flight, values):
                own = f"motor {n}", Style(COLOURS[(n - 1) % len(COLOURS)], 0.7)
                curves += x.curves(column, *(own if len(shown) == 1 else ("", x.style)))
    return [
        Panel("speed (m/s)", tuple(speed)),
        Panel("tilt (°)", tuple(tilt)),
        Panel("body rate (rad/s)", tuple(rate), note="Roll and pitch together"),
        Panel("specific force (m/s²)", tuple(thrust), note="Along the body's z"),
        Panel("rotor speed (rad/s)", tuple(rotors)),
        Panel("motor command (0 to 1)", tuple(commands)),
        Panel("battery (V)", tuple(voltage), from_zero=False),
    ]


def _motors(flight: RealFlight, values: Floats | None) -> list[tuple[int, Floats]]:
    """Return each motor's column under the log's own number for it, in the order of those."""
    if values is None:
        return []
    numbers = flight.motor_numbers or ()
    if len(numbers) != values.shape[1]:
        numbers = range(1, values.shape[1] + 1)
    return sorted(zip(numbers, values.T, strict=True), key=lambda motor: motor[0])


def _path(shown: Sequence[_Shown], references: Sequence[Track], title: str) -> ChartFigure:
    """From above and from the side, with the rest of each log in grey."""
    shift, labels = near_origin(shown[0].flight.position.min(axis=0))
    rest = Style("#c4c9cf", 0.7)
    lines = [
        ("rest of the log", rest, x.flight.position)
        for x in shown
        if not x.rows.all() and x.tracked.run is None
    ]
    lines += [(x.label, x.style, x.broken(x.flight.position)[1]) for x in shown]
    lines += [(x.label, x.style, x.points) for x in references]
    along = int(np.ptp(shown[0].flight.position[:, :2], axis=0).argmax())
    charts = (
        Chart(
            name,
            (labels[a], labels[b]),
            tuple(Series(label, style, *(p - shift)[:, [a, b]].T) for label, style, p in lines),
            to_scale=True,
        )
        for name, a, b in (("From above", 0, 1), ("From the side", along, 2))
    )
    return ChartFigure("path", title, tuple(charts))


def _scene(shown: Sequence[_Shown], references: Sequence[Track], title: str) -> SceneFigure:
    """A plan is coloured by its speed. Setpoints jump, so beside them the flights are."""
    shift, labels = near_origin(shown[0].flight.position.min(axis=0))
    flights, plans, outlines = [], [], []
    for x in shown:
        speed, xyzw = x.tracked.speed[x.rows], x.flight.quaternion_xyzw
        if not (known := np.isfinite(speed)).any():
            speed, known = np.zeros_like(speed), ~known
        speed = np.interp(x.t, x.t[known], speed[known])
        if xyzw is not None:  # the nearest known attitude stands in for a missing one
            rows = np.flatnonzero(np.isfinite(xyzw).all(axis=1))
            after = np.searchsorted(rows, np.flatnonzero(x.rows))
            xyzw = xyzw[rows[np.minimum(after, len(rows) - 1)]] if len(rows) else None
        points = x.flight.position[x.rows] - shift
        flights.append(Track(x.label, x.style, x.t, points, speed=speed, xyzw=xyzw))
    for x in references:
        if x.speed is not None:
            plans.append(Track(x.label, x.style, x.t, x.points - shift, speed=x.speed))
        else:
            points = x.points[even_rows(len(x.t))] - shift
            segments = np.stack([points[:-1], points[1:]], axis=1)
            solid = x.style._replace(dashed=False)
            outlines.append((solid, segments[np.isfinite(segments).all(axis=(1, 2))]))
    places = np.vstack([*(x.points for x in flights + plans), *(x[:, 0] for _, x in outlines)])
    low, high = places.min(axis=0), places.max(axis=0)
    half = np.maximum(0.55 * (high - low), max(0.15 * (high - low).max(), 0.1))
    half[:2] = np.maximum(half[:2], 1.2 * half[2])  # a tall box would not fit the view
    first = (plans or flights)[0].points
    return SceneFigure(
        name="scene",
        title=title,
        labels=labels,
        box=(low + high) / 2 + np.array([-half, half]),
        azimuth=math.radians(-100 if 1.2 * half[0] > half[1] else -10),
        lower=_NO_SURFACE,
        upper=_NO_SURFACE,
        plans=tuple(plans or flights),
        flights=tuple(flights),
        marks=(Mark("start", tuple(first[0])), *[Mark("goal", tuple(first[-1]))] * bool(plans)),
        outlines=tuple(outlines),
        coloured="planned" if plans else "flown",
    )
