"""A range sensor, as a navigator must know it."""

import math
from dataclasses import dataclass, replace

from .checks import array, choice, number, show, store
from .declared import at_fault, check_declared, declarations, documented, setting
from .errors import InputError

_ALL_LOST = 1e-3  # the chance allowed that dropouts take every ray in a patch of 1 × 2 gaps
_FIELD_OF_VIEW = ("elevation", "azimuth")


@documented
@dataclass(frozen=True, kw_only=True)
class Lidar:
    """A LiDAR or a depth camera. In its own frame x is forward and z is up."""

    reach: float = setting(
        40.0,
        "m",
        "up to which a ray that meets an obstacle gives a hit",
        least=0.1,
        most=1e4,
        flag="--lidar-reach",
    )
    rays: int = setting(20_000, "", "rays in one scan, with or without a hit", least=1, most=10**7)
    elevation: tuple[float, float] = setting(
        (-math.pi / 2, math.pi / 2),
        "rad",
        "the vertical field of view",
        least=-math.pi / 2,
        most=math.pi / 2,
        flag="--lidar-elevation-deg",
    )
    azimuth: tuple[float, float] = setting(
        (-math.pi, math.pi),
        "rad",
        "the horizontal field of view",
        least=-math.pi,
        most=math.pi,
        flag="--lidar-azimuth-deg",
    )
    least_range: float = setting(0.0, "m", "within which it is blind; at most its reach", least=0)
    noise: float = setting(
        0.0, "m", "standard deviation of a range", least=0, most=1, flag="--lidar-noise"
    )
    dropouts: float = setting(
        0.0, "share", "of the returns that are lost, each by chance", least=0, most=0.9
    )
    pitch: float = setting(
        0.0,
        "rad",
        "the mounting angle about the body's y axis; positive looks down ahead",
        least=-math.pi,
        most=math.pi,
        flag="--lidar-pitch-deg",
    )
    beams: int | None = setting(
        None,
        "",
        "rows of rays that are the same in every scan, as a spinning sensor's are",
        least=2,
        unset="the rays are spread evenly, and differently in each scan",
    )
    pinhole: bool = setting(
        False, "", "those rows are a camera's, on the least image that holds the field of view"
    )
    spacing: float | None = setting(
        None,
        "rad",
        "the largest angle between neighbouring rays, for a pattern that is none of these; it "
        "sets the gap, and does not change the simulated rays",
        above=0,
        most=1,
    )

    def __post_init__(self) -> None:
        check_declared(self, "the lidar's {}", skip=_FIELD_OF_VIEW)
        with at_fault("least_range", "reach"):
            number("the lidar's least_range", self.least_range, most=self.reach)
        for name in _FIELD_OF_VIEW:
            with at_fault(name):
                self._check_view(name, declarations(Lidar)[name].most or 0.0)
        self._check_rows()

    def _check_view(self, name: str, most: float) -> None:
        """An end that is within rounding of the whole range is moved onto it."""
        low, high = array(f"the lidar's {name}", getattr(self, name), (2,)).tolist()
        if not -most - 1e-3 <= low < high <= most + 1e-3:
            raise InputError(
                f"the lidar's {name} must run upwards from {-most:.4g} to {most:.4g} rad at "
                f"most, not from {low:g} to {high:g}; was it given in degrees?",
                (low, high),
            )
        ends = (math.copysign(most, x) if abs(x) > most - 1e-3 else x for x in (low, high))
        store(self, **{name: tuple(ends)})

    def _check_rows(self) -> None:
        if (beams := self.beams) and (self.rays % beams or self.rays < 2 * beams):
            raise InputError(
                f"the lidar's {self.rays} rays do not fill {beams} beams equally, with two or "
                f"more each; try {max(round(self.rays / beams), 2) * beams} rays",
                self.rays,
                keys=("rays", "beams"),
            )
        if self.pinhole and (not self.beams or max(map(abs, self.elevation + self.azimuth)) > 1.4):
            raise InputError(
                "a pinhole needs beams, its rows of pixels, and a field of view within 1.4 rad of "
                "straight ahead; give those, or set pinhole to false",
                keys=("pinhole", "beams", *_FIELD_OF_VIEW),
            )

    @staticmethod
    def preset(name: str, **changes: object) -> "Lidar":
        """Return "sphere", "mid360", "spin32", "spin64" or "camera", with `changes` applied."""
        for field in changes:
            choice("lidar field", field, Lidar.__dataclass_fields__)
        return replace(PRESETS[choice("lidar", name, PRESETS)], **changes)

    @property
    def gap(self) -> float:
        """The angle between neighbouring returns, rad: the larger, if rows and columns differ."""
        (down, up), (right, left) = self.elevation, self.azimuth
        if self.spacing:
            angle = self.spacing
        elif self.beams is None:
            angle = math.sqrt((math.sin(up) - math.sin(down)) * (left - right) / self.rays)
        else:
            if self.pinhole:
                (down, up), (right, left) = image_edges(self)
            steps = self.rays // self.beams - (not self.all_round)
            angle = max((up - down) / (self.beams - 1), (left - right) / steps)
        if not self.dropouts:
            return angle
        # Losses by chance come in clumps, which the mean spacing alone would hide.
        clump = math.log(_ALL_LOST) / math.log(self.dropouts)
        return angle * math.sqrt(max(1 / (1 - self.dropouts), clump / 2))

    @property
    def all_round(self) -> bool:
        """Whether it sees every azimuth."""
        return self.azimuth == (-math.pi, math.pi)

    @property
    def spherical(self) -> bool:
        """Whether it sees every direction."""
        return self.all_round and self.elevation == (-math.pi / 2, math.pi / 2)


def as_lidar(given: object) -> Lidar:
    """Return a sensor, or the preset of that name."""
    lidar = Lidar.preset(given) if isinstance(given, str) else given
    if not isinstance(lidar, Lidar):
        raise InputError(f"lidar must be a Lidar or a preset's name, not {show(given)}", given)
    return lidar


def image_edges(lidar: Lidar) -> tuple[tuple[float, float], tuple[float, float]]:
    """Return the range of z, then of y, that a pinhole's pixels span on the plane x = 1."""
    (down, up), (right, left) = map(math.tan, lidar.elevation), map(math.tan, lidar.azimuth)
    corner = math.hypot(1, max(-right, left))
    return (min(down, down * corner), max(up, up * corner)), (right, left)


PRESETS = {
    "sphere": Lidar(),
    # Livox Mid-360 at 10 Hz, with its reach at 10% reflectivity.
    "mid360": Lidar(elevation=(math.radians(-7), math.radians(52)), least_range=0.1, noise=0.02),
    # Ouster OS1-32 and OS0-64 at 512 columns, with their reach at 10% reflectivity.
    "spin32": Lidar(
        reach=45.0,
        rays=32 * 512,
        elevation=(-math.pi / 8, math.pi / 8),
        least_range=0.3,
        noise=0.02,
        beams=32,
    ),
    "spin64": Lidar(
        reach=15.0,
        rays=64 * 512,
        elevation=(-math.pi / 4, math.pi / 4),
        least_range=0.3,
        noise=0.02,
        beams=64,
    ),
    # A depth camera of 87° × 58° at 212 × 120 pixels. Its corners see only 22° up and down.
    "camera": Lidar(
        reach=6.0,
        rays=25_440,
        elevation=(math.radians(-22), math.radians(22)),
        azimuth=(math.radians(-43.5), math.radians(43.5)),
        least_range=0.15,
        noise=0.02,
        beams=120,
        pinhole=True,
    ),
}
