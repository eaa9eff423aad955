"""What a cross-check found, and what the user can do about it."""

from dataclasses import dataclass

from .logged import Logged

_COLUMNS = {
    "position": "x",
    "setpoint": "ref_x",
    "velocity": "vx",
    "body_rate": "wx",
    "specific_force": "ax",
    "rotor_speed": "rotor1",
}
_IN_HEADERS = "mm", "cm", "ft", "mm/s", "cm/s", "ft/s", "deg/s", "rpm", "g"


@dataclass(frozen=True, kw_only=True)
class Disagreement:
    """Signals of one log that cannot all be right.

    Attributes:
        check: "velocity", "body_rate", "specific_force", "attitude", "setpoint" or "rotors".
        kind: "sign", "axis", "unit", "clock", "frame", "offset", "stuck" or "unknown".
        signals: the fields of `RealFlight` that are likely at fault.
        finding, cause, cure: in words.
    """

    check: str
    kind: str
    signals: tuple[str, ...]
    finding: str
    cause: str
    cure: str

    def __str__(self) -> str:
        return f"{self.finding}. Likely cause: {self.cause}. {self.cure}."


def cure(flight: Logged, kind: str, signals: tuple[str, ...], unit: str = "") -> str:
    """Name the flag that cures a fault in this kind of log, or else what must be changed."""
    log_format, name = flight.format, signals[0]
    bag = "bag" in log_format or "PlotJuggler" in log_format
    table = not bag and any(word in log_format for word in ("CSV", "TUM", "AirSim"))
    if unit == "ned" and (table or bag) and "Crazyflie" not in log_format:
        turned = any(note.startswith("turned north") for note in flight.notes)
        return f"Read it with --frame {'enu' if turned else 'ned'} (with --plan, --log-frame)"
    if name == "t" and unit and table:
        return f"Read it with --time-unit {unit} (with --plan, --log-time-unit)"
    if table and unit in _IN_HEADERS:
        return f"State the unit in those columns' names, as in “{_COLUMNS[name]} [{unit}]”"
    where = "in the table" if table else "where it is published" if bag else "where it is logged"
    mend = {
        "clock": "stamp all signals by one true clock",
        "unit": f"convert it to SI units {where}",
        "stuck": f"fill it in or leave it out {where}",
        "unknown": "compare them in the plots, and check that they are of one vehicle and clock",
    }.get(kind, f"correct it {where}")
    if log_format == "arrays":
        return f"In the arrays, {mend.removesuffix(' ' + where)}"
    if name == "setpoint" and not table:
        return f"Choose other setpoints with --setpoint-topic NAME, or {mend}"
    if {"position", "velocity", "quaternion_xyzw"} & {*signals} and not table:
        return f"Choose another source with --topic NAME if there is one, or {mend}"
    return f"No flag cures this: {mend}"
