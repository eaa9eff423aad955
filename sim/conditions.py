"""What a flight is up against: sensors, wind, and a vehicle unlike its model."""

import math
from dataclasses import asdict, dataclass, fields, replace

from ..controllers.estimation.observer import LONGEST_DELAY
from ..core.checks import choice, number, show, store
from ..core.errors import InputError

# The range of each term, in its unit.
_RANGES = {
    "pose_rate": (0, 500),
    "pose_delay": (0, LONGEST_DELAY),
    "position_noise": (0, 1),
    "attitude_noise": (0, 0.3),
    "gyro_noise": (0, 1),
    "gyro_bias": (0, 1),
    "accelerometer_noise": (0, 10),
    "accelerometer_bias": (0, 5),
    "bias_time": (0.01, 1e6),
    "wind_speed": (0, 50),
    "gust_speed": (0, 20),
    "gust_length": (0.01, 1e4),
    "vertical_gust_speed": (0, 20),
    "vertical_gust_length": (0.01, 1e4),
    "mass_error": (0, 0.9),
    "inertia_error": (0, 0.9),
    "drag_error": (0, 0.9),
    "motor_lag_error": (0, 0.9),
    "rotor_error": (0, 0.9),
    "warm_up": (0, 60),
    "position_drift": (0, 1),
    "drift_time": (0.01, 1e6),
    "gyro_vibration": (0, 1),
    "accelerometer_vibration": (0, 10),
    "turbulence": (0, 1),
}
_POSE_TERMS = "pose_delay", "position_noise", "attitude_noise", "position_drift"
_IMU_TERMS = "gyro_noise", "gyro_bias", "accelerometer_noise", "accelerometer_bias"
_VIBRATION_TERMS = "gyro_vibration", "accelerometer_vibration"
LATER_TERMS = "position_drift", "drift_time", *_VIBRATION_TERMS, "turbulence"


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The terms of a simulated flight. The defaults are calm; see `preset`.

    Noises, biases and gusts are standard deviations along each axis.

    Attributes:
        pose_rate: poses a second, Hz. At 0 there are no sensors: the controller sees the truth.
        pose_delay: a pose's age on arrival, s, rounded to the IMU's 2 ms.
        position_noise, attitude_noise: of each pose; m and rad.
        gyro_noise, accelerometer_noise: of each 500 Hz sample; rad/s and m/s².
        gyro_bias, accelerometer_bias: of the drifting biases; rad/s and m/s².
        bias_time: correlation time of that drift, s.
        wind_speed: the mean wind, m/s, level and from a seeded direction.
        gust_speed, gust_length: Dryden intensity (m/s) and scale (m), along and across the wind.
        vertical_gust_speed, vertical_gust_length: the same, upwards.
        mass_error, inertia_error, drag_error, motor_lag_error, rotor_error: the largest share by
            which the true vehicle differs from its model; 0.1 is ±10%. Each moment of inertia,
            drag coefficient and rotor's strength is drawn on its own, uniformly.
        warm_up: how long the vehicle hovers before a trajectory that starts at rest, s.
        position_drift, drift_time: of the slow offset of the poses from the truth (m), and its
            correlation time (s).
        gyro_vibration, accelerometer_vibration: the rotors' noise on each sample in hover; rad/s
            and m/s². It grows in proportion to their thrust.
        turbulence: further gusts as a share of `wind_speed`, and half as much upwards.
    """

    pose_rate: float = 0.0
    pose_delay: float = 0.0
    position_noise: float = 0.0
    attitude_noise: float = 0.0
    gyro_noise: float = 0.0
    gyro_bias: float = 0.0
    accelerometer_noise: float = 0.0
    accelerometer_bias: float = 0.0
    bias_time: float = 100.0
    wind_speed: float = 0.0
    gust_speed: float = 0.0
    gust_length: float = 23.0
    vertical_gust_speed: float = 0.0
    vertical_gust_length: float = 3.0
    mass_error: float = 0.0
    inertia_error: float = 0.0
    drag_error: float = 0.0
    motor_lag_error: float = 0.0
    rotor_error: float = 0.0
    warm_up: float = 0.0
    position_drift: float = 0.0
    drift_time: float = 20.0
    gyro_vibration: float = 0.0
    accelerometer_vibration: float = 0.0
    turbulence: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            name, (least, most) = field.name, _RANGES[field.name]
            store(self, **{name: number(name, getattr(self, name), least=least, most=most)})
        if 0 < self.pose_rate < 1:
            raise InputError(
                f"pose_rate must be 0 or at least 1 Hz, not {self.pose_rate:g}; was it a period?",
                self.pose_rate,
            )
        for name in _POSE_TERMS + _IMU_TERMS + _VIBRATION_TERMS:
            if getattr(self, name) and not self.pose_rate:
                raise InputError(
                    f"{name} needs sensors, but pose_rate is 0; set pose_rate (such as 100), "
                    f"or set {name} to 0",
                    self,
                )

    @staticmethod
    def preset(name: str, /, **changes: object) -> "Conditions":
        """Return the "calm", "field" or "onboard" conditions, with `changes` applied."""
        for term in changes:
            choice("term of the conditions", term, _RANGES)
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
