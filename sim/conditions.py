"""What a flight is up against: sensors, wind, and a vehicle unlike its model."""

import math
from dataclasses import asdict, dataclass, replace

from ..controllers.estimation.observer import LONGEST_DELAY
from ..core.checks import choice, show
from ..core.declared import check_declared, documented, setting
from ..core.errors import InputError

_POSE_TERMS = "pose_delay", "position_noise", "attitude_noise", "position_drift"
_IMU_TERMS = "gyro_noise", "gyro_bias", "accelerometer_noise", "accelerometer_bias"
_VIBRATION_TERMS = "gyro_vibration", "accelerometer_vibration"
LATER_TERMS = "position_drift", "drift_time", *_VIBRATION_TERMS, "turbulence"


@documented
@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The terms of a simulated flight. The defaults are calm; see `preset`.

    Noises, biases and gusts are standard deviations along each axis. The errors tell the true
    vehicle from its model: 0.1 is ±10%, and each is drawn on its own, uniformly.
    """

    pose_rate: float = setting(
        0.0,
        "Hz",
        "poses a second; at 0 there are no sensors, and the controller sees the truth",
        least=0,
        most=500,
    )
    pose_delay: float = setting(
        0.0, "s", "a pose's age on arrival, rounded to the IMU's 2 ms", least=0, most=LONGEST_DELAY
    )
    position_noise: float = setting(0.0, "m", "noise of each pose's position", least=0, most=1)
    attitude_noise: float = setting(0.0, "rad", "noise of each pose's attitude", least=0, most=0.3)
    gyro_noise: float = setting(
        0.0, "rad/s", "noise of each of the gyroscope's 500 Hz samples", least=0, most=1
    )
    gyro_bias: float = setting(0.0, "rad/s", "the gyroscope's drifting bias", least=0, most=1)
    accelerometer_noise: float = setting(
        0.0, "m/s²", "noise of each of the accelerometer's 500 Hz samples", least=0, most=10
    )
    accelerometer_bias: float = setting(
        0.0, "m/s²", "the accelerometer's drifting bias", least=0, most=5
    )
    bias_time: float = setting(
        100.0, "s", "correlation time of the biases' drift", least=0.01, most=1e6
    )
    wind_speed: float = setting(
        0.0, "m/s", "the mean wind, level and from a seeded direction", least=0, most=50
    )
    gust_speed: float = setting(
        0.0, "m/s", "Dryden intensity, along and across the wind", least=0, most=20
    )
    gust_length: float = setting(
        23.0, "m", "Dryden scale, along and across the wind", least=0.01, most=1e4
    )
    vertical_gust_speed: float = setting(0.0, "m/s", "Dryden intensity, upwards", least=0, most=20)
    vertical_gust_length: float = setting(3.0, "m", "Dryden scale, upwards", least=0.01, most=1e4)
    mass_error: float = setting(
        0.0, "share", "the most by which the true mass differs", least=0, most=0.9
    )
    inertia_error: float = setting(
        0.0, "share", "the most by which each moment of inertia differs", least=0, most=0.9
    )
    drag_error: float = setting(
        0.0, "share", "the most by which each drag coefficient differs", least=0, most=0.9
    )
    motor_lag_error: float = setting(
        0.0, "share", "the most by which the rotors' lag differs", least=0, most=0.9
    )
    rotor_error: float = setting(
        0.0, "share", "the most by which each rotor's strength differs", least=0, most=0.9
    )
    warm_up: float = setting(
        0.0,
        "s",
        "how long the vehicle hovers before a trajectory that starts at rest",
        least=0,
        most=60,
    )
    position_drift: float = setting(
        0.0, "m", "the slow offset of the poses from the truth", least=0, most=1
    )
    drift_time: float = setting(20.0, "s", "correlation time of that offset", least=0.01, most=1e6)
    gyro_vibration: float = setting(
        0.0,
        "rad/s",
        "the rotors' noise on each gyroscope sample in hover; it grows with their thrust",
        least=0,
        most=1,
    )
    accelerometer_vibration: float = setting(
        0.0, "m/s²", "the rotors' noise on each accelerometer sample, likewise", least=0, most=10
    )
    turbulence: float = setting(
        0.0,
        "share",
        "of the mean wind that is added to the gusts, and half as much upwards",
        least=0,
        most=1,
    )

    def __post_init__(self) -> None:
        check_declared(self)
        if 0 < self.pose_rate < 1:
            raise InputError(
                f"pose_rate must be 0 or at least 1 Hz, not {self.pose_rate:g}; was it a period?",
                self.pose_rate,
                keys=("pose_rate",),
            )
        for name in _POSE_TERMS + _IMU_TERMS + _VIBRATION_TERMS:
            if getattr(self, name) and not self.pose_rate:
                raise InputError(
                    f"{name} needs sensors, but pose_rate is 0; set pose_rate (such as 100), "
                    f"or set {name} to 0",
                    self,
                    keys=(name, "pose_rate"),
                )

    @staticmethod
    def preset(name: str, /, **changes: object) -> "Conditions":
        """Return the "calm", "field" or "onboard" conditions, with `changes` applied."""
        for term in changes:
            choice("term of the conditions", term, Conditions.__dataclass_fields__)
        return replace(PRESETS[choice("conditions", name, PRESETS)], **changes)


PRESETS = {
    "calm": Conditions(),
    "field": Conditions(
        pose_rate=100.0,
        pose_delay=0.01,
        position_noise=0.01,
        attitude_noise=math.radians(0.5),
        gyro_noise=0.01,
        gyro_bias=0.01,
        accelerometer_noise=0.2,
        accelerometer_bias=0.1,
        wind_speed=3.0,
        gust_speed=0.59,
        vertical_gust_speed=0.3,
        mass_error=0.1,
        inertia_error=0.2,
        drag_error=0.3,
        motor_lag_error=0.3,
        rotor_error=0.05,
        warm_up=1.5,
    ),
}
PRESETS["onboard"] = replace(
    PRESETS["field"],
    pose_rate=10.0,
    pose_delay=0.08,
    position_noise=0.03,
    position_drift=0.02,
    gyro_vibration=0.1,
    accelerometer_vibration=3.0,
    wind_speed=5.0,
    gust_speed=0.0,
    vertical_gust_speed=0.0,
    turbulence=0.2,
)


def stored_terms(conditions: Conditions) -> dict[str, float]:
    """Return what a file holds of conditions. Earlier releases can read those that they had."""
    terms = asdict(conditions)
    if all(terms[name] == getattr(Conditions, name) for name in LATER_TERMS):
        return {name: value for name, value in terms.items() if name not in LATER_TERMS}
    return terms


def gust_speeds(conditions: Conditions) -> tuple[float, float]:
    """Return the whole intensity of the level gusts and of the vertical ones, m/s."""
    stirred = conditions.turbulence * conditions.wind_speed
    return conditions.gust_speed + stirred, conditions.vertical_gust_speed + stirred / 2


def as_conditions(value: object) -> Conditions:
    """Return the conditions that a preset's name stands for, or those given."""
    if isinstance(value, str):
        return Conditions.preset(value)
    if not isinstance(value, Conditions):
        raise InputError(
            f"conditions must be 'calm', 'field', 'onboard' or a Conditions, not {show(value)}",
            value,
        )
    return value
