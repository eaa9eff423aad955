"""One sweep of a range sensor."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Scan:
    """A range sensor's hits, and where the vehicle believes that the sensor was.

    Attributes:
        points: (n, 3) in the sensor's frame, m.
        times: (n,) when each ray was cast, s, on the simulator's clock.
        position: (3,) the sensor's estimated position as the sweep ended, m.
        quaternion_xyzw: (4,) its estimated attitude then, from its frame to the world's.
    """

    points: Floats
    times: Floats
    position: Floats
    quaternion_xyzw: Floats

    def registered(self) -> Floats:
        """Return the (n, 3) hits in the world's frame, as placed by the estimated pose."""
        rotation = rotation_matrix(self.quaternion_xyzw)
        # A matrix product may start threads.
        return np.einsum("nj,ij->ni", self.points, rotation) + self.position


def rotation_matrix(quaternion_xyzw: Floats) -> Floats:
    """Return the 3 × 3 matrix of a unit quaternion, in a tenth of the time that SciPy takes."""
    x, y, z, w = quaternion_xyzw.tolist()
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
        ]
    )
