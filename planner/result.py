"""What a search returns."""

from dataclasses import dataclass
from typing import NamedTuple

from ..core import Trajectory
from ..core.arrays import Floats
from .options import Options
from .proofs.chain import objective


class StageTimes(NamedTuple):
    """Wall-clock milliseconds in stages 1, 2 and 3, and in refinement."""

    path: float
    velocities: float
    primitives: float
    refinement: float


@dataclass(frozen=True, eq=False, kw_only=True)
class SearchResult:
    """A plan and how it came about.

    Attributes:
        trajectory: proved, unless the options have a `sample_interval`.
        waypoints: (n, 3) the waypoints of stages 2 and 3, with the start and the goal.
        edges: primitives generated in stage 3.
        stage_ms: planning time by stage.
        recovery: what it took beyond the profile's usual course; empty if nothing.
        options: the options that it was planned with.
    """

    trajectory: Trajectory
    waypoints: Floats
    edges: int
    stage_ms: StageTimes
    recovery: tuple[str, ...]
    options: Options

    @property
    def cost(self) -> float:
        """The objective: ρ times the flight time, plus the effort."""
        path, options = self.trajectory, self.options
        return objective(path.durations, path.coefficients, options.order, options.time_weight)
