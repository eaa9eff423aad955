"""The log as the compiled loop writes it: one row of numbers for each control period."""

from typing import Any

import numpy as np

from ...controllers.model.records import Four, Three, get3, get4, layout, set3, set4
from ...controllers.signals import Measurement, Reference, State
from ...controllers.stages.targets import TRAJECTORY, Targets
from ...core.arrays import Floats
from ...core.kernels.jit import inline, inner
from ..physics.body import Body
from .command_log import CommandLog


class Commands:
    """One row of a `CommandLog`."""

    level: float
    position: Three
    velocity: Three
    acceleration: Three
    jerk: Three
    yaw: float
    yaw_rate: float
    thrust: float
    quaternion_xyzw: Four
    body_rate: Three


class Row:
    """One row of a `FlightLog`, with positions relative to the flight's start."""

    t: float
    truth: State
    estimate: State
    motor_thrust: Four
    motor_command: Four
    wind: Three
    commands: Commands


def state_in(numbers: Floats, origin: Floats) -> State:
    """Return the state of the 13 numbers of a `State` record."""
    own = numbers.copy()
    own[:3] += origin
    return State(position=own[:3], velocity=own[3:6], quaternion_xyzw=own[6:10], body_rate=own[10:])


def columns_of(blocks: list[Floats], origin: Floats) -> dict[str, Any]:
    """Return the arguments of a `FlightLog` that these blocks of rows hold."""
    rows = np.concatenate(blocks).view(layout(Row))[:, 0]
    groups = {}
    for name in ("truth", "estimate", "commands"):
        rows[name]["position"] += origin
        groups[name] = {key: rows[name][key] for key in rows.dtype[name].names or ()}
    plain = {name: rows[name] for name in ("t", "motor_thrust", "motor_command", "wind")}
    estimate, commands = State(**groups["estimate"]), CommandLog(**groups["commands"])
    return plain | groups["truth"] | {"estimate": estimate, "commands": commands}


@inner
def write_state(row: Row, t: float, body: Body, measurement: Measurement, wind: Floats) -> None:
    """Write all but the commands."""
    row.t = t
    _copy_state(row.truth, body)
    _copy_state(row.estimate, measurement)
    set4(row.motor_thrust, get4(body.motor_thrust))
    set4(row.motor_command, get4(body.motor_command))
    set3(row.wind, get3(wind))


@inner
def write_commands(row: Commands, command: Targets, reference: Reference, stages: Targets) -> None:
    """Write a command, and what the `stages` below it were asked for."""
    row.level = command.level
    if command.level == TRAJECTORY:
        _copy_motion(row, reference)
    else:
        _copy_motion(row, command)
    row.thrust = stages.thrust
    set4(row.quaternion_xyzw, get4(stages.quaternion_xyzw))
    set3(row.body_rate, get3(stages.body_rate))


@inline
def _copy_state(state: State, source: Body | Measurement) -> None:
    set3(state.position, get3(source.position))
    set3(state.velocity, get3(source.velocity))
    set4(state.quaternion_xyzw, get4(source.quaternion_xyzw))
    set3(state.body_rate, get3(source.body_rate))


@inline
def _copy_motion(row: Commands, source: Reference | Targets) -> None:
    set3(row.position, get3(source.position))
    set3(row.velocity, get3(source.velocity))
    set3(row.acceleration, get3(source.acceleration))
    set3(row.jerk, get3(source.jerk))
    row.yaw = source.yaw
    row.yaw_rate = source.yaw_rate
