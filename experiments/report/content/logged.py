"""A logged flight, or a simulated one beside it, measured against what it was to follow."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ....core import Trajectory
from ....core.arrays import Bools, Floats, Ints
from ....core.vehicle import GRAVITY
from ...exchange import RealFlight
from ...exchange.logs import Disagreement
from ...measures.alignment import (
    NO_OFFSET,
    Placement,
    Reference,
    between_rows,
    fitted_placement,
    lengths,
    longest_step,
    rms,
    spread,
    time_offset,
)
from ...measures.ground import on_ground
from ...measures.histories import angle_between, body_z
from ...measures.metrics import Error
from .record import Record

MOST_LAG = 3.0  # s behind or ahead of the setpoints
SPEED_SPAN = 0.1  # s over which positions give a speed, where the log has no velocity
_FEWEST_ROWS = 10  # that can show two shapes to agree
AXES = "", "x", "y", "xy", "z", "xz", "yz", "xyz"  # by `axis_codes`
Outcome = Literal["measured", "no_reference", "frames_differ", "left_plan", "unlike"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Tracked:
    """A flight and its errors. Arrays are on the flight's rows, and NaN where nothing is known.

    Attributes:
        flight: in the plan's frame if `placement` was applied.
        run: the simulated run that the flight is from; None for a log.
        against: "setpoints", "plan", or None if there is nothing to follow.
        axes: those that the reference has in any row, such as "xyz" or "z".
        offset: s; the lag, or when a plan began in a log. None if the motion does not tell.
        wanted, shifted: (n, 3) the reference as it stands, and later by `offset`, m. An axis
            that was not controlled in a row is NaN there.
        tilt_error: (n,) rad from a + g of the shifted plan; None without a plan or an attitude.
        placement: what takes the log's frame to the reference's, if the two clearly differ. It is
            applied for a plan, but a controller saw its own setpoints as they are.
        other_rmse: m, at the best offset, in the frame that is not shown.
    """

    label: str
    flight: RealFlight
    run: Record | None = None
    outcome: Outcome = "no_reference"
    against: Literal["setpoints", "plan"] | None = None
    axes: str = "xyz"
    offset: float | None = None
    wanted: Floats | None = None
    shifted: Floats | None = None
    tilt_error: Floats | None = None
    placement: Placement | None = None
    other_rmse: float | None = None

    @property
    def disagreements(self) -> tuple[Disagreement, ...]:
        """Where a log contradicts itself. Its setpoints do not matter beside a plan."""
        found = () if self.run else self.flight.disagreements
        return tuple(x for x in found if self.against != "plan" or x.signals != ("setpoint",))

    @property
    def start(self) -> float:
        """When the plan began on the flight's clock, s; else when the flight did."""
        found = self.against == "plan" and self.run is None and self.offset is not None
        return self.offset or 0.0 if found else float(self.flight.t[0])

    def errors(self, *, shifted: bool) -> Floats | None:
        """Return (n, 3) flown minus wanted positions, m, with the time offset removed or not."""
        wanted = self.shifted if shifted else self.wanted
        return None if wanted is None else self.flight.position - wanted

    def distance(self, *, shifted: bool) -> Floats | None:
        """Return the (n,) lengths of `errors`, each along the axes that its row has, m."""
        errors = self.errors(shifted=shifted)
        return None if errors is None else lengths(errors)

    @cached_property
    def rows_by_axes(self) -> dict[str, int]:
        """How many rows count with each set of axes, such as "xyz" or "z"; the commonest first."""
        if self.wanted is None:
            return {}
        counts = np.bincount(axis_codes(self.wanted), minlength=len(AXES))
        return {AXES[k]: int(counts[k]) for k in np.argsort(-counts) if k and counts[k]}

    @cached_property
    def on_ground(self) -> Bools:
        """(n,) whether a logged vehicle stands, lifts off or touches down."""
        flight = self.flight
        if self.run:
            return np.zeros(len(flight.t), bool)
        rotors = flight.command if flight.rotor_speed is None else flight.rotor_speed
        wanted = self.shifted if self.against == "plan" else self.wanted
        height = (flight.setpoint if wanted is None else wanted)[:, 2]
        return on_ground(flight.t, flight.position, rotors, height)

    @property
    def distance_in_flight(self) -> Floats | None:
        """(n,) m: the leading error, which for a plan is that with its start found, when aloft."""
        sizes = self.distance(shifted=self.against == "plan" and self.shifted is not None)
        return None if sizes is None else np.where(self.on_ground, np.nan, sizes)

    @property
    def lost_to_lag(self) -> Bools:
        """(n,) whether a row has a setpoint for some axis, but no delayed one."""
        if self.against != "setpoints" or self.wanted is None or self.shifted is None:
            return np.zeros(len(self.flight.t), bool)
        return np.asarray((np.isfinite(self.wanted) & np.isnan(self.shifted)).any(axis=1))

    @property
    def speed(self) -> Floats:
        """(n,) m/s: the log's own, or else from its positions."""
        t, position = self.flight.t, self.flight.position
        if self.flight.velocity is not None:
            return np.linalg.norm(self.flight.velocity, axis=1)
        first, last = (np.clip(t + by * SPEED_SPAN, t[0], t[-1]) for by in (-0.5, 0.5))
        at = between_rows(t, position, math.inf)
        return np.linalg.norm(at(last) - at(first), axis=1) / (last - first)

    @property
    def tilt(self) -> Floats | None:
        """(n,) rad from the vertical."""
        xyzw = self.flight.quaternion_xyzw
        return None if xyzw is None else angle_between(body_z(xyzw), np.array([0.0, 0.0, 1.0]))


