"""Which cycles miss their turn."""

import numpy as np

from ...core import InputError
from ...core.checks import integer, number, show

MEASURED = "measured"
_STREAM = tuple(b"late")  # keeps these draws apart from those of the wind and the sensors


class Lateness:
    """A seeded share of the cycles or, if `late` is "measured", those that take too long."""

    def __init__(self, late: float | str = 0.0, seed: int = 0) -> None:
        if isinstance(late, str) and late != MEASURED:
            raise InputError(
                f'late must be a share from 0 to 1, or "{MEASURED}", not {show(late)}', late
            )
        self.measured = isinstance(late, str)
        self._share = 0.0 if self.measured else number("late", late, least=0, most=1)
        self._rng = np.random.default_rng([*_STREAM, integer("seed", seed) % 2**64])

    def draw(self) -> bool:
        """Tell whether the next cycle is late, however long it takes."""
        return self._rng.random() < self._share
