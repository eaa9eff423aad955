"""Figures of where a run went: two cuts through the world, and a view in 3D."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from ....core.arrays import Floats
from ...measures.histories import History
from ...measures.regions import box_edges, box_excess, keep_out_distance, keep_out_edges
from ..content.record import Record
from ..content.sections import Section, ground_distance
from .descriptions import KEEP_OUT, ZONE, MapFigure, Mark, SceneFigure, Style, Track, View

_NEAR = 1e4  # m; graphics cards count in single precision, so farther scenes are shifted


def map_figure(run: Record, name: str, title: str) -> MapFigure:
    """Describe a run's path from above and from the side."""
    planned, flown, settings, scene = run.planned, run.flown, run.settings, run.scene
    # The cuts follow the plan, which reaches the goal even if the flight does not.
    path = planned.position
    passes = _passes(path, np.array(settings.mission.via))
    reached = not run.metrics.navigation or run.metrics.navigation.outcome == "arrived"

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
            goal=plan[-1] if reached else run.goal[:2] if cut is scene.above else None,
            keep_outs=keep_out_distance(settings.keep_outs, cut.places),
            zones=tuple((box_excess(z.bounds, cut.places), z.speed) for z in settings.speed_zones),
        )

    return MapFigure(
        name=name,
        title=title,
        above=view(
            "From above, cut at the height of the nearby path",
            ("x (m)", "y (m)"),
            scene.above,
            path[:, :2],
            None if flown is None else flown.position[:, :2],
        ),
        side=view(
            "From the side, cut along the planned path",
            ("distance over the ground (m)", "z (m)"),
            scene.side,
            np.column_stack([ground_distance(path), path[:, 2]]),
            None if flown is None else _beside(planned, flown),
        ),
        speed=(flown or planned).speed,
        clearance=settings.planner.clearance or 0.0,
        crashed=bool(run.log and run.log.crashed),
        ending=run.ending,
    )


def shares_scene(first: Record, other: Record) -> bool:
    """Tell whether one run's surroundings hold another's plan too."""
    a, b = first.scene, other.scene
    inside = box_excess(a.box, other.planned.position).max() <= 0
    return (a.name, a.points) == (b.name, b.points) and bool(inside)


def scene_figure(runs: Sequence[tuple[Record, Style]], name: str, title: str) -> SceneFigure:
    """Describe runs in the first one's surroundings. A flight's track has its run's style."""
    scene = runs[0][0].scene
    shift, labels = near_origin(scene.box[0])
    plans, flights, marks, outlines = [], [], [], []
    for run, style in runs:
        planned, settings = run.planned, run.settings
        path = planned.position - shift
        if not any(np.array_equal(plan.points, path) for plan in plans):
            plans.append(Track(run.label, style, planned.t, path, speed=planned.speed))
        if log := run.log:
            track = log.position - shift
            flights.append(Track(run.label, style, log.t, track, xyzw=log.quaternion_xyzw))
            marks += [Mark(run.ending, tuple(track[-1]))] * log.crashed
        marks += [Mark("start", tuple(path[0])), Mark("goal", tuple(run.goal - shift))]
        marks += [Mark("via point", tuple(via - shift)) for via in settings.mission.via]
        outlines += [(KEEP_OUT, keep_out_edges(x, scene.box) - shift) for x in settings.keep_outs]
        outlines += [(ZONE, box_edges(x.bounds, scene.box) - shift) for x in settings.speed_zones]
    tracks = np.vstack([scene.box - shift, *(flight.points for flight in flights)])
    dx, dy, _ = scene.box[1] - scene.box[0]
    return SceneFigure(
        name=name,
        title=title,
        labels=labels,
        box=np.array([tracks.min(axis=0), tracks.max(axis=0)]),
        azimuth=math.radians(-100 if 1.2 * dx > dy else -10),  # the longer side runs across
        lower=scene.lower._replace(vertices=scene.lower.vertices - shift),
        upper=scene.upper._replace(vertices=scene.upper.vertices - shift),
        plans=tuple(plans),
        flights=tuple(flights),
        marks=tuple({(x.kind, *np.round(x.place, 3)): x for x in marks}.values()),
        outlines=tuple(outlines),
    )


def near_origin(corner: Floats) -> tuple[Floats, tuple[str, ...]]:
    """Return what to subtract from places around a corner to draw them, and the axes' labels."""
    shift = np.where(np.abs(corner) > _NEAR, 100 * np.floor(corner / 100), 0.0)
    return shift, tuple(
        f"{axis} {'−' if by > 0 else '+'} {abs(by):.0f} (m)" if by else f"{axis} (m)"
        for axis, by in zip("xyz", shift, strict=True)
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
