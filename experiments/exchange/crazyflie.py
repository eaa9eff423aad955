"""The Crazyflie's polynomial table: a duration and 8 coefficients for each of x, y, z and yaw."""

import numpy as np

from ...core import InputError, Trajectory
from ...core.arrays import Floats
from ...core.files.tables import Table

POWERS = 8
MOST_PIECES = 31  # the firmware's 4096 bytes hold that many rows of 33 float32
NAMES = ["duration", *(f"{axis}^{k}" for axis in ("x", "y", "z", "yaw") for k in range(POWERS))]
HEADER = ",".join(NAMES)


def holds_pieces(table: Table) -> bool:
    """Whether a table is of polynomials rather than of samples."""
    if table.find("duration") is not None and table.find("x0") is not None:
        return True
    return table.values.shape[1] == len(NAMES) and table.find("t|time(stamp)?") is None


def from_table(table: Table) -> Trajectory:
    """Read the pieces, by the columns' names if they are the usual ones and else by their order."""
    found = [table.find(name.replace("^", "")) for name in NAMES]
    columns = [k for k in found if k is not None]
    if len(columns) < len(NAMES):
        if table.values.shape[1] != len(NAMES) or len(columns) > 1:
            missing = NAMES[found.index(None)]
            raise InputError(
                f"{table.path} has no column {missing}; a Crazyflie file has a duration and "
                "powers 0 to 7 of x, y, z and yaw",
                table.path,
            )
        columns = list(range(len(NAMES)))
    rows = table.numbers(columns)
    if rows[:, 0].min() <= 0:
        row = int((rows[:, 0] <= 0).argmax())
        raise table.error(row, f"the duration is {rows[row, 0]:g} s; it must be above zero")
    powers = rows[:, 1:].reshape(-1, 4, POWERS)
    return Trajectory(rows[:, 0], powers[:, :3], powers[:, 3])


def to_rows(trajectory: Trajectory, notes: list[str], *, refit: bool) -> Floats:
    """Return the (n, 33) table, adding to `notes` what would keep it from flying as planned."""
    path, yaw = trajectory.coefficients, trajectory.yaw_coefficients
    durations = trajectory.durations
    powers = np.zeros((len(path), 4, max(POWERS, path.shape[2], yaw.shape[1])))
    powers[:, :3, : path.shape[2]], powers[:, 3, : yaw.shape[1]] = path, yaw
    too_long, too_high = len(path) > MOST_PIECES, powers[:, :, POWERS:].any()
    if refit and (too_long or too_high):
        durations, powers = _refit(trajectory, notes)
    elif too_high:
        raise InputError("a Crazyflie's polynomials end at degree 7; refit this trajectory")
    elif too_long:
        notes.append(
            f"it has {len(path)} pieces and a Crazyflie's firmware holds {MOST_PIECES}; "
            "refit it, or upload it in parts"
        )
    step = float(np.spacing(np.float32(min(np.abs(powers[:, :3, 0]).max(), 1e30))))
    if step > 1e-3:
        notes.append(f"the firmware's float32 has steps of {step:.2g} m this far from the origin")
    return np.column_stack([durations, powers[:, :, :POWERS].reshape(len(durations), -1)])


def _refit(trajectory: Trajectory, notes: list[str]) -> tuple[Floats, Floats]:
    """Return the durations and (31, 4, 8) powers of a close spline with continuous jerk."""
    from .splines import Samples, least_squares, powers

    origin = np.append(trajectory.sample(0.0), 0.0)

    def sampled(t: Floats, order: int, tolerance: float) -> Samples:
        values = np.column_stack([trajectory.sample(t, order), trajectory.sample_yaw(t, order)])
        return Samples(order, t, values - origin * (order == 0), np.full(len(t), tolerance))

    breaks = np.linspace(0.0, trajectory.duration, MOST_PIECES + 1)
    ends = [sampled(breaks[[0, -1]], order, 1e-5) for order in range(3)]
    each = max(40, 10 * len(trajectory.durations) // MOST_PIECES)
    pieces, tries = np.arange(MOST_PIECES + 1), []
    for _ in range(8):  # move the breaks towards where the error is
        t = np.interp(np.arange(each * MOST_PIECES) / each, pieces, breaks)
        inside = sampled(t, 0, 1.0)
        spline = least_squares(breaks, np.full(len(breaks), 4), POWERS - 1, [inside, *ends])
        errors = inside.misfit(spline).reshape(MOST_PIECES, each).max(axis=1)
        tries.append((errors.max(), breaks, spline))
        share = np.cumsum([0.0, *(errors + 1e-3 * errors.max() + 1e-12) ** 0.1])
        breaks = np.interp(pieces * share[-1] / MOST_PIECES, share, breaks)
    _, breaks, spline = min(tries, key=lambda entry: entry[0])

    t = np.linspace(0.0, trajectory.duration, 8 * each * MOST_PIECES)
    gaps = [spline(t, order) - sampled(t, order, 1.0).values for order in range(3)]
    p, v, a = (np.linalg.norm(gap[:, :3], axis=1).max() for gap in gaps)
    notes.append(
        f"refitted to {MOST_PIECES} pieces, within {p:.2g} m, {v:.2g} m/s, {a:.2g} m/s² and "
        f"{np.abs(gaps[0][:, 3]).max():.2g} rad of yaw; check its limits and clearance again"
    )
    result = powers(spline, breaks[:-1])
    result[:, :, 0] += origin
    return np.diff(breaks), result
