"""The evidence for a model, as tables and figures, and the page of them."""

from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ..report.content.plain_text import counted, printable
from ..report.content.tables import Column, Table
from ..report.content.thinning import even_rows
from ..report.figures.descriptions import COLOURS, INK, PLANNED, Chart, ChartFigure, Series, Style
from .model import SENSORS, IdentifiedModel, Trial, rms_length, shown_digits

_ROTORS = "front left", "rear left", "rear right", "front right"
# By the start of a name. Drag and lift are per unit of mass.
_UNITS = {
    "hover_speed": "rad/s",
    "rotor_drag": "1/s in a hover",
    "body_drag": "1/m",
    "drag_linear": "1/s",
    "edgewise_lift": "1/m",
    "idle_thrust": "of a hover's",
    "offset": "m/s²",
    "tilt": "rad",
    "inertia": "kg m²",
    "flatness": "Jz / (Jx + Jy)",
    "battery": "V",
    **dict.fromkeys(("motor_min", "motor_max"), "N"),
    **dict.fromkeys(("motor_lag", "command_delay", "speed_delay"), "s"),
    **dict.fromkeys(("place", "arm", "radius", "yaw_moment", "rotor_height", "ground"), "m"),
}
_MEASURED, _PREDICTED = Style(INK.colour, 0.6), Style(COLOURS[0], 0.8)
_BANDS = 6
_SLOW_LOG = 0.025  # s


def facts(model: IdentifiedModel) -> dict[str, str]:
    """Return the findings in a sentence each, by topic."""
    trials, single = model.trials, len(model.trials) == 1
    measured, speed = _stacked(model, "measured"), _speeds(_stacked(model, "velocity"))
    kinds = {"simulated" if x.simulated else "real" for x in trials}
    source = "rotor speeds" if model.by_speed else "motor commands"
    shares = ", ".join(f"{x:.0%}" for x in model.rotation_explained)
    if order := model.sensors.order:
        places = ", ".join(
            f"{n + 1} {name}" for n, name in sorted(zip(order, _ROTORS, strict=True))
        )
        rotation = f"explains {shares} of roll, pitch and yaw in the fitted logs; motor {places}"
    else:
        rotation = f"not fitted: the rotors explain only {shares} of roll, pitch and yaw"
    said = {
        "Logs": f"{counted(len(trials), ' or '.join(sorted(kinds)) + ' flight')}, "
        f"{sum(map(_duration, trials)):,.0f} s in the air, fitted from {source}",
        "Force error": f"{model.held_out_error:.3f} m/s² RMS on "
        f"{'stretches' if single else 'flights'} left out of the fit; a constant force misses by "
        f"{rms_length(measured - measured.mean(axis=0)):.3f}",
        "Speeds": f"99% below {np.percentile(speed, 99):.1f} m/s, at most {speed.max():.1f}; "
        "faster flight is extrapolated",
        "Rotation": rotation,
    }
    if (step := max(float(np.median(np.diff(x.t))) for x in trials)) > _SLOW_LOG:
        said["Log rate"] = (
            f"{1 / step:.3g} Hz is slow beside the rotors; log at 100 Hz to fix their lag and delay"
        )
    for kind in ("not told", "assumed"):
        names = [k for k, x in model.estimates.items() if x.source == kind]
        if names := [name for name in names if not name.startswith(SENSORS)]:
            said[kind.capitalize()] = ", ".join(names)
    return said


def flight_table(model: IdentifiedModel) -> Table:
    """Return each log's errors."""
    columns = [Column("Log"), Column("in the air (s)", ".1f"), Column("top speed (m/s)", ".1f")]
    columns += [Column(x, ".3f") for x in ("fitted (m/s²)", "held out (m/s²)")]
    columns += [Column(x, ",") for x in ("ground rows", "faulty rows")]
    rows = [
        [
            *(_short(x.name), _duration(x), _speeds(x.velocity).max()),
            *(rms_length(x.fitted - x.measured), rms_length(x.held_out - x.measured)),
            *(x.on_ground, x.faulty),
        ]
        for x in model.trials
    ]
    note = "RMS error in specific force, without the rows on the ground or with holes or spikes."
    return Table("Flights", columns, rows, note)


