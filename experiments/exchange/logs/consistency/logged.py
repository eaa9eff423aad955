"""What the checks need of a flight. `RealFlight` calls them, so they cannot import it."""

from typing import Protocol

from .....core.arrays import Floats


class Logged(Protocol):
    """A `RealFlight`. Its signals that may be absent are read by name."""

    @property
    def t(self) -> Floats: ...
    @property
    def position(self) -> Floats: ...
    @property
    def format(self) -> str: ...
    @property
    def notes(self) -> tuple[str, ...]: ...
