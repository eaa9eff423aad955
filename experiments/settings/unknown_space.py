"""The settings of a flight through unknown space, and the other settings that it rules out."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...core import InputError, Lidar
from ...core.checks import choice, number, show, store
from ...planner import Options
from ...sim.flight import LONGEST_FLIGHT
from .model_files import USUAL, check_suits

if TYPE_CHECKING:
    from .groups import Settings

SENSOR = "mid360"
OUR_NAVIGATOR, OWN_NAVIGATOR = "stitcher", "python"  # the second was given to `fly_run`
UNKNOWN_TABLES = ("lidar", "navigation")  # which only such a flight has


@dataclass(frozen=True, kw_only=True)
class NavigationSettings:
    """The closed loop of a flight through unknown space.

    Attributes:
        period, delay, timeout: as `navigate` takes them, s.
        thinnest: as `Navigator` takes it, m.
        navigator: "stitcher", or "python" for an object that is given to `fly_run`.
    """

    period: float = 0.1
    delay: float = 0.05
    timeout: float | None = None
    thinnest: float = 0.2
    navigator: str = OUR_NAVIGATOR

    def __post_init__(self) -> None:
        store(
            self,
            period=number("period", self.period, least=0.01, most=10),
            delay=number("delay", self.delay, least=0, most=10),
            thinnest=number("thinnest", self.thinnest, least=1e-3, most=1e3),
        )
        if self.timeout is not None:
            store(self, timeout=number("timeout", self.timeout, least=0.01, most=LONGEST_FLIGHT))
        choice("navigator", self.navigator, (OUR_NAVIGATOR, OWN_NAVIGATOR))


def as_lidar(given: object) -> Lidar:
    """Return a sensor, or the preset of that name."""
    lidar = Lidar.preset(given) if isinstance(given, str) else given
    if not isinstance(lidar, Lidar):
        raise InputError(f"lidar must be a Lidar or a preset's name, not {show(given)}", given)
    return lidar


def needs_unknown(key: str) -> str:
    """Say that a key was given for a flight on a known map."""
    return f"{key} is for a flight through unknown space; add --unknown (unknown = true in a file)"


def check_unknown(settings: "Settings", options: Options | None) -> None:
    """Refuse what a flight through unknown space cannot follow, or only such a flight can.

    `options` are those of its planner, and None on a known map.
    """
    if not isinstance(settings.unknown, bool):
        raise InputError(f"unknown must be true or false, not {show(settings.unknown)}")
    check_suits(settings.planner.heuristic, unknown=settings.unknown)
    if options is None:
        if settings.lidar != as_lidar(SENSOR):
            raise InputError(needs_unknown("lidar"))
        if settings.navigation != NavigationSettings():
            raise InputError(needs_unknown("navigation"))
        return
    mission, ours = settings.mission, settings.navigation.navigator == OUR_NAVIGATOR
    moving = any((*mission.velocity, *mission.acceleration, *mission.jerk)) or mission.measured
    unproved = (
        not options.refinement_steps or options.sample_interval or options.path_finder == "jps"
    )
    for given, why in (
        (settings.trajectory, "plans as it goes; leave the trajectory out"),
        (moving, "begins at rest; leave out the start's velocity, acceleration, jerk and measured"),
        (
            mission.take_off or mission.land,
            "begins and ends in a hover; leave out take-off and land, and give points in the air",
        ),
        (mission.heading != "hold", "turns as its sensor needs; leave the heading out"),
        (
            settings.keep_outs or settings.speed_zones,
            "takes no keep-outs or speed zones; leave them out, or narrow the bounds",
        ),
        (
            ours and unproved,
            "refines and proves its plans on the roadmap; use the profile flight, refined, fastest "
            "or fastest-flight, with refinement steps and without jps or a sample_interval",
        ),
        (
            not ours and settings.planner.heuristic != USUAL,
            "by your own navigator takes no heuristic; give it to that navigator",
        ),
        (ours and settings.planner.proposals != "plain", "takes no proposals; leave them out"),
    ):
        if given:
            raise InputError(f"a flight through unknown space {why}")
