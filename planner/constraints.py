"""Constraints that users add to the limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError
from ..core.arrays import Bools, Floats
from ..core.checks import array, box, number, show, store
from ..core.progress import progress

_MOST_POINTS = 20_000_000  # on one constraint's surface
_MOST_NODES = 500_000_000  # at which a sampled constraint is tried


@dataclass(frozen=True, kw_only=True)
class KeepOut:
    """An upright cylinder that is an obstacle like any other: the clearance from it is proved.

    Attributes:
        centre: x and y of its axis, m.
        radius: m.
        bottom, top: heights of its ends, m. By default it runs through the whole of the bounds.
    """

    centre: tuple[float, float]
    radius: float
    bottom: float | None = None
    top: float | None = None

    def __post_init__(self) -> None:
        store(self, centre=tuple(array("the keep-out's centre", self.centre, (2,)).tolist()))
        store(self, radius=number("the keep-out's radius", self.radius, above=0, most=1e4))
        if self.bottom is not None:
            store(self, bottom=number("the keep-out's bottom", self.bottom))
        if self.top is not None:
            store(self, top=number("the keep-out's top", self.top, above=self.bottom))

    def contains(self, point: Floats) -> bool:
        """Tell whether a point lies in the cylinder."""
        above = self.bottom is None or point[2] >= self.bottom
        below = self.top is None or point[2] <= self.top
        return bool(above and below and math.dist(point[:2], self.centre) <= self.radius)

    def surface(self, bounds: Floats, clearance: float) -> Floats:
        """Return points from which keeping `clearance` keeps it from the cylinder, within `bounds`.

        They lie on a slightly larger cylinder, by what a sphere can sink in between four of them.
        """
        spacing = min(clearance, 0.2) / 3
        grow = 2 * (clearance - math.sqrt(clearance**2 - spacing**2))
        radius = self.radius + grow
        bottom = bounds[0, 2] if self.bottom is None else max(self.bottom - grow, bounds[0, 2])
        top = bounds[1, 2] if self.top is None else min(self.top + grow, bounds[1, 2])
        if bottom > top:
            return np.empty((0, 3))

        low, high = bounds[0, :2] - spacing, bounds[1, :2] + spacing
        angles = np.linspace(0, math.tau, math.ceil(math.tau * radius / spacing) + 1, False)
        rim = self.centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])
        rim = rim[((rim > low) & (rim < high)).all(axis=1)]
        levels = math.ceil((top - bottom) / spacing) + 1
        caps = [z for z in (bottom, top) if bounds[0, 2] < z < bounds[1, 2]]
        x, y = (
            np.arange(max(middle - radius, first), min(middle + radius, last), spacing)
            for middle, first, last in zip(self.centre, low, high, strict=True)
        )
        count = levels * len(rim) + len(caps) * len(x) * len(y)
        _check_points(f"a keep-out of {self.radius:g} m radius", count, bounds)
        layers = [(rim, z) for z in np.linspace(bottom, top, levels)]
        if caps:
            disc = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
            disc = disc[np.linalg.norm(disc - self.centre, axis=1) < radius]
            layers += [(disc, z) for z in caps]
        return np.vstack([np.column_stack([xy, np.full(len(xy), z)]) for xy, z in layers])


@dataclass(frozen=True, kw_only=True)
class SpeedZone:
    """A box with a lower speed limit, which is proved.

    Attributes:
        bounds: its low and high corner, m.
        speed: m/s.
    """

    bounds: ArrayLike
    speed: float

    def __post_init__(self) -> None:
        store(self, bounds=tuple(map(tuple, box("the zone's bounds", self.bounds).tolist())))
        store(self, speed=number("the zone's speed", self.speed, least=1e-3))


@dataclass(frozen=True)
class SampledConstraint:
    """Any rule, as a Python function. It is **sampled, not proved**: checked every `interval` s.

    Attributes:
        allows: takes (n, 3) positions, velocities and accelerations, and returns (n,) booleans.
            Places where it forbids hovering are obstacles to the path finder.
        interval: s.
    """

    allows: Callable[[Floats, Floats, Floats], ArrayLike]
    interval: float = 0.01

    def __post_init__(self) -> None:
        if not callable(self.allows):
            raise InputError(f"a sampled constraint needs a function, not {show(self.allows)}")
        store(self, interval=number("the constraint's interval", self.interval, least=1e-4))

    def verdicts(self, position: Floats, velocity: Floats, acceleration: Floats) -> Bools:
        """Call the function and check its answer."""
        answer = np.asarray(self.allows(position, velocity, acceleration))
        if answer.dtype != bool or answer.shape != (len(position),):
            raise InputError(
                f"a sampled constraint must return one boolean for each of the {len(position)} "
                f"states, not {answer.dtype} of shape {answer.shape}",
                answer,
            )
        return answer

    def surface(self, bounds: Floats, clearance: float) -> Floats:
        """Return the outer layer of the lattice nodes at which hovering is forbidden."""
        step = max(clearance / 1.5, 0.05)
        counts = (np.ceil((bounds[1] - bounds[0]) / step).astype(int) + 1).tolist()
        if math.prod(counts) > _MOST_NODES:
            raise InputError(
                f"a sampled constraint is tried every {step:.2g} m, which makes "
                f"{math.prod(counts):.2g} places in these bounds, and the limit is "
                f"{_MOST_NODES:.0g}; give smaller bounds, or use a KeepOut or a SpeedZone",
                bounds,
            )
        # Only three planes are held at a time, and those across the longest axis are the smallest.
        along = int(np.argmax(counts))
        axes = [np.linspace(bounds[0, n], bounds[1, n], counts[n]) for n in range(3)]
        stations, axes[along] = axes[along], np.zeros(1)
        plane = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).squeeze(along)
        nodes, way = plane.reshape(-1, 3), np.eye(3)[along]
        still, outside = np.broadcast_to(0.0, nodes.shape), np.zeros(plane.shape[:2], bool)
        planes = (
            self.verdicts(nodes + at * way, still, still).reshape(outside.shape).copy()
            for at in stations
        )
        found, total = [], 0
        with progress("Trying the constraint", len(stations)) as advance:
            before, free = outside, next(planes)
            for at in stations:
                after, padded = next(planes, outside), np.pad(free, 1)
                beside = padded[:-2, 1:-1] | padded[2:, 1:-1] | padded[1:-1, :-2] | padded[1:-1, 2:]
                found.append(plane[(before | beside | after) & ~free] + at * way)
                total += len(found[-1])
                _check_points("the surface of what a sampled constraint forbids", total, bounds)
                before, free = free, after
                advance(1)
        return np.vstack(found)


def _check_points(what: str, count: int, bounds: Floats) -> None:
    if count > _MOST_POINTS:
        raise InputError(
            f"{what} needs more than {_MOST_POINTS:,} points; make it smaller, or give bounds "
            "that hold less of it",
            bounds,
        )


Constraint = KeepOut | SpeedZone | SampledConstraint
