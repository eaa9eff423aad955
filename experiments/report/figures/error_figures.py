"""The panels of a flight's errors, and of where they come from."""

from collections.abc import Sequence

import numpy as np

from ....core.arrays import Floats
from ...measures.histories import Tracking
from ..content.error_sources import is_estimated
from ..content.record import Record
from .descriptions import COLOURS, INK, Curve, Panel, Style

_AXES = {axis: Style(COLOURS[n], 0.7) for axis, n in zip("xyz", (5, 2, 0), strict=True)}


def error_panels(run: Record) -> tuple[Panel, ...]:
    """Return one run's errors, and their sources if it flew on an estimate."""
    if (errors := run.tracking) is None:
        return ()
    t = errors.t
    attitude = (
        Curve("tilt, without drag", Style(COLOURS[1]), t, np.degrees(errors.tilt_without_drag)),
        Curve("yaw", _AXES["z"], t, np.degrees(errors.yaw)),
        Curve("tilt, with drag", INK, t, np.degrees(errors.tilt_with_drag)),
    )
    return (
        Panel("position error (m)", _by_axis(t, errors.position), note="Flown minus planned"),
        Panel("attitude error (°)", attitude, note="From the plan's attitude"),
        *(_sources(errors) if is_estimated(run.metrics.flight) else ()),
    )


def compared_error_panels(runs: Sequence[tuple[Record, Style]]) -> tuple[Panel, ...]:
    """Return each kind of error with one curve for each run that has it."""
    split = any(is_estimated(run.metrics.flight) for run, _ in runs)
    curves: dict[str, list[Curve]] = {}
    for run, style in runs:
        if (errors := run.tracking) is None:
            continue
        sizes = {
            "position error (m)": _norm(errors.position),
            "tilt error, with drag (°)": np.degrees(errors.tilt_with_drag),
        }
        if split and errors.estimation:
            sizes["control error (m)"] = _norm(errors.estimation.control)
            sizes["estimation error (m)"] = _norm(errors.estimation.position)
        for name, values in sizes.items():
            curves.setdefault(name, []).append(Curve(run.label, style, errors.t, values))
    return tuple(Panel(name, tuple(some)) for name, some in curves.items())


def _sources(errors: Tracking) -> tuple[Panel, ...]:
    t, found = errors.t, errors.estimation
    assert found
    parts = (
        Curve("control", Style(COLOURS[1], 0.9), t, _norm(found.control)),
        Curve("estimation", Style(COLOURS[3], 0.9), t, _norm(found.position)),
        Curve("true", INK, t, _norm(errors.position)),
    )
    quantities = (
        ("position", "m", found.position),
        ("velocity", "m/s", found.velocity),
        ("attitude", "°", np.degrees(found.attitude)),
    )
    return (
        Panel("error by source (m)", parts, note="Of position"),
        *(
            Panel(f"estimation error ({unit})", _by_axis(t, x), note=f"Estimated minus true {name}")
            for name, unit, x in quantities
        ),
    )


def _by_axis(t: Floats, vectors: Floats) -> tuple[Curve, ...]:
    axes = (Curve(*axis, t, values) for axis, values in zip(_AXES.items(), vectors.T, strict=True))
    return *axes, Curve("norm", INK, t, _norm(vectors))


def _norm(vectors: Floats) -> Floats:
    return np.linalg.norm(vectors, axis=1)
