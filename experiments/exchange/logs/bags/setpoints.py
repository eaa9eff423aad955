"""A topic of setpoints, brought into the frame of the positions."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .....core.arrays import Bools, Floats
from .. import px4
from ..dropouts import without_dropouts
from ..frames import from_ned, rotated
from ..resampling import held, interpolated
from ..topics import Reading, Signal, Topic, listed
from .clocks import Clock
from .poses import POSITIONS, z_down
from .transforms import TRANSFORM, Transform, Tree
from .vehicles import autopilot

# MAVLink's frames. 0 is what a message has if its frame was never set.
_LOCAL = 0, 1
_OFFSET = 7
_BODY = 8, 9
_IGNORED = np.array([3, 3, 4])  # bits of a type_mask; autopilots control x and y only as a pair
_ON_BODY = re.compile(r"base_link|base_footprint|body|fcu", re.I)
_MIXED = 0.1  # of an uncontrolled axis in another, beyond which that is uncontrolled too
_SELDOM = 0.5  # s between setpoints, over which a frame may drift


def take_setpoints(
    reading: Reading, topics: Mapping[str, Topic], name: str, poses: str, clock: Clock
) -> None:
    """Add the setpoints of one topic, once the positions of another have been added."""
    reading.notes.append(f"took the setpoints from {listed([name])}")
    topic = clock.timed(name, topics[name])
    if autopilot(name) is not None and (values := px4.position(topic)) is not None:
        reading.add("setpoint", topic.t, values)
        return
    values = topic.first(POSITIONS, "xyz")
    if values is None or (vehicle := _vehicle(reading)) is None:
        return
    if (mask := topic.get("type_mask")) is not None:
        values[np.nan_to_num(mask).astype(int) & _IGNORED > 0] = np.nan
    kinds = np.nan_to_num(topic.columns.get("coordinate_frame", np.zeros(len(values))))
    local = np.isin(kinds, _LOCAL)
    offsets = _from_offsets(reading, Signal(topic.t, values), kinds, vehicle)
    frames = _Frames(reading, topics, name, poses, clock, vehicle)
    reading.add("setpoint", *frames.moved(topic.t, values, offsets, local))


def _vehicle(reading: Reading) -> Signal | None:
    """Return the true positions, in order."""
    if (logged := reading.signals.get("position")) is None:
        return None
    rows = np.flatnonzero(np.isfinite(logged.values).all(axis=1) & np.isfinite(logged.t))
    t, kept = np.unique(logged.t[rows], return_index=True)
    if len(t) < 2:
        return None
    return without_dropouts(replace(reading, notes=[]), Signal(t, logged.values[rows[kept]]))


def _from_offsets(reading: Reading, targets: Signal, kinds: Floats, vehicle: Signal) -> Floats:
    """Place MAVROS's relative targets as ArduPilot does: from where each found the vehicle."""
    asked = np.isfinite(targets.values).any(axis=1)
    relative = asked & np.isin(kinds, (_OFFSET, *_BODY))
    places = np.full_like(targets.values, np.nan)
    if (unknown := asked & ~relative & ~np.isin(kinds, _LOCAL)).any():
        reading.notes.append(
            f"left out {unknown.sum()} setpoints in MAVLink's frame {kinds[unknown][0]:g}, which "
            "is no local one"
        )
    if not relative.any():
        return places
    t = targets.t[relative]
    offsets = targets.values[relative]
    body = np.isin(kinds[relative], _BODY)
    level = (offsets[body, 0] + 1j * offsets[body, 1]) * _heading(reading, t[body])
    offsets[body, :2] = np.column_stack([level.real, level.imag])
    places[relative] = interpolated(vehicle, t) + offsets
    reading.notes.append(
        f"added the vehicle's position to {relative.sum()} setpoints that are offsets from it"
        + f", {body.sum()} of them along its heading" * bool(body.any())
    )
    return places


def _heading(reading: Reading, t: Floats) -> np.ndarray:
    """Return the nose's level direction, as unit complex numbers."""
    if (attitude := reading.signals.get("quaternion_xyzw")) is None:
        return np.full(len(t), complex(np.nan, np.nan))
    times, rows = np.unique(attitude.t, return_index=True)
    nose = interpolated(Signal(times, rotated(attitude.values[rows], np.array([1.0, 0, 0]))), t)
    level = nose[:, 0] + 1j * nose[:, 1]
    return level / np.abs(level)