def axis_codes(points: Floats) -> Ints:
    """Return the place in `AXES` of the axes that each of (n, 3) points has."""
    return np.isfinite(points) @ np.array([1, 2, 4])


def error_of(sizes: Floats | None) -> Error | None:
    """Return the RMS and the greatest of the known among (n,) sizes, if there are any."""
    if sizes is None or not np.isfinite(sizes).any():
        return None
    return Error(rms(sizes[:, None]), float(np.nanmax(sizes)))


def against_setpoints(flight: RealFlight, label: str) -> Tracked:
    """Measure a log against its own setpoints, each row along the axes that it controls."""
    t, position = flight.t, flight.position
    has = np.isfinite(flight.setpoint).sum(axis=0) > 0
    if not has.any():
        return Tracked(label=label, flight=flight)
    reference = between_rows(t, flight.setpoint, longest_step(t))
    span = float(t[0]), float(t[-1])
    lag = time_offset(t, position, reference, span, most=MOST_LAG)
    tracked = Tracked(
        label=label,
        flight=flight,
        outcome="measured",
        against="setpoints",
        axes="".join(axis for axis, known in zip("xyz", has, strict=True) if known),
        offset=lag,
        wanted=flight.setpoint,
        shifted=None if lag is None else _delayed(flight, reference, lag),
    )
    if other := _other_frame(t, position, reference, span, lag, MOST_LAG):
        return replace(tracked, outcome="frames_differ", placement=other[1], other_rmse=other[2])
    return tracked


def against_plan(flight: RealFlight, plan: Trajectory, label: str) -> Tracked:
    """Find when a plan began in a log, and measure the log over the plan's duration."""
    t, reference, span = flight.t, _within(plan), (0.0, plan.duration)
    start = time_offset(t, flight.position, reference, span)
    tracked = Tracked(label=label, flight=flight, outcome="measured", against="plan")
    wanted = reference(t - (t[0] if start is None else start))
    error = rms(flight.position - wanted)
    if other := _other_frame(t, flight.position, reference, span, start, math.inf):
        start, moved = other[0], _placed(flight, other[1])
        tracked = replace(
            tracked, flight=moved, outcome="frames_differ", placement=other[1], other_rmse=error
        )
    elif (early := _early_start(flight, plan, error)) is not None:
        start, tracked = early, replace(tracked, outcome="left_plan")
    elif error > max(0.5 * spread(wanted), 0.3):
        tracked = replace(tracked, outcome="unlike")
    return _with_plan(tracked, plan, start)


def simulated(run: Record, plan: Trajectory) -> Tracked:
    """Measure a simulated flight in the same way. Its plan began at zero: its offset is a lag."""
    log = run.log
    assert log is not None and run.flown is not None
    flight = RealFlight(
        t=log.t,
        position=log.position,
        setpoint=plan.sample(log.t),
        velocity=log.velocity,
        quaternion_xyzw=log.quaternion_xyzw,
        body_rate=log.body_rate,
        name=run.label,
        format="simulated flight",
    )
    tracked = Tracked(label=run.label, flight=flight, run=run, outcome="measured", against="plan")
    lag = time_offset(log.t, log.position, _within(plan), (0.0, plan.duration), most=MOST_LAG)
    return _with_plan(tracked, plan, lag)


