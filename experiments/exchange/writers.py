"""Writing a trajectory, or a flight's poses, for other tools."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...core import InputError, Trajectory, Vehicle
from ...core.arrays import Floats
from ...core.checks import array, choice, show
from ...core.files.user_files import PathLike, write_text
from . import crazyflie
from .notes import warn

FORMATS = ("json", "crazyflie", "csv", "rpg", "tum")

STEP = 0.01  # s
MOST_ROWS = 100_000  # a slow plan can last for hours

CSV_HEADER = "t,x,y,z,vx,vy,vz,ax,ay,az,yaw"
RPG_HEADER = (
    "t,p_x,p_y,p_z,q_w,q_x,q_y,q_z,v_x,v_y,v_z,w_x,w_y,w_z,a_lin_x,a_lin_y,a_lin_z,"
    "a_rot_x,a_rot_y,a_rot_z,u_1,u_2,u_3,u_4,jerk_x,jerk_y,jerk_z,snap_x,snap_y,snap_z"
)
TUM_HEADER = "# timestamp tx ty tz qx qy qz qw"
RPG_ROTORS = [3, 1, 2, 0]  # front right, rear left, rear right, front left


def write_trajectory(
    path: PathLike,
    trajectory: Trajectory,
    format: str,
    *,
    vehicle: Vehicle = Vehicle(),  # noqa: B008 (frozen)
    times: ArrayLike | None = None,
    refit: bool = False,
) -> None:
    """Write a trajectory atomically and at full precision, in one of `FORMATS`.

    Args:
        path: the file to write.
        trajectory: what to write.
        format: "json" and "crazyflie" hold polynomials; "csv", "rpg" and "tum" hold samples.
        vehicle: its drag sets the attitude in "rpg" and "tum", and it gives the rotor thrusts.
        times: (n,) s, increasing: when to sample. By default every 10 ms or a little less, from
            the start to the end.
        refit: for "crazyflie", approximate a trajectory that the firmware cannot hold by one that
            it can, with a warning that gives the error.
    """
    choice("trajectory format", format, FORMATS)
    if not isinstance(trajectory, Trajectory):
        raise InputError(f"trajectory must be a Trajectory, not {show(trajectory)}", trajectory)
    if not isinstance(vehicle, Vehicle):
        raise InputError(f"vehicle must be a Vehicle, not {show(vehicle)}", vehicle)
    if refit and format != "crazyflie":
        raise InputError(f"refit is for the crazyflie format, not {format}; leave it out", format)
    if times is not None and format in ("json", "crazyflie"):
        raise InputError(f"the {format} format holds no samples; leave out times", format)

    if format == "json":
        trajectory.save(path)
        return
    if format == "crazyflie":
        notes: list[str] = []
        _write_rows(path, crazyflie.HEADER, [crazyflie.to_rows(trajectory, notes, refit=refit)])
        warn(path, notes)
        return
    if times is None:
        count = min(math.ceil(trajectory.duration / STEP - 1e-9), MOST_ROWS)
        times = np.linspace(0.0, trajectory.duration, max(count, 1) + 1)
    t = _increasing("times", times)
    p, v, a, jerk, snap = (trajectory.sample(t, order) for order in range(5))
    if format == "csv":
        _write_rows(path, CSV_HEADER, [t, p, v, a, trajectory.sample_yaw(t)])
        return

    from ...core.demands import demands

    wanted = demands(trajectory, t, vehicle, drag=True)
    if format == "tum":
        write_tum(path, t, p, wanted.quaternion_xyzw)
        return
    from .rotation import body_rates

    rate, spin_up = body_rates(trajectory, t, vehicle)
    wxyz, rotors = np.roll(wanted.quaternion_xyzw, 1, axis=1), wanted.motor_thrust[:, RPG_ROTORS]
    _write_rows(path, RPG_HEADER, [t, p, wxyz, v, rate, a, spin_up, rotors, jerk, snap])


def write_tum(
    path: PathLike, t: ArrayLike, position: ArrayLike, quaternion_xyzw: ArrayLike
) -> None:
    """Write poses as TUM text: (n,) s, (n, 3) m and (n, 4) body-to-world quaternions."""
    times = _increasing("t", t)
    places = array("position", position, (len(times), 3))
    attitudes = array("quaternion_xyzw", quaternion_xyzw, (len(times), 4))
    _write_rows(path, TUM_HEADER, [times, places, attitudes], " ")


def _increasing(name: str, values: ArrayLike) -> Floats:
    t = array(name, values, (None,))
    if not len(t) or (np.diff(t) <= 0).any():
        raise InputError(f"{name} must be one or more times in increasing order", values)
    return t


def _write_rows(path: PathLike, header: str, columns: Sequence[Floats], gap: str = ",") -> None:
    rows = np.column_stack(columns)
    if not np.isfinite(rows).all():
        raise InputError(
            f"cannot write {path}: the trajectory turns exactly upside down or overflows, so it "
            "has no finite rates; write it as json",
            path,
        )
    lines = (gap.join(map(repr, row)) for row in rows.tolist())
    write_text(path, "\n".join([header, *lines, ""]))