class _Frames:
    """The way from the frame that each setpoint names into that of the positions."""

    def __init__(
        self,
        reading: Reading,
        topics: Mapping[str, Topic],
        name: str,
        poses: str,
        clock: Clock,
        vehicle: Signal,
    ) -> None:
        self._notes = reading.notes
        self._name = name
        self._topic = topics[name]
        self._poses = topics[poses]
        self._vehicle = vehicle
        self._tree = Tree(topics, poses, clock)
        self._has_tree = any(TRANSFORM.search(x) for x in topics if x != poses)
        self._poses_down = z_down(poses, topics[poses]).world

    def moved(
        self, t: Floats, values: Floats, placed: Floats, local: Bools
    ) -> tuple[Floats, Floats]:
        """Return times and setpoints: `values` moved in the `local` rows, elsewhere `placed`."""
        topic = self._topic
        frames = topic.frames or {topic.frame: np.ones(len(t), bool)}
        routes = {x: self._route(x) for x, rows in frames.items() if (rows & local).any()}
        rows = np.arange(len(t))
        if self._is_seldom(t) and any(x and not self._on_body(x[0]) for x in routes.values()):
            # A setpoint that stands in its own frame moves in the positions', as they drift apart.
            order = np.argsort(t, kind="stable")
            latest = held(Signal(t[order], order[:, None].astype(float)), self._vehicle.t)[:, 0]
            rows = latest[np.isfinite(latest)].astype(int)
            since = self._vehicle.t[np.isfinite(latest)] - t[rows]
        else:
            since = np.zeros(len(t))
        found = placed[rows]
        for frame, route in routes.items():
            part = (frames[frame] & local)[rows]
            own = rows[part]
            if route is None:
                found[part] = self._by_name(frame, values[own])
            elif len(own):
                later = since[part] * (not self._on_body(frame))
                transform = self._tree.along(route, t[own] + later, topic.t[own] + later)
                found[part] = self._through(transform, t[own] + later, values[own])
        return t[rows] + since, found

    @staticmethod
    def _is_seldom(t: Floats) -> bool:
        return len(t) < 10 or bool(np.median(np.diff(t)) >= _SELDOM)

    def _on_body(self, frame: str) -> bool:
        return frame == self._poses.child or bool(_ON_BODY.search(frame))

    def _route(self, frame: str) -> list[str] | None:
        target = self._poses.frame
        if not frame or not target:
            if self._has_tree:
                self._notes.append(
                    "used no transforms, as the setpoints or the positions name no frame"
                )
            return None
        if frame == target:
            return None
        # MAVROS does not read the header's frame, and its own examples name the body's there.
        ignored = "mavros/setpoint_" in self._name and self._on_body(frame)
        if ignored or (route := self._tree.route(frame, target)) is None:
            self._notes.append(f"took the frames {listed([frame, target])} as one and the same")
            return None
        way = " to ".join(listed([x]) for x in route)
        self._notes.append(f"moved the setpoints by the bag's transforms, from {way}")
        return route

    def _by_name(self, frame: str, values: Floats) -> Floats | None:
        down = z_down(self._name, replace(self._topic, frame=frame)).world
        shared = frame == self._poses.frame
        return from_ned(values) if down or (shared and self._poses_down) else values

    def _through(self, transform: Transform, t: Floats, values: Floats) -> Floats | None:
        free = np.isnan(values)
        if free.any():
            # On an axis that is not controlled, the vehicle is where it should be.
            here = np.column_stack(
                [np.interp(t, self._vehicle.t, axis) for axis in self._vehicle.values.T]
            )
            here = from_ned(here) if self._poses_down else here  # which is its own inverse
            assert here is not None
            values = np.where(free, transform.inverse().apply(here), values)
            free = (np.abs(transform.turn.as_matrix()) * free[:, None]).sum(axis=2) > _MIXED
        moved = np.where(free | ~transform.known[:, None], np.nan, transform.apply(values))
        return from_ned(moved) if self._poses_down else moved
