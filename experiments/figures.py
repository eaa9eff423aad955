"""What each figure of a run shows. Nothing here draws; `plots` does."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats
from ..sim.conditions import as_conditions
from .audit import Quantity
from .histories import History, Tracking
from .metrics import FlightMetrics
from .presets import nearest_preset
from .regions import box_excess, keep_out_distance
from .runs import Run
from .sections import Section, from_above, from_the_side, ground_distance
from .text import printable

Role = Literal["planned", "flown", "main", "other", "x", "y", "z"]


@dataclass(frozen=True, eq=False)
class Curve:
    """Values (n,), or several alike (n, k), over times (n,). The role picks the style."""

    label: str
    role: Role
    t: Floats
    values: Floats


@dataclass(frozen=True)
class Panel:
    """Curves on one axis, and the lowest and highest legal value where there is one."""

    label: str
    curves: tuple[Curve, ...]
    low: float | None = None
    high: float | None = None
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class TimeFigure:
    """Panels over a shared time axis, on which the plan's end and a crash are marked (s)."""

    name: str
    title: str
    panels: tuple[Panel, ...]
    plan_end: float
    crash: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class View:
    """A section of the world with the plan and the flight, in its coordinates.

    Attributes:
        planned, flown, via: (n, 2) each.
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


Figure = MapFigure | TimeFigure


def describe(run: Run) -> tuple[Figure, ...]:
    """Return the figures of a run: path, limits, and errors if it was flown."""
    flight = run.metrics.flight
    title = _title(run)
    panels = {"limits": _limit_panels(run)}
    if flight and run.tracking:
        panels["errors"] = _error_panels(run.tracking, flight)
    end, crash = run.metrics.plan.duration, flight.crash.time if flight and flight.crash else None
    return _path(run, title, crashed=crash is not None), *(
        TimeFigure(name=name, title=title, panels=shown, plan_end=end, crash=crash)
        for name, shown in panels.items()
    )


def _title(run: Run) -> str:
    setup, file = run.metrics.setup, run.settings.trajectory
    words = [
        f"{'Simulated flight' if setup else 'Plan'} in {run.world.name}",
        f"{run.settings.planner.profile} profile" if file is None else Path(file).name,
    ]
    if setup:
        conditions, changes = nearest_preset(as_conditions(run.settings.conditions))
        words += [f"{conditions}{' (changed)' * bool(changes)}", setup.controller]
        words.append(f"seed {setup.seed}")
    return printable(", ".join(words))


def _path(run: Run, title: str, *, crashed: bool) -> MapFigure:
    planned, flown, settings = run.planned, run.flown, run.settings
    # The cuts follow the plan, which reaches the goal even if the flight does not.
    path, bounds = planned.position, run.bounds
    passes = _passes(path, np.array(settings.mission.via))

    def view(
        title: str, labels: tuple[str, str], cut: Section, plan: Floats, flight: Floats | None
    ) -> View:
        return View(
            title=title,
            labels=labels,
            section=cut,
            planned=plan,
            flown=flight,
            via=plan[passes],
            keep_outs=keep_out_distance(settings.keep_outs, cut.places),
            zones=tuple((box_excess(z.bounds, cut.places), z.speed) for z in settings.speed_zones),
        )

    return MapFigure(
        name="path",
        title=title,
        above=view(
            "From above, cut at the height of the nearby path",
            ("x (m)", "y (m)"),
            from_above(run.world, path, bounds),
            path[:, :2],
            None if flown is None else flown.position[:, :2],
        ),
        side=view(
            "From the side, cut along the planned path",
            ("distance over the ground (m)", "z (m)"),
            from_the_side(run.world, path, bounds),
            np.column_stack([ground_distance(path), path[:, 2]]),
            None if flown is None else _beside(planned, flown),
        ),
        speed=(flown or planned).speed,
        clearance=settings.planner.clearance or 0.0,
        crashed=crashed,
    )


def _passes(path: Floats, via: Floats) -> list[int]:
    """Return the sample at which the path is nearest to a via point, each time that it passes."""
    step = np.linalg.norm(np.diff(path, axis=0), axis=1).max() + 1e-6
    found = []
    for point in via:
        distance = np.linalg.norm(path - point, axis=1)
        near = np.flatnonzero(distance <= step)
        visits = np.split(near, np.flatnonzero(np.diff(near) > 1) + 1)
        found += [int(visit[distance[visit].argmin()]) for visit in visits if len(visit)]
    return sorted(found)


def _beside(planned: History, flown: History) -> Floats:
    """Place each flown position in the side view, at the nearest point of the planned path.

    A second counts as a metre, which keeps the laps apart.
    """
    plan, flight = (np.column_stack([x.position, x.t]) for x in (planned, flown))
    nearest = KDTree(plan).query(flight)[1]
    return np.column_stack([ground_distance(planned.position)[nearest], flown.position[:, 2]])


def _error_panels(errors: Tracking, flight: FlightMetrics) -> tuple[Panel, ...]:
    t, position = errors.t, flight.position_error
    axes: tuple[Role, ...] = ("x", "y", "z")
    tilts: tuple[tuple[str, Role, Floats, float], ...] = (
        ("with", "main", errors.tilt_with_drag, flight.tilt_error_with_drag.rmse),
        ("without", "other", errors.tilt_without_drag, flight.tilt_error_without_drag.rmse),
    )
    distance = np.linalg.norm(errors.position, axis=1)
    return (
        Panel(
            "position error (m)",
            (
                Curve(f"distance, RMSE {position.rmse:.3f} m", "main", t, distance),
                *(Curve(axis, axis, t, errors.position[:, k]) for k, axis in enumerate(axes)),
            ),
            note="Flown minus planned",
        ),
        Panel(
            "tilt error (°)",
            tuple(
                Curve(f"{word} drag, RMSE {np.degrees(rmse):.2f}°", role, t, np.degrees(values))
                for word, role, values, rmse in tilts
            ),
            note="From the plan's attitude",
        ),
    )


def _limit_panels(run: Run) -> tuple[Panel, ...]:
    quantities = dict.fromkeys(limit.quantity for limit in run.metrics.limits)
    return tuple(_limit_panel(run, quantity) for quantity in quantities)


def _limit_panel(run: Run, quantity: Quantity) -> Panel:
    scale = quantity.shown_scale
    asked = {x.upper: x.asked * scale for x in run.metrics.limits if x.quantity is quantity}
    planned = f"planned, {'with' if run.metrics.plan.with_drag else 'without'} drag"
    curves = [Curve(planned, "planned", run.planned.t, getattr(run.planned, quantity.name) * scale)]
    if run.flown:
        curves.append(
            Curve("flown", "flown", run.flown.t, getattr(run.flown, quantity.name) * scale)
        )
    label = f"{quantity.label} ({quantity.shown_unit})"
    return Panel(label, tuple(curves), low=asked.get(False), high=asked.get(True))
