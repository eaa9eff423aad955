"""Study 7: the paper's six flight experiments, simulated in field and onboard conditions."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from ...core import StitcherWarning, Vehicle
from ...core.progress import progress
from ..report.content.plain_text import counted
from ..report.content.tables import Column, Table
from ..report.figures.descriptions import COLOURS, PLANNED, Chart, ChartFigure, Series, Style
from ..runs.run import Run, audited, fly_plan, planned_run
from ..settings.groups import Settings, make_planner
from .arenas import Arena, Findings, Scope
from .loops import fastest_loop

TITLE = "The six flight experiments, simulated"
CLEARANCE = 0.6  # m; the paper's vehicle strayed by up to 0.56 m


class _Experiment(NamedTuple):
    """The paper's speed limit (m/s), length (m), and RMSE on hardware (m, degrees)."""

    speed: float
    length: float
    laps: int
    position: float
    tilt: float


_EXPERIMENTS = (
    _Experiment(10.0, 55.8, 1, 0.22, 4.81),
    _Experiment(10.0, 110.0, 2, 0.23, 6.12),
    _Experiment(12.5, 163.0, 2, 0.32, 6.90),
    _Experiment(15.0, 116.0, 1, 0.33, 7.00),
    _Experiment(15.0, 199.0, 2, 0.41, 7.30),
    _Experiment(17.5, 96.0, 1, 0.36, 8.80),
)
_PLANS = ("order 3", "order 4", "order 3, slowed", "flight profile")
_RHOS = (1e3, 3e3, 1e4)  # the paper gives none for its flights
_CONTROLLERS = ("paper", "indi")
_ROUGH = "order 3, racer, onboard"  # the same plans, under the paper's controller alone
_ROWS = (("order 3", "paper"), (_ROUGH, "paper"), ("order 3", "indi"), (_PLANS[-1], "indi"))
_Runs = dict[tuple[int, str, str], list[Run]]  # by experiment, plan and controller


def study(scope: Scope) -> Findings:
    """Plan loops of the paper's lengths and speed limits, and fly each in several winds."""
    (arena,) = scope.arenas
    experiments, seeds = (_EXPERIMENTS[:1], 1) if scope.quick else (_EXPERIMENTS, 10)
    runs: _Runs = {}
    with progress("Flying the loops", len(experiments) * len(_PLANS) * 2) as advance:
        for number, experiment in enumerate(experiments, 1):
            for name, plan in _plans(arena, experiment).items():
                for controller in _CONTROLLERS:
                    runs[number, name, controller] = _flights(plan, controller, seeds)
                    advance(1)
            runs[number, _ROUGH, "paper"] = _flights(
                _roughened(runs[number, "order 3", "paper"][0]), "paper", seeds
            )
    numbered = [*enumerate(experiments, 1)]
    tables = _by_experiment(runs, numbered, seeds), _by_plan(runs)
    charts = (*(_rmse_chart(runs, numbered, kind) for kind in (0, 1)), *_last_flight(runs))
    return tables, ChartFigure("flights", TITLE, charts)


def _plans(arena: Arena, experiment: _Experiment) -> dict[str, Run]:
    """Plan one loop in each of the `_PLANS`."""
    clearance = arena.base.planner.clearance or CLEARANCE

    def settings(rho: float, **options: Any) -> Settings:
        own = arena.settings(clearance=clearance, time_weight=rho, **options)
        return replace(own, limits=replace(own.limits, speed=experiment.speed), conditions="field")

    def plan(rhos: Iterable[float], time: float = 0.0, **options: Any) -> Run:
        """Plan with the ρ whose flight time is nearest to `time`."""

        def miss(each: Settings) -> float:
            return abs(make_planner(each, arena.world).plan(**asdict(loop)).duration - time)

        best = replace(min((settings(rho, **options) for rho in rhos), key=miss), mission=loop)
        return planned_run(best, make_planner(best, arena.world))

    planners = [make_planner(settings(rho), arena.world) for rho in _RHOS]
    planner, loop = fastest_loop(planners, experiment.length, experiment.laps)
    rho = planner.options.time_weight
    smooth = plan(np.geomspace(1e3, 1e6, 13).tolist(), order=4)
    slowed = plan(np.geomspace(10, 1e3, 25).tolist(), smooth.trajectory.duration)
    runs = plan([rho]), smooth, slowed, plan([rho], profile="flight")
    if abs((length := runs[0].metrics.plan.length) / experiment.length - 1) > 0.15:
        message = (
            f"the nearest loop to the paper's {experiment.length:g} m in {arena.name} has "
            f"{length:.0f} m, so the two do not compare; use a map of about 45 × 35 m"
        )
        warnings.warn(message, StitcherWarning, stacklevel=2)
    return dict(zip(_PLANS, runs, strict=True))


def _roughened(run: Run) -> Run:
    """Return a run's plan, to be flown with fitted aerodynamics in `onboard` conditions."""
    settings = replace(run.settings, vehicle=Vehicle.preset("racer"), conditions="onboard")
    return audited(settings, run.world, run.trajectory)


