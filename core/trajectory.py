"""The piecewise-polynomial trajectory, and its JSON file."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .checks import array, integer
from .errors import InputError
from .files.user_files import PathLike, check_format, read_json, write_json

FORMAT, VERSION = "stitcher-trajectory", 1


@dataclass(frozen=True, eq=False, init=False)
class Trajectory:
    """Position and yaw as polynomials in each piece's own time, in ascending powers.

    Attributes:
        durations: (n,) seconds.
        coefficients: (n, 3, k) position, m.
        yaw_coefficients: (n, m) yaw, rad; zero unless given.
    """

    durations: Floats
    coefficients: Floats
    yaw_coefficients: Floats

    def __init__(
        self,
        durations: ArrayLike,
        coefficients: ArrayLike,
        yaw_coefficients: ArrayLike | None = None,
    ) -> None:
        times = array("durations", durations, (None,))
        if not len(times) or times.min() <= 0:
            raise InputError("a trajectory needs one or more durations, all above zero", durations)
        position = array("coefficients", coefficients, (len(times), 3, None))
        if yaw_coefficients is None:
            yaw = np.zeros((len(times), 1))
        else:
            yaw = array("yaw_coefficients", yaw_coefficients, (len(times), None))
        if not position.size or not yaw.size:
            raise InputError("each polynomial of a trajectory needs a coefficient", coefficients)
        _adopt(self, times, position, yaw)

    @property
    def duration(self) -> float:
        """The flight time, s."""
        return float(self.durations.sum())

    def sample(self, t: ArrayLike, derivative: int = 0) -> Floats:
        """Return position (0), velocity (1), acceleration (2)... at times `t`, shape (..., 3).

        Times before the start or after the end give the values at that end.
        """
        return self._evaluate(self.coefficients, t, derivative)

    def sample_yaw(self, t: ArrayLike, derivative: int = 0) -> Floats:
        """Return the yaw angle (0), its rate (1)... at times `t`, in the shape of `t`."""
        return self._evaluate(self.yaw_coefficients[:, None, :], t, derivative)[..., 0]

    def _evaluate(self, coefficients: Floats, t: ArrayLike, derivative: int) -> Floats:
        order = integer("derivative", derivative, least=0)
        starts = np.concatenate([[0.0], np.cumsum(self.durations)])
        times = np.clip(np.asarray(t, dtype=np.float64), 0.0, starts[-1])
        piece = np.minimum(np.searchsorted(starts, times, "right"), len(self.durations)) - 1
        local = (times - starts[piece])[..., None]
        derived = coefficients
        for _ in range(min(order, coefficients.shape[2])):  # NumPy's polyder takes ten times longer
            derived = derived[:, :, 1:] * np.arange(1, derived.shape[2])
        values = np.zeros((*times.shape, coefficients.shape[1]))
        for power in reversed(range(derived.shape[2])):
            values = values * local + derived[piece, :, power]
        return values

    def save(self, path: PathLike) -> None:
        """Write the trajectory as JSON, at full precision."""
        write_json(
            path,
            {
                "format": FORMAT,
                "version": VERSION,
                "durations": self.durations.tolist(),
                "coefficients": self.coefficients.tolist(),
                "yaw_coefficients": self.yaw_coefficients.tolist(),
            },
        )

    @staticmethod
    def load(path: PathLike) -> "Trajectory":
        """Read a file that `save` wrote."""
        document = read_json(path)
        check_format(path, document, FORMAT, VERSION)
        try:
            return Trajectory(
                document.get("durations"),
                document.get("coefficients"),
                document.get("yaw_coefficients"),
            )
        except InputError as error:
            raise InputError(f"{path}: {error}", path) from error


def unchecked_trajectory(durations: Floats, coefficients: Floats, yaw: Floats) -> Trajectory:
    """Wrap valid arrays that nothing else will change, without the constructor's copies."""
    return _adopt(object.__new__(Trajectory), durations, coefficients, yaw)


def _adopt(path: Trajectory, durations: Floats, coefficients: Floats, yaw: Floats) -> Trajectory:
    for values in (durations, coefficients, yaw):
        values.setflags(write=False)
    vars(path).update(durations=durations, coefficients=coefficients, yaw_coefficients=yaw)
    return path
