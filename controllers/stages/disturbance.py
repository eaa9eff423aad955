"""What the model fails to explain: measured accelerations less those of modelled rotors and drag.

Subtracting this from what is wanted is incremental nonlinear dynamic inversion (INDI). No sensor
gives rotor speeds: they are the controller's own commands, passed through the nominal lag.
"""

from ...core.flatness import body_torque, drag, triple
from ...core.kernels.jit import inner
from ...core.kernels.vectors import Vec, vec
from ...core.vehicle import Airframe
from ..model.quaternions import rotate
from ..model.records import Four, Three, get3, get4, set3
from ..model.rotors import rotor_wrench
from ..signals import CONTROL_PERIOD, Measurement


class LowPass:
    """A critically damped second-order filter: two equal stages in a row."""

    middle: Three
    value: Three


class Disturbance:
    """The modelled rotors, and the estimates.

    Attributes:
        thrusts: of the modelled rotors, N.
        force: unexplained force per unit mass in the world frame, m/s².
        torque: unexplained torque in the body frame, N m.
        started: 1 once `last_rate` (rad/s) and `last_torque` (N m) hold the previous period's.
    """

    thrusts: Four
    force: LowPass
    torque: LowPass
    started: int
    last_rate: Three
    last_torque: Three


@inner
def update_disturbance(
    state: Disturbance,
    airframe: Airframe,
    measurement: Measurement,
    force_blend: float,
    torque_blend: float,
    known: tuple[Vec, Vec],
) -> None:
    """Take one measurement. A blend is the share of its input that a filter stage takes in.

    `known` is a further force (m/s²) and torque (N m) in the body frame that the model explains.
    """
    total, torque = rotor_wrench(airframe, get4(state.thrusts))
    surplus = get3(measurement.specific_force) - vec(0.0, 0.0, total / airframe.mass)
    surplus, torque = surplus - known[0], torque + known[1]
    slowing = drag(get3(measurement.velocity), airframe.drag_linear, airframe.drag_quadratic)
    _smooth(state.force, rotate(get4(measurement.quaternion_xyzw), surplus) + slowing, force_blend)

    rate, last = get3(measurement.body_rate), get3(state.last_rate)
    if state.started:
        change = (rate - last) / CONTROL_PERIOD
        x, y, z = body_torque(airframe, triple(0.5 * (rate + last)), triple(change))
        modelled = 0.5 * (torque + get3(state.last_torque))
        _smooth(state.torque, vec(x, y, z) - modelled, torque_blend)
    state.started = 1
    set3(state.last_rate, rate)
    set3(state.last_torque, torque)


@inner
def _smooth(stages: LowPass, value: Vec, blend: float) -> None:
    middle = get3(stages.middle) + blend * (value - get3(stages.middle))
    set3(stages.middle, middle)
    set3(stages.value, get3(stages.value) + blend * (middle - get3(stages.value)))
