"""A topic of poses and twists, whose frames are told by their names and by the motion."""

import re
from typing import NamedTuple

import numpy as np

from .....core.arrays import Floats
from ..frames import attitude_from_ned, from_frd, from_ned, rotated
from ..topics import Reading, Topic

_POSES = "pose/pose/", "pose/", "transform/", "points[0]/transforms[0]/", ""
POSITIONS = [f"{pose}{part}/{{}}" for pose in _POSES for part in ("position", "translation")]
POSITIONS += ["point/{}", "pos/{}"]
ATTITUDES = [f"{pose}{part}/{{}}" for pose in _POSES for part in ("orientation", "rotation")]
_TWISTS = "twist/twist/", "twist/"
_SUMMED = 10  # steps, over which noise cancels and a wrong frame does not
_CLEARLY = 0.9  # of the misfit of the frame that ROS prescribes


class Down(NamedTuple):
    """Whether z points down in a topic's world frame, and in its body frame."""

    world: bool
    body: bool


def names_down(frame: str) -> bool:
    """Whether a frame's name says that its z points down."""
    return bool(re.search(r"(^|[/_])(ned|frd)$", frame, re.I))


def z_down(name: str, topic: Topic) -> Down:
    """One frame's name is enough: a vehicle flies upright, so its attitude gives the other's."""
    world = names_down(topic.frame if topic.frame or topic.child else name)
    if not world and not names_down(topic.child):
        return Down(False, False)
    xyzw = topic.first(ATTITUDES, "xyzw")
    up = np.array([0.0, 0.0, 1.0])
    alike = xyzw is None or bool(np.median(np.nan_to_num(rotated(xyzw, up) @ up)) >= 0)
    return Down(True, alike) if world else Down(alike, True)


def take_pose(reading: Reading, name: str, topic: Topic) -> Floats | None:
    """Add the position, attitude and velocity. Return the body rates, for want of an IMU's."""
    position = topic.first(POSITIONS, "xyz")
    assert position is not None
    xyzw = topic.first(ATTITUDES, "xyzw")
    velocity = _velocity(reading, name, topic, position, xyzw)
    spin = _body_rate(reading, topic, xyzw)
    down = z_down(name, topic)
    if xyzw is not None and down.world != down.body:
        xyzw = xyzw[:, [3, 2, 1, 0]] * [1, 1, -1, -1]  # half a turn about the body's x
    if down.world:
        position = from_ned(position)
        velocity = from_ned(velocity)
        xyzw = attitude_from_ned(xyzw)
        reading.notes.append("turned north, east and down into y, x and -z")
    elif down.body:
        reading.notes.append("turned the body's forward, right and down into x, -y and -z")
    reading.add("position", topic.t, position)
    reading.add("quaternion_xyzw", topic.t, xyzw)
    reading.add("velocity", topic.t, velocity)
    return from_frd(spin) if down.body else spin


def _velocity(
    reading: Reading, name: str, topic: Topic, position: Floats, xyzw: Floats | None
) -> Floats | None:
    """Odometry should give its twist in the body frame, but many estimators give the world's."""
    twist = topic.first([x + "linear/{}" for x in _TWISTS], "xyz")
    if twist is None or not twist.any():
        return None
    in_world = "took the twist as in the world frame"
    choices = {}
    if xyzw is not None and np.isfinite(turned := rotated(xyzw, twist)).any():
        choices[""] = turned
    choices[f"{in_world}, which fits the positions best"] = twist
    # MAVROS marks this twist's covariance as unknown, which outlasts a renaming of the topic.
    spread = topic.first([x + "covariance[{}]" for x in ("twist/", "twist/twist/")], [0])
    if "global_position/local" in name or (spread is not None and (spread == -1).all()):
        choices[f"{in_world} with vz down, as MAVROS's global position has it"] = twist * [1, 1, -1]
    moves = np.diff(position, axis=0)
    note = min(choices, key=lambda note: _misfit(topic.t, moves, choices[note]))
    reading.notes += [note] * bool(note)
    return choices[note]


def _body_rate(reading: Reading, topic: Topic, xyzw: Floats | None) -> Floats | None:
    """Likewise for the angular part, which need not be in the linear part's frame."""
    twist = topic.first([x + "angular/{}" for x in _TWISTS], "xyz")
    if twist is None or not twist.any():
        return None
    if xyzw is None:
        return twist
    unit = xyzw / np.linalg.norm(xyzw, axis=1, keepdims=True)
    before, after = unit[:-1], unit[1:]
    # Twice the vector part of before⁻¹ after is a step's small turn, in the body frame.
    turns = before[:, 3:] * after[:, :3] - after[:, 3:] * before[:, :3]
    turns -= np.cross(before[:, :3], after[:, :3])
    turns *= 2 * np.sign(np.sum(before * after, axis=1, keepdims=True))
    turned = rotated(unit * [-1, -1, -1, 1], twist)
    differ = np.nan_to_num(np.abs(turned - twist)).max() > 1e-6
    if differ and _misfit(topic.t, turns, turned) < _CLEARLY * _misfit(topic.t, turns, twist):
        if "body_rate" not in reading.signals:
            reading.notes.append(
                "took the angular twist as in the world frame, which fits the attitudes best"
            )
        return turned
    return twist


def _misfit(t: Floats, changes: Floats, rates: Floats) -> float:
    """Return how far the integrals of some rates are from the changes in each step."""
    errors = np.nan_to_num(changes - np.diff(t)[:, None] * (rates[1:] + rates[:-1]) / 2)
    sums = np.abs(np.add.reduceat(errors, np.arange(0, len(errors), _SUMMED))).sum(axis=1)
    # A jump or a gap is as wrong for every frame, and would drown what tells them apart.
    return float(np.sort(sums)[: len(sums) - len(sums) // 10].sum() + 1e-3 * sums.sum())
