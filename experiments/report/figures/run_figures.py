"""What each figure of one run, or of several side by side, shows. Nothing here draws."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....core import Limits
from ....core.arrays import Floats
from ....core.lidar import as_lidar
from ....sim.conditions import as_conditions
from ...measures.audit import MOTOR_THRUST, THRUST, TILT, LimitAudit, Quantity, against
from ...measures.histories import History
from ...settings.part_names import OUR_ESTIMATOR, OUR_NAVIGATOR, OWN
from ...settings.presets import nearest_preset
from ..content.plain_text import printable
from ..content.record import Record
from .descriptions import (
    COLOURS,
    PLANNED,
    VIOLATION,
    Curve,
    Event,
    Figure,
    Panel,
    RegionFigure,
    Style,
    TimeFigure,
    Track,
)
from .error_figures import compared_error_panels, error_panels
from .map_figures import map_figure, scene_figure, shares_scene

ROTORS = ("front left", "rear left", "rear right", "front right")
_MOST_LATE = 200  # cycles that are marked
_Runs = Sequence[tuple[Record, Style]]
# A history, its legend, its style, and the limits that it is held against.
_Motion = tuple[History, str, Style, list[tuple[LimitAudit, float]]]


def describe(records: Sequence[Record]) -> tuple[Figure, ...]:
    """Return the figures: scenes, paths, cycles and errors if there are any, limits and thrust."""
    several = len(records) > 1
    records = records if several else [replace(records[0], label="flown")]
    runs = [(run, Style(colour)) for run, colour in zip(records, COLOURS, strict=False)]
    title = title_of(records)
    groups: list[list[tuple[Record, Style]]] = []
    for entry in runs:
        if shared := next((g for g in groups if shares_scene(g[0][0], entry[0])), None):
            shared.append(entry)
        else:
            groups.append([entry])
    figures: list[Figure] = [
        scene_figure(group, _numbered("scene", n, groups), title_of([run for run, _ in group]))
        for n, group in enumerate(groups)
    ]
    for n, run in enumerate(records):
        heading = f"{run.label}: " * several + title_of([run])
        figures.append(map_figure(run, _numbered("path", n, records), heading))
    quantities = dict.fromkeys(limit.quantity for run in records for limit in run.metrics.limits)
    motions = _motions(runs)
    panels = {
        "cycles": _cycles(runs),
        "errors": compared_error_panels(runs) if several else error_panels(records[0]),
        "limits": tuple(_limit_panel(motions, quantity, several) for quantity in quantities),
    }
    end = max(float(history.t[-1]) for history, *_ in motions)
    figures += (
        TimeFigure(name=name, title=title, panels=shown, events=_events(runs), end=1.01 * end)
        for name, shown in panels.items()
        if shown
    )
    return *figures, _thrust_region(motions, [run.settings.limits for run in records], title)


def title_of(records: Sequence[Record]) -> str:
    """Name one run by its main settings, or several by their number."""
    run, setup = records[0], records[0].metrics.setup
    if len(records) > 1:
        names = {other.scene.name for other in records}
        kind = "simulated flights" if all(other.log for other in records) else "runs"
        return printable(f"{len(records)} {kind}" + f" in {run.scene.name}" * (len(names) == 1))
    file = run.settings.trajectory
    words = [
        f"{'Simulated flight' if setup else 'Plan'} in {run.scene.name}",
        f"{run.settings.planner.profile} profile" if file is None else Path(file).name,
    ]
    if run.settings.unknown:
        sensor, changes = nearest_preset(as_lidar(run.settings.lidar))
        if (navigator := run.settings.navigation.navigator) != OUR_NAVIGATOR:
            words[1] = "own navigator" if navigator == OWN else navigator
        words.insert(1, f"unknown map, {sensor}{' (changed)' * bool(changes)}")
    if setup:
        conditions, changes = nearest_preset(as_conditions(run.settings.conditions))
        words += [f"{conditions}{' (changed)' * bool(changes)}", setup.controller]
        if (estimator := run.settings.estimator) != OUR_ESTIMATOR:
            words.append("own estimator" if estimator == OWN else estimator)
        words.append(f"seed {setup.seed}")
    return printable(", ".join(words))


def _numbered(name: str, n: int, among: Sequence[object]) -> str:
    return name if len(among) == 1 else f"{name}-{n + 1}"


def _events(runs: _Runs) -> tuple[Event, ...]:
    ends = {run.trajectory.duration for run, _ in runs}
    events = []
    if len(ends) == 1 and any(run.log for run, _ in runs):
        events.append(Event("end of the plan", Style("#808080", 0.7, dashed=True), ends.pop()))
    for run, style in runs:
        if run.log and run.log.crash:
            label, colour = run.ending, VIOLATION
            if len(runs) > 1:
                label, colour = f"{run.ending} of {run.label}", style.colour
            events.append(Event(label, Style(colour, 1.4, dashed=True), run.log.crash.time))
    return tuple(events)


def _cycles(runs: _Runs) -> tuple[Panel, ...]:
    """The compute time of each cycle in unknown space, and how long its commitment lasts."""
    spent, lasting, late, delays = [], [], [], set()
    for run, style in runs:
        if not (run.log and (navigation := run.log.navigation) and navigation.commitments):
            continue
        due, ms = np.transpose([(x.time, 1e3 * x.compute_time) for x in navigation.cycles])
        t, leaves, rests = np.transpose(
            [(x.time, x.brakes_at, x.trajectory.duration) for x in navigation.commitments]
        )
        several, delay = len(runs) > 1, 1e3 * navigation.delay
        spent.append(Curve(run.label if several else "each cycle", style, due, ms))
        lasting.append(Curve(run.label if several else "until rest", style, t, rests))
        if not several and (leaves < rests).any():
            lasting.append(Curve("until its backup", Style(COLOURS[1]), t, leaves))
        late.append(np.column_stack([due, due, due, ms])[ms > delay])
        delays.add(delay)
    if not spent:
        return ()
    overruns, delay = np.vstack(late), max(delays)
    note = f"{len(overruns):,} over the delay" + f" of {delay:g} ms" * (len(delays) == 1)
    worst = overruns[np.argsort(-overruns[:, 3])[:_MOST_LATE]]
    return (
        Panel("compute time (ms)", tuple(spent), high=delay, note=note, violations=worst),
        Panel("commitment (s)", tuple(lasting), note="How long each lasts"),
    )


def _motions(runs: _Runs) -> list[_Motion]:
    """List the flights and then the plans. A plan that all runs share is listed once."""
    first = runs[0][0]
    shared = all(np.array_equal(run.planned.thrust, first.planned.thrust) for run, _ in runs)
    flights: list[_Motion] = []
    plans: list[_Motion] = []
    for run, style in runs:
        limits = run.metrics.limits
        if run.flown:
            held = [(limit, limit.flown.limit) for limit in limits if limit.flown]
            flights.append((run.flown, run.label, style, held))
        asked = [(limit, limit.asked) for limit in limits]
        if not shared:
            own = PLANNED._replace(colour=style.colour)
            plans.append((run.planned, f"{run.label}, planned", own, asked))
        elif not plans:
            label = f"planned, {'with' if run.metrics.plan.with_drag else 'without'} drag"
            plans.append((run.planned, label, PLANNED, asked))
    return flights + plans


def _limit_panel(motions: list[_Motion], quantity: Quantity, several: bool) -> Panel:
    scale, curves, spells = quantity.shown_scale, [], []
    asked: dict[bool, set[float]] = {False: set(), True: set()}
    for history, label, style, limits in motions:
        if (values := getattr(history, quantity.name)) is None:
            continue
        if quantity is not MOTOR_THRUST:
            curves.append(Curve(label, style, history.t, scale * values))
        else:
            named = not several and (not style.dashed or len(motions) == 1)
            for n, rotor in enumerate(ROTORS):
                own = Style(COLOURS[n], 0.8) if named else style._replace(width=0.5)
                curves.append(Curve(rotor if named else label, own, history.t, values[:, n]))
        for limit, level in limits:
            if limit.quantity is quantity:
                asked[limit.upper].add(scale * limit.asked)
                spells.append(_spells(history.t, values, level, limit.upper) * [1, 1, 1, scale])
    differ = any(len(levels) > 1 for levels in asked.values())
    return Panel(
        f"{quantity.label} ({quantity.shown_unit})",
        tuple(curves),
        low=min(asked[False], default=None),
        high=max(asked[True], default=None),
        note="The loosest of the runs' limits is drawn" * differ,
        violations=np.vstack(spells),
    )


def _spells(t: Floats, values: Floats, limit: float, upper: bool) -> Floats:
    """Return the rows of `Panel.violations`. Spells too close to tell apart are joined."""
    worst, excess = against(values, limit, upper=upper)
    beyond = np.flatnonzero(excess > 0)
    rows = []
    for spell in np.split(beyond, np.flatnonzero(np.diff(t[beyond]) > t[-1] / 200) + 1):
        if len(spell):
            peak = spell[excess[spell].argmax()]
            rows.append((t[spell[0]], t[spell[-1]], t[peak], worst[peak]))
    return np.array(rows).reshape(-1, 4)


def _thrust_region(motions: list[_Motion], limits: list[Limits], title: str) -> RegionFigure:
    """The thrust vector, turned about the vertical into one plane."""

    def plane(thrust: Floats | float, tilt: Floats) -> Floats:
        return np.column_stack([thrust * np.sin(tilt), thrust * np.cos(tilt)])

    regions = []
    for least, most, tilt in dict.fromkeys((x.thrust_min, x.thrust_max, x.tilt) for x in limits):
        arc = np.linspace(0.0, tilt, 60)
        regions.append(np.vstack([plane(most, arc), plane(least, arc[::-1]), [0, most]]))
    tracks, outside = [], []
    for history, label, style, held in motions:
        points = plane(history.thrust, history.tilt)
        tracks.append(Track(label, style, history.t, points))
        for limit, level in held:
            if limit.quantity in (THRUST, TILT):
                values = getattr(history, limit.quantity.name)
                outside.append(points[against(values, level, upper=limit.upper)[1] > 0])
    return RegionFigure(
        name="thrust",
        title=title,
        labels=("horizontal thrust / mass (m/s²)", "vertical thrust / mass (m/s²)"),
        regions=tuple(regions),
        tracks=tuple(tracks),
        violations=np.vstack(outside),
    )
