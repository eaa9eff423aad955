"""A range sensor, as a navigator must know it."""

import math
from dataclasses import dataclass, replace

from .checks import array, choice, integer, number, store
from .errors import InputError


@dataclass(frozen=True, kw_only=True)
class Lidar:
    """A LiDAR or a depth camera. In its own frame x is forward and z is up.

    Attributes:
        reach: m, up to which a ray that meets an obstacle gives a hit.
        rays: in one scan, with or without a hit.
        elevation, azimuth: the field of view, from and to, rad.
        least_range: m, within which it is blind.
        noise: standard deviation of a range, m.
        spacing: the angle between neighbouring rays, rad. By default they are spread evenly; for a
            sensor whose rows lie farther apart than its columns, give the larger angle.
    """

    reach: float = 40.0
    rays: int = 20_000
    elevation: tuple[float, float] = (-math.pi / 2, math.pi / 2)
    azimuth: tuple[float, float] = (-math.pi, math.pi)
    least_range: float = 0.0
    noise: float = 0.0
    spacing: float | None = None

    def __post_init__(self) -> None:
        store(
            self,
            reach=number("the lidar's reach", self.reach, least=0.1, most=1e4),
            rays=integer("the lidar's rays", self.rays, least=1, most=10**7),
            noise=number("the lidar's noise", self.noise, least=0, most=1),
        )
        least = number("the lidar's least_range", self.least_range, least=0, most=self.reach)
        store(self, least_range=least)
        for name, most in (("elevation", math.pi / 2), ("azimuth", math.pi)):
            low, high = array(f"the lidar's {name}", getattr(self, name), (2,)).tolist()
            if not -most - 1e-3 <= low < high <= most + 1e-3:
                raise InputError(
                    f"the lidar's {name} must run upwards from {-most:.4g} to {most:.4g} rad at "
                    f"most, not from {low:g} to {high:g}; was it given in degrees?",
                    (low, high),
                )
            ends = (math.copysign(most, x) if abs(x) > most - 1e-3 else x for x in (low, high))
            store(self, **{name: tuple(ends)})
        if self.spacing is not None:
            store(self, spacing=number("the lidar's spacing", self.spacing, above=0, most=1))

    @staticmethod
    def preset(name: str, **changes: object) -> "Lidar":
        """Return "sphere", "mid360" or "camera", with `changes` applied."""
        for field in changes:
            choice("lidar field", field, Lidar.__dataclass_fields__)
        return replace(PRESETS[choice("lidar", name, PRESETS)], **changes)

    @property
    def gap(self) -> float:
        """The angle between neighbouring rays, rad."""
        (down, up), (right, left) = self.elevation, self.azimuth
        return self.spacing or math.sqrt(
            (math.sin(up) - math.sin(down)) * (left - right) / self.rays
        )

    @property
    def all_round(self) -> bool:
        """Whether it sees every azimuth."""
        return self.azimuth == (-math.pi, math.pi)

    @property
    def spherical(self) -> bool:
        """Whether it sees every direction."""
        return self.all_round and self.elevation == (-math.pi / 2, math.pi / 2)


PRESETS = {
    "sphere": Lidar(),
    # Livox Mid-360 at 10 Hz, with its reach at 10% reflectivity.
    "mid360": Lidar(elevation=(math.radians(-7), math.radians(52)), least_range=0.1, noise=0.02),
    # A depth camera of 87° × 58° at 212 × 120 pixels. Its corners see only 22° up and down.
    "camera": Lidar(
        reach=6.0,
        rays=25_440,
        elevation=(math.radians(-22), math.radians(22)),
        azimuth=(math.radians(-43.5), math.radians(43.5)),
        least_range=0.15,
        noise=0.02,
        spacing=math.radians(0.53),
    ),
}