def _delayed(flight: RealFlight, reference: Reference, lag: float) -> Floats:
    """Return the setpoints of `lag` earlier, for the axes that each row controls."""
    delayed = reference(flight.t - lag)
    worst = np.nanargmax(lengths(flight.position - flight.setpoint))
    at_stake = (np.isnan(delayed[worst]) & np.isfinite(flight.setpoint[worst])).any()
    if abs(lag) <= NO_OFFSET or (at_stake and _under_a_step(flight.t, lag)):
        # So small a lag must cost no such row, and the row's own setpoint is then the nearest.
        delayed = np.where(np.isnan(delayed), flight.setpoint, delayed)
    return np.where(np.isnan(flight.setpoint), np.nan, delayed)


def _under_a_step(t: Floats, lag: float) -> bool:
    return abs(lag) <= float(np.median(np.diff(t)))


def _within(plan: Trajectory, until: float = math.inf) -> Reference:
    end = min(until, plan.duration)
    return lambda t: np.where(((t >= 0) & (t <= end))[:, None], plan.sample(t), np.nan)


def _with_plan(tracked: Tracked, plan: Trajectory, offset: float | None) -> Tracked:
    t, xyzw, reference = tracked.flight.t, tracked.flight.quaternion_xyzw, _within(plan)
    tracked = replace(tracked, offset=offset, wanted=reference(t - t[0]))
    if offset is None:
        return tracked
    shifted, tilt = reference(t - offset), None
    if tracked.run or _under_a_step(t, offset - t[0]):  # a lag must push no row off the plan
        shifted = np.where(np.isnan(reference(t - t[0])), shifted, plan.sample(t - offset))
    if xyzw is not None:
        thrust = plan.sample(t - offset, 2) + np.array([0.0, 0.0, GRAVITY])
        tilt = np.where(np.isnan(shifted[:, 0]), np.nan, angle_between(body_z(xyzw), thrust))
    return replace(tracked, shifted=shifted, tilt_error=tilt)


def _early_start(flight: RealFlight, plan: Trajectory, error: float) -> float | None:
    """Return the start at which the plan's first part fits far better than the whole did.

    What follows a crash or a take-over would pull the whole plan's fit to a wrong time.
    """
    t, whole = flight.t, spread(plan.sample(np.linspace(0.0, plan.duration, 500)))
    for until in (plan.duration / 2, plan.duration / 4) if error > max(0.2 * whole, 0.1) else ():
        part = _within(plan, until)
        start = time_offset(t, flight.position, part, (0.0, until))
        if start is None or start < t[0] - 0.1 * until or start + until > t[-1]:
            continue
        wanted = part(t - start)
        if rms(flight.position - wanted) < min(error / 3, 0.2 * spread(wanted)):
            return start
    return None


def _other_frame(
    t: Floats,
    position: Floats,
    reference: Reference,
    span: tuple[float, float],
    offset: float | None,
    most: float,
) -> tuple[float, Placement, float] | None:
    """Return an offset, a placement and its RMSE, if the shapes agree but the frames do not."""
    free = time_offset(t, position, reference, span, most=most, any_frame=True)
    if free is None:
        return None
    given = reference(t - (t[0] - span[0] if offset is None else offset))
    wanted = reference(t - free)
    if np.isfinite(wanted).any(axis=1).sum() < _FEWEST_ROWS:
        return None
    placement, size = fitted_placement(position, wanted), spread(wanted)
    error, fitted = rms(position - given), rms(placement.moved(position) - wanted)
    beyond_tracking = error > max(3 * fitted, float(np.clip(0.5 * size, 0.3, 0.5)))
    alike = fitted < 0.35 * size
    return (free, placement, fitted) if beyond_tracking and alike else None


def _placed(flight: RealFlight, placement: Placement) -> RealFlight:
    velocity, xyzw = flight.velocity, flight.quaternion_xyzw
    if velocity is not None:
        velocity = replace(placement, shift=(0.0, 0.0, 0.0)).moved(velocity)
    if xyzw is not None:  # the quaternion product, which unlike SciPy's lets NaN through
        quarter = xyzw[:, [1, 0, 3, 2]] * [-1, 1, 1, -1]
        xyzw = math.cos(placement.yaw / 2) * xyzw + math.sin(placement.yaw / 2) * quarter
    position, setpoint = placement.moved(flight.position), placement.moved(flight.setpoint)
    return replace(
        flight, position=position, setpoint=setpoint, velocity=velocity, quaternion_xyzw=xyzw
    )
