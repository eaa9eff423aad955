"""An identified vehicle, with the evidence for it."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ...core import Vehicle
from ...core.arrays import Floats
from ...core.files.user_files import PathLike
from ..settings.toml_file import save_vehicle
from .readings import Sensors, specific_force
from .samples import Log, read_samples

Source = Literal["fitted", "not told", "assumed", "given"]
# How the names of the estimates start that are no part of the vehicle.
SENSORS = (
    "offset",
    "tilt",
    "place",
    "speed_delay",
    "voltage_gain",
    "sag_gain",
    "load_gain",
    "motor_gain",
)


class Estimate(NamedTuple):
    """A number of the model, with its standard error if it was fitted.

    One that is "not told" was fitted, but the logs leave it near a typical value or uncertain.
    """

    value: float
    error: float | None
    source: Source


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    """A log's n airborne rows, and how well they are predicted.

    Attributes:
        t: (n,) s.
        velocity: (n, 3) through the air, in the body frame, m/s.
        measured, fitted, held_out: (n, 3) specific force, m/s²: as logged, by the model, and by a
            model that was fitted without these rows.
        on_ground, faulty: how many rows were left out as such.
    """

    name: str
    simulated: bool
    t: Floats
    velocity: Floats
    measured: Floats
    fitted: Floats
    held_out: Floats
    on_ground: int
    faulty: int


@dataclass(frozen=True, eq=False, kw_only=True)
class IdentifiedModel:
    """What `identify` found.

    Attributes:
        vehicle: flies in the simulator.
        sensors: how the logs' sensors differ from perfect ones.
        estimates: each number of the model by name, and where it comes from.
        intervals: the 95% interval of each that is neither given nor assumed.
        trials: one for each log that was fitted.
        by_speed: whether the force was fitted to rotor speeds, and not to commands.
        rotation_explained: the share of the angular acceleration about x, y and z, in the band that
            was fitted, that the rotational model explains in the fitted logs.
    """

    vehicle: Vehicle
    sensors: Sensors
    estimates: dict[str, Estimate] = field(repr=False)
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict, repr=False)
    trials: tuple[Trial, ...] = field(repr=False)
    by_speed: bool
    rotation_explained: tuple[float, ...]

    @property
    def held_out_error(self) -> float:
        """The RMS length of the error in specific force on rows that were not fitted, m/s²."""
        return rms_length(np.vstack([x.held_out - x.measured for x in self.trials]))

    def predict(self, log: Log, *, topic: str | None = None) -> Floats:
        """Return the (rows, 3) specific force in the body frame, m/s², for each row of a log.

        It follows from the motion and the rotors alone, as if the vehicle were in the air.
        """
        flight = read_samples(log, topic=topic, to_fit=False)
        rows = np.arange(len(flight.t))
        return specific_force(self.vehicle, self.sensors, flight, rows, self.by_speed)

    def save(self, path: PathLike) -> None:
        """Write the vehicle as a TOML file that `--vehicle` and `--settings` take."""
        notes = [f"Identified from flight logs; held-out error {self.held_out_error:.3g} m/s²."]
        for source in ("not told", "assumed"):
            if names := [name for name, x in self.estimates.items() if x.source == source]:
                notes.append(f"{source.capitalize()}: {', '.join(names)}.")
        notes.append("Values and their 95% intervals, as named in the report:")
        for name, (low, high) in self.intervals.items():
            value, _, source = self.estimates[name]
            if not name.startswith(SENSORS):
                digits = shown_digits(low, high)
                numbers = (f"{x:z.{digits}f}" for x in (value, low, high))
                notes.append("  {}: {} ({} to {}), {}".format(name, *numbers, source))
        save_vehicle(self.vehicle, path, "\n".join(notes))


def shown_digits(low: float, high: float) -> int:
    """Return the decimals that show an interval's width to two or three digits."""
    return int(np.clip(1 - np.floor(np.log10(max((high - low) / 2, 1e-12))), 0, 12))


def rms_length(errors: Floats) -> float:
    """Return the root mean square of the lengths of (n, 3) errors."""
    return float(np.sqrt(np.mean(np.sum(errors**2, axis=1))))