def estimate_table(model: IdentifiedModel, *, sensors: bool = False) -> Table:
    """Return the vehicle's numbers, or the sensors'."""
    columns = Column("Parameter"), Column("value", "z.7g"), Column("95% interval")
    columns += Column("unit"), Column("source")
    rows = []
    for name, (value, _, source) in model.estimates.items():
        if name.startswith(SENSORS) == sensors:
            unit = next((x for start, x in _UNITS.items() if name.startswith(start)), "")
            ends = model.intervals.get(name)
            shown = round(value, shown_digits(*ends)) if ends else float(f"{value:.4g}")
            interval = ends and " to ".join(f"{x:z.{shown_digits(*ends)}f}" for x in ends)
            rows.append([name, shown, interval, unit, source])
    note = (
        "The accelerometer's offset, tilt and place, and the like. They are not in the file."
        if sensors
        else "Drag and lift are per unit of mass. Not told: the logs cannot fix it, so it "
        "leans on a typical value. They say nothing of what is assumed."
    )
    return Table("Sensors" if sensors else "Vehicle", columns, rows, note)


def page(model: IdentifiedModel, name: str) -> str:
    """Return the HTML report of the model that was saved as `name`."""
    from ..report.pages.templates import data_url, render
    from ..report.plots.files import picture

    worst = max(model.trials, key=lambda x: rms_length(x.held_out - x.measured))
    figures = _agreement(model), _over_time(worst, len(model.trials) > 1), _coverage(model)
    return render(
        "identification.html",
        title=printable(f"The vehicle {name}, from its flights"),
        facts=facts(model),
        flights=flight_table(model),
        figures={x.title: data_url(picture(x, "png"), "image/png") for x in figures},
        parameters=[estimate_table(model), estimate_table(model, sensors=True)],
    )


def _agreement(model: IdentifiedModel) -> ChartFigure:
    measured, predicted = _stacked(model, "measured"), _stacked(model, "held_out")
    rows, charts = even_rows(len(measured)), []
    for axis, x, y in zip("xyz", predicted.T, measured.T, strict=True):
        ends = [x.min(), x.max()]
        series = (
            Series("rows left out of the fit", _PREDICTED, x[rows], y[rows], "points"),
            Series("equal", PLANNED, ends, ends),
        )
        title = f"Along {axis}: {np.sqrt(np.mean((x - y) ** 2)):.3f} m/s² RMS"
        charts.append(Chart(title, ("predicted (m/s²)", "measured (m/s²)"), series))
    speed, errors = _speeds(_stacked(model, "velocity")), predicted - measured
    band = np.minimum(_BANDS * speed // max(speed.max(), 1e-9), _BANDS - 1)
    points = [(speed[band == n].mean(), rms_length(errors[band == n])) for n in np.unique(band)]
    speeds, sizes = np.transpose(points)
    by_speed = Series("their error", Style(COLOURS[1]), speeds, sizes, "dotted line")
    charts.append(Chart("Error by speed", ("speed (m/s)", "RMS error (m/s²)"), (by_speed,)))
    return ChartFigure("agreement", "Measured against predicted specific force", tuple(charts))


def _over_time(trial: Trial, of_several: bool) -> ChartFigure:
    rows, charts = even_rows(len(trial.t)), []
    t = trial.t[rows]
    for axis, measured, predicted in zip("xyz", trial.measured.T, trial.held_out.T, strict=True):
        series = (
            Series("measured", _MEASURED, t, measured[rows]),
            Series("predicted, left out of the fit", _PREDICTED, t, predicted[rows]),
        )
        charts.append(Chart(f"Along {axis}", ("time (s)", "specific force (m/s²)"), series))
    speed = Series("measured", _MEASURED, t, _speeds(trial.velocity[rows]))
    charts.append(Chart("Speed", ("time (s)", "speed (m/s)"), (speed,)))
    title = f"The {'worst ' * of_several}flight: {_short(trial.name)}"
    return ChartFigure("flight", printable(title), tuple(charts))


def _coverage(model: IdentifiedModel) -> ChartFigure:
    velocity, charts = _stacked(model, "velocity"), []
    each = sum(map(_duration, model.trials)) / len(velocity)
    titles = "Speed", "Forwards (x)", "To the left (y)", "Along the thrust (z)"
    for title, values in zip(titles, (_speeds(velocity), *velocity.T), strict=True):
        counts, edges = np.histogram(values, 30)
        time = each * np.array([0, *counts, 0])
        series = Series("time in each band", _PREDICTED, [edges[0], *edges], time, "steps")
        charts.append(Chart(title, ("through the air (m/s)", "time (s)"), (series,)))
    return ChartFigure("coverage", "The speeds that the logs cover", tuple(charts))


def _stacked(model: IdentifiedModel, field: str) -> Floats:
    return np.vstack([getattr(trial, field) for trial in model.trials])


def _speeds(velocity: Floats) -> Floats:
    return np.linalg.norm(velocity, axis=1)


def _duration(trial: Trial) -> float:
    return len(trial.t) * float(np.median(np.diff(trial.t)))


def _short(name: str) -> str:
    path = Path(name)
    return str(Path(*path.parts[-2:])) if path.name == "flight.npz" else path.name or name