def _flights(plan: Run, controller: str, count: int) -> list[Run]:
    each = (
        replace(plan.settings, controller=controller, seed=plan.settings.seed + n)
        for n in range(count)
    )
    runs = (fly_plan(replace(plan, settings=settings)) for settings in each)
    # Only the first is drawn, and all the others' samples would take gigabytes.
    return [next(runs), *(replace(run, log=None, flown=None, tracking=None) for run in runs)]


def _rmse(runs: list[Run]) -> list[float]:
    """Return the mean RMSE of the position (m), and of the tilt without and with drag (degrees)."""
    flights = [run.metrics.flight for run in runs if run.metrics.flight]
    errors = [
        (x.position_error, x.tilt_error_without_drag, x.tilt_error_with_drag) for x in flights
    ]
    position, *tilts = np.mean([[error.rmse for error in row] for row in errors], axis=0).tolist()
    return [position, *map(math.degrees, tilts)]


def _crashes(runs: list[Run]) -> int:
    return sum(run.metrics.outcome == "crashed" for run in runs)


def _by_experiment(runs: _Runs, numbered: list[tuple[int, _Experiment]], seeds: int) -> Table:
    rows = []
    for number, paper in numbered:
        facts = paper.length, paper.speed, paper.position, paper.tilt, None, None
        rows.append([number, "paper, on hardware", *facts])
        for plan, controller in _ROWS:
            own, name = runs[number, plan, controller], f"{plan}, {controller} controller"
            extent = own[0].metrics.plan.length, own[0].planned.speed.max()
            rows.append([number, name, *extent, *_rmse(own), _crashes(own)])
    columns = [
        *(Column("experiment", "d"), Column("flown by"), Column("length (m)", ".1f")),
        *(Column("top speed (m/s)", ".1f"), Column("position RMSE (m)", ".3f")),
        *(Column("tilt RMSE (°)", ".1f"), Column("with drag (°)", ".1f"), Column("crashes", "d")),
    ]
    note = (
        f"Ours are simulated: means over {counted(seeds, 'wind')}, with the default vehicle in "
        "field conditions unless the row says otherwise. "
        "They do not predict a real vehicle's errors. The paper's speed is its limit. Tilt is "
        "against the plan's attitude, without drag and with it."
    )
    return Table(TITLE, columns, rows, note)


def _by_plan(runs: _Runs) -> Table:
    rows = []
    for name in _PLANS:
        for controller in _CONTROLLERS:
            own = [
                run for key, some in runs.items() if key[1:] == (name, controller) for run in some
            ]
            time = np.mean([run.trajectory.duration for run in own])
            rows.append([name, controller, time, *_rmse(own), len(own), _crashes(own)])
    rows.append(["paper: order 3", "on hardware", None, 0.21, 5.08, None, 2, None])
    rows.append(["paper: GCOPTER", "on hardware", None, 0.21, 3.785, None, 2, None])
    columns = [
        *(Column("plan"), Column("controller"), Column("flight time (s)", ".2f")),
        *(Column("position RMSE (m)", ".3f"), Column("tilt RMSE (°)", ".1f")),
        *(Column("with drag (°)", ".1f"), Column("flights", "d"), Column("crashes", "d")),
    ]
    note = (
        "Means over all the loops. Order 4 has the ρ that makes it quickest, and the slowed "
        "order 3 the ρ that comes nearest to that time. The paper's smooth plans are GCOPTER's, on "
        "two other loops."
    )
    return Table("Primitives of order 3 against 4", columns, rows, note)


def _rmse_chart(runs: _Runs, numbered: list[tuple[int, _Experiment]], kind: int) -> Chart:
    places = range(len(numbered))
    hardware = [(paper.position, paper.tilt)[kind] for _, paper in numbered]
    series = [Series("paper, on hardware", Style(COLOURS[10]), places, hardware, "bars")]
    for (plan, controller), colour in zip(_ROWS[:3], (COLOURS[k] for k in (0, 2, 1)), strict=True):
        ours = [_rmse(runs[number, plan, controller])[kind] for number, _ in numbered]
        label = f"{controller} controller{plan.removeprefix('order 3')}, simulated"
        series.append(Series(label, Style(colour), places, ours, "bars"))
    name, unit = (("Position", "m"), ("Tilt", "°"))[kind]
    labels, categories = ("experiment", f"RMSE ({unit})"), tuple(str(n) for n, _ in numbered)
    return Chart(f"{name} error", labels, tuple(series), categories)


def _last_flight(runs: _Runs) -> tuple[Chart, Chart]:
    number = max(key[0] for key in runs)
    run = runs[number, "order 3", "paper"][0]
    assert run.flown
    motions = (
        ("paper controller, simulated", Style(COLOURS[0]), run.flown),
        ("planned", PLANNED, run.planned),
    )
    path = tuple(Series(label, style, *x.position[:, :2].T) for label, style, x in motions)
    speed = tuple(Series(label, style, x.t, x.speed) for label, style, x in motions)
    limit = (run.settings.limits.speed,)
    return (
        Chart(f"Experiment {number}, from above", ("x (m)", "y (m)"), path, to_scale=True),
        Chart(f"Experiment {number}", ("time (s)", "speed (m/s)"), speed, levels=limit),
    )
