"""The tree of frames in /tf and /tf_static, and the transform between any two of them over time."""

import re
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from .....core.arrays import Bools, Floats
from ..topics import Topic
from .clocks import Clock
from .poses import ATTITUDES, POSITIONS
from .vehicles import nearness

TRANSFORM = re.compile(r"(^|/)tf(_static)?[:/]", re.I)
_HELD = 1.0  # s that a changing transform serves beyond its ends, or its usual step if longer
_RESTART = 1.0  # s: stamps that go back by more are from a clock that was set


@dataclass(frozen=True, eq=False)
class Transform:
    """From one frame into another, at some times. It means nothing in rows that are not `known`."""

    turn: Rotation
    shift: Floats
    known: Bools

    def inverse(self) -> "Transform":
        """Return the way back."""
        back = self.turn.inv()
        return Transform(back, -back.apply(self.shift), self.known)

    def then(self, other: "Transform") -> "Transform":
        """Return this one followed by another."""
        return Transform(other.turn * self.turn, other.apply(self.shift), self.known & other.known)

    def apply(self, points: Floats) -> Floats:
        """Move a point for each time."""
        return self.turn.apply(points) + self.shift


class Tree:
    """A bag's transforms. Of several topics for one pair of frames, the nearest by name serves."""

    def __init__(self, topics: Mapping[str, Topic], poses: str, clock: Clock) -> None:
        self._topics = topics
        self._clock = clock
        self._links: dict[str, dict[str, str]] = {}
        names = [name for name in topics if TRANSFORM.search(name)]
        names.sort(key=lambda x: (nearness(x, poses)[0], len(topics[x].t)))
        # Odometry is a transform too, into its child frame, and often the only one recorded.
        for name in (poses, *names):
            topic = topics[name]
            if topic.frame and topic.child and _samples(topic)[2].any():
                self._links.setdefault(topic.frame, {})[topic.child] = name
                self._links.setdefault(topic.child, {})[topic.frame] = name

    def route(self, source: str, target: str) -> list[str] | None:
        """Return the frames on the shortest way, both ends included, if there is one."""
        routes = {source: [source]}
        queue = deque([source])
        while queue and target not in routes:
            here = queue.popleft()
            for there in self._links.get(here, {}).keys() - routes.keys():
                routes[there] = [*routes[here], there]
                queue.append(there)
        return routes.get(target)

    def along(self, route: list[str], t: Floats, recorded: Floats) -> Transform:
        """Return the transform at times `t` of the positions' clock, `recorded` of the bag's."""
        whole = Transform(Rotation.identity(len(t)), np.zeros((len(t), 3)), np.ones(len(t), bool))
        for here, there in pairwise(route):
            name = self._links[here][there]
            link = self._link(name, t, recorded)
            whole = whole.then(link if self._topics[name].child == here else link.inverse())
        return whole

    def _link(self, name: str, t: Floats, recorded: Floats) -> Transform:
        topic = self._topics[name]
        shift, xyzw, valid = _samples(topic)
        shift = shift[valid]
        xyzw = xyzw[valid]
        if "tf_static" in name.lower() or not (
            np.ptp(shift, axis=0).any() or np.ptp(xyzw, axis=0).any()
        ):
            # It holds until it is sent anew, whatever its stamp.
            rows = np.maximum(np.searchsorted(topic.t[valid], recorded, "right") - 1, 0)
            return Transform(Rotation.from_quat(xyzw[rows]), shift[rows], np.ones(len(t), bool))
        times = self._clock.timed(name, topic).t[valid]
        if (np.diff(times) < -_RESTART).any():
            times, t = topic.t[valid], recorded
        times, rows = np.unique(times, return_index=True)
        if len(times) < 2:
            times = times[0] + np.array([0.0, _HELD])
            rows = rows[[0, 0]]
        within = np.nan_to_num(t).clip(times[0], times[-1])
        turn = Slerp(times, Rotation.from_quat(xyzw[rows]))(within)
        shift = np.column_stack([np.interp(within, times, axis) for axis in shift[rows].T])
        return Transform(turn, shift, np.abs(t - within) <= max(_HELD, np.median(np.diff(times))))


def _samples(topic: Topic) -> tuple[Floats, Floats, Bools]:
    """Return a link's translations and rotations, and which rows hold a transform."""
    shift = topic.first(POSITIONS, "xyz")
    xyzw = topic.first(ATTITUDES, "xyzw")
    if shift is None or xyzw is None:
        return np.empty((0, 3)), np.empty((0, 4)), np.empty(0, bool)
    valid = np.isfinite(shift).all(axis=1) & (np.abs(np.linalg.norm(xyzw, axis=1) - 1) < 0.1)
    return shift, xyzw, valid & np.isfinite(topic.t)
